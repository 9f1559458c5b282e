//! Forgotten units, and what the program says of doubtful cases.

use super::{Outcome, Scratch, WAVE};
use hmaxwell::mesh::{Surface, shapes};
use std::path::Path;

const BALL: &str = "[mesh]\nshape = 'sphere'\nradius = '30 mm'\nlevel = 1\n";
const PROBE: &str = "[output]\nprobes = [[0, 0, '100 mm']]\n";

fn harmonic() -> String {
    format!("{BALL}{WAVE}[harmonic]\nfrequency = '1 GHz'\n{PROBE}")
}

fn transient() -> String {
    let study = "[transient]\nduration = '6 ns'\nsteps = 60\npulse = { width = '0.4 ns', delay = '2.4 ns' }\n";
    format!("{BALL}{WAVE}{study}{PROBE}")
}

/// Runs a command as far as its checks go. The limit then stops it before the first solve.
#[cfg(target_os = "linux")]
fn checked(scratch: &Scratch, line: &str) -> Outcome {
    let outcome = scratch.run(&format!("{line} --max-memory 1kB"));
    outcome.fails(2, &["it needs"]);
    outcome
}

#[test]
fn a_forgotten_unit_that_leaves_no_result_is_refused_at_its_line() {
    let scratch = Scratch::new();
    let coated = harmonic() + "[[surface]]\nkind = 'coating'\nepsilon = 3\nthickness = '2 mm'\n";
    let burst = format!(
        "{BALL}{WAVE}[transient]\nduration = '600 ns'\nsteps = 6000\n\
         pulse = {{ center = '1 GHz', width = '40 ns', delay = '240 ns' }}\n{PROBE}"
    );
    for (case, right, wrong, line, sign) in [
        (harmonic(), "'30 mm'", "30", 1, "wavelengths long"),
        (harmonic(), "'1 GHz'", "['1 GHz', '2 THz']", 1, "wavelengths long"),
        (transient(), "'30 mm'", "30", 1, "wavelengths long"),
        (transient(), "'6 ns'", "6", 10, "the steps miss it"),
        (transient(), "'2.4 ns'", "2.4", 12, "times the duration"),
        (transient(), "'0.4 ns', delay = '2.4 ns'", "0.4, delay = 2.4", 12, "times the duration"),
        (transient(), "'0.4 ns'", "0.4", 12, "times the duration"),
        (burst, "'30 mm'", "3", 1, "wavelengths long"),
        (harmonic(), "level = 1", "size = 5", 4, "the body is only"),
        (coated, "'2 mm'", "2", 16, "more than the whole body"),
    ] {
        scratch.solve(&case.replace(right, wrong)).fails(2, &[&format!("case.toml:{line}:"), sign, "unit"]);
        for command in ["solve case.toml --dry-run", "compare case.toml"] {
            scratch.run(command).fails(2, &[sign]);
        }
    }
    scratch.run("mesh make cube --side 100 -o cube.stl").succeeds();
    scratch.run("rcs cube.stl -f 1GHz --size keep").fails(2, &["cube.stl", "unit"]);
    scratch.run("rcs cube.stl -u mm -f 1GHz --size 5").fails(2, &["cube.stl", "give the size its unit"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_mesh_that_no_solve_could_hold_is_refused_before_it_is_made() {
    let scratch = Scratch::new();
    for mesh in [
        "shape = 'sphere'\nlevel = 1\nrefine = 9",
        "shape = 'sphere'\nlevel = 9",
        "shape = 'cube'\nside = 15\nsize = 'auto'",
        "shape = 'cube'\nsize = '10 mm'\nrefine = 3",
        "shape = 'torus'\nsize = '2 mm'",
    ] {
        scratch.write("case.toml", harmonic().replace(BALL, &format!("[mesh]\n{mesh}\n")));
        scratch.run("solve case.toml --max-memory 1GB").fails(2, &["the mesh would have", "limit is 1 GB", "unit"]);
    }
    scratch.run("mesh make cube -o cube.stl").succeeds();
    for flag in ["--size 2mm", "--refine 6"] {
        scratch.run(&format!("rcs cube.stl -f 100MHz {flag} --max-memory 1GB")).fails(2, &["the mesh would have"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_unlikely_bare_number_is_warned_of_until_it_has_a_unit() {
    let scratch = Scratch::new();
    let water = harmonic() + "[[region]]\nat = [0, 0, 0]\ndebye = { strength = 0.1, relaxation_time = '8 ps' }\n";
    let plasma = harmonic() + "[[region]]\nat = [0, 0, 0]\ndrude = { plasma_frequency = '2 GHz', damping = 0 }\n";
    let sweep = harmonic().replace("'1 GHz'", "{ from = '0.5 GHz', to = '1 GHz', count = 3 }");
    let optical = harmonic().replace("mm", "nm").replace("frequency = '1 GHz'", "wavelength = '530 nm'");
    let burst = transient().replace("{ width", "{ center = '0.1 GHz', width");
    for (case, right, number, base) in [
        (harmonic(), "'1 GHz'", "1", "Hz"),
        (sweep, "'0.5 GHz'", "0.5", "Hz"),
        (optical, "'530 nm'", "530", "m"),
        (harmonic(), "'100 mm'", "100", "m"),
        (water, "'8 ps'", "8", "s"),
        (plasma, "'2 GHz'", "2", "Hz"),
        (burst, "'0.1 GHz'", "0.1", "Hz"),
    ] {
        let said = |value: &str| {
            scratch.write("case.toml", case.replace(right, value));
            checked(&scratch, "solve case.toml --dry-run").err
        };
        assert!(said(number).contains(&format!("has {number} with no unit, which is taken as {base}")), "{right}");
        assert!(!said(&format!("'{number} {base}'")).contains("no unit"), "{right}");
    }
    scratch.write("probes.csv", "x,y,z\n0,0,100\n");
    for (unit, is_warned) in [("", true), (", unit = 'm'", false)] {
        let probes = format!("{{ file = 'probes.csv'{unit} }}");
        scratch.write("case.toml", harmonic().replace("[[0, 0, '100 mm']]", &probes));
        assert_eq!(checked(&scratch, "solve case.toml").err.contains("far from the body"), is_warned);
    }
    scratch.run("mesh make sphere --level 2 -o ball.stl").succeeds();
    assert!(checked(&scratch, "rcs ball.stl -f 3").err.contains("3GHz"));
    assert!(!checked(&scratch, "rcs ball.stl -f 3Hz").err.contains("warning:"));
}

#[cfg(target_os = "linux")]
#[test]
fn places_are_given_in_the_unit_of_the_mesh() {
    let scratch = Scratch::new();
    let ball = shapes::sphere(10.0, 2).unwrap().translated([3.0, 2.0, 10.01].into()).unwrap();
    Surface::union([&shapes::plate(80.0, 80.0, 10).unwrap(), &ball]).unwrap().write(scratch.path("ball.stl")).unwrap();
    scratch.write("case.toml", harmonic().replace(BALL, "[mesh]\nfile = 'ball.stl'\nunit = 'mm'\n"));
    for line in ["rcs ball.stl -u mm -f 1GHz", "solve case.toml", "compare case.toml"] {
        assert!(checked(&scratch, line).err.contains("the gap near (3.0, 2.0, 0.01) mm is 0.01 mm wide"), "{line}");
    }
}

#[test]
fn a_hollow_that_is_taken_for_metal_is_said_but_is_no_warning() {
    let scratch = Scratch::new();
    let spheres = [0.03, 0.02].map(|radius| shapes::sphere(radius, 1).unwrap());
    Surface::union(&spheres).unwrap().write(scratch.path("shell.stl")).unwrap();
    let case = harmonic().replace(BALL, "[mesh]\nfile = 'shell.stl'\n") + "[[region]]\nat = [0.025, 0, 0]\nepsilon = 2";
    let said = scratch.solve(&case).succeeds().err;
    assert!(said.contains("taken as solid metal") && !said.contains("warning:"), "{said}");
}

#[cfg(target_os = "linux")]
#[test]
fn no_shipped_example_starts_with_a_warning() {
    let scratch = Scratch::new();
    let files = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").read_dir().unwrap();
    let cases = files.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("toml".as_ref()));
    for case in cases {
        let outcome = Outcome::of(scratch.command("solve --max-memory 1kB").arg(&case));
        outcome.fails(2, &["it needs"]);
        assert!(!outcome.err.contains("warning:"), "{}", outcome.err);
    }
}
