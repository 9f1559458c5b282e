//! Incident fields, and the right-hand sides that they make.

use super::formulation::Load;
use super::{Discretization, Fields, SolveError};
use crate::bem::{Current, Operator, Potentials, Samples, WaveMoments};
use crate::model::{Exterior, Medium, Model, Source, Trace};
use crate::quadrature::Rule;
use crate::{Complex64, Vec3};
use std::f64::consts::PI;

/// A source with its complex amplitude, or the field on walls that prescribe one.
#[derive(Clone, Copy)]
pub struct Excitation<'a>(Drive<'a>);

/// E and H at a point.
type FieldAt<'a> = &'a (dyn Fn(Vec3) -> [Vec3<Complex64>; 2] + Sync);

#[derive(Clone, Copy)]
enum Drive<'a> {
    Source(Source, Signal<'a>),
    Prescribed(FieldAt<'a>),
}

#[derive(Clone, Copy)]
enum Signal<'a> {
    Amplitude(Complex64),
    Sampled(&'a (dyn Fn(f64) -> Complex64 + Sync)),
}

impl Signal<'_> {
    fn after(self, delay: f64, s: Complex64) -> Complex64 {
        match self {
            Self::Amplitude(amplitude) => amplitude * (-s * delay).exp(),
            Self::Sampled(signal) => signal(delay),
        }
    }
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
        Self(Drive::Source(*source, Signal::Amplitude(amplitude)))
    }

    /// A source whose amplitude after a delay τ is `signal(τ)`, in place of a constant times e^{−sτ}. A plane wave
    /// has τ = direction·x, and a dipole τ = 0.
    pub(crate) fn sampled(source: &Source, signal: &'a (dyn Fn(f64) -> Complex64 + Sync)) -> Self {
        Self(Drive::Source(*source, Signal::Sampled(signal)))
    }

    /// The fields E and H, as a function of position, on the walls that prescribe one of them:
    /// [`Wall::prescribed_e`](crate::model::Wall::prescribed_e) and its magnetic twin. Only the tangential part of
    /// the wall's own field is read.
    ///
    /// ```
    /// use hmaxwell::model::{Exterior, Model, Selection, Wall};
    /// use hmaxwell::system::{Discretization, Excitation, Settings, System};
    /// use hmaxwell::{Complex64, Vec3, mesh::shapes};
    ///
    /// // The tangential E of a plane wave, on a cube, gives the wave within it.
    /// let walls = Model::builder(shapes::cube(1.0, 4)?).wall(Selection::All, Wall::prescribed_e());
    /// let model = walls.exterior(Exterior::Closed).build()?;
    /// let discretization = Discretization::new(&model)?;
    /// let wave = |at: Vec3| [Vec3::new(1.0, 0.0, 0.0).times(Complex64::cis(-at[2])), Vec3::default()];
    /// let mut system = System::assemble(&discretization, Complex64::I, &Settings::default())?;
    /// let center = system.solve(&[Excitation::prescribed(&wave)])?.radiated(&[Vec3::ZERO])[0];
    /// assert!((center.h[1] - 1.0).norm() < 0.01);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn prescribed(fields: FieldAt<'a>) -> Self {
        Self(Drive::Prescribed(fields))
    }

    /// Whether it is an incident field that solves Maxwell's equations at s exactly.
    pub(super) fn is_exact(&self) -> bool {
        matches!(self.0, Drive::Source(_, Signal::Amplitude(_)))
    }

    /// The source as a dipole, if it is one and has a field.
    pub(super) fn dipole(&self, model: &Model, s: Complex64) -> Option<Dipole> {
        let Drive::Source(Source::Dipole { position, moment }, signal) = self.0 else { return None };
        Some(Dipole { position, moment: moment.times(signal.after(0.0, s)), region: model.region_at(position)? })
    }

    /// The incident field. For a source in the exterior it is the field in empty space, at any point. For a dipole
    /// within a region it is the field in that region's material, and zero outside the region. A prescribed field has
    /// none.
    pub fn incident(&self, model: &Model, s: Complex64, point: Vec3) -> Fields {
        if let Drive::Source(Source::PlaneWave { direction, polarization }, signal) = self.0 {
            let amplitude = signal.after(direction.dot(point), s);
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
        match self.0 {
            _ if model.exterior() == Exterior::Periodic => {
                return Err(SolveError::Source("a periodic model takes no source; find its modes instead"));
            }
            Drive::Prescribed(fields) => add_prescribed_load(discretization, fields, &mut load.general)?,
            Drive::Source(Source::PlaneWave { .. }, _) if model.exterior() == Exterior::Closed => {
                return Err(SolveError::Source("no plane wave reaches a closed model; put a dipole into it"));
            }
            Drive::Source(Source::PlaneWave { direction, polarization }, signal) => {
                let samples =
                    Samples::new(&discretization.elements, discretization.regions[0].triangles(), s, tolerance);
                let moments = samples.signal(direction, |delay| signal.after(delay, s));
                add_wave_loads(discretization, &moments, direction, [(polarization, &mut load.general[..])]);
            }
            Drive::Source(Source::Dipole { position, .. }, _) => {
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

/// Adds −∫f·E where E is prescribed, and ∫f·H where H is. With the wall's ±N/2, these put the data in the place of
/// the unknown's own trace, and the system stays symmetric.
fn add_prescribed_load(
    discretization: &Discretization,
    fields: FieldAt,
    load: &mut [Complex64],
) -> Result<(), SolveError> {
    let mut has_wall = false;
    for (function, link) in discretization.regions.iter().flat_map(|space| space.iter()) {
        for (triangle, corner, sign) in function.halves() {
            let Some(trace) = discretization.model.prescribed(triangle) else { continue };
            let element = &discretization.elements[triangle];
            let tested = |kind: usize| {
                let terms = Rule::of_degree(2, 6).nodes.iter().map(|node| {
                    let offset = element.offset(node);
                    fields(element.centroid + offset)[kind].dot(offset - element.arm(corner)) * node.weight
                });
                0.5 * sign * terms.sum::<Complex64>()
            };
            has_wall = true;
            match trace {
                Trace::Electric => load[link.unknown] -= tested(0),
                Trace::Magnetic if link.magnetic => load[link.unknown + 1] += tested(1),
                Trace::Magnetic => {}
            }
        }
    }
    let none = "no wall takes the prescribed field; add a Wall::prescribed_e or a Wall::prescribed_h";
    if has_wall { Ok(()) } else { Err(SolveError::Source(none)) }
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
