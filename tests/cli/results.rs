//! The numbers in the result files, against textbook formulas in SI units and against each other.

use super::{Csv, MESH, Scratch, WAVE, assert_close};
use hmaxwell::Complex64;
use std::f64::consts::{PI, TAU};

const C: f64 = 299_792_458.0;
const Z0: f64 = 376.730_313_412;

/// The same case in two systems of units, each solved in a folder of its own.
fn solve_both(si: &str, normalized: &str) -> [Scratch; 2] {
    [si.to_string(), format!("units = 'normalized'\n{normalized}")].map(|case| {
        let scratch = Scratch::new();
        scratch.solve(&format!("{case}\n[solver]\ntolerance = 1e-6\nmatrix = 'dense'")).succeeds();
        scratch
    })
}

#[test]
fn a_harmonic_case_is_the_same_in_si_and_normalized_units() {
    // The normalised unit of length is 50 mm.
    let (length, k) = (0.05, TAU * 1e9 / C * 0.05);
    let output = "[output]\nbistatic = { theta = [0, 60, 180], phi = 30 }\npower = true\ncurrents = true";
    let entries = [
        ("[[region]]\nat = [0, 0, 0]\nepsilon = 2\nconductivity = '50 mS/m'", "conductivity", 0.05 * Z0 * length),
        ("[[surface]]\nkind = 'impedance'\nresistance = '0.1 kohm'", "resistance", 100.0 / Z0),
        ("[[surface]]\nkind = 'conductor'\nconductivity = 20", "conductivity", 20.0 * Z0 * length),
        ("[[surface]]\nkind = 'coating'\nepsilon = 3\nloss_tangent = 0.5\nthickness = '2 mm'", "thickness", 0.04),
    ];
    for (entry, key, value) in entries {
        let converted = format!("{}{key} = {value}", &entry[..entry.rfind(key).unwrap()]);
        let [si, plain] = solve_both(
            &format!(
                "{MESH}radius = '50 mm'\n{WAVE}{entry}\n[harmonic]\nfrequency = '1 GHz'\n{output}\nprobes = [0, '10 cm', 0]"
            ),
            &format!("{MESH}{WAVE}{converted}\n[harmonic]\nwavenumber = {k}\n{output}\nprobes = [0, 2, 0]"),
        );
        let area = length * length;
        for (file, start, factor) in [
            ("bistatic", "frequency", C / length),
            ("bistatic", "wavelength", length),
            ("bistatic", "f_", length),
            ("probes", "e", 1.0),
            ("probes", "h", 1.0 / Z0),
            ("currents", "j", 1.0 / Z0),
            ("currents", "m", 1.0),
            ("cross_sections", "absorption", area),
            ("power", "scattered", area / Z0),
            ("absorption", "power", area / Z0),
            ("absorption", "cross_section", area),
        ] {
            assert_close(&si.table(file).columns(start), factor, &plain.table(file).columns(start), 1e-5);
        }
    }
}

#[test]
fn a_sampled_pulse_in_si_is_the_gaussian_in_normalized_units() {
    let (scratch, nanoseconds) = (Scratch::new(), 1e9 / C);
    let g = |t: f64| (TAU * 0.05 * (t - 9.0)).cos() * (-0.5 * ((t - 9.0) / 1.5).powi(2)).exp();
    let samples =
        (0..=400).map(|i| 0.05 * i as f64).map(|t| format!("{:e};{:e}\r\n", t * nanoseconds, g(t)).replace('.', ","));
    scratch.write("g.csv", format!("\u{feff}time (ns);value\r\n{}", samples.collect::<String>()));
    scratch.write("points.txt", "0 0 -2000\n1500 0 0\n");
    let body = format!("[mesh]\nshape = 'sphere'\nlevel = 0\n{WAVE}[transient]\nsteps = 40");
    let [pulse, points] = ["g.csv", "points.txt"].map(|file| scratch.path(file).display().to_string());
    let [si, plain] = solve_both(
        &format!(
            "{body}\nduration = {}\npulse = {{ file = '{pulse}' }}\n\
             [output]\ncurrents = true\nprobes = {{ file = '{points}', unit = 'mm' }}",
            20.0 / C
        ),
        &format!(
            "{body}\nduration = 20\npulse = {{ center = 0.05, width = 1.5, delay = 9 }}\n\
             [output]\ncurrents = true\nprobes = [[0, 0, -2], [1.5, 0, 0]]"
        ),
    );
    assert_eq!((si.table("probes").rows.len(), si.table("currents").rows.len()), (41 * 2, 41 * 20));
    for (file, start, factor) in
        [("probes", "time", 1.0 / C), ("probes", "e", 1.0), ("probes", "h", 1.0 / Z0), ("currents", "j", 1.0 / Z0)]
    {
        assert_close(&si.table(file).columns(start), factor, &plain.table(file).columns(start), 1e-4);
    }
}

#[test]
fn a_dipole_beside_a_speck_radiates_the_textbook_power_and_pattern() {
    let scratch = Scratch::new();
    let dipole = "[[source]]\nkind = 'dipole'\nposition = [2, 0, 0]\nmoment = [0, 0, '3 mA m']";
    let output = "[output]\npower = true\nbistatic = { theta = [90, 30], phi = 0 }";
    scratch.solve(&format!("{MESH}radius = '1 cm'\n{dipole}\n[harmonic]\nwavelength = 2\n{output}")).succeeds();
    assert_close(&scratch.table("power").column("radiated"), Z0 * PI / 3.0, &[(3e-3f64 / 2.0).powi(2)], 1e-3);
    assert_close(&scratch.table("bistatic").column("directivity"), 1.5, &[1.0, 0.25], 1e-3);
}

#[test]
fn each_dispersion_term_is_the_permittivity_that_the_manual_gives() {
    let scratch = Scratch::new();
    let far_field = |material: &str| {
        let study = "[harmonic]\nfrequency = '40 MHz'\n[output]\nbistatic = { theta = [0, 90, 180], phi = 0 }";
        scratch
            .solve(&format!("{MESH}{WAVE}[[region]]\nat = [0, 0, 0]\n{material}\n{study}\n[solver]\nmatrix = 'dense'"))
            .succeeds();
        scratch.table("bistatic").columns("f_")
    };
    // Frequencies in MHz.
    let (j, f) = (Complex64::I, 40.0);
    for (term, susceptibility) in [
        ("debye = { strength = 2, relaxation_time = '3 ns' }", 2.0 / (1.0 + j * TAU * f * 3e-3)),
        ("drude = { plasma_frequency = '30 MHz', damping = 1e7 }", -900.0 / (f * f - j * f * 10.0)),
        (
            "lorentz = [{ strength = 0.5, resonance_frequency = '50 MHz', damping = '20 MHz' }]",
            0.5 * 2500.0 / (2500.0 - f * f + j * f * 20.0),
        ),
    ] {
        let epsilon = 2.0 + susceptibility;
        let constant = far_field(&format!("epsilon = {}\nloss_tangent = {}", epsilon.re, -epsilon.im / epsilon.re));
        assert_close(&far_field(&format!("epsilon = 2\n{term}")), 1.0, &constant, 1e-6);
    }
}

#[test]
fn rcs_gives_the_echo_of_a_sphere_on_any_number_of_threads() {
    let scratch = Scratch::new();
    scratch.run("mesh make sphere --radius 100 --level 3 -o ball.stl").succeeds();
    let line = format!("rcs ball.stl --unit mm --frequency {} --theta 70 --phi -40..40:3", C / (TAU * 0.1));
    let printed = Csv::parse(&scratch.run(&format!("{line} --threads 1")).succeeds().out);
    assert_eq!(printed.column("phi"), [-40.0, 0.0, 40.0]);

    scratch.run(&format!("{line} --threads 2 --out out")).succeeds();
    let (written, summary) = (scratch.table("monostatic"), scratch.summary());
    for polarization in ["vv", "hh"] {
        // The Mie series gives σ = 3.6376 πa² at ka = 1.
        assert_close(&written.column(polarization), PI * 0.01, &[3.6376; 3], 0.015);
        let decibels = format!("{polarization}_dbsm");
        assert_close(&printed.column(&decibels), 1.0, &written.column(&decibels), 1e-3);
    }
    let facts = ["format", "unknowns", "frequencies_solved", "threads"].map(|key| summary[key].as_u64().unwrap());
    assert_eq!(facts, [1, 1920, 1, 2]);
    assert_eq!(summary["checks"]["failed"], 0);
    assert!(summary["matrix_bytes"].as_u64() > Some(0) && summary["seconds"]["total"].as_f64() > Some(0.0));
}

#[test]
fn compare_covers_every_result_and_stays_within_the_tolerance() {
    let scratch = Scratch::new();
    let cut = "{ theta = [20, 90], phi = 10 }";
    let harmonic = format!(
        "[mesh]\nshape = 'sphere'\nlevel = 2\n[[region]]\nat = [0, 0, 0]\nepsilon = 2\nconductivity = 1\n\
         [harmonic]\nwavenumber = 1\n[output]\nbistatic = {cut}\nmonostatic = {cut}\npower = true"
    );
    let transient =
        format!("{MESH}[transient]\nduration = 16\nsteps = 24\npulse = {{ width = 1.5, delay = 8 }}\n[output]");
    for (case, files) in [
        (harmonic, "bistatic monostatic probes cross_sections power absorption currents"),
        (transient, "probes currents"),
    ] {
        scratch.write("case.toml", format!("units = 'normalized'\n{WAVE}{case}\nprobes = [0, 1, 2]\ncurrents = true"));
        let report = scratch.run("compare case.toml --json --tolerance 1e-4").json();
        let differences = report["differences"].as_array().unwrap();
        let mut found: Vec<_> =
            differences.iter().map(|d| d["file"].as_str().unwrap().trim_end_matches(".csv")).collect();
        found.dedup();
        assert_eq!(found.join(" "), files);
        let relative: Vec<_> = differences.iter().map(|d| d["relative"].as_f64().unwrap()).collect();
        assert!(relative.iter().any(|&r| r > 0.0) && relative.iter().all(|&r| r < 1e-4), "{report:#}");
    }
}
