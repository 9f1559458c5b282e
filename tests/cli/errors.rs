//! Bad input and failed runs.

use super::{MESH, Scratch, WAVE};

/// A sound case of 13 lines.
fn harmonic() -> String {
    format!("{MESH}{WAVE}[harmonic]\nfrequency = '30 MHz'\n[output]\nprobes = [\n[0, 0, 2],\n]\n")
}

fn transient(pulse: &str) -> String {
    harmonic().replace(
        "[harmonic]\nfrequency = '30 MHz'",
        &format!("[transient]\nduration = '40 ns'\nsteps = 20\npulse = {pulse}"),
    )
}

#[test]
fn a_slip_is_named_with_its_line_and_its_cure() {
    let scratch = Scratch::new();
    for (right, wrong, line, cure) in [
        ("frequency", "freqency", 9, "did you mean `frequency`"),
        ("[harmonic]", "[harmonics]", 8, "did you mean `harmonic`"),
        ("'sphere'", "'spere'", 2, "did you mean `sphere`"),
        ("plane-wave", "planewave", 5, "did you mean `plane-wave`"),
        ("'30 MHz'", "'30 mm'", 9, "measures a length"),
        ("'30 MHz'", "'30 GHs'", 9, "did you mean `GHz`"),
        ("'30 MHz'", "30 MHz", 9, "in quotes"),
        ("'30 MHz'", "-3e7", 9, "greater than zero"),
        ("'30 MHz'", "nan", 9, "finite"),
        ("'30 MHz'", "{ from = 1e6, to = 2e6 }", 9, "needs `count`"),
        ("level = 1", "level = 1.5", 3, "whole number"),
        ("level = 1", "side = 1", 3, "does not apply to the sphere"),
        ("level = 1", "tolerance = 1e-4", 3, "belongs in [solver]"),
        ("[1, 0, 0]", "[1, 0, 1]", 7, "right angle"),
        ("[0, 0, 1]", "[0, 0, 0]", 6, "zero"),
        ("[0, 0, 2],", "[0, 2],", 12, "three components"),
        ("[mesh]", "units = 'normalized'\n[mesh]", 10, "has no units"),
        ("[mesh]", "format = 2\n[mesh]", 1, "upgrade"),
        (WAVE, "", 6, "add a [[source]]"),
    ] {
        scratch.solve(&harmonic().replace(right, wrong)).fails(2, &[&format!("case.toml:{line}:"), cure]);
    }
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_fault_of_the_model_points_at_its_entry() {
    let scratch = Scratch::new();
    let cube = harmonic().replace("'sphere'\nlevel = 1", "'cube'\ndivisions = 1");
    for (entries, line, cure) in [
        ("[[region]]\nepsilon = 2\nat = [0.5, 0.1, 0]", 16, "on the surface"),
        ("[[region]]\nat = [3, 0, 0]", 15, "no closed surface"),
        ("[[region]]\nat = [0, 0, 0]\n[[region]]\nat = [0.1, 0, 0]", 17, "two materials"),
        ("[[surface]]\nkind = 'pec'\nselect = 'cub'", 16, "did you mean \"cube\""),
        ("[[source]]\nkind = 'dipole'\nposition = [0.5, 0.1, 0]\nmoment = [0, 0, 1]", 14, "source 2 stands on"),
        ("[solver]\ntolerance = 0.5", 15, "from 1e-9 to 0.1"),
        ("[solver]\nscope = 'far'", 15, "did you mean `far-field`"),
    ] {
        scratch.solve(&format!("{cube}{entries}")).fails(2, &[&format!("case.toml:{line}:"), cure]);
    }
    let sheet = cube.replace("'cube'", "'plate'") + "[[surface]]\nkind = 'impedance'\nresistance = 50";
    scratch.solve(&sheet).fails(2, &["case.toml:14:", "open sheet"]);
    let lossy = transient("{ width = '3 ns', delay = '20 ns' }") + "[[region]]\nat = [0, 0, 0]\nloss_tangent = 0.1";
    scratch.solve(&lossy).fails(2, &["case.toml:18:", "[harmonic] studies only"]);
}

#[test]
fn a_bad_file_is_named_with_its_own_line() {
    let scratch = Scratch::new();
    let with_mesh = |file: &str| harmonic().replace("shape = 'sphere'\nlevel = 1", &format!("file = '{file}'"));
    scratch.write("body.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n2\n1 0 0 0\n2 1 oops 0\n$EndNodes\n");
    scratch.solve(&with_mesh("bdoy.msh")).fails(2, &["case.toml:2:", "did you mean body.msh"]);
    scratch.solve(&with_mesh("body.msh")).fails(2, &["body.msh:7:", "oops"]);
    scratch.run("mesh info body.msh").fails(2, &["body.msh:7:"]);
    scratch.run("solve body.msh").fails(2, &["no case file"]);
    scratch.run("solve csae.toml").fails(2, &["did you mean case.toml"]);

    scratch.write("g.csv", "time,value\n0,0\n2,1\n1,0\n3,0\n");
    scratch.solve(&transient("{ file = 'g.csv' }")).fails(2, &["g.csv:4:", "must increase"]);

    let cube = harmonic().replace("'sphere'\nlevel = 1", "'cube'\ndivisions = 1");
    scratch.write("probes.csv", "x,y,z\n0,0,2\n\n0.5,0.1,0\n");
    scratch.solve(&cube.replace("[\n[0, 0, 2],\n]", "{ file = 'probes.csv' }")).fails(2, &["probes.csv:4:", "surface"]);
    scratch.run("solve case.toml --out .").fails(2, &["would replace the input probes.csv"]);
}

#[test]
fn bad_flags_exit_with_two() {
    let scratch = Scratch::new();
    scratch.run("mesh make cube --divisions 1 -o cube.msh").succeeds();
    for (line, cure) in [
        ("slove case.toml", "solve"),
        ("rcs cube.msh", "--frequency"),
        ("rcs cube.msh --frequency 3mm", "measures a length"),
        ("rcs cube.msh --frequency -3GHz", "greater than zero"),
        ("rcs cube.msh --frequency 3GHz --unit inchs2", "no unit of a length"),
        ("rcs cube.msh --frequency 3GHz --threads 0", "--threads"),
        ("rcs cube.msh --frequency 3GHz --refine 30", "refine less"),
        ("mesh make shpere -o a.msh", "sphere"),
        ("mesh make cube --radius 2 -o a.msh", "--side"),
        ("mesh make cube -o a.obj", ".stl"),
    ] {
        scratch.run(line).fails(2, &[cure]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_dense_matrix_of_terabytes_is_refused() {
    let scratch = Scratch::new();
    scratch
        .solve(&(harmonic().replace("level = 1", "level = 7") + "[solver]\nmatrix = 'dense'"))
        .fails(2, &["TB", "hierarchical"]);
}

#[test]
fn a_failed_sweep_keeps_what_it_solved() {
    let scratch = Scratch::new();
    // The second frequency overflows the kernel.
    let outcome = scratch.solve(&harmonic().replace("'30 MHz'", "[3e7, 1e300]"));
    outcome.fails(1, &["error:", "only 1 frequency"]);
    assert_eq!(scratch.table("probes").column("frequency"), [3e7]);
    let summary = scratch.summary();
    assert!(summary["status"] == "failed" && outcome.err.contains(summary["error"].as_str().unwrap()));
    // The first is stored by now, and must not wait for the second.
    scratch.run("solve case.toml --out out").fails(1, &["only 1 frequency"]);
    assert_eq!(scratch.table("probes").column("frequency"), [3e7]);
}

#[test]
fn a_new_run_replaces_the_old_results_and_nothing_else() {
    let scratch = Scratch::new();
    scratch.solve(&harmonic()).succeeds();
    scratch.write("out/notes.csv", "mine");
    scratch.write("out/records/case_notes.txt", "mine");
    scratch.solve(&harmonic().replace("frequency", "freq")).fails(2, &[]);
    assert!(scratch.path("out/probes.csv").exists());

    scratch.solve(&harmonic().replace("probes = [\n[0, 0, 2],\n]", "currents = true")).succeeds();
    let mut files: Vec<_> = scratch.path("out").read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
    files.sort();
    assert_eq!(files, ["currents.csv", "notes.csv", "plots", "records", "report.html", "summary.json"]);
    assert_eq!(scratch.read("out/records/case_notes.txt"), "mine");
}
