//! How a transient study is run.

use super::nodes::Solver;
use super::plan::{Plan, UNRESOLVED_ENERGY};
use super::{Kept, PAIR, Sample, SurfaceCurrents, Transient, TransientResult};
use crate::cq::{Outcome, Synthesis};
use crate::model::{Model, Source};
use crate::store::{Digest, Writer};
use crate::study::scheduler::{Journal, Scheduler};
use crate::study::{Field, InputError, Observer, StudyError, Verification, Warning};
use crate::system::Settings;
use crate::{Complex64, Vec3};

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
        let (plan, scheduler) = self.prepare(model, settings, observer)?;
        let signal = plan.signal();
        let convolution = plan.convolution(1.0, &signal);
        let mut warnings = plan.warnings(&convolution);
        warnings.iter().for_each(|warning| observer.warning(warning));

        // The choice to solve every node must not bind a later run that may interpolate.
        let study = Writer::default().put(&self.digest(settings.tolerance)).put(&self.interpolate).digest();
        let mut journal = Journal::open(&scheduler, study, self.outputs());
        let mut solver = Solver::new(&plan, &scheduler, &convolution);
        let Outcome { mut synthesis, error, early } = convolution.run(&journal.rounds(), |nodes, round| {
            journal.begin(round);
            solver.answer(nodes, &mut journal)
        })?;
        let verification = Verification::of(&solver.into_interpolator());
        self.recorder.iter().try_for_each(|recorder| recorder.finish(&scheduler))?;
        let causality = early.map(|early| early / settings.tolerance);
        let inaccurate = (error > 2.0 * settings.tolerance).then_some(Warning::TransientAccuracy { error });
        let acausal = early.filter(|&early| early > settings.tolerance).map(|level| Warning::Acausal { level });
        let found = [inaccurate, acausal, scheduler.failed_checks()].into_iter().flatten();
        warnings.extend(found.inspect(|warning| observer.warning(warning)));

        let times: Vec<_> = (0..=self.steps).map(|n| self.duration * n as f64 / self.steps as f64).collect();
        let [at_probes, on_triangles, _] = plan.groups;
        let (coefficients, currents) = (synthesis.split_off(at_probes + on_triangles), synthesis.split_off(at_probes));
        let tally = scheduler.tally();
        Ok(TransientResult {
            probes: plan.histories(&synthesis, &times),
            times,
            currents: self.currents.then_some(SurfaceCurrents(Kept::ByFrequency(currents))),
            coefficients: (0..).take_while(|_| self.coefficients).map_while(|step| coefficients.at(step)).collect(),
            interior: None,
            frequencies_solved: tally.done,
            statistics: tally.statistics,
            verification: Verification { causality, ..verification },
            warnings,
        })
    }

    /// What makes two requests the same study, whatever they observe.
    pub(crate) fn digest(&self, tolerance: f64) -> Digest {
        let mut out = Writer::rounding();
        out.put("transient").put(&self.duration).put(&self.steps).put(&[self.method as u8, self.incidence as u8]);
        out.put(&self.pulse).put(&self.sources).put(&tolerance).digest()
    }

    fn outputs(&self) -> Digest {
        Writer::rounding()
            .put(&self.probes)
            .put(&[self.currents, self.coefficients, self.field == Field::Total])
            .digest()
    }

    fn prepare<'a>(
        &'a self,
        model: &'a Model,
        settings: &Settings,
        observer: &'a dyn Observer,
    ) -> Result<(Plan<'a>, Scheduler<'a>), StudyError> {
        let mut plan = Plan::new(self, model, settings)?;
        let settings = plan.scene.settings(settings, self.currents || self.coefficients);
        let scheduler = Scheduler::new(model, &settings, self.max_memory, &self.resources, observer)?;
        if self.coefficients {
            plan.groups[2] = scheduler.discretization().unknowns();
        }
        Ok((plan, scheduler))
    }
}

impl Plan<'_> {
    /// The fields at the probes. Plane waves are known exactly, and are added here.
    fn histories(&self, synthesis: &Synthesis, times: &[f64]) -> Vec<Vec<Sample>> {
        let mut outputs = synthesis.histories(0..PAIR * self.scene.probes().len());
        let faint = self.scene.model.faint(Complex64::ONE);
        let history = |(probe, &position): (usize, &Vec3)| {
            let components: Vec<_> = outputs.by_ref().take(PAIR).collect();
            let vector = |first: usize, step: usize| Vec3(std::array::from_fn(|axis| components[first + axis][step]));
            let mut samples: Vec<_> = (0..times.len()).map(|n| Sample { e: vector(0, n), h: vector(3, n) }).collect();
            for (index, source) in self.scene.sources.iter().enumerate() {
                let Source::PlaneWave { direction, polarization } = *source else { continue };
                let Some(share) = self.scene.incident_share(index, probe, &faint) else { continue };
                for (sample, time) in samples.iter_mut().zip(times) {
                    let e = polarization * (share * self.request.pulse.at(time - direction.dot(position)));
                    (sample.e, sample.h) = (sample.e + e, sample.h + direction.cross(e));
                }
            }
            samples
        };
        self.scene.probes().iter().enumerate().map(history).collect()
    }
}
