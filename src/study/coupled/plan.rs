//! A checked request for the coupled solver: its step, and where its probes and sources stand.

use super::dipole::{ScatteredFieldRegion, SmearedDipole};
use crate::Vec3;
use crate::dg::Curl;
use crate::mesh::Face;
use crate::model::{Interior, Model, Source};
use crate::study::error::InputError;
use crate::study::scene::{self, Field, Scene};
use crate::study::transient::request::Transient;
use crate::study::warning::Warning;
use crate::system::{Settings, TransparentBoundary};
use rayon::prelude::*;

/// The CFL number: the step times the highest frequency of the mesh. The energy stays positive up to √3 with the
/// stabilisation α = 1, and the frequency may be 7 % above its estimate.
const COURANT: f64 = 1.6;
/// A tetrahedron that is this many times lower than the median, in the time that a wave takes, earns a warning.
const SLIVER: f64 = 6.0;
/// The most radians of the pulse's band on a mean edge: six edges to a wavelength.
const COARSE: f64 = std::f64::consts::TAU / 6.0;
const MOST_STEPS: f64 = 1e8;
/// The most steps in which a wave crosses the body, all of which the boundary remembers.
const MOST_LAGS: f64 = 1e5;
/// How near a dipole outside may be to the boundary, in mean edges.
const CLEARANCE: f64 = 0.25;
/// Materials whose numbers differ by more than this factor meet in an interface, where the field jumps.
const INTERFACE: f64 = 1.1;

/// In edges of the boundary: the time between samples, and that over which the currents fade out after the end.
const INTERVAL: f64 = 0.4;
const OVERRUN: f64 = 12.0;

/// The steps from one sample of the currents to the next.
pub(super) fn stride(exterior: &TransparentBoundary, step: f64) -> usize {
    ((INTERVAL * exterior.edge_lengths().finest / step) as usize).max(1)
}

/// How long the currents are followed past the last result.
pub(super) fn overrun(exterior: &TransparentBoundary) -> f64 {
    OVERRUN * exterior.edge_lengths().finest
}

/// Where a probe or a dipole stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    /// A tetrahedron, and barycentric coordinates.
    Inside(usize, [f64; 4]),
    Outside,
    Cavity,
}

impl Place {
    pub fn of(interior: &Interior, point: Vec3) -> Self {
        match interior.mesh().locate(point) {
            Some((tetrahedron, shares)) => Self::Inside(tetrahedron, shares),
            None if interior.is_outside(point) => Self::Outside,
            None => Self::Cavity,
        }
    }

    pub fn inside(self) -> Option<(usize, [f64; 4])> {
        if let Self::Inside(tetrahedron, shares) = self { Some((tetrahedron, shares)) } else { None }
    }
}

pub(super) struct Plan<'a> {
    pub request: &'a Transient,
    pub interior: &'a Interior,
    pub scene: Scene<'a>,
    pub settings: Settings,
    pub curl: Curl,
    /// Absent if walls close the body.
    pub exterior: Option<TransparentBoundary>,
    pub probes: Vec<Place>,
    /// For each source. Plane waves are outside.
    pub sources: Vec<Place>,
    /// The dipoles in the tetrahedra are of these two kinds.
    pub scattered_regions: Vec<ScatteredFieldRegion>,
    pub smeared: Vec<SmearedDipole>,
    pub step: f64,
    /// The steps from one result to the next.
    pub inner: usize,
    /// All steps. Probes outside need some past the end.
    pub steps: usize,
    pub warnings: Vec<Warning>,
}

impl<'a> Plan<'a> {
    /// `boundary` is that of the interior, as a PEC surface.
    pub fn new(
        request: &'a Transient,
        interior: &'a Interior,
        boundary: &'a Model,
        settings: &Settings,
    ) -> Result<Self, InputError> {
        scene::checked_tolerance(settings)?;
        scene::refuse_far_field(settings, "\"auto\" or \"currents\" for the coupled solver")?;
        request.check_times()?;
        InputError::require(!request.coefficients, "coefficients", "off for the coupled solver")?;
        let given = interior.initial.iter().chain([&interior.current]).flatten();
        let is_finite = given.clone().all(|values| values.as_flattened().iter().all(|value| value.norm().is_finite()));
        InputError::require(is_finite, "initial fields and current", "finite in every tetrahedron")?;
        if request.sources.is_empty() && given.count() == 0 {
            return Err(InputError::NoSource);
        }
        let scene = Scene::new(boundary, &request.sources, &request.probes, &request.sides, request.field)?;
        let pinched =
            |at| InputError::Model(format!("the body touches itself along the edge at {at}; part it or join it"));
        let exterior =
            (!interior.is_closed()).then(|| TransparentBoundary::new(interior)).transpose().map_err(pinched)?;

        let mesh = interior.mesh();
        let interval = request.duration / request.steps as f64;
        let curl = Curl::new(mesh, |face| interior.is_wall(face));
        let inner =
            (interval * curl.highest_frequency(mesh, &interior.epsilon, &interior.mu) / COURANT).ceil().max(1.0);
        let place = |source: &Source| scene::position(source).map_or(Place::Outside, |at| Place::of(interior, at));
        let mut plan = Self {
            request,
            interior,
            settings: *settings,
            curl,
            exterior,
            probes: scene.probes().par_iter().map(|&at| Place::of(interior, at)).collect(),
            sources: request.sources.iter().map(place).collect(),
            scattered_regions: Vec::new(),
            smeared: Vec::new(),
            step: interval / inner,
            inner: inner as usize,
            steps: 0,
            warnings: scene.warnings.clone(),
            scene,
        };
        let noise = plan.settle_dipoles();
        plan.check_places()?;
        let sliver = plan.sliver();
        let extra = plan.radiating().map_or(0.0, |exterior| (overrun(exterior) / plan.step).ceil());
        let steps = inner * request.steps as f64 + extra;
        let lags = plan.exterior.as_ref().map_or(0.0, TransparentBoundary::diameter) / plan.step;
        if !(steps <= MOST_STEPS && lags <= MOST_LAGS) {
            let cause =
                sliver.map_or("check the units of the mesh and the duration".into(), |sliver| sliver.to_string());
            return Err(InputError::Model(format!(
                "this takes {steps:.1e} steps, and {lags:.1e} to cross the body; the most are {MOST_STEPS:.0e} and \
                 {MOST_LAGS:.0e}: {cause}"
            )));
        }
        plan.steps = steps as usize;
        plan.warnings.extend(sliver.into_iter().chain(plan.pulse_warnings()).chain(noise));
        Ok(plan)
    }

    pub(super) fn unknowns(&self) -> usize {
        let on_boundary = self
            .exterior
            .iter()
            .flat_map(|exterior| &exterior.has_magnetic)
            .map(|&has_magnetic| if has_magnetic { 2 } else { 1 });
        24 * self.interior.mesh().count() + on_boundary.sum::<usize>()
    }

    /// The exterior, if its field is wanted.
    pub fn radiating(&self) -> Option<&TransparentBoundary> {
        self.exterior.as_ref().filter(|_| self.probes.contains(&Place::Outside))
    }

    /// The tetrahedra round a vertex, each with its corner there, that can be reached from one of them without
    /// crossing a wall, an interface or a Huygens surface.
    pub fn star(&self, home: usize, vertex: usize) -> Vec<(usize, usize)> {
        let interior = self.interior;
        let mesh = self.interior.mesh();
        let is_like = |t: usize| {
            let is_close = |values: &&Vec<f64>| values[t].max(values[home]) <= INTERFACE * values[t].min(values[home]);
            [&interior.epsilon, &interior.mu, &interior.conductivity].iter().all(is_close)
                && self.scattered_regions.iter().all(|region| region.holds(t) == region.holds(home))
        };
        let entry = |t: usize| (t, mesh.tetrahedra()[t].iter().take_while(|&&v| v != vertex).count());
        let mut star = vec![entry(home)];
        let mut next = 0;
        while let Some(&(tetrahedron, own)) = star.get(next) {
            next += 1;
            let faces = (0..4).filter(|&corner| corner != own).map(|corner| Face { tetrahedron, corner });
            for t in faces.filter(|&face| !interior.is_wall(face)).filter_map(|face| mesh.neighbour(face)) {
                if star.iter().all(|known| known.0 != t) && is_like(t) {
                    star.push(entry(t));
                }
            }
        }
        star
    }

    /// Gives each dipole inside its scattered-field region, or smears it over its neighbours. Warns of the first that
    /// leaves noise where it is seen.
    fn settle_dipoles(&mut self) -> Option<Warning> {
        let mut noisy = None;
        for (source, (kind, place)) in self.request.sources.iter().zip(&self.sources).enumerate() {
            let (&Source::Dipole { position, moment }, Some((home, shares))) = (kind, place.inside()) else { continue };
            let region = ScatteredFieldRegion::new(self.interior, home, position, moment);
            noisy = noisy.or(region.as_ref().is_none_or(|region| region.is_underresolved).then_some(source));
            match region {
                Some(region) => self.scattered_regions.push(region),
                None => self.smeared.push(SmearedDipole { moment, home, shares }),
            }
        }
        let looks_inside = self.request.volume_fields || self.probes.iter().any(|place| place.inside().is_some());
        noisy.filter(|_| looks_inside).map(|source| Warning::NoisyDipole { source })
    }

    fn check_places(&self) -> Result<(), InputError> {
        for (index, (source, place)) in self.request.sources.iter().zip(&self.sources).enumerate() {
            let is_near = |exterior: &TransparentBoundary| {
                scene::position(source)
                    .is_some_and(|at| self.interior.boundary.distance(at) < CLEARANCE * exterior.edge_lengths().mean)
            };
            let problem = match (place, &self.exterior) {
                (Place::Cavity, _) => "stands in a cavity, which is a conductor; fill it with tetrahedra",
                (Place::Outside, None) => "is outside walls that close the body; solve it with boundary elements alone",
                (Place::Outside, Some(exterior)) if is_near(exterior) => {
                    "is within a quarter of an edge of the body; move it away, or mesh the space around it"
                }
                _ => continue,
            };
            return Err(InputError::Source { index, problem });
        }
        match self.probes.iter().position(|place| place.inside().is_some()) {
            Some(index) if self.request.field == Field::Scattered && !self.smeared.is_empty() => {
                let problem = "is in the tetrahedra, where a dipole in a lossy or varying material has no incident \
                               field to take away; ask for field = \"total\"";
                Err(InputError::Probe { index, position: self.request.probes[index], problem })
            }
            _ => Ok(()),
        }
    }

    fn sliver(&self) -> Option<Warning> {
        let (least, position, median) = self.interior.mesh().heights(|t| self.interior.index(t));
        (median > SLIVER * least).then_some(Warning::Sliver { position, factor: median / least })
    }

    fn pulse_warnings(&self) -> Vec<Warning> {
        let mesh = self.interior.mesh();
        let sources = &self.request.sources;
        let onset = |source: &Source| self.scene.delays(source)[0];
        let Some(onset) = sources.iter().map(onset).chain(self.interior.current.as_ref().map(|_| 0.0)).reduce(f64::min)
        else {
            return Vec::new();
        };
        let timing = self.request.timing(onset, self.settings.tolerance);
        let wavenumber = if timing.is_none() { self.request.pulse_bandwidth(onset) } else { 0.0 };
        let volume: f64 = (0..mesh.count()).map(|t| mesh.volume(t)).sum();
        let optical: f64 = (0..mesh.count()).map(|t| mesh.volume(t) * mesh.mean_edge(t) * self.interior.index(t)).sum();
        let radians = wavenumber * optical / volume;
        let coarse = (radians > COARSE).then(|| {
            Warning::Model(format!(
                "the mesh is too coarse: it has {:.1} edges to the shortest wavelength of the pulse, and the coupled \
                 solver needs more than 6; refine it, or widen the pulse",
                std::f64::consts::TAU / radians
            ))
        });
        timing.into_iter().chain(coarse).collect()
    }
}
