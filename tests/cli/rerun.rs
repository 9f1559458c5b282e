//! A command that fails leaves the files of the one before as they were.

use super::resume::sweep;
use super::{Outcome, Scratch};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// All that a folder holds, but for its records.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_file() {
            files.insert(path.clone(), fs::read(path).unwrap());
        } else if !path.ends_with("records") {
            files.extend(contents(&path));
        }
    }
    files
}

/// A sweep with files of every kind, whose tables tell the `probe`.
fn case(probe: u32) -> String {
    sweep().replace("[2, 0, 0]", &format!("[{probe}, 0, 0]"))
        + "npy = true\nvtk = true\nbistatic = { theta = [0, 9], phi = 0 }"
}

impl Scratch {
    /// Runs the program with a limit on the size of files, in blocks of 512 bytes.
    fn run_with_file_limit(&self, blocks: usize, line: &str) -> Outcome {
        self.script("sh -c", &format!("ulimit -f {blocks}; exec \"$0\" {line}"))
    }

    /// Runs the program on a file system with one of the faults of `faults.c`.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    fn run_with_fault(&self, fault: &str, line: &str) -> Outcome {
        self.write("faults.c", include_str!("faults.c"));
        let build = "test -f faults.so || cc -shared -fPIC -o faults.so faults.c -ldl";
        self.script("sh -c", &format!("{build} && FAULT={fault} LD_PRELOAD=$PWD/faults.so exec \"$0\" {line}"))
    }
}

#[test]
fn results_stay_until_every_new_file_is_written() {
    let scratch = Scratch::new();
    scratch.solve(&case(2)).succeeds();
    let before = contents(&scratch.path("out"));
    scratch.write("case.toml", case(3));
    // First no table fits, and then all but the report does.
    for blocks in [2, 30] {
        scratch.run_with_file_limit(blocks, "solve case.toml -o out").fails(1, &["the earlier results stay"]);
        assert!(contents(&scratch.path("out")) == before, "{blocks} blocks");
    }
    // Every file is written, and one of the last cannot take its name.
    scratch.write(
        "case.toml",
        case(3) + "\nslices = { x = 2, y = { from = 0, to = 1, count = 2 }, z = { from = 0, to = 1, count = 2 } }",
    );
    fs::create_dir(scratch.path("out/slice_0.npy")).unwrap();
    scratch.run("solve case.toml -o out").fails(1, &["cannot write out/slice_0.npy"]);
    assert!(contents(&scratch.path("out")) == before);

    fs::remove_dir(scratch.path("out/slice_0.npy")).unwrap();
    scratch.run("solve case.toml -o out").succeeds();
    assert_eq!((scratch.counts(), scratch.table("probes").column("x")), ([0, 8], vec![3.0; 8]));
}

#[test]
fn a_failed_run_is_written_beside_earlier_results() {
    let scratch = Scratch::new();
    scratch.solve(&case(2)).succeeds();
    let before = contents(&scratch.path("out"));
    // A wavenumber of 1e300 overflows the kernel.
    for (wavenumbers, has_table) in [("[0.35, 1e300]", true), ("1e300", false)] {
        let failing = case(2).replace("{ from = 0.3, to = 1, count = 8 }", wavenumbers);
        scratch.solve(&failing).fails(1, &["those of an earlier run", "out/failed"]);
        let mut after = contents(&scratch.path("out"));
        after.retain(|path, _| !path.starts_with(scratch.path("out/failed")));
        assert!(after == before, "{wavenumbers}");
        assert!(scratch.read("out/failed/summary.json").contains(r#""status": "failed""#));
        assert_eq!(scratch.path("out/failed/probes.csv").exists(), has_table);
    }
    // The folder is still the first case's, with all its records.
    scratch.write("case.toml", case(2));
    scratch.run("solve case.toml -o out").succeeds();
    assert_eq!((scratch.counts(), scratch.path("out/failed").exists()), ([0, 8], false));
}

#[test]
fn the_other_commands_leave_no_torn_file() {
    let scratch = Scratch::new();
    let lines = ["mesh make cube -o a.stl", "mesh make box --divisions 2 -o b.msh", "bench --from 1 --to 1 -o bench"];
    lines.iter().for_each(|line| drop(scratch.run(line).succeeds()));
    let before = contents(&scratch.path(""));
    for line in lines.into_iter().chain(["init a.stl"]) {
        scratch.run_with_file_limit(1, line).fails(1, &["cannot write", "too large"]);
        assert!(contents(&scratch.path("")) == before, "{line}");
    }
    scratch.run_with_file_limit(1, "schema > schema.json").fails(1, &["standard output", "too large"]);
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn an_error_that_comes_only_at_close_or_fsync_fails_the_command() {
    let scratch = Scratch::new();
    scratch.solve(&case(2)).succeeds();
    let before = contents(&scratch.path("out"));
    scratch.write("case.toml", case(3));
    for fault in ["close", "fsync"] {
        for line in ["solve case.toml -o out", "mesh make cube -o out/cube.msh"] {
            scratch.run_with_fault(fault, line).fails(1, &["quota"]);
            assert!(contents(&scratch.path("out")) == before, "{fault}: {line}");
        }
    }
    scratch.run_with_fault("close", "solve case.toml -o new").fails(1, &["new/records/", "quota"]);
    assert!(scratch.records("new").is_empty());
    scratch.run_with_fault("fsync", "schema > schema.json").fails(1, &["standard output", "quota"]);
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn a_draft_is_cleared_away_only_if_no_run_can_be_writing_it() {
    let scratch = Scratch::new();
    scratch.solve(&case(2)).succeeds();
    let drafts = ["out/.0000000000000001.part", "out/vtk/.0000000000000002.part", "out/records/.0000000000000003.part"];
    let left = || drafts.map(|name| scratch.path(name).exists());
    let files = drafts.map(|name| File::create(scratch.path(name)).unwrap());
    files[0].set_modified(SystemTime::now() - Duration::from_secs(2 * 24 * 3600)).unwrap();
    scratch.run_with_fault("flock", "solve case.toml -o out").succeeds();
    assert_eq!(left(), [false, true, true]);

    let running = File::open(scratch.path("out/records/.running")).unwrap();
    running.lock_shared().unwrap();
    scratch.run("solve case.toml -o out").succeeds();
    assert_eq!(left(), [false, true, true]);
    running.unlock().unwrap();
    scratch.run("solve case.toml -o out").succeeds();
    assert_eq!(left(), [false; 3]);
}
