//! The report, VTK and NumPy files, and the commands that help a user to start.

use super::*;
use base64::prelude::{BASE64_STANDARD, Engine};
use hmaxwell::{Complex64, exact::Sphere, study::Direction};
use std::f64::consts::PI;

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

/// The columns of a table, row by row. A name that ends in `_` stands for both parts of a complex number.
fn rows(table: &Csv, names: &[&str]) -> Vec<f64> {
    let parts = |name: &&str| {
        if name.ends_with('_') { vec![format!("{name}re"), format!("{name}im")] } else { vec![name.to_string()] }
    };
    let columns: Vec<_> = names.iter().flat_map(parts).map(|name| table.column(&name)).collect();
    (0..table.rows.len()).flat_map(|row| columns.iter().map(move |column| column[row])).collect()
}

#[test]
fn the_arrays_and_the_vtk_files_hold_what_the_tables_do() {
    let scratch = Scratch::new();
    let body = "[mesh]\nshape = 'fichera'\ndivisions = 1\n[[region]]\nat = [-0.5, -0.5, -0.5]\nepsilon = 2\n";
    let cut = "{ theta = [20, 70, 130], phi = [10, 65] }";
    let output = format!("[output]\nbistatic = {cut}\nmonostatic = {cut}\ncurrents = true\nnpy = true\nvtk = true");
    scratch.solve(&format!("{body}{WAVE}[harmonic]\nfrequency = [2e7, 3e7]\n{output}")).succeeds();
    let [bistatic, monostatic, currents] = ["bistatic", "monostatic", "currents"].map(|name| scratch.table(name));
    let triangles = currents.rows.len() / 2;
    for (array, shape, expected) in [
        ("frequency", "2".to_string(), vec![2e7, 3e7]),
        ("bistatic", "2,6,2".into(), rows(&bistatic, &["f_theta_", "f_phi_"])),
        ("bistatic_angles", "6,2".into(), rows(&bistatic, &["theta", "phi"])[..12].into()),
        ("monostatic", "2,6,2,2".into(), rows(&monostatic, &["s_vv_", "s_vh_", "s_hv_", "s_hh_"])),
        ("currents", format!("2,{triangles},2,3"), rows(&currents, &["jx_", "jy_", "jz_", "mx_", "my_", "mz_"])),
    ] {
        assert_close(&scratch.array(array, &shape), 1.0, &expected, 1e-10);
    }
    let magnitudes =
        |values: Vec<f64>, count| values.chunks(count).map(|all| all.iter().copied().fold(0.0, f64::hypot)).collect();
    for (file, array, expected) in [
        ("currents", "J_im", rows(&currents, &["jx_im", "jy_im", "jz_im"])),
        ("currents", "M_abs", magnitudes(rows(&currents, &["mx_", "my_", "mz_"]), 6)),
        ("pattern_0", "F_abs", magnitudes(rows(&bistatic, &["f_theta_", "f_phi_"]), 4)),
        ("pattern_0", "rcs_dbsm", bistatic.column("rcs_dbsm")),
        ("pattern_0", "phi", bistatic.column("phi")),
    ] {
        let frames = [0, 1].map(|frame| scratch.vtk(&format!("{file}_000{frame}"), array));
        assert_close(&frames.concat(), 1.0, &expected, 1e-10);
    }
    assert!(scratch.read("out/currents.pvd").contains(r#"timestep="30000000" part="0" file="vtk/currents_0001.vtu""#));
    for name in ["vv", "hh", "vh", "hv"] {
        let squares: Vec<f64> = magnitudes(rows(&monostatic, &[&format!("s_{name}_")]), 2);
        let squares: Vec<_> = squares.iter().map(|amplitude| amplitude * amplitude).collect();
        assert_close(&monostatic.column(name), 4.0 * PI, &squares, 1e-10);
        let decibels: Vec<_> = monostatic.column(name).iter().map(|rcs| 10.0 * rcs.log10()).collect();
        assert_close(&monostatic.column(&format!("{name}_dbsm")), 1.0, &decibels, 1e-10);
    }
}

#[test]
fn each_column_of_a_lossy_sphere_is_that_of_the_mie_series() {
    let scratch = Scratch::new();
    let output = "[output]\npower = true\nbistatic = { theta = [0, 50, 120], phi = 30 }";
    let region = "[[region]]\nat = [0, 0, 0]\nepsilon = 3\nconductivity = 1\n";
    let mesh = MESH.replace("level = 1", "level = 3");
    scratch
        .solve(&format!("units = 'normalized'\n{mesh}{region}{WAVE}[harmonic]\nwavenumber = 1\n{output}"))
        .succeeds();
    let series = Sphere::penetrable(1.0, |s| [3.0 + 1.0 / s, Complex64::ONE]).unwrap().at(Complex64::I).unwrap();
    let exact = series.cross_sections();
    // The mesh has 0.9 % less volume than the sphere, and scattering goes with its square.
    for (section, power, exact) in [
        ("scattering", "scattered", exact.scattering),
        ("absorption", "absorbed", exact.absorption),
        ("extinction", "extinguished", exact.extinction),
    ] {
        assert_close(&scratch.table("cross_sections").column(section), 1.0, &[exact], 0.02);
        assert_close(&scratch.table("power").column(power), 0.5, &[exact], 0.02);
    }
    let (bistatic, frames) =
        (scratch.table("bistatic"), [0.0, 50.0, 120.0].map(|theta| Direction::degrees(theta, 30.0).frame()));
    let amplitudes = frames.map(|[r, theta, phi]| [theta, phi].map(|axis| series.far_field(r).dot(axis)));
    let parts: Vec<_> = amplitudes.as_flattened().iter().flat_map(|f| [f.re, f.im]).collect();
    assert_close(&rows(&bistatic, &["f_theta_", "f_phi_"]), 1.0, &parts, 0.01);
    assert_close(&bistatic.column("rcs"), 1.0, &frames.map(|[r, ..]| series.rcs(r)), 0.02);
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
        assert_close(&[moment], 0.966, &[4.0 * PI * 8.854e-12], 0.01);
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
fn a_dry_run_foresees_the_size_of_the_results() {
    let sweep = format!("{WAVE}[harmonic]\nwavenumber = {{ from = 0.5, to = 0.6, count = 5 }}");
    let pulse =
        format!("{WAVE}[transient]\nduration = '4 us'\nsteps = 40\npulse = {{ width = '0.4 us', delay = '2 us' }}");
    let (single, glass) = (format!("{WAVE}[harmonic]\nwavenumber = 1"), "[[region]]\nat = [0, 0, 0]\nepsilon = 2");
    let angles = "{ theta = { from = 1, to = 179, count = 60 }, phi = [10, 20, 30] }";
    let grid = SLICE.replace("slices", "grids").replace("y = 0", "y = { from = 2, to = 3, count = 20 }");
    for (study, output, within) in [
        (&sweep, format!("report = false\nbistatic = {angles}"), 0.1),
        (&sweep, format!("report = false\nbistatic = {angles}\nvtk = true\nnpy = true"), 0.1),
        (&sweep, format!("report = false\nmonostatic = {angles}"), 0.1),
        (&sweep, "report = false\ncurrents = true".into(), 0.1),
        (&sweep, format!("report = false\ncurrents = true\nvtk = true\nnpy = true\n{glass}"), 0.1),
        (&sweep, format!("report = false\nnpy = true\n{grid}"), 0.1),
        (&pulse, "report = false\ncurrents = true\nvtk = true\nprobes = [2, 1, 1]".into(), 0.1),
        (&single, "report = false\npower = true\nsave_matrix = true".into(), 0.1),
        // The plots of a report vary.
        (&sweep, format!("bistatic = {angles}\n{SLICE}"), 0.25),
    ] {
        let scratch = Scratch::new();
        scratch.solve(&format!("{MESH}{study}\n[output]\n{output}")).succeeds();
        let size = |file: &Json| scratch.path("out").join(file.as_str().unwrap()).metadata().unwrap().len();
        let written: u64 = scratch.summary()["files"].as_array().unwrap().iter().map(size).sum();
        let foreseen = scratch.run("solve case.toml -o out --dry-run --json").json()["runs"][0]["result_bytes"].take();
        assert!(
            (foreseen.as_f64().unwrap() / written as f64 - 1.0).abs() < within,
            "{output}: {foreseen} for {written}"
        );
    }
}

/// An outgoing wave is e^{−jkr}/r only for e^{+jωt}.
#[test]
fn the_summary_states_the_convention_that_the_tables_follow() {
    let scratch = Scratch::new();
    let output = "[output]\nprobes = [[0, 0, -100], [0, 0, -101]]";
    scratch.solve(&format!("{MESH}{WAVE}[harmonic]\nwavenumber = 1\n{output}")).succeeds();
    let [re, im] = ["ex_re", "ex_im"].map(|name| scratch.table("probes").column(name));
    let [near, far] = [0, 1].map(|probe| Complex64::new(re[probe], im[probe]));
    assert!(((far / near).arg() + 1.0).abs() < 1e-2, "{near} and {far}");
    assert_eq!(scratch.summary()["convention"], "exp(+j omega t)");
}

#[test]
fn compare_prints_its_warnings_and_lists_them_once() {
    let scratch = Scratch::new();
    for (wavenumber, is_coarse) in [(0.5, false), (6.0, true)] {
        scratch
            .write("case.toml", format!("{MESH}{WAVE}[harmonic]\nwavenumber = {wavenumber}\n[output]\npower = true"));
        let outcome = scratch.run("compare case.toml --json");
        let printed: Vec<String> =
            outcome.err.lines().filter_map(|line| line.strip_prefix("warning: ")).map(String::from).collect();
        assert_eq!(printed.iter().filter(|warning| warning.contains("wavelength")).count(), usize::from(is_coarse));
        assert_eq!(outcome.json()["warnings"], Json::from(printed));
    }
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
