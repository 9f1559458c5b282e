//! Runs that are killed, damaged, short of disk, split into parts, or not alone in their folder.

use super::{MESH, Outcome, Scratch, WAVE, assert_close};
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::time::Duration;

const PROBES: &str = "[output]\nprobes = [2, 0, 0]\n";

/// Eight frequencies, all of which are solved.
pub fn sweep() -> String {
    format!("units = 'normalized'\n{MESH}{WAVE}[harmonic]\nwavenumber = {{ from = 0.3, to = 1, count = 8 }}\n{PROBES}")
}

pub fn interpolated_sweep() -> String {
    sweep().replace("count = 8", "count = 60")
}

/// A body that rings, so that the study takes more than one round.
pub fn pulse() -> String {
    let study = "[transient]\nduration = 14\nsteps = 40\npulse = { width = 1.2, delay = 6.5 }\n";
    format!("units = 'normalized'\n{MESH}[[region]]\nat = [0, 0, 0]\nepsilon = 6\n{WAVE}{study}{PROBES}")
}

impl Scratch {
    /// A scratch folder with a case, and the probes of an unbroken run of it in the folder `whole`.
    pub fn with_reference(case: &str) -> (Self, String) {
        let scratch = Self::new();
        scratch.write("case.toml", case);
        scratch.run("solve case.toml --out whole").succeeds();
        let probes = scratch.read("whole/probes.csv");
        (scratch, probes)
    }

    fn resume(&self) -> Outcome {
        self.run("solve case.toml --out out")
    }

    /// Runs a script in which `$0` is the program.
    pub fn script(&self, shell: &str, script: &str) -> Outcome {
        let mut words = shell.split(' ');
        let mut command = Command::new(words.next().unwrap());
        Outcome::of(command.args(words).args([script, env!("CARGO_BIN_EXE_hmaxwell")]).current_dir(self.path("")))
    }
}

#[test]
fn a_run_killed_at_random_moments_ends_as_an_unbroken_one() {
    let mut random = fastrand::Rng::with_seed(7);
    for case in [interpolated_sweep(), pulse()] {
        let (scratch, expected) = Scratch::with_reference(&case);
        let (total, mut kills) = (scratch.records("whole").len(), 0);
        for round in 0..3 {
            let _ = fs::remove_dir_all(scratch.path("out"));
            // The moments go by the records, as the clock would depend on the machine. The last is among the results.
            let mut moments = [random.usize(..total / 2), random.usize(..total), total];
            moments.sort_unstable();
            for (index, moment) in moments.into_iter().enumerate() {
                let (name, number) = [("KILL", 9), ("TERM", 15), ("INT", 2)][(round + index) % 3];
                let line = format!("solve case.toml --out out -j {}", random.usize(1..4));
                let mut run = scratch.command(&line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
                let is_due = || scratch.records("out").len() >= moment;
                while !is_due() && run.try_wait().unwrap().is_none() {
                    std::thread::sleep(Duration::from_micros(200));
                }
                std::thread::sleep(Duration::from_micros(random.u64(..3000)));
                if run.try_wait().unwrap().is_none() {
                    scratch.script("sh -c", &format!("kill -s {name} {}", run.id())).succeeds();
                }
                let status = run.wait().unwrap();
                assert!(status.success() || status.signal() == Some(number), "{status}");
                kills += usize::from(!status.success() && scratch.records("out").len() < total);
            }
            let stored = scratch.records("out").len();
            assert!(!scratch.resume().succeeds().err.contains("damaged"));
            assert_eq!((scratch.counts()[0], scratch.records("out").len()), (total - stored, total));
            assert_eq!(scratch.read("out/probes.csv"), expected);
        }
        assert!(kills > 0, "no run was interrupted");
    }
}

#[test]
fn a_damaged_or_foreign_record_is_solved_again() {
    let (scratch, expected) = Scratch::with_reference(&sweep());
    scratch.write("other.toml", sweep().replace("level = 1", "level = 1\nradius = 1.01"));
    scratch.run("solve other.toml --out other").succeeds();
    scratch.resume().succeeds();
    let (records, foreign) = (scratch.records("out"), scratch.records("other"));
    let bytes = |name: &str| fs::read(scratch.path(name)).unwrap();
    let mut flipped = bytes(&records[0]);
    flipped[1000] ^= 4;
    let (cut, misplaced) = (bytes(&records[1])[..500].to_vec(), bytes(&records[7]));
    for (record, content) in records.iter().zip([flipped, cut, Vec::new(), bytes(&foreign[3]), misplaced]) {
        scratch.write(record, content);
    }
    assert_eq!(scratch.resume().succeeds().err.matches("is damaged").count(), 5);
    assert_eq!((scratch.counts(), scratch.read("out/probes.csv")), ([5, 3], expected));
    scratch.resume().succeeds();
    assert_eq!(scratch.counts(), [0, 8]);
}

/// Any user can limit the size of a file, and a write beyond that fails as on a full disk.
#[test]
fn a_failed_write_loses_nothing_that_was_stored() {
    let (scratch, expected) = Scratch::with_reference(&sweep());
    let limited = |blocks| scratch.script("sh -c", &format!("ulimit -f {blocks}; exec \"$0\" solve case.toml -o out"));
    scratch.run("solve case.toml --out out --part 1/2").succeeds();
    limited(2).fails(1, &["cannot write out/records/", "make room"]);
    assert_eq!(scratch.records("out").len(), 4);
    // Now the records fit, and the report does not.
    limited(20).fails(1, &["cannot write out/report.html", "the same command"]);
    assert_eq!(scratch.summary()["status"], "failed");
    scratch.resume().succeeds();
    assert_eq!((scratch.counts(), scratch.read("out/probes.csv")), ([0, 8], expected));
}

/// This needs a file system of its own, which not every machine lets a user make. The test above runs everywhere.
#[test]
fn a_disk_that_fills_up_loses_nothing_that_was_stored() {
    let (scratch, expected) = Scratch::with_reference(&sweep());
    let mount = "mkdir -p disk && mount -t tmpfs -o size=40k none disk";
    if !Command::new("unshare")
        .args(["-rm", "sh", "-c", mount])
        .current_dir(scratch.path(""))
        .output()
        .is_ok_and(|out| out.status.success())
    {
        return eprintln!("skipped: this user may not mount a file system");
    }
    let script = format!("{mount}; \"$0\" solve case.toml -o disk/out; status=$?; cp -r disk/out out; exit $status");
    scratch.script("unshare -rm sh -c", &script).fails(1, &["No space left", "make room"]);
    let stored = scratch.records("out").len();
    assert!((1..8).contains(&stored), "{stored}");
    scratch.resume().succeeds();
    assert_eq!((scratch.counts(), scratch.read("out/probes.csv")), ([8 - stored, stored], expected));
}

#[test]
fn runs_of_one_case_share_a_folder() {
    let (scratch, expected) = Scratch::with_reference(&pulse());
    std::thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(|| scratch.resume().succeeds()))));
    assert_eq!((scratch.read("out/probes.csv"), &scratch.summary()["status"]), (expected, &"ok".into()));
    assert_eq!(scratch.records("out").len(), scratch.records("whole").len());
}

#[test]
fn the_work_of_another_case_and_the_files_of_a_user_need_force() {
    let (scratch, expected) = Scratch::with_reference(&sweep());
    scratch.write("glass.toml", sweep() + "[[region]]\nat = [0, 0, 0]\nepsilon = 2\n");
    scratch.run("solve glass.toml --out whole").fails(2, &["another case", "--force"]);
    assert_eq!((scratch.read("whole/probes.csv"), scratch.records("whole").len()), (expected.clone(), 8));

    // Not even force takes the folder from a run that is under way, whose lock this is.
    let running = fs::File::open(scratch.path("whole/records/.running")).unwrap();
    running.lock_shared().unwrap();
    scratch.run("solve glass.toml --out whole --force").fails(2, &["is using it"]);
    running.unlock().unwrap();

    fs::create_dir(scratch.path("out")).unwrap();
    ["out/probes.csv", "out/notes.txt"].iter().for_each(|name| scratch.write(name, "mine"));
    scratch.resume().fails(2, &["probes.csv was not written by hmaxwell", "--force"]);
    assert_eq!(scratch.read("out/probes.csv"), "mine");
    scratch.run("solve case.toml --out out --force").succeeds();
    assert_eq!([scratch.read("out/probes.csv"), scratch.read("out/notes.txt")], [expected, "mine".into()]);
    scratch.run("solve glass.toml --out out --force").succeeds();
    assert_eq!((scratch.counts(), scratch.records("out").len()), ([8, 0], 8));
}

#[test]
fn new_outputs_come_from_the_records_unless_they_look_closely() {
    let scratch = Scratch::new();
    let slice = "slices = { x = 2, y = { from = -1, to = 1, count = 3 }, z = { from = -1, to = 1, count = 3 } }";
    let distant = format!("[[0, 3, 1], [2, 2, 2]]\n{slice}");
    let more = format!("{distant}\nbistatic = {{ theta = [0, 70], phi = 20 }}\npower = true");
    let close = "[0.2, 0.1, 1.05]\ncurrents = true";
    for (case, outputs, is_free) in [(sweep(), &more[..], true), (sweep(), close, false), (pulse(), &distant, true)] {
        let (fresh, _) = Scratch::with_reference(&case.replace("[2, 0, 0]", outputs));
        fs::rename(fresh.path("whole"), fresh.path("out")).unwrap();
        scratch.solve(&case).succeeds();
        scratch.write("case.toml", fresh.read("case.toml"));
        let outcome = scratch.resume().succeeds();
        assert_eq!(scratch.counts()[0] == 0, is_free, "{outcome:?}");
        assert_eq!(outcome.err.contains("only away from the body"), !is_free);
        assert_close(&scratch.table("probes").columns("e"), 1.0, &fresh.table("probes").columns("e"), 1e-3);
    }
}

#[test]
fn parts_in_any_order_give_the_whole() {
    let (scratch, expected) = Scratch::with_reference(&sweep());
    for (part, stored) in [(3, 2), (1, 5), (1, 5)] {
        assert!(scratch.run(&format!("solve case.toml -o out --part {part}/3")).succeeds().out.contains("other parts"));
        assert_eq!((scratch.records("out").len(), scratch.path("out/probes.csv").exists()), (stored, false));
    }
    scratch.run("solve case.toml -o out --part 2/3").succeeds();
    assert_eq!((scratch.counts(), scratch.read("out/probes.csv")), ([3, 5], expected));
    ["0/3", "4/3", "2"]
        .iter()
        .for_each(|part| scratch.run(&format!("solve case.toml --part {part}")).fails(2, &["I/N"]));

    // Parts cannot interpolate, so theirs is another way to the same tolerance.
    let (scratch, expected) = Scratch::with_reference(&pulse());
    let part = |part| scratch.run(&format!("solve case.toml -o out --part {part}/2")).succeeds();
    std::thread::scope(|scope| (1..=2).for_each(|index| drop(scope.spawn(move || part(index)))));
    assert_close(&scratch.table("probes").columns("e"), 1.0, &super::Csv::parse(&expected).columns("e"), 2e-3);
    scratch.resume().succeeds();
    assert_eq!(scratch.counts()[0], 0);
}

#[test]
fn a_stored_solve_that_is_too_loose_for_a_new_output_is_done_again() {
    let (scratch, mesh) = (Scratch::new(), "units = 'normalized'\n[mesh]\nshape = 'sphere'\nlevel = 3\n");
    let case = |output: &str| format!("{mesh}{}[harmonic]\nwavenumber = 3\n[output]\n{output}\n", super::WAVE);
    scratch.solve(&case("probes = [[0, 0, 1.05]]")).succeeds();
    scratch.solve(&case("probes = [[0, 0, -3]]\nbistatic = { theta = 0, phi = 0 }")).succeeds();
    assert_eq!(scratch.counts(), [0, 1]);
    // The ball is closed, so all that is left within it is the error of the mesh.
    let outcome = scratch.solve(&case("probes = [[0.1, 0.2, 0.3]]\nfield = 'total'")).succeeds();
    assert!(outcome.err.contains("not accurate enough for the new outputs"), "{outcome:?}");
    assert!(scratch.counts()[0] == 1 && scratch.summary()["estimated_error"].as_f64().unwrap() <= 1e-3);
}
