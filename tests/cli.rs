//! The real program, run as a user runs it, in a scratch folder.

#[path = "cli/converge.rs"]
mod converge;
#[path = "cli/coupled.rs"]
mod coupled;
#[path = "cli/errors.rs"]
mod errors;
#[path = "cli/files.rs"]
mod files;
#[path = "cli/input.rs"]
mod input;
#[cfg(target_os = "linux")]
#[path = "cli/memory.rs"]
mod memory;
#[path = "cli/modes.rs"]
mod modes;
#[cfg(target_os = "linux")]
#[path = "cli/process.rs"]
mod process;
#[path = "cli/ranks.rs"]
mod ranks;
#[path = "cli/remeshing.rs"]
mod remeshing;
#[cfg(unix)]
#[path = "cli/rerun.rs"]
mod rerun;
#[path = "cli/results.rs"]
mod results;
#[cfg(unix)]
#[path = "cli/resume.rs"]
mod resume;
#[path = "cli/stored.rs"]
mod stored;
#[path = "cli/warnings.rs"]
mod warnings;

use serde_json::Value as Json;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const MESH: &str = "[mesh]\nshape = 'sphere'\nlevel = 1\n";
const WAVE: &str = "[[source]]\nkind = 'plane-wave'\ndirection = [0, 0, 1]\npolarization = [1, 0, 0]\n";

struct Scratch(tempfile::TempDir);

/// What a command printed, and its exit status.
#[derive(Debug)]
struct Outcome {
    status: Option<i32>,
    out: String,
    err: String,
}

/// A CSV file of results.
struct Csv {
    names: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Scratch {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hmaxwell"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    fn run(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(line))
    }

    /// Solves a case into the folder `out`, in place of any other.
    fn solve(&self, case: &str) -> Outcome {
        self.write("case.toml", case);
        self.run("solve case.toml --out out --force")
    }

    /// The records of solves in a folder of results.
    fn records(&self, folder: &str) -> Vec<String> {
        let files = std::fs::read_dir(self.path(folder).join("records")).into_iter().flatten().flatten();
        let names = files.map(|file| format!("{folder}/records/{}", file.file_name().to_string_lossy()));
        let mut names: Vec<_> = names.filter(|name| name.ends_with(".rec") && !name.contains("journal")).collect();
        names.sort();
        names
    }

    /// How many frequencies the last run has solved, and how many it has found stored.
    fn counts(&self) -> [usize; 2] {
        ["frequencies_solved", "frequencies_reused"].map(|key| self.summary()[key].as_u64().unwrap() as usize)
    }

    fn table(&self, name: &str) -> Csv {
        Csv::parse(&self.read(&format!("out/{name}.csv")))
    }

    fn summary(&self) -> Json {
        serde_json::from_str(&self.read("out/summary.json")).unwrap()
    }
}

impl Outcome {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), out, err }
    }

    #[track_caller]
    fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self
    }

    #[track_caller]
    fn fails(&self, status: i32, phrases: &[&str]) {
        assert!(self.status == Some(status) && phrases.iter().all(|p| self.err.contains(p)), "{phrases:?}: {self:?}");
    }

    fn json(self) -> Json {
        serde_json::from_str(&self.succeeds().out).unwrap()
    }
}

impl Csv {
    fn parse(text: &str) -> Self {
        let mut lines = text.lines().map(|line| line.split(',').map(String::from).collect());
        Self { names: lines.next().unwrap(), rows: lines.collect() }
    }

    fn column(&self, name: &str) -> Vec<f64> {
        let index = self.names.iter().position(|known| known == name).unwrap_or_else(|| panic!("no column {name}"));
        self.rows.iter().map(|row| row[index].parse().unwrap()).collect()
    }

    /// The columns whose names start so, end to end.
    fn columns(&self, start: &str) -> Vec<f64> {
        self.names.iter().filter(|name| name.starts_with(start)).flat_map(|name| self.column(name)).collect()
    }
}

/// Asserts that `found` is `factor` times `expected`, in the relative L² norm.
#[track_caller]
fn assert_close(found: &[f64], factor: f64, expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let difference = found.iter().zip(expected).map(|(a, b)| a - factor * b).fold(0.0, f64::hypot);
    let error = difference / expected.iter().map(|b| factor * b).fold(0.0, f64::hypot);
    assert!(error <= tolerance, "off by {error:e}");
}

#[test]
fn every_shipped_case_is_accepted() {
    let (scratch, root) = (Scratch::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let readme = std::fs::read_to_string(root.join("README.md")).unwrap();
    scratch.write("readme.toml", readme.split("```toml").nth(1).unwrap().split("```").next().unwrap());
    let mut cases: Vec<PathBuf> =
        root.join("examples").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    cases.retain(|path| path.extension().is_some_and(|ending| ending == "toml"));
    assert!(!cases.is_empty());
    // The folder is tried after all input is read and before the solve, so an unusable one stops the run just there.
    for case in cases.into_iter().chain([scratch.path("readme.toml")]) {
        Outcome::of(scratch.command("solve --out readme.toml/out").arg(case)).fails(2, &["cannot keep results in"]);
    }
}

#[test]
fn a_made_mesh_reads_back_with_its_counts_and_its_inside() {
    let scratch = Scratch::new();
    for file in ["cube.msh", "cube.stl"] {
        scratch.run(&format!("mesh make cube --side 200cm --divisions 3 -o {file}")).succeeds();
        let info = scratch.run(&format!("mesh info {file} --json")).json();
        let counts = ["vertices", "triangles", "edges", "boundary_edges", "nonmanifold_edges", "components"];
        assert_eq!(counts.map(|key| info[key].as_u64().unwrap()), [56, 108, 162, 0, 0, 1]);
        assert_close(&[info["area"].as_f64().unwrap()], 1.0, &[24.0], 1e-6);
        let [region] = &info["regions"].as_array().unwrap()[..] else { panic!("{info}") };
        assert!(region["point"].as_array().unwrap().iter().all(|x| x.as_f64().unwrap().abs() < 1.0));
    }
    scratch.run("mesh make plate --divisions 2 -o plate.msh").succeeds();
    let info = scratch.run("mesh info plate.msh --json").json();
    assert_eq!((info["boundary_edges"].as_u64(), info["regions"].as_array().map(Vec::len)), (Some(8), Some(0)));
}

#[test]
fn quiet_leaves_only_warnings() {
    let scratch = Scratch::new();
    let case = |k: f64| format!("{MESH}{WAVE}[harmonic]\nwavenumber = {k}\n[output]\npower = true");
    assert!(scratch.solve(&case(0.5)).succeeds().out.contains("120 unknowns"));
    let quiet = scratch.run("solve case.toml --quiet").succeeds();
    assert_eq!((quiet.out.as_str(), quiet.err.as_str()), ("", ""));
    assert!(scratch.path("results/case/power.csv").exists());

    scratch.write("coarse.toml", case(6.0));
    let warned = scratch.run("solve coarse.toml --quiet --out out --force").succeeds();
    let warning = scratch.summary()["warnings"][0].as_str().unwrap().to_string();
    assert!(warning.contains("wavelength") && warned.err.contains(&format!("warning: {warning}")), "{warned:?}");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let scratch = Scratch::new();
    scratch.write("case.toml", format!("{MESH}{WAVE}[harmonic]\nwavenumber = 6\n[output]\npower = true"));
    scratch.run("mesh make sphere --level 1 -o ball.msh").succeeds();
    for line in ["solve case.toml", "compare case.toml", "rcs ball.msh -f 30MHz", "mesh info ball.msh", "--help"] {
        let closed = || Stdio::from(std::io::pipe().unwrap().1);
        let status = scratch.command(line).stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(status.code(), Some(0), "{line}");
    }
}
