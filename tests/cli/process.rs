//! The process among others: signals, limits and launchers.

use super::resume::sweep;
use super::{Outcome, Scratch};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

/// Starts a run that would take minutes, after these words of a shell, and waits for its first line.
fn start_long_run(scratch: &Scratch, before: &str) -> (Child, impl Read + use<>) {
    let case = sweep().replace("level = 1", "level = 3").replace("count = 8 }", "count = 5000 }\ninterpolate = false");
    scratch.write("case.toml", case);
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{before} \"$0\" solve case.toml -o out -j 1"), env!("CARGO_BIN_EXE_hmaxwell")]);
    let mut run = shell.current_dir(scratch.path("")).stderr(Stdio::piped()).spawn().unwrap();
    let mut messages = BufReader::new(run.stderr.take().unwrap());
    messages.read_line(&mut String::new()).unwrap();
    (run, messages)
}

/// The signals that a process has a handler for, and those that it ignores, as masks.
fn dispositions(process: &str) -> [u64; 2] {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let mask = |label| status.lines().find_map(|line| line.strip_prefix(label)).unwrap().trim();
    ["SigCgt:", "SigIgn:"].map(|label| u64::from_str_radix(mask(label), 16).unwrap())
}

/// Waits until a process handles a signal. It begins to at its very start, but on a thread of its own.
fn wait_for_handler(process: &str, signal: i32) {
    let is_handled = || dispositions(process)[0] >> (signal - 1) & 1 == 1;
    let waits =
        (0..1000).take_while(|_| !is_handled()).map(|_| std::thread::sleep(std::time::Duration::from_millis(10)));
    assert!(waits.count() < 1000, "signal {signal} has no handler");
}

#[test]
fn an_ignored_signal_stays_ignored_and_any_other_stops_the_run() {
    for (ignored, last) in [("HUP INT QUIT", libc::SIGTERM), ("TERM", libc::SIGXCPU)] {
        let scratch = Scratch::new();
        let (mut run, messages) = start_long_run(&scratch, &format!("ulimit -c 0; trap '' {ignored}; exec"));
        let id = run.id().to_string();
        wait_for_handler(&id, last);
        scratch
            .script("sh -c", &format!("for name in {ignored}; do kill -s $name {id}; done; kill -{last} {id}"))
            .succeeds();
        assert_eq!(run.wait().unwrap().signal(), Some(last));
        assert!(std::io::read_to_string(messages).unwrap().contains("stopped; what is solved is kept"));
    }
}

/// This needs a namespace of processes, which not every machine lets a user make.
#[test]
fn the_first_process_of_a_container_stops_at_sigterm() {
    if !Command::new("unshare").args(["-rpf", "true"]).output().is_ok_and(|out| out.status.success()) {
        return eprintln!("skipped: this user may not make a namespace");
    }
    let scratch = Scratch::new();
    let (mut container, _messages) = start_long_run(&scratch, "exec unshare -rpf --kill-child");
    let parent = format!("PPid:\t{}\n", container.id());
    let processes = std::fs::read_dir("/proc").unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let is_child =
        |id: &String| std::fs::read_to_string(format!("/proc/{id}/status")).is_ok_and(|text| text.contains(&parent));
    let first = processes.into_iter().find(is_child).unwrap();
    wait_for_handler(&first, libc::SIGTERM);
    scratch.script("sh -c", &format!("kill -s TERM {first}")).succeeds();
    assert_eq!(container.wait().unwrap().code(), Some(128 + libc::SIGTERM));
}

#[test]
fn under_any_ulimit_on_memory_a_run_is_right_or_says_why_not() {
    let case = sweep().replace("level = 1", "level = 3").replace("{ from = 0.3, to = 1, count = 8 }", "1");
    let (scratch, expected) = Scratch::with_reference(&case);
    let program = std::fs::metadata(env!("CARGO_BIN_EXE_hmaxwell")).unwrap().len() / 1024;
    for (flag, loaded) in [("-v", program + 8000), ("-d", 2000)] {
        let attempt = |kilobytes: u64| {
            let script =
                format!("rm -rf out; ulimit {flag} {}; exec \"$0\" solve case.toml -o out -j 2", loaded + kilobytes);
            scratch.script("sh -c", &script)
        };
        let outcomes = (0..30).map(|step| attempt((2000.0 * 1.3f64.powi(step)) as u64));
        let refusals: Vec<Outcome> = outcomes.take_while(|outcome| outcome.status != Some(0)).collect();
        for refusal in &refusals {
            assert!(
                matches!(refusal.status, Some(1 | 2)) && refusal.err.contains(&format!("ulimit {flag}")),
                "{refusal:?}"
            );
        }
        assert!(!refusals.is_empty(), "{flag} has limited nothing");
        assert_eq!(scratch.read("out/probes.csv"), expected);
    }
    // A case that cannot fit is refused before it takes the memory, whatever else it is allowed.
    scratch.write("large.toml", case.replace("level = 3", "level = 5") + "[solver]\nmatrix = 'dense'");
    for flag in ["-v", "-d"] {
        let script = format!("ulimit {flag} 3000000; exec \"$0\" solve large.toml -j 1 --max-memory 1TB");
        scratch.script("sh -c", &script).fails(2, &["it needs", &format!("raise `ulimit {flag}`")]);
    }
    // This command foresees nothing, and is refused by the system.
    let script = "ulimit -d 30000; exec \"$0\" mesh make sphere --level 8 -o a.msh -j 1";
    scratch.script("sh -c", script).fails(1, &["out of memory"]);
}

#[test]
fn copies_that_a_launcher_starts_are_warned_of_unless_they_are_parts() {
    let scratch = Scratch::new();
    scratch.write("case.toml", sweep());
    let is_warned = |variable: &str, flags: &str| {
        let mut command = scratch.command(&format!("solve case.toml -o out {flags}"));
        Outcome::of(command.env(variable, "4")).succeeds().err.contains("started 4 ranks")
    };
    assert!(is_warned("SLURM_STEP_NUM_TASKS", ""));
    assert!(!is_warned("SLURM_STEP_NUM_TASKS", "--part 1/4") && !is_warned("SLURM_NTASKS", ""));
}

#[test]
fn the_summary_gives_the_processor_time_that_the_shell_counts() {
    let scratch = Scratch::new();
    scratch.write("case.toml", sweep().replace("level = 1", "level = 3") + "report = false");
    let printed = scratch.script("sh -c", "\"$0\" solve case.toml -o out -q -j 2; times").succeeds().out;
    let seconds = |time: &str| {
        let (minutes, seconds) = time.trim_end_matches('s').split_once('m').unwrap();
        60.0 * minutes.parse::<f64>().unwrap() + seconds.parse::<f64>().unwrap()
    };
    let counted: f64 = printed.lines().last().unwrap().split(' ').map(seconds).sum();
    let reported = scratch.summary()["cpu_seconds"].as_f64().unwrap();
    // The shell counts in ticks, and counts the end of the process too.
    assert!((0.8 * counted - 0.03..counted + 0.03).contains(&reported), "{reported} of {counted}");
}
