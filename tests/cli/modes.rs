//! `[modes]`, and closed models.

use crate::{Scratch, WAVE, assert_close};
use std::f64::consts::{PI, SQRT_2};

const CUBE: &str = "[mesh]\nshape = 'cube'\nside = '50 mm'\ndivisions = 3\n";
const LIGHT: f64 = 299_792_458.0;
pub(crate) const LOWEST_MODES: &str =
    "units = 'normalized'\n[mesh]\nshape = 'cube'\ndivisions = 3\n[modes]\nwavenumber = { from = 4, to = 5 }\n";

#[test]
fn the_last_part_of_a_job_array_finds_the_modes() {
    let scratch = Scratch::new();
    scratch.write("case.toml", LOWEST_MODES);
    scratch.run("solve case.toml -o out --part 2/2").succeeds();
    assert!(!scratch.path("out/modes.csv").exists());
    scratch.run("solve case.toml -o out --part 1/2").succeeds();
    assert!(scratch.counts()[1] > 0);
    assert_close(&scratch.table("modes").column("wavenumber"), PI * SQRT_2, &[1.0; 3], 0.01);
}

#[test]
fn a_lossy_cavity_gives_its_modes_in_hertz_and_goes_on_from_its_records() {
    let scratch = Scratch::new();
    let filling = "[[region]]\nat = [0, 0, 0]\nepsilon = 4\nloss_tangent = 0.01\n";
    let case = format!("{CUBE}{filling}[modes]\nfrequency = {{ from = '1.8 GHz', to = '2.3 GHz' }}\n");
    assert!(scratch.solve(&case).succeeds().out.contains("3 modes"));
    let (modes, text) = (scratch.table("modes"), scratch.read("out/modes.csv"));
    assert_eq!((modes.column("bloch"), modes.column("mode")), (vec![0.0; 3], vec![0.0, 1.0, 2.0]));
    assert_close(&modes.column("frequency"), LIGHT / (0.1 * SQRT_2), &[1.0; 3], 0.01);
    assert_close(&modes.column("wavenumber"), 2.0 * PI / LIGHT, &modes.column("frequency"), 1e-9);
    assert_close(&modes.column("frequency_im"), 0.005, &modes.column("frequency"), 1e-3);
    assert_close(&modes.column("q"), 100.0, &[1.0; 3], 1e-3);

    let slice = "{ x = { from = -0.02, to = 0.02, count = 3 }, y = { from = -0.02, to = 0.02, count = 3 }, z = 0 }";
    scratch
        .solve(&format!("{case}[output]\nprobes = [0, 0, 0]\nslices = {slice}\nvtk = true\ncurrents = true"))
        .succeeds();
    assert_eq!((scratch.summary()["frequencies_solved"].as_u64(), scratch.read("out/modes.csv")), (Some(0), text));
    assert_eq!((scratch.table("probes").rows.len(), scratch.table("currents").rows.len()), (3, 3 * 108));
    assert!(
        ["currents", "slice_0"].iter().all(|stem| scratch.read(&format!("out/{stem}.pvd")).contains("timestep=\"2\""))
    );
    assert!(scratch.read("out/report.html").contains("mode 2, f = 2.1"));
}

#[test]
fn a_path_gives_a_band_diagram_with_its_gap() {
    let scratch = Scratch::new();
    let mesh = concat!(env!("CARGO_MANIFEST_DIR"), "/meshes/crystal.obj");
    let regions = "[[region]]\nat = [0.05, 0.05, 0.05]\nepsilon = 13\n[[region]]\nat = [0.5, 0.5, 0.5]\n";
    let study = "[modes]\nwavenumber = { from = 0.4, to = 1.5 }\nbloch = { path = 'G-X', count = 7 }";
    scratch.solve(&format!("units = 'normalized'\n[mesh]\nfile = '{mesh}'\n{regions}{study}")).succeeds();
    let (modes, gaps) = (scratch.table("modes"), scratch.table("gaps"));
    assert_close(&modes.column("phase_x"), PI / 6.0, &modes.column("bloch"), 1e-9);
    // The gap lies between the two pairs of modes at X.
    let at_edge = modes.column("bloch").iter().position(|&phase| phase == 6.0).unwrap();
    assert_eq!(gaps.columns("wavenumber"), modes.column("wavenumber")[at_edge + 1..at_edge + 3]);
    assert!([">Γ<", ">X<", ">gap, "].iter().all(|text| scratch.read("out/plots/bands.svg").contains(text)));
}

#[test]
fn the_values_that_are_dropped_are_counted() {
    // The three lowest modes of the hollow are none of the space around it.
    let run = Scratch::new().solve(&format!("{LOWEST_MODES}open = true\nleast_q = 10")).succeeds();
    assert!(run.out.contains("0 modes") && run.out.contains("3 spurious values"), "{}", run.out);
}

#[test]
fn what_does_not_suit_a_closed_model_is_refused() {
    let (scratch, range) = (Scratch::new(), "[modes]\nwavenumber = { from = 80, to = 90 }\n");
    let dipole = "[[source]]\nkind = 'dipole'\nposition = [0, 0, 0]\nmoment = [0, 0, 1]\n";
    let closed = "[harmonic]\nwavenumber = 9\nopen = false\n[output]\n";
    for (case, phrase) in [
        (format!("{CUBE}{WAVE}{range}"), "no source"),
        (format!("{CUBE}{range}[output]\npower = true"), "does not apply to [modes]"),
        (format!("{CUBE}{range}bloch = 'G-K'"), "G, X, Y"),
        (format!("{CUBE}{range}bloch = [1, 0, 0]\nopen = true"), "remove one"),
        (format!("{CUBE}{range}bloch = [1, 0, 0]\n[output]\nprobes = [1, 0, 0]"), "beyond the crystal's cell"),
        (format!("{CUBE}[modes]\nwavenumber = {{ from = 0, to = 9 }}"), "above zero"),
        (format!("{CUBE}[modes]\nwavenumber = {{ from = 9, to = 8 }}"), "`from` below `to`"),
        (format!("{CUBE}[modes]\nwavenumber = {{ from = 1e6, to = 2e6 }}"), "check the units"),
        (format!("[mesh]\nshape = 'plate'\n{range}"), "open = true"),
        (format!("[mesh]\nshape = 'sphere'\n{range}bloch = [1, 0, 0]"), "no cell"),
        (format!("{CUBE}{WAVE}{closed}power = true"), "put a dipole"),
        (format!("{CUBE}{dipole}{closed}bistatic = {{ theta = 0, phi = 0 }}"), "no far field"),
    ] {
        scratch.solve(&case).fails(2, &["case.toml", phrase]);
    }
}
