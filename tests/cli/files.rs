//! The report, VTK and NumPy files, and the commands that help a user to start.

use super::*;
use base64::prelude::{BASE64_STANDARD, Engine};

const SLICE: &str = "slices = { x = { from = -2, to = 2, count = 5 }, y = 0, z = { from = -2, to = 3, count = 6 } }\n";

fn doubles(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect()
}

impl Scratch {
    /// The numbers of a NumPy file, which must have this shape.
    fn array(&self, name: &str, shape: &str) -> Vec<f64> {
        let bytes = std::fs::read(self.path(&format!("out/{name}.npy"))).unwrap();
        let (header, data) = bytes.split_at(10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
        assert!(header.len() % 64 == 0 && String::from_utf8_lossy(header).contains(&format!("({shape},)")), "{name}");
        doubles(data)
    }

    fn vtk(&self, file: &str, array: &str) -> Vec<f64> {
        let text = self.read(&format!("out/vtk/{file}.vtu"));
        let element = text.split_once(&format!("Name=\"{array}\"")).unwrap().1;
        doubles(&BASE64_STANDARD.decode(element.split(['>', '<']).nth(1).unwrap()).unwrap()[8..])
    }
}

fn every(values: &[f64], first: usize, stride: usize) -> Vec<f64> {
    values[first..].iter().copied().step_by(stride).collect()
}

#[test]
fn a_slice_holds_what_a_probe_at_its_point_does_in_every_format() {
    let scratch = Scratch::new();
    // The slice meets the sphere's vertices and the dipole, where no probe may stand.
    let dipole = "[[source]]\nkind = 'dipole'\nposition = [0, 0, 3]\nmoment = [0.01, 0, 0]\n";
    let output = format!("[output]\nprobes = [2, 0, -1]\nfield = 'total'\nnpy = true\n{SLICE}");
    scratch.solve(&format!("{MESH}{WAVE}{dipole}[harmonic]\nwavenumber = [0.5, 1]\n{output}")).succeeds();
    let (probes, slice, point) = (scratch.table("probes"), scratch.array("slice_0", "2,6,1,5,2,3"), 5 + 4);
    assert_close(&every(&slice, 12 * point, 12 * 30), 1.0, &probes.column("ex_re"), 1e-9);
    assert_close(&every(&slice, 12 * point + 9, 12 * 30), 1.0, &probes.column("hy_im"), 1e-9);
    assert_eq!(scratch.vtk("slice_0_0001", "Points")[3 * point..][..3], [2.0, 0.0, -1.0]);
    assert_eq!(every(&scratch.vtk("slice_0_0001", "H_im"), 1, 3), every(&slice, 12 * 30 + 9, 12));
    assert!(scratch.read("out/slice_0.pvd").contains("vtk/slice_0_0001.vtu"));

    scratch
        .solve(&format!("{MESH}{WAVE}[harmonic]\nwavenumber = 1\n[output]\npower = true\nreport = false"))
        .succeeds();
    assert_eq!(scratch.path("out").read_dir().unwrap().count(), 4, "two tables, the summary and the records");
}

/// A sphere in a slow field E has the charge 3ε₀E cos θ, and so the dipole moment 4πε₀a³E.
#[test]
fn the_charge_on_a_small_sphere_is_that_of_electrostatics() {
    let scratch = Scratch::new();
    let pulse = "[transient]\nduration = '4 us'\nsteps = 40\npulse = { width = '0.4 us', delay = '2 us' }";
    for (study, file, array) in [("[harmonic]\nwavenumber = 0.02", "0000", "charge_re"), (pulse, "0020", "charge")] {
        let mesh = MESH.replace("level = 1", "level = 2");
        scratch.solve(&format!("{mesh}{WAVE}{study}\n[output]\ncurrents = true\nvtk = true")).succeeds();
        let (table, charges) = (scratch.table("currents"), scratch.vtk(&format!("currents_{file}"), array));
        let terms = charges.iter().zip(table.column("x")).zip(table.column("area"));
        let moment: f64 = terms.map(|((charge, x), area)| charge * x * area).sum();
        // The facets of this mesh enclose 3.4 % less than the sphere.
        assert_close(&[moment], 0.966, &[4.0 * std::f64::consts::PI * 8.854e-12], 0.01);
    }
}

#[test]
fn the_report_changes_no_result_and_names_stay_text() {
    let (scratch, name) = (Scratch::new(), "</script><b>&");
    let region = format!("[[region]]\nat = [0, 0, 0]\nepsilon = 2\nloss_tangent = 0.1\nname = '{name}'\n");
    let case = format!("{MESH}{region}{WAVE}[harmonic]\nwavenumber = [0.5, 0.6]\n[output]\npower = true\n");
    scratch.solve(&format!("{case}report = false")).succeeds();
    let plain = scratch.read("out/power.csv");
    scratch.solve(&case).succeeds();
    assert_eq!(scratch.read("out/power.csv"), plain);

    scratch.solve(&format!("{case}{}", SLICE.replace("y = 0", &format!("y = 0, name = '{name}'")))).succeeds();
    for file in ["report.html", "plots/absorption.svg", "vtk/slice_0_0000.vtu"] {
        let text = scratch.read(&format!("out/{file}"));
        assert!(!text.contains("<b>") && text.contains("&lt;/script&gt;&lt;b&gt;&amp;"), "{file}");
    }
}

#[test]
fn the_saved_matrix_is_the_dense_one_within_the_tolerance() {
    let scratch = Scratch::new();
    let case = format!("{MESH}{WAVE}[harmonic]\nwavenumber = 1\n[output]\npower = true\nsave_matrix = true\n");
    let [compressed, dense] = ["hierarchical", "dense"].map(|matrix| {
        scratch.solve(&format!("{case}[solver]\nmatrix = '{matrix}'")).succeeds();
        scratch.array("matrix", "120,120")
    });
    assert_close(&compressed, 1.0, &dense, 1e-3);
    scratch.solve(&case.replace("wavenumber = 1", "wavenumber = [1, 2]")).fails(2, &["save_matrix", "one frequency"]);
    scratch.solve(&format!("{case}slices = {{ x = 0, y = 0, z = 2 }}")).fails(2, &["a slice is a plane"]);
}

#[test]
fn bench_finds_that_a_dense_matrix_grows_as_the_square() {
    let scratch = Scratch::new();
    let printed = scratch.run("bench --from 1 --to 2 --out out").succeeds().out;
    let json: Json = serde_json::from_str(&scratch.read("out/bench.json")).unwrap();
    let exponent = json["exponents"]["fixed-frequency"]["dense"]["matrix_bytes"].as_f64().unwrap();
    assert!((exponent - 2.0).abs() < 0.01 && printed.contains("N^"), "{exponent}");
    let runs = json["runs"].as_array().unwrap();
    assert!(runs.iter().filter(|run| run["matrix"] == "dense").all(|run| run["difference"].as_f64().unwrap() < 1e-3));
    // Flat triangles give an error of second order.
    let errors = scratch.table("bench").column("mie_error");
    assert!(errors.len() == 8 && (3.0..5.0).contains(&(errors[0] / errors[4])), "{errors:?}");
    scratch.run("bench --from 3 --to 2").fails(2, &["--from"]);
}

#[test]
fn init_writes_a_case_that_runs_with_or_without_its_suggestions() {
    let scratch = Scratch::new();
    scratch.run("mesh make sphere --level 1 -o ball.msh").succeeds();
    scratch.run("init ball.msh --unit mm").succeeds();
    scratch.run("init ball.msh").fails(2, &["ball.toml", "exists"]);
    let case = scratch.read("ball.toml");
    assert_eq!(scratch.run("solve ball.toml -q").succeeds().err, "");
    let is_suggestion = |line: &&str| line.starts_with("[[r") || (line.contains(" = ") && !line.contains(['.', '"']));
    let lines = case
        .lines()
        .map(|line| line.strip_prefix("# ").filter(|l| is_suggestion(l) || l.starts_with("at =")).unwrap_or(line));
    scratch.solve(&lines.collect::<Vec<_>>().join("\n")).succeeds();
    assert!(scratch.path("out/absorption.csv").exists() && scratch.path("out/currents.pvd").exists());
}

#[test]
fn completions_and_the_man_page_know_the_flags() {
    let scratch = Scratch::new();
    for line in ["completions bash", "completions zsh", "completions fish", "man"] {
        assert!(scratch.run(line).succeeds().out.replace('\\', "").contains("major-radius"), "{line}");
    }
    assert!(scratch.run("schema").json()["properties"]["mesh"].is_object());
}
