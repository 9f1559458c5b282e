//! What drives a system, and its incident field.

use super::dipole::{Dipole, DipoleRhs};
use super::plane_wave;
use super::prescribed::{self, FieldAt};
use crate::model::{Exterior, Model, PlaneWave, Source};
use crate::system::discretization::{Discretization, Rhs};
use crate::system::error::SolveError;
use crate::system::fields::Fields;
use crate::tolerance::QuadratureTolerance;
use crate::{Complex64, Vec3};

/// A dipole that is nearer to the surface than this share of the body's size stands on it.
const ON_SURFACE: f64 = 1e-12;

/// A source with its complex amplitude, or the field on walls that prescribe one.
#[derive(Clone, Copy)]
pub struct Excitation<'a>(Drive<'a>);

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

impl<'a> Excitation<'a> {
    /// A source, times an amplitude.
    pub fn new(source: &Source, amplitude: Complex64) -> Self {
        Self(Drive::Source(*source, Signal::Amplitude(amplitude)))
    }

    /// A source whose amplitude after a delay τ is `signal(τ)`, in place of a constant times e^{−sτ}. A plane wave
    /// has its delay at each point, and a dipole τ = 0.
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
    pub(crate) fn is_exact(&self) -> bool {
        matches!(self.0, Drive::Source(_, Signal::Amplitude(_)))
    }

    /// The source as a dipole, if it is one and has a field.
    pub(crate) fn dipole(&self, model: &Model, s: Complex64) -> Option<Dipole> {
        let Drive::Source(source, signal) = self.0 else { return None };
        match source {
            Source::Dipole { position, moment } => Some(Dipole {
                position,
                moment: moment.times(signal.after(0.0, s)),
                region: model.region_at(position)?,
            }),
            Source::PlaneWave { .. } => None,
        }
    }

    /// The incident field. For a source in the exterior it is the field with no body, at any point. For a dipole
    /// within a region it is the field in that region's material, and zero outside the region. A prescribed field has
    /// none.
    pub fn incident(&self, model: &Model, s: Complex64, point: Vec3) -> Fields {
        if let Some((wave, signal)) = self.plane_wave(model) {
            let amplitude = signal.after(wave.delay(point), s);
            return Fields { e: wave.e.times(amplitude), h: wave.h.times(amplitude) };
        }
        let dipole =
            self.dipole(model, s).filter(|dipole| dipole.region == 0 || model.region_at(point) == Some(dipole.region));
        dipole.map(|dipole| dipole.field(model, s, point)).unwrap_or_default()
    }

    /// The amplitude F of the source's own far field, F e^{−sr}/r. Only a dipole in the exterior has one.
    pub fn far_field(&self, model: &Model, s: Complex64, direction: Vec3) -> Vec3<Complex64> {
        let background = model.background().medium(s);
        self.dipole(model, s).map(|dipole| dipole.far_field(background, direction)).unwrap_or_default()
    }

    /// The source as a plane wave, if it is one.
    fn plane_wave(&self, model: &Model) -> Option<(PlaneWave, Signal<'a>)> {
        let Drive::Source(source, signal) = self.0 else { return None };
        Some((model.background().plane_wave_of(&source)?, signal))
    }

    /// Adds its right-hand side to `b`.
    pub(crate) fn add_rhs(
        &self,
        discretization: &Discretization,
        s: Complex64,
        tolerance: QuadratureTolerance,
        b: &mut Rhs,
    ) -> Result<(), SolveError> {
        let model = discretization.model;
        match self.0 {
            _ if model.exterior() == Exterior::Periodic => {
                return Err(SolveError::Source("a periodic model takes no source; find its modes instead"));
            }
            Drive::Prescribed(fields) => prescribed::add(discretization, fields, &mut b.general)?,
            Drive::Source(Source::PlaneWave { .. }, _) if model.exterior() == Exterior::Closed => {
                return Err(SolveError::Source("no plane wave reaches a closed model; put a dipole into it"));
            }
            Drive::Source(Source::PlaneWave { direction, polarization }, signal) => {
                let wave = model.background().plane_wave(direction, polarization);
                let quadrature = plane_wave::quadrature(discretization, s, tolerance);
                let tested = quadrature.test_with(|point| signal.after(wave.delay(point), s));
                plane_wave::add(discretization, tested, [(wave, &mut b.general[..])]);
            }
            Drive::Source(Source::Dipole { position, .. }, _) => {
                let is_apart = model.distance(position) > ON_SURFACE * discretization.diameter();
                let dipole = self.dipole(model, s).filter(|_| is_apart).ok_or(SolveError::Dipole(position))?;
                let [own] =
                    DipoleRhs::new(discretization, dipole.region, s, tolerance).of_moments(position, [dipole.moment]);
                b.add(&own);
            }
        }
        Ok(())
    }
}
