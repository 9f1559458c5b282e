//! The runs in `tests/stored`, which every release must open. Never make them anew: a new format gets new ones.

use super::{Csv, Scratch, assert_close};
use std::fs;
use std::path::Path;

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// Goes on from a stored run, whose tables must come out again to the tolerance that it was solved to. So the
/// solver's numerics may change, but not the meaning of a record. Gives the solves that were new.
fn reopen(format: usize, name: &str, tables: &[(&str, &str)]) -> usize {
    let (scratch, root) = (Scratch::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored"));
    copy(&root.join(format!("format-{format}")), &scratch.path(""));
    fs::rename(scratch.path(name), scratch.path("out")).unwrap();
    let (stored, read) = (scratch.records("out").len(), |table| Csv::parse(&scratch.read(&format!("out/{table}.csv"))));
    let expected: Vec<_> = tables.iter().map(|(table, columns)| read(table).columns(columns)).collect();
    let outcome = scratch.run(&format!("solve {name}.toml --out out")).succeeds();
    assert!(stored > 0 && scratch.counts()[1] >= stored && !outcome.err.contains("damaged"), "{outcome:?}");
    for ((table, columns), expected) in tables.iter().zip(expected) {
        assert_close(&read(table).columns(columns), 1.0, &expected, 1e-3);
    }
    // Format 1 holds no estimate of the error, and the run must not pretend to one.
    let is_measured = scratch.summary()["estimated_error"].is_f64();
    assert!(is_measured == (format > 1) && is_measured != outcome.err.contains("did not estimate"), "{outcome:?}");
    scratch.counts()[0]
}

#[test]
fn a_stored_sweep_of_each_format_opens() {
    let tables = [("probes", "e"), ("probes", "h"), ("monostatic", "s_"), ("currents", "j"), ("power", "s")];
    assert_eq!([1, 2].map(|format| reopen(format, "sweep", &tables)), [0, 0]);
}

/// A later release may judge that the interpolation needs a few more solves, but must use all that are there.
#[test]
fn a_stored_transient_of_format_1_opens() {
    assert!(reopen(1, "pulse", &[("probes", "e"), ("probes", "h")]) <= 6);
}
