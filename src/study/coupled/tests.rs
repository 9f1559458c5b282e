//! Checkpoints. The physics is tested through the public library.

use super::plan::Plan;
use crate::Vec3;
use crate::mesh::shapes;
use crate::model::{Interior, Material, Model, Source};
use crate::store::files;
use crate::study::context::Context;
use crate::study::error::{Exit, StudyError};
use crate::study::observer::Observer;
use crate::study::scene::Field;
use crate::study::scene::pulse::Pulse;
use crate::study::transient::request::Transient;
use crate::system::Settings;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

/// A step within the pulse that is neither that of a result nor the start of a block of the history.
const INTERRUPTION: usize = 37;

/// Notes the steps, and copies the records as they are after the interruption.
struct Watcher<'a> {
    records: &'a Path,
    copy: Option<&'a Path>,
    steps: Mutex<Vec<usize>>,
}

impl Observer for Watcher<'_> {
    fn step(&self, done: usize, _: usize) {
        self.steps.lock().unwrap().push(done);
        self.copy.into_iter().filter(|_| done == INTERRUPTION).for_each(|copy| copy_files(self.records, copy));
    }
}

fn copy_files(from: &Path, to: &Path) {
    files(from).for_each(|file| _ = std::fs::copy(from.join(&file), to.join(&file)).unwrap());
}

fn study() -> (Transient, Interior) {
    let interior = Interior::new(shapes::cuboid([1.0; 3], 1).unwrap(), |_| Material::new(2.0)).unwrap();
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0)).unwrap();
    let mut study = Transient::new(12.0, 6, Pulse::gaussian(0.0, 1.5, 7.0).unwrap(), vec![wave]);
    study.probes = vec![Vec3::new(0.1, 0.2, 0.3), Vec3::new(0.0, 1.0, 0.5)];
    study.field = Field::Total;
    study.currents = true;
    study.volume_fields = true;
    (study, interior)
}

/// The first step that a run takes, and all its results.
fn run(records: &Path, copy: Option<&Path>) -> (Option<usize>, Vec<f64>) {
    let (study, interior) = study();
    let (boundary, watcher) =
        (Model::conductor(interior.boundary.clone()), Watcher { records, copy, steps: Mutex::default() });
    let interval = if copy.is_some() { Duration::ZERO } else { Duration::from_secs(1000) };
    let mut context = Context::new(&watcher);
    context.resources.records = Some(records.into());
    let result =
        Plan::new(&study, &interior, &boundary, &Settings::default()).unwrap().run(&context, interval).unwrap();

    let inside = result.interior.unwrap();
    let currents = result.currents.unwrap();
    let samples = result.probes.into_iter().chain((0..=6).map(|step| inside.fields(step).unwrap())).flatten();
    let pairs = samples.map(|at| [at.e, at.h]).chain((0..=6).flat_map(|step| currents.at(step).unwrap()));
    let values = pairs.flatten().flat_map(|vector| vector.0).chain(inside.energy.iter().copied()).collect();
    (watcher.steps.into_inner().unwrap().first().copied(), values)
}

#[test]
fn an_interrupted_run_goes_on_to_the_same_bits() {
    let [whole, interrupted] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let (first, values) = run(whole.path(), Some(interrupted.path()));
    assert_eq!(first, Some(1));
    assert_eq!(run(interrupted.path(), None), (Some(INTERRUPTION + 1), values.clone()));
    assert_eq!(run(whole.path(), None), (None, values.clone()));

    let checkpoint = whole.path().join(files(whole.path()).next().unwrap());
    let mut bytes = std::fs::read(&checkpoint).unwrap();
    bytes[500] ^= 1;
    std::fs::write(&checkpoint, bytes).unwrap();
    assert_eq!(run(whole.path(), None), (Some(1), values));
}

#[test]
fn a_cancelled_run_stores_its_last_step() {
    struct Impatient(AtomicUsize);
    impl Observer for Impatient {
        fn step(&self, done: usize, _: usize) {
            self.0.store(done, Ordering::Relaxed);
        }

        fn is_cancelled(&self) -> bool {
            self.0.load(Ordering::Relaxed) + 1 >= INTERRUPTION
        }
    }
    let [whole, cancelled] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let (study, interior) = study();
    let observer = Impatient(0.into());
    let mut context = Context::new(&observer);
    context.resources.records = Some(cancelled.path().into());
    let exit = study.run_coupled_in(&interior, &Settings::default(), &context).unwrap_err();
    assert!(matches!(exit, Exit::Study(StudyError::Cancelled)), "{exit:?}");
    assert_eq!(run(cancelled.path(), None), (Some(INTERRUPTION + 1), run(whole.path(), None).1));
}

/// Users keep checkpoints like this one, so it is never written anew: a change to the scheme must still read it.
#[test]
fn a_checkpoint_of_format_1_resumes() {
    let [fresh, stored] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    copy_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/coupled-1"), stored.path());
    let (first, resumed) = run(stored.path(), None);
    let (_, whole) = run(fresh.path(), None);
    assert_eq!((first, resumed.len()), (Some(INTERRUPTION + 1), whole.len()));
    assert!(resumed.iter().zip(whole).all(|(a, b)| (a - b).abs() < 1e-4));
}
