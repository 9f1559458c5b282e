//! The memory that this process has used and may use. Only Linux tells; elsewhere both are unknown.

use super::exit;
use crate::case::format;
use crate::runtime::MemoryLimit;
use crate::store::Draft;
use std::fs::read_to_string;
use std::path::Path;
use std::sync::Once;
use std::time::Duration;

/// The bytes a second by which a thread can grow the process.
const GROWTH: f64 = 2e9;
/// The least time between two looks at the memory.
const LEAST_POLL: f64 = 1e-3;
/// The share of the limit within which a run is stopped.
const NEAR: f64 = 0.02;
/// The address space that must be left for a thread to be started: its stack, and enough to go on with.
const THREAD_ROOM: u64 = 8 << 20;

/// The most resident memory so far, in bytes.
pub(super) fn peak() -> Option<u64> {
    status("VmHWM:")
}

/// The resident memory now.
fn resident() -> u64 {
    status("VmRSS:").unwrap_or(0)
}

fn status(label: &str) -> Option<u64> {
    Some(1024 * figure(Path::new("/proc/self/status"), label)?)
}

/// The number that follows `label` at the start of a line.
fn figure(file: &Path, label: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The files of a control group that concern its memory.
struct Cgroup {
    mount: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The lines of `memory.stat` that count what the kernel can reclaim.
    cache: [&'static str; 2],
}

const CGROUP_V1: Cgroup = Cgroup {
    mount: "sys/fs/cgroup/memory",
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    cache: ["total_active_file ", "total_inactive_file "],
};
/// Beyond `memory.high` a process is not killed, but slowed until it all but stands still.
const CGROUP_V2: Cgroup = Cgroup {
    mount: "sys/fs/cgroup",
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    cache: ["active_file ", "inactive_file "],
};

/// The bytes that can still be allocated without swapping, within the limits of a container or a batch job.
fn available(root: &Path) -> Option<u64> {
    let mut rooms =
        Vec::from_iter(figure(&root.join("proc/meminfo"), "MemAvailable:").map(|kilobytes| 1024 * kilobytes));
    for line in read_to_string(root.join("proc/self/cgroup")).unwrap_or_default().lines() {
        let (files, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (CGROUP_V2, group),
            [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => (CGROUP_V1, group),
            _ => continue,
        };
        // Every group above binds too. In a container only the topmost exists.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let read = |file: &str, label: &str| figure(&root.join(files.mount).join(group).join(file), label);
            let cache: u64 = files.cache.iter().filter_map(|label| read("memory.stat", label)).sum();
            let used = read(files.usage, "").unwrap_or(0).saturating_sub(cache);
            rooms.extend(files.limits.iter().filter_map(|limit| Some(read(limit, "")?.saturating_sub(used))));
        }
    }
    rooms.into_iter().min()
}

/// A limit that `ulimit` sets on the memory that one process maps, whether it is resident or not.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ulimit {
    pub command: &'static str,
    /// Its lines in `/proc/self/limits` and `/proc/self/status`.
    limit: &'static str,
    usage: &'static str,
}

impl Ulimit {
    const ADDRESS_SPACE: Self = Self { command: "ulimit -v", limit: "Max address space", usage: "VmSize:" };
    const DATA: Self = Self { command: "ulimit -d", limit: "Max data size", usage: "VmData:" };

    /// The bytes that may yet be mapped, if the limit is set.
    fn room(self) -> Option<u64> {
        Some(figure(Path::new("/proc/self/limits"), self.limit)?.saturating_sub(status(self.usage)?))
    }

    /// The one that leaves the least room, and that room.
    fn tightest() -> Option<(Self, u64)> {
        let set = [Self::ADDRESS_SPACE, Self::DATA].into_iter().filter_map(|limit| Some((limit, limit.room()?)));
        set.min_by_key(|(_, room)| *room)
    }
}

/// Keeps glibc's arenas to an eighth of a limited address space. It reserves 64 MiB for each, and would make one for
/// every thread. This must be called before there is a second thread.
pub(super) fn fit_arenas() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if let Some(room) = Ulimit::ADDRESS_SPACE.room() {
        const ARENA_BYTES: u64 = 64 << 20;
        let arenas = i32::try_from(1 + room / 8 / ARENA_BYTES).unwrap_or(i32::MAX);
        // SAFETY: the call takes plain numbers, and only sets a parameter of the allocator.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas) };
    }
}

pub(super) fn check_room_for_thread() -> Result<(), String> {
    match Ulimit::tightest() {
        Some((limit, room)) if room < THREAD_ROOM => Err(format!("`{}` leaves too little memory", limit.command)),
        _ => Ok(()),
    }
}

/// What sets a limit.
#[derive(Clone, Copy, Debug)]
pub(super) enum Origin {
    /// `--max-memory`.
    Flag,
    /// What the machine and the control groups have free.
    Free,
    Ulimit(Ulimit),
}

/// The most resident memory that this process may have.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limit {
    pub bytes: u64,
    pub origin: Origin,
    /// The value of `--max-memory`.
    given: Option<u64>,
    /// How many processes share what is available.
    pub processes: usize,
}

impl Limit {
    /// The limit that was `given`, or else an equal share of what is available to this many processes. Neither can
    /// pass that of `ulimit`.
    pub fn new(given: Option<u64>, processes: usize) -> Option<Self> {
        let free = || Some((resident() + available(Path::new("/"))? / processes as u64, Origin::Free));
        let wanted = given.map(|bytes| (bytes, Origin::Flag)).or_else(free);
        let allowed = Ulimit::tightest().map(|(limit, room)| (resident().saturating_add(room), Origin::Ulimit(limit)));
        let (bytes, origin) = wanted.into_iter().chain(allowed).min_by_key(|(bytes, _)| *bytes)?;
        Some(Self { bytes, origin, given, processes })
    }

    /// The bytes that may yet be taken.
    pub fn room(self) -> usize {
        usize::try_from(self.bytes.saturating_sub(resident())).unwrap_or(usize::MAX)
    }

    /// Returns when the process is about to pass the limit. One that was not given follows what is available.
    fn watch(mut self, threads: usize, resident: impl Fn() -> u64) -> Self {
        let speed = GROWTH * threads as f64;
        let room = |limit: Self| limit.bytes.saturating_sub(resident()) as f64;
        let is_near = |limit: Self| room(limit) <= (NEAR * limit.bytes as f64).min(20.0 * LEAST_POLL * speed);
        loop {
            if is_near(self) {
                self = Self::new(self.given, self.processes).unwrap_or(self);
                if is_near(self) {
                    return self;
                }
            }
            std::thread::sleep(Duration::from_secs_f64((room(self) / speed).clamp(LEAST_POLL, 1.0)));
        }
    }
}

impl MemoryLimit for Limit {
    fn limit(&self) -> usize {
        usize::try_from(self.bytes).unwrap_or(usize::MAX)
    }

    fn resident(&self) -> usize {
        resident() as usize
    }

    /// Each thread allocates from an arena of its own, so what one has freed is of no use to the next.
    fn release(&self) {
        // SAFETY: both calls take plain numbers, lock the allocator, and leave memory that is in use alone.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        unsafe {
            libc::mallopt(libc::M_TRIM_THRESHOLD, 256 << 10);
            libc::malloc_trim(0);
        }
    }

    /// No forecast can tell that a solve will be repeated more accurately. To stop with a message is then better
    /// than to be killed without one, or to have another process killed.
    fn enforce(&self) {
        static WATCH: Once = Once::new();
        let limit = *self;
        let threads = rayon::current_num_threads();
        let stop = move || {
            let limit = limit.watch(threads, resident);
            Draft::abandon_all();
            exit::fail(format_args!(
                "the run takes more memory than was foreseen, and {limit}. The solves that are stored are safe: run \
                 the same command with more memory, or with --threads 1"
            ))
        };
        // If no thread is to be had, the forecast alone keeps the limit.
        WATCH.call_once(|| drop(exit::watchdog().spawn(stop)));
    }
}

impl crate::run::Limit for Limit {
    fn cure(&self, needed: &str) -> String {
        match self.origin {
            Origin::Flag => format!("give --max-memory {}", needed.replace(' ', "")),
            Origin::Free if self.processes == 1 => format!("run it where {needed} are free"),
            Origin::Free => "start fewer ranks on each machine".into(),
            Origin::Ulimit(ulimit) => format!("raise `{}`", ulimit.command),
        }
    }
}

impl std::fmt::Display for Limit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let bytes = format::bytes(self.bytes);
        match self.origin {
            Origin::Flag => write!(f, "--max-memory allows {bytes}"),
            Origin::Free => write!(f, "{bytes} are free"),
            Origin::Ulimit(limit) => write!(f, "`{}` leaves room for {bytes}", limit.command),
        }
    }
}

pub(super) fn parse(text: &str) -> Result<u64, String> {
    let bytes = parse_size::parse_size(text).ok().filter(|&bytes| bytes > 0);
    bytes.ok_or_else(|| "give a size such as 800MB, 16GB or 1.5GiB".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [("proc/meminfo", "MemTotal: 9 kB\nMemAvailable:   8 kB\n")].iter().chain(files) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).and_then(|()| std::fs::write(path, text)).unwrap();
        }
        available(root.path())
    }

    #[test]
    fn the_tightest_control_group_counts_less_what_it_cannot_reclaim() {
        assert_eq!(available_with(&[]), Some(8192));
        let job = [
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "5000\n"),
            ("sys/fs/cgroup/job/memory.current", "3000\n"),
            ("sys/fs/cgroup/job/memory.stat", "anon 1000\ninactive_file 1500\nactive_file 500\n"),
        ];
        assert_eq!(available_with(&job), Some(4000));
        for (high, expected) in [("max\n", 4000), ("6000\n", 4000), ("3500\n", 2500)] {
            let throttled = [&job[..], &[("sys/fs/cgroup/job/memory.high", high)]].concat();
            assert_eq!(available_with(&throttled), Some(expected));
        }
        let container = [
            ("proc/self/cgroup", "5:cpu:/x\n4:memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "2000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "700\n"),
            ("sys/fs/cgroup/memory/memory.stat", "inactive_file 1\ntotal_inactive_file 200\n"),
        ];
        assert_eq!(available_with(&container), Some(1500));
    }

    #[test]
    fn a_growing_process_is_stopped_just_short_of_the_limit() {
        let held = std::cell::Cell::new(900_000);
        Limit::new(Some(1_000_000), 1).unwrap().watch(2, || held.replace(held.get() + 2000));
        assert!((970_000..1_000_000).contains(&held.get()), "{held:?}");
    }

    #[test]
    fn sizes_are_read_as_people_write_them() {
        let sizes = ["16GB", "16 gb", "16G", "1.5GiB", "2e9"].map(|text| parse(text).unwrap());
        assert_eq!(sizes, [16_000_000_000, 16_000_000_000, 16_000_000_000, 3 << 29, 2_000_000_000]);
        assert!(["", "0", "-1GB", "lots", "1 GHz"].iter().all(|text| parse(text).is_err()));
    }
}
