//! From the currents at one frequency to what a harmonic study observes.

use super::request::Harmonic;
use super::result::{Backscatter, FarField, PowerBalance, Response};
use crate::mesh::Part;
use crate::model::{Boundary, Model};
use crate::study::driven::job::DrivenSolution;
use crate::study::scene::Scene;
use crate::system::{Excitation, Fields, Power, Solution};
use crate::{Complex64, Vec3};

/// The parts of the surface that hold an impedance boundary condition.
pub(super) fn lossy_parts(model: &Model) -> impl Iterator<Item = &Part> {
    let has_loss = |part: &&Part| part.triangles.iter().any(|&t| model.boundary(t) == Boundary::Impedance);
    model.surface().parts().iter().filter(has_loss)
}

/// One frequency of a sweep.
pub(super) struct Frequency<'a> {
    pub request: &'a Harmonic,
    pub scene: &'a Scene<'a>,
    /// Its place in the request.
    pub index: usize,
    /// The points at which the interpolation of a sweep is checked.
    pub control_probes: &'a [Vec3],
}

/// A response, with what it takes to interpolate between such.
#[derive(Clone)]
pub(super) struct Solved {
    pub index: usize,
    pub response: Response,
    /// The power of an antenna, if anything needs it.
    pub radiated: Option<f64>,
    /// The fields of the oblique wave at the control probes, if there are monostatic angles.
    pub oblique_controls: Vec<Fields>,
    /// Those of the sources, if an output needs them.
    pub source_controls: Vec<Fields>,
}

impl Solved {
    pub fn is_finite(&self) -> bool {
        let Response { bistatic, monostatic, probes, currents, power, .. } = &self.response;
        let far =
            bistatic.iter().map(|far| far.theta.norm() + far.phi.norm() + far.rcs.or(far.directivity).unwrap_or(0.0));
        let monostatic = monostatic.iter().flat_map(|back| back.rcs().into_iter().flatten());
        let near = probes.iter().map(|at| [at.e, at.h]).chain(currents.iter().copied()).flatten().map(|v| v.norm());
        let powers = power.iter().map(|p| p.scattered + p.extinguished + p.absorbed + p.radiated.unwrap_or(0.0));
        far.chain(monostatic).chain(near).chain(powers).all(f64::is_finite)
    }
}

impl Frequency<'_> {
    fn s(&self) -> Complex64 {
        Complex64::new(0.0, self.request.wavenumbers[self.index])
    }

    pub fn observe(&self, driven: &DrivenSolution) -> Solved {
        let request = self.request;
        let mut radiated = None;
        let monostatic = driven.monostatic.iter().map(|&amplitudes| Backscatter { amplitudes }).collect();
        let mut response = Response { wavenumber: self.s().im, monostatic, ..Response::default() };
        let mut source_controls = Vec::new();
        let oblique_controls =
            driven.oblique.as_ref().map(|solution| self.at_control_probes(solution)).unwrap_or_default();
        if let Some(solution) = driven.solution.as_ref().filter(|_| request.needs_sources()) {
            let excitations: Vec<_> =
                request.sources.iter().map(|source| Excitation::new(source, Complex64::ONE)).collect();
            let power = request.needs_power().then(|| solution.power());
            radiated = power.as_ref().filter(|_| request.is_antenna()).map(|power| power.radiated);
            response.bistatic = self.bistatic(solution, &excitations, radiated);
            response.probes = self.probes(solution, &excitations);
            source_controls = self.at_control_probes(solution);
            if request.currents {
                response.currents = solution.currents();
                response.charges = solution.charges();
            }
            response.power = power.filter(|_| request.power).map(|power| self.balance(power, radiated));
        }
        Solved { index: self.index, response, radiated, oblique_controls, source_controls }
    }

    fn at_control_probes(&self, solution: &Solution) -> Vec<Fields> {
        if self.control_probes.is_empty() { Vec::new() } else { solution.radiated(self.control_probes) }
    }

    /// The far field of the currents and, for an antenna, of its dipoles too.
    fn far_field(&self, solution: &Solution, excitations: &[Excitation], directions: &[Vec3]) -> Vec<Vec3<Complex64>> {
        let mut amplitudes = solution.far_field(directions);
        for excitation in excitations.iter().filter(|_| self.request.is_antenna()) {
            for (amplitude, &direction) in amplitudes.iter_mut().zip(directions) {
                *amplitude += excitation.far_field(self.scene.model, self.s(), direction);
            }
        }
        amplitudes
    }

    fn bistatic(&self, solution: &Solution, excitations: &[Excitation], radiated: Option<f64>) -> Vec<FarField> {
        let frames: Vec<_> = self.request.bistatic.iter().map(|direction| direction.frame()).collect();
        let amplitudes = self.far_field(solution, excitations, &frames.iter().map(|[r, ..]| *r).collect::<Vec<_>>());
        let far = |(amplitude, [_, theta, phi]): (Vec3<Complex64>, [Vec3; 3])| {
            self.request.far_field(self.scene.model.background(), [amplitude.dot(theta), amplitude.dot(phi)], radiated)
        };
        amplitudes.into_iter().zip(frames).map(far).collect()
    }

    fn probes(&self, solution: &Solution, excitations: &[Excitation]) -> Vec<Fields> {
        let mut fields = self.scene.radiated(solution);
        for (source, excitation) in excitations.iter().enumerate() {
            self.scene.add_incident(&mut fields, source, excitation, self.s());
        }
        fields
    }

    fn balance(&self, power: Power, radiated: Option<f64>) -> PowerBalance {
        let model = self.scene.model;
        let by_region: Vec<_> = power.by_region.iter().map(|loss| loss.unwrap_or(f64::INFINITY)).collect();
        let by_part = lossy_parts(model).map(|part| {
            let name = part.label.name.clone().unwrap_or_else(|| part.label.to_string());
            (name, part.triangles.iter().map(|&t| power.by_triangle[t]).sum())
        });
        PowerBalance {
            scattered: power.scattered,
            extinguished: power.extinguished,
            absorbed: by_region.iter().chain(&power.by_triangle).sum(),
            by_part: by_part.collect(),
            by_region,
            radiated,
            intensity: self.request.intensity(model.background()),
        }
    }
}
