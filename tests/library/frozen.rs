//! The commands of `tests/frozen`, which must give what their release gave, and must reuse its stored solves.

use serde_json::Value as Json;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::mem::discriminant;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The default `tolerance`. No frozen case asks for less accuracy.
const TOLERANCE: f64 = 1e-3;

/// The last words of the columns and keys whose values tell of the machine or of the solver's work, and not of the problem.
const INCIDENTAL: &str = "version threads warnings files seconds batches bytes unknown iterations residual leakage \
    checks solved reused interpolated side_by_side rank difference absolute relative exponents matrices step steps \
    change error point lowest_at";

/// A line of `commands.txt`.
struct Run {
    name: String,
    arguments: String,
}

fn release() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/frozen/0.1.0")
}

fn runs() -> Vec<Run> {
    let run = |(name, arguments): (&str, &str)| Run { name: name.into(), arguments: arguments.into() };
    text(&release().join("commands.txt")).lines().map(|line| run(line.split_once(": ").unwrap())).collect()
}

impl Run {
    /// What the release wrote.
    fn expected(&self) -> PathBuf {
        release().join("results").join(&self.name)
    }

    /// Runs the command among the cases in a folder, and compares its results. Returns its standard error.
    fn check(&self, folder: &Path) -> String {
        copy(&release().join("cases"), folder);
        let mut command = Command::new(env!("CARGO_BIN_EXE_hmaxwell"));
        let output = command.args(self.arguments.split(' ')).current_dir(folder).output().unwrap();
        let messages = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{}: {messages}", self.name);
        let out = folder.join("out");
        let is_modes = self.expected().join("modes.csv").exists();
        for file in files(&self.expected()).iter().filter(|file| !file.starts_with("records")) {
            let place = format!("{}/{}", self.name, file.display());
            let old = fs::read(self.expected().join(file)).unwrap();
            let new = match file.file_stem().unwrap().to_str().unwrap() {
                "stdout" => Ok(output.stdout.clone()),
                "out" => fs::read(folder.join(file)),
                _ => fs::read(out.join(file)),
            };
            let new = new.unwrap_or_else(|error| panic!("{place}: {error}"));
            let [old_text, new_text] = [&old, &new].map(|bytes| String::from_utf8_lossy(bytes));
            match file.extension().unwrap().to_str().unwrap() {
                // The phase of a mode's fields is arbitrary.
                "csv" => compare_tables(&old_text, &new_text, &place, |name| is_modes && is_phasor(name)),
                "json" => compare_json(&old_text.parse().unwrap(), &new_text.parse().unwrap(), &place, true),
                "npy" => compare_arrays(&old, &new, &place),
                "vtu" | "pvd" => compare_vtk(&old_text, &new_text, &place),
                "msh" | "stl" => compare_meshes(&old_text, &new_text, &place),
                other => panic!("{place}: no way to compare a .{other} file"),
            }
        }
        if self.expected().join("summary.json").exists() {
            let listed = summary(&out)["files"].as_array().unwrap().clone();
            for file in summary(&self.expected())["files"].as_array().unwrap() {
                assert!(listed.contains(file) && out.join(file.as_str().unwrap()).exists(), "{}: {file}", self.name);
            }
        }
        messages
    }
}

fn text(path: &Path) -> String {
    fs::read_to_string(path).unwrap()
}

fn summary(folder: &Path) -> Json {
    text(&folder.join("summary.json")).parse().unwrap()
}

/// The files in and below a folder, relative to it.
fn files(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).into_iter().flatten().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            found.extend(files(&entry.path()).iter().map(|file| name.join(file)));
        } else {
            found.push(name);
        }
    }
    found
}

fn copy(from: &Path, to: &Path) {
    for file in files(from) {
        fs::create_dir_all(to.join(&file).parent().unwrap()).unwrap();
        fs::copy(from.join(&file), to.join(&file)).unwrap();
    }
}

fn is_incidental(name: &str) -> bool {
    INCIDENTAL.split(' ').any(|word| name == word || name.ends_with(&format!("_{word}"))) && name != "mie_error"
}

/// Whether a column is a part of a complex field or current.
fn is_phasor(column: &str) -> bool {
    matches!(column.split_once('_'), Some((component, "re" | "im")) if component.len() == 2)
}

/// What a column is a component of. The tolerance holds for the norm of each quantity.
fn quantity(column: &str) -> &str {
    match column.as_bytes() {
        [b'e' | b'h' | b'j' | b'm', b'x' | b'y' | b'z']
        | [b'e' | b'h' | b'j' | b'm', b'x' | b'y' | b'z', b'_', ..]
        | [b'f' | b's', b'_', ..] => &column[..1],
        [b'v' | b'h', b'v' | b'h'] => "monostatic RCS",
        [b'v' | b'h', b'v' | b'h', b'_', ..] => "monostatic RCS in dBsm",
        b"x" | b"y" | b"z" => "position",
        b"scattered" | b"absorbed" | b"extinguished" | b"radiated" => "power",
        b"scattering" | b"absorption" | b"extinction" => "cross section",
        b"frequency_im" => "frequency",
        _ => column,
    }
}

/// Asserts that pairs of an old and a new value agree in the relative ℓ² norm. A NaN does not.
fn assert_close(pairs: &[(f64, f64)], place: &str) {
    let error = pairs.iter().map(|(old, new)| new - old).fold(0.0, f64::hypot);
    let size = pairs.iter().map(|(old, _)| *old).fold(0.0, f64::hypot);
    assert!(error <= TOLERANCE * size, "{place} is off by {:e}", error / size);
}

/// Columns are found by name, since a later release may add some.
fn compare_tables(old: &str, new: &str, place: &str, is_arbitrary: impl Fn(&str) -> bool) {
    let [old, new] = [old, new].map(|table| Vec::from_iter(table.lines().map(|line| Vec::from_iter(line.split(',')))));
    assert_eq!(old.len(), new.len(), "{place}: the number of rows");
    let mut quantities = BTreeMap::<&str, Vec<(f64, f64)>>::new();
    for (old_index, &name) in old[0].iter().enumerate() {
        let new_index = new[0].iter().position(|&other| other == name).unwrap_or_else(|| panic!("{place}: no {name}"));
        if is_incidental(name) || is_arbitrary(name) {
            continue;
        }
        let is_level = name.ends_with("_dbsm") || name.ends_with("_dbi");
        let linear = |value: f64| if is_level { 10f64.powf(value / 10.0) } else { value };
        for (old_row, new_row) in old.iter().zip(&new).skip(1) {
            match (old_row[old_index].parse(), new_row[new_index].parse()) {
                (Ok(old), Ok(new)) => quantities.entry(quantity(name)).or_default().push((linear(old), linear(new))),
                _ => assert_eq!(old_row[old_index], new_row[new_index], "{place}: {name}"),
            }
        }
    }
    for (quantity, pairs) in quantities {
        assert_close(&pairs, &format!("{place}: {quantity}"));
    }
}

/// Every old key must be there with its type and, if it `is_promised`, with its value.
fn compare_json(old: &Json, new: &Json, place: &str, is_promised: bool) {
    match (old, new) {
        (Json::Object(old), Json::Object(new)) => {
            for (key, old) in old {
                let new = new.get(key).unwrap_or_else(|| panic!("{place}: no {key}"));
                compare_json(old, new, &format!("{place}: {key}"), is_promised && !is_incidental(key));
            }
        }
        (Json::Array(old), Json::Array(new)) => {
            assert!(!is_promised || old.len() == new.len(), "{place}: the length");
            old.iter().zip(new).for_each(|(old, new)| compare_json(old, new, place, is_promised));
        }
        (Json::Number(old), Json::Number(new)) if is_promised && old.is_f64() => {
            assert_close(&[(old.as_f64().unwrap(), new.as_f64().unwrap())], place);
        }
        _ if is_promised => assert_eq!(old, new, "{place}"),
        _ => assert!(old.is_null() || new.is_null() || discriminant(old) == discriminant(new), "{place}: the type"),
    }
}

/// NumPy files must have the same header, which gives the type and the shape.
fn compare_arrays(old: &[u8], new: &[u8], place: &str) {
    let start = 10 + usize::from(u16::from_le_bytes([old[8], old[9]]));
    assert!(old.len() == new.len() && old[..start] == new[..start], "{place}: the type or the shape");
    if String::from_utf8_lossy(&old[..start]).contains("'<i") {
        return assert_eq!(old, new, "{place}");
    }
    // The order of the unknowns is the solver's own.
    if place.ends_with("matrix.npy") {
        return;
    }
    let numbers = |bytes: &[u8]| Vec::from_iter(bytes[start..].as_chunks().0.iter().map(|&x| f64::from_le_bytes(x)));
    assert_close(&Vec::from_iter(numbers(old).into_iter().zip(numbers(new))), place);
}

/// Every array and file that the old one names must be in the new one. Their values are those of the tables.
fn compare_vtk(old: &str, new: &str, place: &str) {
    let is_named = |word: &&str| ["Name=", "file=", "NumberOf"].iter().any(|start| word.starts_with(start));
    for attribute in old.split([' ', '>']).filter(is_named) {
        assert!(new.contains(attribute.trim_end_matches('/')), "{place}: no {attribute}");
    }
}

/// Written meshes must have the same words, and the same numbers to rounding.
fn compare_meshes(old: &str, new: &str, place: &str) {
    assert_eq!(old.split_whitespace().count(), new.split_whitespace().count(), "{place}");
    for (old, new) in old.split_whitespace().zip(new.split_whitespace()) {
        let is_close = matches!((old.parse::<f64>(), new.parse::<f64>()), (Ok(a), Ok(b)) if (a - b).abs() < 1e-12);
        assert!(old == new || is_close, "{place}: {new} for {old}");
    }
}

#[test]
fn the_commands_of_the_release_give_its_results() {
    for run in runs() {
        run.check(tempfile::tempdir().unwrap().path());
    }
}

#[test]
fn the_stored_solves_of_the_release_are_reused() {
    let stored: Vec<Run> = runs().into_iter().filter(|run| run.expected().join("records").exists()).collect();
    assert!(!stored.is_empty());
    for run in stored {
        let folder = tempfile::tempdir().unwrap();
        let out = folder.path().join("out");
        copy(&run.expected(), &out);
        let messages = run.check(folder.path());
        assert!(!messages.contains("damaged"), "{}: {messages}", run.name);
        let (old, new) = (summary(&run.expected()), summary(&out));
        let count = |summary: &Json, key: &str| summary[key].as_u64().unwrap();
        if old["interior"].is_object() {
            // The coupled solver must look for its checkpoint under the same name.
            let names = |folder: &Path| BTreeSet::from_iter(files(&folder.join("records")));
            assert_eq!(names(&out), names(&run.expected()));
        } else if old["study"] != "modes" {
            // The records of modes are keyed by the bits of earlier solves, which another processor need not reproduce.
            let reused = count(&new, "frequencies_reused");
            assert!(reused >= count(&old, "frequencies_solved"), "{}: {reused} reused", run.name);
        }
    }
}
