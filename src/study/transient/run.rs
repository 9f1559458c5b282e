//! How a transient study is run.

use super::nodes::Solver;
use super::plan::{Plan, UNRESOLVED_ENERGY};
use super::request::Transient;
use super::result::{Kept, PAIR, Sample, SurfaceCurrents, TransientResult};
use crate::cq::{Outcome, Synthesis};
use crate::model::Model;
use crate::runtime::{Journal, Scheduler};
use crate::store::{Digest, Writer};
use crate::study::context::Context;
use crate::study::driven::driver::Driver;
use crate::study::error::{Exit, InputError, StudyError};
use crate::study::observer::Observer;
use crate::study::scene::Field;
use crate::study::verification::Verification;
use crate::study::warning::Warning;
use crate::system::Settings;
use crate::tolerance::Tolerance;
use crate::{Complex64, Vec3};

/// If the probes record this many times less than the currents radiate, their errors are measured against that.
const CANCELLATION: f64 = 1.5;

/// The nodes' tolerances add up to half of the study's, so a stored one may be off by this many times its own. The
/// estimate of the whole counts that.
const STORED_SLACK: f64 = 1.8;

/// One convolution quadrature.
struct Pass {
    synthesis: Synthesis,
    probes: Vec<Vec<Sample>>,
    /// The norm of what the currents radiate to the probes, over that of what the probes record.
    cancellation: f64,
    /// The estimated relative error, and the part that comes before any wave can.
    error: f64,
    early: Option<f64>,
    verification: Verification,
}

impl Transient {
    /// Checks the request without solving anything, and gives the warnings that a run would start with.
    pub fn check(&self, model: &Model, settings: &Settings) -> Result<Vec<Warning>, InputError> {
        let plan = Plan::new(self, model, settings)?;
        Ok(plan.warnings(&plan.convolution(1.0, &plan.signal())))
    }

    /// The greatest wavenumber that the mesh should resolve.
    pub(crate) fn bandwidth(&self, model: &Model) -> Result<f64, InputError> {
        let settings = Settings::default();
        let plan = Plan::new(self, model, &settings)?;
        Ok(plan.convolution(1.0, &plan.signal()).bandwidth(UNRESOLVED_ENERGY))
    }

    /// The complex frequencies that the pulse excites, the most important first. A run solves or interpolates them,
    /// and adds more if the body rings.
    pub fn frequencies(&self, model: &Model, settings: &Settings) -> Result<Vec<Complex64>, InputError> {
        let plan = Plan::new(self, model, settings)?;
        Ok(plan.convolution(1.0, &plan.signal()).first_nodes().iter().map(|node| node.s).collect())
    }

    /// Solves the frequencies that the pulse excites, and transforms back to time.
    pub fn run(
        &self,
        model: &Model,
        settings: &Settings,
        observer: &dyn Observer,
    ) -> Result<TransientResult, StudyError> {
        self.run_in(model, settings, &Context::new(observer)).map_err(Exit::into_error)
    }

    pub(crate) fn run_in(
        &self,
        model: &Model,
        settings: &Settings,
        context: &Context,
    ) -> Result<TransientResult, Exit> {
        let mut plan = Plan::new(self, model, settings)?;
        let scheduler = context.scheduler(model, &plan.settings, self.max_memory)?;
        if self.coefficients {
            plan.groups.unknowns = scheduler.discretization().unknowns();
        }
        let mut warnings = plan.warnings(&plan.convolution(1.0, &plan.signal()));
        context.warn(&warnings);

        let driver = Driver::new(&scheduler, STORED_SLACK);
        let tolerance = settings.tolerance;
        let mut pass = plan.convolve(context, &scheduler, &driver)?;
        // In a shadow the field of the currents nearly cancels the incident one, and needs more digits than their sum.
        let tighter = (tolerance / (2.0 * pass.cancellation)).max(Tolerance::TIGHTEST.0);
        if pass.cancellation > CANCELLATION && pass.error > tolerance && tighter < tolerance {
            let mut second = Plan::new(self, model, &Settings { tolerance: tighter, ..*settings })?;
            second.groups = plan.groups;
            pass = second.convolve(context, &scheduler, &driver)?;
        }
        let Pass { mut synthesis, probes, error, early, verification, .. } = pass;
        if let Some(recorder) = context.recorder {
            recorder.finish(&scheduler)?;
        }
        let counters = scheduler.counters();
        let estimated_error = driver.unmeasured().is_none().then_some(error);
        let causality = early.map(|early| early / tolerance);
        let inaccurate = (error > tolerance).then_some(Warning::TransientAccuracy { error });
        let acausal = early.filter(|&early| early > tolerance).map(|level| Warning::Acausal { level });
        let found = [inaccurate, acausal, driver.unmeasured(), Warning::failed_checks(&counters.statistics)];
        let found: Vec<_> = found.into_iter().flatten().collect();
        context.warn(&found);
        warnings.extend(found);

        let coefficients = synthesis.split_off(plan.groups.probes + plan.groups.triangles);
        let currents = synthesis.split_off(plan.groups.probes);
        Ok(TransientResult {
            probes,
            times: self.times(),
            currents: self.currents.then_some(SurfaceCurrents(Kept::ByFrequency(currents))),
            coefficients: (0..).take_while(|_| self.coefficients).map_while(|step| coefficients.at(step)).collect(),
            interior: None,
            frequencies_solved: counters.done,
            statistics: counters.statistics,
            verification: Verification { causality, estimated_error, ..verification },
            warnings,
        })
    }

    fn outputs(&self) -> Digest {
        Writer::rounding()
            .put(&self.probes)
            .put(&[self.currents, self.coefficients, self.field == Field::Total])
            .digest()
    }
}

impl Plan<'_> {
    fn convolve(&self, context: &Context, scheduler: &Scheduler, driver: &Driver) -> Result<Pass, Exit> {
        let request = self.request;
        let signal = self.signal();
        let convolution = self.convolution(1.0, &signal);
        // The choice to solve every node must not bind a later run that may interpolate.
        let study = Writer::default().put(&request.digest(self.tolerance.0)).put(&request.interpolate).digest();
        let mut journal = Journal::open(scheduler, study, request.outputs());
        let mut solver = Solver::new(self, context, scheduler, driver, &convolution);
        let Outcome { synthesis, error, early } = convolution.run(&journal.rounds(), |nodes, round| {
            journal.begin(round);
            solver.answer(nodes, &mut journal)
        })?;
        // The convolution takes each node to be within its tolerance.
        let error = error * solver.excess.max(1.0);
        let verification = Verification::of(&solver.into_interpolator());
        let (probes, cancellation) = self.histories(&synthesis, &request.times());
        let error = if cancellation > CANCELLATION { error * cancellation } else { error };
        Ok(Pass { synthesis, probes, cancellation, error, early, verification })
    }

    /// The fields at the probes, and their [`Pass::cancellation`]. Plane waves are known exactly, and are added here.
    fn histories(&self, synthesis: &Synthesis, times: &[f64]) -> (Vec<Vec<Sample>>, f64) {
        let mut outputs = synthesis.histories(0..PAIR * self.scene.probes().len());
        let squares = |samples: &[Sample]| samples.iter().map(|at| at.e.dot(at.e) + at.h.dot(at.h)).sum::<f64>();
        let mut radiated = 0.0;
        let mut recorded = 0.0;
        let low_contrast = self.scene.model.low_contrast_in_time();
        let history = |(probe, &position): (usize, &Vec3)| {
            let components: Vec<_> = outputs.by_ref().take(PAIR).collect();
            let vector = |first: usize, step: usize| Vec3(std::array::from_fn(|axis| components[first + axis][step]));
            let mut samples: Vec<_> = (0..times.len()).map(|n| Sample { e: vector(0, n), h: vector(3, n) }).collect();
            radiated += squares(&samples);
            for (index, source) in self.scene.sources.iter().enumerate() {
                let Some(wave) = self.scene.model.background().plane_wave_of(source) else { continue };
                let Some(share) = self.scene.incident_share(index, probe, &low_contrast) else { continue };
                for (sample, &time) in samples.iter_mut().zip(times) {
                    *sample = sample.plus(share, Sample::of_plane_wave(&wave, &self.request.pulse, position, time));
                }
            }
            recorded += squares(&samples);
            samples
        };
        let histories = self.scene.probes().iter().enumerate().map(history).collect();
        (histories, if recorded > 0.0 { (radiated / recorded).sqrt() } else { 1.0 })
    }
}
