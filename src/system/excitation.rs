//! Incident fields, and the right-hand sides that they make.

use super::formulation::Load;
use super::{Discretization, Fields, SolveError};
use crate::bem::{Current, Operator, Potentials, Samples, WaveMoments};
use crate::model::{Medium, Model, Source};
use crate::{Complex64, Vec3};
use std::f64::consts::PI;

/// A source with its complex amplitude.
#[derive(Clone, Copy)]
pub struct Excitation<'a> {
    source: Source,
    signal: Signal<'a>,
}

#[derive(Clone, Copy)]
enum Signal<'a> {
    Amplitude(Complex64),
    Sampled(&'a (dyn Fn(f64) -> Complex64 + Sync)),
}

/// A dipole with its complex moment, in the region that holds it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dipole {
    pub position: Vec3,
    pub moment: Vec3<Complex64>,
    pub region: usize,
}

impl<'a> Excitation<'a> {
    /// A source, times an amplitude.
    pub fn new(source: &Source, amplitude: Complex64) -> Self {
        Self { source: *source, signal: Signal::Amplitude(amplitude) }
    }

    /// A source whose amplitude after a delay τ is `signal(τ)`, in place of a constant times e^{−sτ}. A plane wave
    /// has τ = direction·x, and a dipole τ = 0.
    pub fn sampled(source: &Source, signal: &'a (dyn Fn(f64) -> Complex64 + Sync)) -> Self {
        Self { source: *source, signal: Signal::Sampled(signal) }
    }

    fn amplitude(&self, s: Complex64, delay: f64) -> Complex64 {
        match self.signal {
            Signal::Amplitude(amplitude) => amplitude * (-s * delay).exp(),
            Signal::Sampled(signal) => signal(delay),
        }
    }

    /// Whether the field solves Maxwell's equations at s exactly.
    pub(super) fn is_exact(&self) -> bool {
        matches!(self.signal, Signal::Amplitude(_))
    }

    /// The source as a dipole, if it is one and has a field.
    pub(super) fn dipole(&self, model: &Model, s: Complex64) -> Option<Dipole> {
        let Source::Dipole { position, moment } = self.source else { return None };
        Some(Dipole { position, moment: moment.times(self.amplitude(s, 0.0)), region: model.region_at(position)? })
    }

    /// The incident field. For a source in the exterior it is the field in empty space, at any point. For a dipole
    /// within a region it is the field in that region's material, and zero outside the region.
    pub fn incident(&self, model: &Model, s: Complex64, point: Vec3) -> Fields {
        if let Source::PlaneWave { direction, polarization } = self.source {
            let amplitude = self.amplitude(s, direction.dot(point));
            return Fields { e: polarization.times(amplitude), h: direction.cross(polarization).times(amplitude) };
        }
        let dipole =
            self.dipole(model, s).filter(|dipole| dipole.region == 0 || model.region_at(point) == Some(dipole.region));
        dipole.map(|dipole| dipole.field(model.medium(dipole.region, s), point)).unwrap_or_default()
    }

    /// The amplitude F of the source's own far field, F e^{−sr}/r. Only a dipole in the exterior has one.
    pub fn far_field(&self, model: &Model, s: Complex64, direction: Vec3) -> Vec3<Complex64> {
        self.dipole(model, s).map(|dipole| dipole.far_field(s, direction)).unwrap_or_default()
    }

    /// Adds (∫f·E, −∫f·H) for the functions of the source's region.
    pub(super) fn add_load(
        &self,
        discretization: &Discretization,
        s: Complex64,
        tolerance: f64,
        load: &mut Load,
    ) -> Result<(), SolveError> {
        let model = discretization.model;
        match self.source {
            Source::PlaneWave { direction, polarization } => {
                let samples =
                    Samples::new(&discretization.elements, discretization.regions[0].triangles(), s, tolerance);
                let moments = samples.signal(direction, |delay| self.amplitude(s, delay));
                add_wave_loads(discretization, &moments, direction, [(polarization, &mut load.general[..])]);
            }
            Source::Dipole { position, .. } => {
                let apart = model.distance(position) > 1e-12 * discretization.diameter();
                let dipole = self.dipole(model, s).filter(|_| apart).ok_or(SolveError::Dipole(position))?;
                let operator = Operator::new(&discretization.elements, model.medium(dipole.region, s).kappa, tolerance);
                let responses = responses(discretization, s, dipole.region, &operator, position);
                for (unknown, [general, gradient]) in responses.into_iter().enumerate() {
                    load.general[unknown] += general.dot(dipole.moment);
                    load.gradient[unknown] += gradient.dot(dipole.moment);
                }
            }
        }
        Ok(())
    }
}

/// Adds the loads of plane waves that differ only in polarisation.
pub(super) fn add_wave_loads<const N: usize>(
    discretization: &Discretization,
    moments: &[WaveMoments],
    direction: Vec3,
    mut loads: [(Vec3, &mut [Complex64]); N],
) {
    for (function, link) in discretization.regions[0].iter() {
        let [plus, minus] =
            function.halves().map(|(t, corner, _)| moments[t].of_half(&discretization.elements[t], corner));
        for (polarization, load) in &mut loads {
            load[link.unknown] += (plus - minus).dot(*polarization);
            if link.magnetic {
                load[link.unknown + 1] -= (plus - minus).dot(direction.cross(*polarization));
            }
        }
    }
}

impl Dipole {
    pub fn field(&self, Medium { kappa, eta }: Medium, point: Vec3) -> Fields {
        let (r, unit) = ((point - self.position).norm(), (point - self.position).unit());
        let (green, rate) = ((-kappa * r).exp() / (4.0 * PI * r), kappa + 1.0 / r);
        let near = rate / (kappa * r);
        let e = unit.times(self.moment.dot(unit) * (kappa + 3.0 * near)) - self.moment * (kappa + near);
        Fields { e: e * (eta * green), h: self.moment.cross(unit) * (rate * green) }
    }

    pub fn far_field(&self, s: Complex64, direction: Vec3) -> Vec3<Complex64> {
        let strength =
            if self.region == 0 { s / (4.0 * PI) * (s * direction.dot(self.position)).exp() } else { 0.0.into() };
        self.moment.cross(direction).cross(direction) * strength
    }
}

/// The electric field that each unknown makes at a point in a region's material, which by reciprocity is the load of
/// a dipole there. The second part is that of the charges.
pub(super) fn responses(
    discretization: &Discretization,
    s: Complex64,
    region: usize,
    operator: &Operator,
    point: Vec3,
) -> Vec<[Vec3<Complex64>; 2]> {
    let (space, elements) = (&discretization.regions[region], &discretization.elements);
    let mut halves = vec![[[Vec3::default(); 2]; 4]; elements.len()];
    Potentials::new(operator, space.triangles()).visit(point, &mut |triangle, influence| {
        for (corner, fields) in halves[triangle][..3].iter_mut().enumerate() {
            let mut half = Current::default();
            half.add_half(&elements[triangle], corner, Complex64::ONE);
            *fields = influence.of(&Current { outflow: Complex64::ZERO, ..half });
        }
        halves[triangle][3] = influence.of(&Current { outflow: Complex64::ONE, ..Current::default() });
    });
    let eta = discretization.model.medium(region, s).eta;
    let mut responses = vec![[Vec3::default(); 2]; discretization.unknowns()];
    for (function, link) in space.iter() {
        for (triangle, corner, sign) in function.halves() {
            let ([single, curl], [of_charge, _]) = (halves[triangle][corner], halves[triangle][3]);
            responses[link.unknown][0] += single * (-sign * eta);
            responses[link.unknown][1] += of_charge * (-sign * eta);
            if link.magnetic {
                responses[link.unknown + 1][0] += curl * -sign;
            }
        }
    }
    responses
}
