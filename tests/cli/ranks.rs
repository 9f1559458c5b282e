//! MPI jobs on one machine. They need Open MPI's `mpirun`, and the feature `mpi`. Without that they are ignored, but
//! can be run on the program that `HMAXWELL_MPI` names.

use super::modes::LOWEST_MODES;
use super::resume::{interpolated_sweep, pulse, sweep};
use super::{Outcome, Scratch, assert_close};
use std::process::Command;

/// Shared memory only, so that no network is needed. Containers have few cores, and often no user but root.
const LAUNCH: &str = "--oversubscribe --allow-run-as-root --bind-to none --timeout 200 --mca pml ob1 \
                      --mca btl self,vader --mca btl_vader_single_copy_mechanism none --mca oob_tcp_if_include lo \
                      --mca odls_base_sigkill_timeout 0";

/// Starts this many ranks on each of some cases, which may be followed by flags.
fn mpirun(scratch: &Scratch, groups: &[(usize, &str)]) -> Outcome {
    let program = std::env::var("HMAXWELL_MPI").unwrap_or(env!("CARGO_BIN_EXE_hmaxwell").into());
    let mut command = Command::new("mpirun");
    command.args(LAUNCH.split_whitespace()).current_dir(scratch.path(""));
    for (index, (ranks, case)) in groups.iter().enumerate() {
        command.args((index > 0).then_some(":")).args(["-np", &ranks.to_string(), &program]);
        command.args(["solve", "--out", "out"]).args(case.split(' '));
    }
    Outcome::of(&mut command)
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs a program with MPI")]
fn two_and_three_ranks_give_the_result_of_one() {
    for case in [interpolated_sweep(), pulse()] {
        let (scratch, expected) = Scratch::with_reference(&case);
        for ranks in [2, 3] {
            assert_eq!(mpirun(&scratch, &[(ranks, "case.toml")]).succeeds().out.matches("wrote").count(), 1);
            assert_eq!(
                (scratch.read("out/probes.csv"), &scratch.summary()["ranks"]),
                (expected.clone(), &ranks.into())
            );
            assert_eq!(scratch.counts(), [scratch.records("whole").len(), 0]);
            std::fs::remove_dir_all(scratch.path("out")).unwrap();
        }
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs a program with MPI")]
fn ranks_share_the_points_of_a_contour() {
    let scratch = Scratch::new();
    scratch.solve(LOWEST_MODES).succeeds();
    let alone = scratch.table("modes").column("wavenumber");
    std::fs::remove_dir_all(scratch.path("out")).unwrap();
    mpirun(&scratch, &[(3, "case.toml")]).succeeds();
    assert_eq!((alone.len(), &scratch.summary()["ranks"]), (3, &3.into()));
    assert_close(&scratch.table("modes").column("wavenumber"), 1.0, &alone, 1e-6);
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs a program with MPI")]
fn an_error_on_one_rank_stops_the_job_which_can_be_resumed() {
    let case = sweep().replace("level = 1", "level = 2");
    let (scratch, expected) = Scratch::with_reference(&case);
    scratch.write("stale.toml", case.replace("level = 2", "level = 1"));
    mpirun(&scratch, &[(2, "case.toml"), (1, "stale.toml")]).fails(1, &["on rank 2", "another mesh or case"]);
    mpirun(&scratch, &[(1, "case.toml"), (1, "absent.toml")]).fails(1, &["on rank 1", "absent.toml"]);
    let stored = scratch.records("out").len();
    mpirun(&scratch, &[(2, "case.toml")]).succeeds();
    assert_eq!((scratch.counts(), scratch.read("out/probes.csv")), ([8 - stored, stored], expected));
}

/// Not every launcher ends a job when one rank exits, so the rank must abort it.
#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs a program with MPI")]
fn a_rank_that_runs_short_of_memory_aborts_the_job() {
    let scratch = Scratch::new();
    scratch.write("case.toml", sweep().replace("count = 8 }", "count = 1000 }\ninterpolate = false"));
    let outcome = mpirun(&scratch, &[(1, "case.toml"), (1, "case.toml --max-memory 1MB")]);
    outcome.fails(1, &["error: on rank 1, the run takes more memory"]);
    assert!(!outcome.err.contains("exited with non-zero status"), "{outcome:?}");
}
