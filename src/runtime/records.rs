//! The records of solves: which job each answers, and how accurately.

use super::job::{Job, Record};
use crate::model::Model;
use crate::store::{Digest, Store, Writer};
use crate::system::{Matrix, Scope, Settings};
use crate::tolerance::Tolerance;
use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fmt, io};

/// What all records of a study have in common.
pub(crate) fn fingerprint(model: &Model, settings: &Settings) -> Digest {
    Writer::default().put(model).put(&(settings.matrix == Matrix::Dense)).digest()
}

/// How well a job is solved.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Accuracy {
    tolerance: Tolerance,
    /// As with [`Scope::FarField`]: the currents may hold errors that do not radiate.
    far_field_only: bool,
}

impl Accuracy {
    fn of(settings: &Settings) -> Self {
        Self { tolerance: Tolerance(settings.tolerance), far_field_only: settings.is_far_field_only() }
    }

    fn parse(text: &str) -> Option<Self> {
        let (scope, tolerance) = text.split_once('-')?;
        Some(Self { tolerance: Tolerance(tolerance.parse().ok()?), far_field_only: scope == "far" })
    }

    /// Machines may differ in the last digits of a tolerance that they plan.
    fn serves(self, needed: Self) -> bool {
        self.tolerance <= needed.tolerance * (1.0 + 1e-9) && (needed.far_field_only || !self.far_field_only)
    }
}

impl fmt::Display for Accuracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:e}", if self.far_field_only { "far" } else { "near" }, self.tolerance.0)
    }
}

/// The name of a job among the records.
pub(super) fn key<J: Job>(job: &J) -> String {
    Writer::rounding().put(J::KIND).put(job).digest().to_string()
}

/// A store, with an index of its solves.
pub(super) struct Records {
    pub store: Store,
    index: Mutex<HashMap<String, Vec<Accuracy>>>,
}

impl Records {
    pub fn new(store: Store) -> Self {
        let records = Self { store, index: Mutex::default() };
        records.refresh();
        records
    }

    /// Looks for what other processes have stored meanwhile.
    pub fn refresh(&self) {
        let mut index = HashMap::<_, Vec<_>>::new();
        for name in self.store.names() {
            if let Some((key, accuracy)) =
                name.split_once('-').and_then(|(key, rest)| Some((key, Accuracy::parse(rest)?)))
            {
                index.entry(key.into()).or_default().push(accuracy);
            }
        }
        *self.index() = index;
    }

    /// How many jobs have a record.
    pub fn count(&self) -> usize {
        self.index().len()
    }

    /// The names of the records that are accurate enough. The least accurate comes first, since that is the one
    /// that an unbroken run would have made.
    fn candidates(&self, key: &str, settings: &Settings) -> Vec<String> {
        let needed = Accuracy::of(settings);
        let mut known = self.index().get(key).cloned().unwrap_or_default();
        // A run beside this one may have stored it since the last look.
        if !known.contains(&needed) && self.store.path(&format!("{key}-{needed}")).exists() {
            known.push(needed);
        }
        known.retain(|accuracy| accuracy.serves(needed));
        known.sort_by(|a, b| b.far_field_only.cmp(&a.far_field_only).then(b.tolerance.0.total_cmp(&a.tolerance.0)));
        known.iter().map(|accuracy| format!("{key}-{accuracy}")).collect()
    }

    /// Whether there seems to be a record that will do. It may yet prove damaged.
    pub fn has(&self, key: &str, settings: &Settings) -> bool {
        !self.candidates(key, settings).is_empty()
    }

    /// Whether a record would do, but that it was solved for the far field alone.
    pub fn has_far_field_only(&self, key: &str, settings: &Settings) -> bool {
        self.has(key, &Settings { scope: Scope::FarField, ..*settings })
    }

    /// The record that will do. If it is damaged, the error is its name: a better one would change the last digits
    /// of the results, so it is solved again.
    pub fn get(&self, key: &str, settings: &Settings) -> Result<Option<Record>, String> {
        let Some(name) = self.candidates(key, settings).into_iter().next() else { return Ok(None) };
        let record = self.store.get(&name).and_then(|bytes| Record::from_bytes(&bytes));
        record.map(Some).ok_or_else(|| self.store.path(&name).display().to_string())
    }

    pub fn put(&self, key: &str, settings: &Settings, record: &Record) -> io::Result<()> {
        self.store.put(&format!("{key}-{}", Accuracy::of(settings)), &record.to_bytes())
    }

    fn index(&self) -> MutexGuard<'_, HashMap<String, Vec<Accuracy>>> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::Statistics;
    use std::time::Duration;

    #[test]
    fn a_record_serves_only_where_it_is_accurate_enough() {
        let folder = tempfile::tempdir().unwrap();
        let records = Records::new(Store::new(folder.path(), Writer::default().digest()));
        let settings = |tolerance, far_field_only| Settings {
            tolerance,
            scope: if far_field_only { Scope::FarField } else { Scope::Currents },
            ..Settings::default()
        };
        for (mark, stored) in [settings(1e-4, true), settings(1e-3, true), settings(1e-2, false)].iter().enumerate() {
            let record =
                Record { elapsed: Duration::ZERO, statistics: Statistics::default(), answer: vec![mark as u8] };
            records.put("a", stored, &record).unwrap();
        }
        records.refresh();
        let found = |tolerance, far_field_only| {
            records.get("a", &settings(tolerance, far_field_only)).unwrap().map(|r| r.answer[0])
        };
        assert_eq!([found(9e-5, true), found(9e-4, true), found(1e-3, true)], [None, Some(0), Some(1)]);
        assert_eq!([found(1e-3, false), found(1e-2, false)], [None, Some(2)]);
    }
}
