//! How the coupled solver is run, checked as it goes, and resumed.

use super::incident::Incident;
use super::outside;
use super::plan::{Place, Plan};
use super::probes::Readout;
use super::record::Record;
use super::step::{State, Stepper};
use crate::model::{Interior, Model};
use crate::runtime::{Resources, RuntimeError};
use crate::store::{Reader, Store, Writer};
use crate::study::context::Context;
use crate::study::error::{Exit, StudyError};
use crate::study::observer::Observer;
use crate::study::scene::Field;
use crate::study::transient::request::Transient;
use crate::study::transient::result::{InteriorResult, Kept, Sample, SurfaceCurrents, TransientResult};
use crate::study::verification::Verification;
use crate::system::{Calderon, Matrix, Settings, Statistics};
use rayon::prelude::*;
use std::time::{Duration, Instant};

const CHECKPOINT: &str = "checkpoint";
/// The least time between checkpoints, and the same in units of the time that writing one takes.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(5);
const WRITES: u32 = 30;
/// The most that the energy may be, relative to all that was supplied.
const ENERGY_MARGIN: f64 = 1.05;

impl Transient {
    /// Solves a body of tetrahedra with the coupled solver, which takes as many steps between two results as
    /// stability needs. `method`, `incidence` and `interpolate` have no meaning for it.
    ///
    /// ```
    /// use hmaxwell::model::{Interior, Material, Source};
    /// use hmaxwell::study::{Field, Pulse, Transient};
    /// use hmaxwell::{Vec3, mesh::shapes, system::Settings};
    ///
    /// // A pulse crosses a box of vacuum.
    /// let interior = Interior::new(shapes::cuboid([1.0; 3], 2)?, |_| Material::VACUUM)?;
    /// let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
    /// let mut study = Transient::new(10.0, 10, Pulse::gaussian(0.0, 2.0, 10.0)?, vec![wave]);
    /// (study.probes, study.field) = (vec![Vec3::new(0.1, 0.2, 0.0)], Field::Total);
    /// let result = study.run_coupled(&interior, &Settings::default(), &())?;
    /// assert!((result.probes[0][10].e[0] - 1.0).abs() < 0.05);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn run_coupled(
        &self,
        interior: &Interior,
        settings: &Settings,
        observer: &dyn Observer,
    ) -> Result<TransientResult, StudyError> {
        self.run_coupled_in(interior, settings, &Context::new(observer)).map_err(Exit::into_error)
    }

    pub(crate) fn run_coupled_in(
        &self,
        interior: &Interior,
        settings: &Settings,
        context: &Context,
    ) -> Result<TransientResult, Exit> {
        let boundary = Model::conductor(interior.boundary.clone());
        let plan = Plan::new(self, interior, &boundary, settings)?;
        // Within the pool, so that the many small tasks of a step need not pass through its queue.
        rayon::scope(|_| plan.run(context, CHECKPOINT_INTERVAL))
    }
}

impl Plan<'_> {
    pub(super) fn calderon(&self) -> Option<Calderon<'_>> {
        self.exterior.as_ref().map(|exterior| Calderon::new(exterior, self.step, &self.settings))
    }

    /// A checkpoint holds the results so far, so it belongs to these outputs alone. The body counts to its last bit,
    /// which may decide the order of the unknowns.
    fn store(&self, resources: &Resources, calderon: Option<&Calderon>) -> Option<Store> {
        let request = self.request;
        let mut key = Writer::default();
        key.put(self.interior)
            .put(&request.digest(self.settings.tolerance))
            .put(&(self.settings.matrix == Matrix::Dense));
        key.put(self.scene.probes()).put(&[request.currents, request.volume_fields]).put(&[self.inner, self.steps]);
        key.put(&calderon.map(Calderon::lags));
        resources.store(key.digest())
    }

    pub(super) fn run(&self, context: &Context, interval: Duration) -> Result<TransientResult, Exit> {
        let Context { resources, observer, .. } = context;
        let calderon = self.calderon();
        let incident = Incident::new(self);
        let store = self.store(resources, calderon.as_ref());
        let matrices = calderon.as_ref().map_or(0, Calderon::count);
        context.warn(&self.warnings);
        self.admit(resources, calderon.as_ref())?;
        let mut statistics = Statistics { unknowns: self.unknowns(), ..Statistics::default() };

        let stored = store.as_ref().and_then(|store| Reader::new(&store.get(CHECKPOINT)?).get::<(State, Record)>());
        if let Some((state, _)) = &stored {
            observer.notice(&format!("resuming after step {} of {}", state.step, self.steps));
        } else if let Some(path) = store.as_ref().map(|store| store.path(CHECKPOINT)).filter(|path| path.exists()) {
            observer.notice(&format!("{} is damaged, so the run starts anew", path.display()));
        }
        let record = match stored {
            Some((state, record)) if state.step == self.steps => record,
            stored => {
                let stepper =
                    Stepper::new(self, &incident, calderon, &mut statistics).map_err(StudyError::Discretization)?;
                let start = Instant::now();
                let record =
                    self.march(&stepper, &incident, stored, store.as_ref().map(|store| (store, interval)), context)?;
                statistics.solve = start.elapsed();
                record
            }
        };

        let start = Instant::now();
        let times = self.request.times();
        let probes = self.histories(&record, &incident, &times);
        statistics.fields = start.elapsed();
        let Record { energy, means, currents, .. } = record;
        Ok(TransientResult {
            times,
            probes,
            currents: self.request.currents.then_some(SurfaceCurrents(Kept::ByStep(currents))),
            coefficients: Vec::new(),
            interior: Some(InteriorResult { step: self.step, steps: self.steps, matrices, energy, means }),
            frequencies_solved: 0,
            statistics,
            verification: Verification::default(),
            warnings: self.warnings.clone(),
        })
    }

    /// Takes the steps that are left. A cancelled run stores the step that it has reached.
    fn march(
        &self,
        stepper: &Stepper,
        incident: &Incident,
        stored: Option<(State, Record)>,
        store: Option<(&Store, Duration)>,
        context: &Context,
    ) -> Result<Record, Exit> {
        let readout = Readout::new(self);
        let (mut state, mut record) = stored.unwrap_or_else(|| {
            let state = stepper.start();
            let mut record = Record::new(self);
            record.take(self, incident, &readout, &state, state.supplied);
            record.supplied = state.supplied;
            (state, record)
        });
        let mut due = store.map(|(_, interval)| Instant::now() + interval);
        while state.step < self.steps {
            let before = state.currents[0].clone();
            stepper.advance(&mut state);
            record.follow(self, &state, before);
            let is_result = state.step.is_multiple_of(self.inner) && state.step <= self.inner * self.request.steps;
            if is_result || state.step == self.steps {
                // The exterior is passive, so more energy than was supplied can only come from an error.
                let energy = stepper.energy(&state);
                if !(energy.is_finite() && energy <= ENERGY_MARGIN * record.supplied.max(1e-60)) {
                    return Err(StudyError::Unstable { step: state.step, steps: self.steps }.into());
                }
                if is_result {
                    record.take(self, incident, &readout, &state, energy);
                }
            }
            let now = Instant::now();
            let is_last = state.step == self.steps;
            let is_cancelled = !is_last && context.observer.is_cancelled();
            if let Some((store, interval)) = store
                && (Some(now) >= due || is_last || is_cancelled)
            {
                let write = || store.put(CHECKPOINT, &Writer::default().put(&state).put(&record).into_bytes());
                context.resources.storing(write).map_err(RuntimeError::Store)?;
                let pause = if interval.is_zero() { interval } else { interval.max(now.elapsed() * WRITES) };
                due = Some(Instant::now() + pause);
            }
            context.observer.step(state.step, self.steps);
            if is_cancelled {
                return Err(StudyError::Cancelled.into());
            }
        }
        Ok(record)
    }

    /// The fields at the probes. The tetrahedra hold the total field but for that of the subtracted dipoles, and the
    /// currents radiate the scattered one.
    fn histories(&self, record: &Record, incident: &Incident, times: &[f64]) -> Vec<Vec<Sample>> {
        let mut columns = 0..;
        let history = |place: &Place| match place.inside().and_then(|_| columns.next()) {
            Some(column) => record.probes.iter().map(|all| Sample { e: all[column][0], h: all[column][1] }).collect(),
            None => vec![Sample::default(); times.len()],
        };
        let mut probes: Vec<Vec<Sample>> = self.probes.iter().map(history).collect();
        if let Some(exterior) = self.radiating() {
            outside::add(self, exterior, &record.coefficients, times, &mut probes);
        }
        probes.par_iter_mut().zip(&self.probes).zip(self.scene.probes()).for_each(|((history, &place), &point)| {
            let is_total = self.request.field == Field::Total;
            let share = f64::from(is_total) - f64::from(place != Place::Outside);
            for (sample, &time) in history.iter_mut().zip(times) {
                if share != 0.0 {
                    *sample = sample.plus(share, incident.of_outside(point, time));
                }
                if let Some((tetrahedron, _)) = place.inside().filter(|_| is_total) {
                    *sample = sample.plus(1.0, incident.subtracted(tetrahedron, point, time));
                }
            }
        });
        probes
    }
}
