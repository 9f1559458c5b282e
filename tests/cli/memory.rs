//! `--dry-run` and `--max-memory`, against the peak that the kernel reports. Times are never tested.

use super::{Json, Scratch, WAVE};

fn case(level: u32, rest: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("case.toml", format!("units = 'normalized'\n[mesh]\nshape = 'sphere'\nlevel = {level}\n{WAVE}{rest}"));
    scratch
}

fn forecast(scratch: &Scratch, flags: &str) -> Json {
    scratch.run(&format!("solve case.toml -o out --dry-run --json {flags}")).json()["runs"][0].take()
}

fn peak(figures: &Json) -> f64 {
    figures["peak_memory_bytes"].as_f64().unwrap()
}

#[test]
fn a_dry_run_foresees_the_peak_within_a_quarter_and_writes_nothing() {
    let (harmonic, probe) = ("[harmonic]\nwavenumber = 2\n", "[output]\nprobes = [2, 0, 0]\n");
    for (level, rest) in [
        (4, format!("{harmonic}{probe}")),
        (3, format!("{harmonic}{probe}[[region]]\nat = [0, 0, 0]\nepsilon = 2")),
        (3, format!("{harmonic}[output]\nmonostatic = {{ theta = 90, phi = {{ from = 0, to = 180, count = 181 }} }}")),
    ] {
        let scratch = case(level, &rest);
        let foreseen = forecast(&scratch, "-j 2");
        assert!(!scratch.path("out").exists());
        scratch.run("solve case.toml -o out -j 2").succeeds();
        let found = scratch.summary();
        assert!((peak(&foreseen) / peak(&found) - 1.0).abs() < 0.25, "{foreseen} against {}", peak(&found));
        assert_eq!((&foreseen["unknowns"], &foreseen["frequencies_solved"]), (&found["unknowns"], &1.into()));
        let again = forecast(&scratch, "");
        assert_eq!((&again["frequencies_solved"], &again["frequencies_reused"]), (&0.into(), &1.into()));
    }
}

#[test]
fn a_dry_run_foresees_the_peak_of_a_search_for_modes_and_of_the_coupled_solver() {
    let cavity = "[mesh]\nshape = 'cube'\ndivisions = 6\n[modes]\nwavenumber = { from = 4, to = 5.6 }";
    let coupled = format!(
        "[mesh]\nshape = 'box'\ndivisions = 5\n[[region]]\nvolume = 'box'\nepsilon = 2\n{WAVE}[transient]\ninterior = 'dg'\n\
         duration = 6\nsteps = 100\npulse = {{ center = 0, width = 0.6, delay = 3 }}\n\
         [[output.slices]]\nx = {{ from = -2, to = 2, count = 30 }}\ny = {{ from = -2, to = 2, count = 30 }}\nz = 0.1"
    );
    for rest in [cavity, &coupled] {
        let scratch = Scratch::new();
        scratch.write("case.toml", format!("units = 'normalized'\n{rest}"));
        let foreseen = forecast(&scratch, "-j 2");
        scratch.run("solve case.toml -o out -j 2").succeeds();
        let found = peak(&scratch.summary());
        assert!((peak(&foreseen) / found - 1.0).abs() < 0.25, "{foreseen} against {found}");
    }
}

#[test]
fn a_case_is_refused_with_a_limit_that_it_then_keeps() {
    let scratch = case(3, "[harmonic]\nwavenumber = { from = 1, to = 2, count = 6 }\n[output]\nprobes = [2, 0, 0]\n");
    let refusal = scratch.run("solve case.toml -o out -j 6 --max-memory 5MB");
    refusal.fails(2, &["it needs", "--max-memory allows 5 MB", "give --max-memory "]);
    assert!(scratch.records("out").is_empty());
    scratch.run("solve case.toml --dry-run --max-memory 5MB").fails(2, &["give --max-memory "]);

    let advice = refusal.err.split("give --max-memory ").nth(1).unwrap().split("MB").next().unwrap();
    scratch.run(&format!("solve case.toml -o out -j 6 --max-memory {advice}MB")).succeeds();
    let (limit, kept, expected) =
        (1e6 * advice.parse::<f64>().unwrap(), scratch.summary(), scratch.read("out/probes.csv"));
    // Left alone, the six solves run side by side, and take more.
    std::fs::remove_dir_all(scratch.path("out")).unwrap();
    scratch.run("solve case.toml -o out -j 6").succeeds();
    assert!(peak(&kept) < limit && limit < peak(&scratch.summary()), "{limit}: {kept}");
    assert_eq!(scratch.read("out/probes.csv"), expected);
}

#[test]
fn a_refusal_names_what_takes_the_memory() {
    let (harmonic, probe) = ("[harmonic]\nwavenumber = 2\n", "[output]\nprobes = [2, 0, 0]\n");
    let long = "[harmonic]\nwavenumber = { from = 1, to = 2, count = 2000 }\n[output]\ncurrents = true";
    for (rest, cure) in [
        (format!("{harmonic}{probe}[solver]\nmatrix = 'dense'"), ["use a mesh of", "\"hierarchical\""]),
        (format!("{harmonic}{probe}save_matrix = true"), ["% of the outputs", "save_matrix"]),
        (long.into(), ["% of the outputs", "give --max-memory"]),
    ] {
        case(3, &rest).run("solve case.toml --max-memory 60MB").fails(2, &cure);
    }
}
