//! The memory that this process has used and may use. Only Linux tells; elsewhere both are unknown.

use std::fs::read_to_string;

/// The most resident memory so far, in bytes.
pub(super) fn peak() -> Option<u64> {
    kilobytes(&read_to_string("/proc/self/status").ok()?, "VmHWM:")
}

/// The bytes that can be allocated without swapping, within a container's limit if there is one.
pub(super) fn available() -> Option<u64> {
    let machine = kilobytes(&read_to_string("/proc/meminfo").ok()?, "MemAvailable:")?;
    let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    Some(limits.iter().filter_map(|file| read_to_string(file).ok()?.trim().parse().ok()).fold(machine, u64::min))
}

/// The bytes on the line "`label` 123 kB".
fn kilobytes(text: &str, label: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    Some(1024 * rest.split_whitespace().next()?.parse::<u64>().ok()?)
}

/// Frequencies run side by side in half the free memory; the rest is for results and for errors of estimate.
pub(super) fn for_systems() -> Option<usize> {
    available().and_then(|bytes| usize::try_from(bytes / 2).ok())
}
