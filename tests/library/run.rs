//! Running a case through the library.

use hmaxwell::run::{self, Case, Options, Results, Values};
use hmaxwell::study::{Observer, Warning};
use hmaxwell::{Complex64, Vec3, exact::Sphere, mesh::shapes};
use serde_json::Value as Json;
use std::f64::consts::TAU;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

const SPHERE: &str = "[mesh]\nshape = 'sphere'\nlevel = 1\n";
const WAVE: &str = "[[source]]\nkind = 'plane-wave'\ndirection = [0, 0, 1]\npolarization = [1, 0, 0]\n";
const SWEEP: &str = "[harmonic]\nwavenumber = { from = 0.5, to = 1, count = 6 }\ninterpolate = false\n";

fn case(parts: &[&str]) -> Case {
    Case::from_text(&parts.concat(), "").unwrap()
}

fn into(folder: &Path) -> Options {
    let mut options = Options::default();
    options.out = Some(folder.into());
    options
}

fn summary(results: &Results) -> Json {
    serde_json::from_str(&results.summary_json()).unwrap()
}

/// How many frequencies a run has solved, and how many it has found stored.
fn counts(results: &Results) -> [u64; 2] {
    ["frequencies_solved", "frequencies_reused"].map(|key| summary(results)[key].as_u64().unwrap())
}

/// Whether a column holds the value of a CSV cell in this row.
fn holds(column: &Values, row: usize, cell: &str) -> bool {
    match column {
        Values::Integer(all) => all[row].to_string() == cell,
        Values::Text(all) => all[row] == cell,
        Values::Real(all) if cell.is_empty() => all[row].is_nan(),
        Values::Real(all) => (all[row] - cell.parse::<f64>().unwrap()).abs() <= 1e-11 * all[row].abs(),
        _ => false,
    }
}

fn npy_bytes(values: &Values) -> Vec<u8> {
    match values {
        Values::Integer(all) => all.iter().flat_map(|x| x.to_le_bytes()).collect(),
        Values::Real(all) => all.iter().flat_map(|x| x.to_le_bytes()).collect(),
        Values::Complex(all) => all.iter().flat_map(|z| [z.re, z.im]).flat_map(f64::to_le_bytes).collect(),
        other => panic!("{other:?} is no array"),
    }
}

#[test]
fn text_and_path_give_the_tables_and_arrays_of_the_files() {
    let folder = tempfile::tempdir().unwrap();
    shapes::sphere(50.0, 1).unwrap().write(folder.path().join("ball.msh")).unwrap();
    let text = format!(
        "[mesh]\nfile = 'ball.msh'\nunit = 'mm'\n[[region]]\nat = [0, 0, 0]\nepsilon = 2\nloss_tangent = 0.1\n{WAVE}\
         [harmonic]\nfrequency = ['0.3 GHz', '0.4 GHz']\n[output]\nbistatic = {{ theta = [0, 30], phi = 0 }}\n\
         probes = [[0, 0, 0.2]]\ncurrents = true\npower = true\nnpy = true\nreport = false\n"
    );
    std::fs::write(folder.path().join("case.toml"), &text).unwrap();
    let out = folder.path().join("out");
    let written = run::run(&Case::read(folder.path().join("case.toml")).unwrap(), &into(&out), &()).unwrap();
    let unwritten = run::run(&Case::from_text(&text, folder.path()).unwrap(), &Options::default(), &()).unwrap();
    assert_eq!(written.summary_json(), std::fs::read_to_string(out.join("summary.json")).unwrap());
    assert!(unwritten.files().is_empty() && unwritten.table("monostatic").is_none());

    for results in [&written, &unwritten] {
        let tables = results.table_names();
        assert_eq!(tables, ["bistatic", "probes", "cross_sections", "power", "absorption", "currents"]);
        for name in &tables {
            let columns = results.table(name).unwrap().columns;
            let file = std::fs::read_to_string(out.join(format!("{name}.csv"))).unwrap();
            let mut lines = file.lines();
            assert!(lines.next().unwrap().split(',').eq(columns.iter().map(|(name, _)| name)));
            assert_eq!(columns[0].1.as_real().unwrap().len(), lines.clone().count());
            for (row, line) in lines.enumerate() {
                assert!(
                    line.split(',').zip(&columns).all(|(cell, (_, column))| holds(column, row, cell)),
                    "{name}: {line}"
                );
            }
        }
        let arrays = results.array_names();
        assert_eq!(written.files().len(), tables.len() + arrays.len() + 1);
        for name in arrays {
            let array = results.array(&name).unwrap();
            let file = std::fs::read(out.join(format!("{name}.npy"))).unwrap();
            let shape: String = array.shape.iter().map(|length| format!("{length},")).collect();
            let (header, data) = file.split_at(10 + usize::from(file[8]));
            assert!(String::from_utf8_lossy(header).contains(&format!("({shape})")), "{name}");
            assert!(data == npy_bytes(&array.values), "{name}");
        }
    }
}

#[test]
fn the_rcs_is_that_of_the_mie_series_in_square_metres() {
    let text = "mesh = { shape = 'sphere', radius = '10 cm', level = 3 }\nharmonic.frequency = '500 MHz'\n\
                output.monostatic = { theta = 90, phi = 0 }";
    let table = run::run(&case(&[text]), &Options::default(), &()).unwrap().table("monostatic").unwrap();
    let s = Complex64::new(0.0, TAU * 5e8 / 299_792_458.0);
    let exact = Sphere::conductor(0.1).unwrap().at(s).unwrap().rcs(Vec3::new(0.0, 0.0, -1.0));
    assert_eq!(table.column("frequency").unwrap().as_real().unwrap(), [5e8]);
    assert!((table.column("vv").unwrap().as_real().unwrap()[0] / exact - 1.0).abs() < 0.01);
}

#[test]
fn a_forecast_writes_nothing_and_is_no_error_where_the_run_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let case = case(&[SPHERE, WAVE, SWEEP, "[output]\npower = true"]);
    let mut options = into(&folder.path().join("out"));
    options.converge = true;
    let forecast = run::forecast(&case, &options, &()).unwrap();
    assert_eq!((forecast.unknowns, forecast.frequencies_solved, forecast.refusal), (120, 6, None));
    assert_eq!(forecast.refined.unwrap().unknowns, 480);

    options.max_memory = Some(1_000_000);
    let refusal = run::forecast(&case, &options, &()).unwrap().refusal.unwrap();
    assert!(refusal.contains("`max_memory` allows 1 MB"), "{refusal}");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    let error = run::run(&case, &options, &()).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("`max_memory` allows 1 MB"), "{error}");
}

/// Cancels a run once it has solved two frequencies.
#[derive(Default)]
struct Impatient(AtomicUsize);

impl Observer for Impatient {
    fn progress(&self, done: usize, _: usize) {
        self.0.store(done, Ordering::Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed) >= 2
    }
}

#[test]
fn a_cancelled_run_keeps_what_it_solved_and_goes_on_to_the_same_results() {
    let pulse = "[transient]\nduration = 16\nsteps = 32\npulse = { width = 1.2, delay = 7 }\n";
    for (study, tables) in [(SWEEP, 1), (pulse, 0)] {
        let folder = tempfile::tempdir().unwrap();
        let case = case(&["units = 'normalized'\n", SPHERE, WAVE, study, "[output]\nprobes = [[0, 0, -5]]"]);
        let mut options = Options::default();
        options.threads = Some(1);
        let whole = run::run(&case, &options, &()).unwrap();

        options.out = Some(folder.path().into());
        let error = run::run(&case, &options, &Impatient::default()).unwrap_err();
        assert!(error.is_cancelled() && !error.is_bad_input(), "{error}");
        let partial = error.into_results().unwrap();
        assert_eq!((counts(&partial), partial.table_names().len()), ([2, 0], tables));
        assert_eq!(summary(&partial)["status"], "failed");

        let resumed = run::run(&case, &options, &()).unwrap();
        assert_eq!(counts(&resumed), [counts(&whole)[0] - 2, 2]);
        assert_eq!(resumed.table("probes").unwrap(), whole.table("probes").unwrap());
    }
}

#[test]
fn bad_input_has_the_message_of_the_program() {
    let error = Case::from_text(&format!("{SPHERE}[harmonic]\nfreqency = 1"), "").unwrap_err();
    let message = error.to_string();
    assert!(error.is_bad_input() && message.starts_with("<text>:5:") && message.contains("`frequency`?"), "{message}");
}

#[test]
fn warnings_reach_the_observer_and_the_results() {
    #[derive(Default)]
    struct Listener(Mutex<Vec<String>>);
    impl Observer for Listener {
        fn warning(&self, warning: &Warning) {
            self.0.lock().unwrap().push(warning.to_string());
        }
    }
    // The reader doubts the first frequency, and the study the mesh at the second.
    let case = case(&[SPHERE, WAVE, "[harmonic]\nfrequency = [3, '300 MHz']\n[output]\nprobes = [[0, 0, 3]]"]);
    let listener = Listener::default();
    let results = run::run(&case, &Options::default(), &listener).unwrap();
    let heard = listener.0.into_inner().unwrap();
    assert!(heard[0].contains("no unit") && heard[1].contains("wavelength"), "{heard:?}");
    assert_eq!(results.warnings(), heard);
}

#[test]
fn the_scope_names_the_records_and_is_refused_where_it_is_too_narrow() {
    const FAR: &str = "[harmonic]\nwavenumber = 1\n[output]\nprobes = [[0, 0, 3]]\n";
    let scope = |word: &str| format!("[solver]\nscope = '{word}'\n");
    for (word, mark) in [("auto", "-far-"), ("far-field", "-far-"), ("currents", "-near-")] {
        let folder = tempfile::tempdir().unwrap();
        run::run(&case(&[&scope(word), SPHERE, WAVE, FAR]), &into(folder.path()), &()).unwrap();
        let mut records = folder.path().join("records").read_dir().unwrap();
        assert!(records.any(|file| file.unwrap().file_name().to_string_lossy().contains(mark)), "{word}");
    }
    let pulse = "[transient]\nduration = 16\nsteps = 32\npulse = { width = 1.2, delay = 7 }\n";
    let tetrahedra = "[mesh]\nshape = 'box'\ndivisions = 1\n[[region]]\nvolume = 'box'\n";
    for (rest, reason) in [
        ([SPHERE, WAVE, FAR, "currents = true"], "the currents are an output"),
        ([SPHERE, WAVE, SWEEP, "[output]\nprobes = [[0, 0, 1.05]]"], "in the near field"),
        ([SPHERE, WAVE, pulse, "[output]\ncurrents = true"], "the currents are an output"),
        ([tetrahedra, WAVE, pulse, "interior = 'dg'"], "for the coupled solver"),
        ([SPHERE, "[modes]\nwavenumber = 2.7", "", ""], "for modes"),
    ] {
        let case = case(&["units = 'normalized'\n", &scope("far-field"), &rest.concat()]);
        let error = run::run(&case, &Options::default(), &()).unwrap_err();
        let message = error.to_string();
        assert!(
            error.is_bad_input() && message.starts_with("<text>:3: `scope`") && message.contains(reason),
            "{message}"
        );
    }
}
