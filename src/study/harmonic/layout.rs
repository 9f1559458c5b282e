//! The outputs of one frequency as one vector, for the interpolator.

use super::request::{Direction, Harmonic};
use super::response::{Solved, lossy_parts};
use super::result::{PowerBalance, Response};
use crate::rational::{Group, Layout, Measure};
use crate::study::driven::job::OBLIQUE;
use crate::study::scene::Scene;
use crate::system::Fields;
use crate::{Complex64, Vec3};

/// The error of the far-field amplitudes together, in units of the tolerance. Cross sections have twice as much.
const FAR_SLACK: f64 = 0.5;
/// The error of each far-field amplitude beside its own size, in units of the tolerance.
const WEAK_SLACK: f64 = 3.0;
/// The same for the fields at the control probes together.
const CONTROL_SLACK: f64 = 5.0;

/// A run of numbers in the vector, whose error is measured together.
#[derive(Clone, Copy)]
enum Output {
    Bistatic,
    Monostatic,
    ProbeE,
    ProbeH,
    ElectricCurrent,
    MagneticCurrent,
    Charge,
    ScatteredPower,
    Extinction,
    Absorption,
    RadiatedPower,
    ObliqueControls,
    SourceControls,
}

/// The order of the vector.
const OUTPUTS: [Output; 13] = {
    use Output::*;
    [
        Bistatic,
        Monostatic,
        ProbeE,
        ProbeH,
        ElectricCurrent,
        MagneticCurrent,
        Charge,
        ScatteredPower,
        Extinction,
        Absorption,
        RadiatedPower,
        ObliqueControls,
        SourceControls,
    ]
};

/// How an error is measured, and how many tolerances it may be.
type Bound = (Measure, f64);
const TOGETHER: &[Bound] = &[(Measure::Norm, 1.0)];
const ALSO_EACH: &[Bound] = &[(Measure::Norm, 1.0), (Measure::Each, WEAK_SLACK)];
const FAR_FIELD: &[Bound] = &[(Measure::Norm, FAR_SLACK), (Measure::Each, WEAK_SLACK)];
const CONTROLS: &[Bound] = &[(Measure::Norm, CONTROL_SLACK)];

/// The delay of each number of the vector, and the bounds on their errors.
pub(super) fn layout(request: &Harmonic, scene: &Scene, control_probes: &[Vec3]) -> Layout {
    let surface = scene.model.surface();
    let center = surface.bounding_box().center();
    let index = scene.model.background().index();
    let ahead = |direction: &Direction| index * direction.frame()[0].dot(center);
    let at_probes = scene.arrivals();
    let triangles = if request.currents { surface.triangles().len() } else { 0 };
    let at_triangles: Vec<_> = (0..triangles).map(|t| scene.incidence(surface.centroid(t))).collect();
    let losses = 1 + scene.model.region_count() + lossy_parts(scene.model).count();

    let highest = Complex64::new(0.0, request.wavenumbers.iter().copied().fold(0.0, f64::max));
    let mut layout = Layout { response_time: scene.crossing(highest), ..Layout::default() };
    for output in OUTPUTS {
        // The delay at each place, the numbers that a place has, and their bounds.
        let (delays, each, bounds): (Vec<f64>, usize, _) = match output {
            Output::Bistatic => {
                (request.bistatic.iter().map(|d| scene.incidence(center) - ahead(d)).collect(), 2, FAR_FIELD)
            }
            Output::Monostatic => (request.monostatic.iter().map(|d| -2.0 * ahead(d)).collect(), 4, FAR_FIELD),
            Output::ProbeE | Output::ProbeH => (at_probes.clone(), 3, TOGETHER),
            Output::ElectricCurrent | Output::MagneticCurrent => (at_triangles.clone(), 3, TOGETHER),
            Output::Charge => (at_triangles.clone(), 1, TOGETHER),
            Output::ScatteredPower | Output::Extinction | Output::Absorption if !request.power => continue,
            Output::ScatteredPower | Output::Extinction => (vec![0.0], 1, TOGETHER),
            Output::Absorption => (vec![0.0], losses, ALSO_EACH),
            Output::RadiatedPower if request.needs_power() && request.is_antenna() => (vec![0.0], 1, TOGETHER),
            Output::RadiatedPower => (Vec::new(), 1, TOGETHER),
            Output::ObliqueControls if request.monostatic.is_empty() => continue,
            Output::ObliqueControls => (control_probes.iter().map(|at| index * at.dot(OBLIQUE)).collect(), 6, CONTROLS),
            Output::SourceControls if !request.needs_sources() => continue,
            Output::SourceControls => (control_probes.iter().map(|&at| scene.incidence(at)).collect(), 6, CONTROLS),
        };
        let start = layout.delays.len();
        layout.delays.extend(delays.into_iter().flat_map(|delay| std::iter::repeat_n(delay, each)));
        let end = layout.delays.len();
        layout.groups.extend(bounds.iter().map(|&(measure, slack)| Group { outputs: start..end, measure, slack }));
    }
    layout
}

/// Shows every number of the vector, in its order. Powers pass as complex numbers.
pub(super) fn visit(solved: &mut Solved, mut see: impl FnMut(&mut Complex64)) {
    let Solved { response, radiated, oblique_controls, source_controls, .. } = solved;
    let Response { bistatic, monostatic, probes, currents, charges, power, .. } = response;
    for output in OUTPUTS {
        let see = &mut see;
        match output {
            Output::Bistatic => bistatic.iter_mut().flat_map(|far| [&mut far.theta, &mut far.phi]).for_each(see),
            Output::Monostatic => {
                monostatic.iter_mut().flat_map(|back| back.amplitudes.as_flattened_mut()).for_each(see)
            }
            Output::ProbeE => probes.iter_mut().flat_map(|at| &mut at.e.0).for_each(see),
            Output::ProbeH => probes.iter_mut().flat_map(|at| &mut at.h.0).for_each(see),
            Output::ElectricCurrent => currents.iter_mut().flat_map(|[j, _]| &mut j.0).for_each(see),
            Output::MagneticCurrent => currents.iter_mut().flat_map(|[_, m]| &mut m.0).for_each(see),
            Output::Charge => charges.iter_mut().for_each(see),
            Output::ScatteredPower => visit_powers(power.iter_mut().map(|power| &mut power.scattered), see),
            Output::Extinction => visit_powers(power.iter_mut().map(|power| &mut power.extinguished), see),
            Output::Absorption => {
                if let Some(PowerBalance { absorbed, by_region, by_part, .. }) = power {
                    let by_part = by_part.iter_mut().map(|(_, loss)| loss);
                    visit_powers([absorbed].into_iter().chain(by_region).chain(by_part), see);
                }
            }
            Output::RadiatedPower => visit_powers(radiated.iter_mut(), see),
            Output::ObliqueControls => visit_fields(oblique_controls, see),
            Output::SourceControls => visit_fields(source_controls, see),
        }
    }
}

fn visit_powers<'a>(powers: impl Iterator<Item = &'a mut f64>, mut see: impl FnMut(&mut Complex64)) {
    for power in powers {
        let mut value = Complex64::from(*power);
        see(&mut value);
        *power = value.re;
    }
}

fn visit_fields(fields: &mut [Fields], see: impl FnMut(&mut Complex64)) {
    fields.iter_mut().flat_map(|at| [&mut at.e.0, &mut at.h.0]).flatten().for_each(see);
}
