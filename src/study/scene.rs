//! Where the sources and probes stand in a model, which both kinds of study need to know.

use super::{Field, InputError};
use crate::model::{Model, Source};
use crate::system::{Excitation, Fields, Settings};
use crate::{Complex64, Vec3};

/// Points nearer than this share of the body's size count as coinciding.
const COINCIDENT: f64 = 1e-10;

/// Checked sources and probes.
pub(super) struct Scene<'a> {
    pub model: &'a Model,
    pub sources: &'a [Source],
    pub probes: &'a [Vec3],
    field: Field,
    source_regions: Vec<usize>,
    probe_regions: Vec<Option<usize>>,
}

impl<'a> Scene<'a> {
    /// The settings for a study of this scene. Unless it keeps the currents or looks closely, the solver may leave
    /// errors in them that do not radiate.
    pub fn settings(&self, settings: &Settings, currents: bool) -> Settings {
        let bounds = self.model.surface().bounding_box();
        let is_distant = |point: Vec3| bounds.distance(&crate::BoundingBox::around([point])) > 0.05 * bounds.diameter();
        Settings {
            distant: !currents && self.probes.iter().copied().chain(dipoles(self.sources)).all(is_distant),
            ..*settings
        }
    }

    pub fn new(model: &'a Model, sources: &'a [Source], probes: &'a [Vec3], field: Field) -> Result<Self, InputError> {
        let least = COINCIDENT * model.surface().bounding_box().diameter();
        let source_region = |(index, source): (usize, &Source)| {
            let refuse = |problem| InputError::Source { index, problem };
            match position(source) {
                None => Ok(0),
                Some(at) if model.distance(at) <= least => Err(refuse("stands on the surface; move it off")),
                Some(at) => {
                    model.region_at(at).ok_or(refuse("stands behind a wall; move it into a region with a field"))
                }
            }
        };
        let probe_region = |(index, &position): (usize, &Vec3)| {
            let refuse = |problem| Err(InputError::Probe { index, position, problem });
            if !position.norm().is_finite() {
                refuse("is not finite; give three numbers")
            } else if model.distance(position) <= least {
                refuse("lies on the surface, where the field jumps; move it to one side, or ask for the currents")
            } else if field == Field::Total && dipoles(sources).any(|at| (at - position).norm() <= least) {
                refuse("lies on a dipole, where the total field is infinite; move it, or ask for the scattered field")
            } else {
                Ok(model.region_at(position))
            }
        };
        let source_regions = sources.iter().enumerate().map(source_region).collect::<Result<_, _>>()?;
        let probe_regions = probes.iter().enumerate().map(probe_region).collect::<Result<_, _>>()?;
        Ok(Self { model, sources, probes, field, source_regions, probe_regions })
    }

    /// The multiple of a source's incident field that a probe records beside the field of the currents, unless it is
    /// zero. The currents give the total field, less that of the sources in the probe's own region.
    pub fn incident_share(&self, source: usize, probe: usize) -> Option<f64> {
        match (self.field, self.probe_regions[probe] == Some(self.source_regions[source])) {
            (Field::Total, true) => Some(1.0),
            (Field::Scattered, false) => Some(-1.0),
            _ => None,
        }
    }

    /// Adds that share of one source's field to the fields at the probes.
    pub fn add_incident(&self, fields: &mut [Fields], source: usize, excitation: &Excitation, s: Complex64) {
        for (probe, sum) in fields.iter_mut().enumerate() {
            if let Some(share) = self.incident_share(source, probe) {
                let Fields { e, h } = excitation.incident(self.model, s, self.probes[probe]);
                *sum = *sum + Fields { e: e * share, h: h * share };
            }
        }
    }
}

/// Where a source stands, unless it is infinitely far away.
pub(super) fn position(source: &Source) -> Option<Vec3> {
    match *source {
        Source::PlaneWave { .. } => None,
        Source::Dipole { position, .. } => Some(position),
    }
}

/// The positions of the dipoles.
pub(super) fn dipoles(sources: &[Source]) -> impl Iterator<Item = Vec3> + Clone {
    sources.iter().filter_map(position)
}

pub(super) fn check_settings(settings: &Settings) -> Result<(), InputError> {
    InputError::require(Settings::TOLERANCES.contains(&settings.tolerance), "tolerance", "between 1e-9 and 0.1")
}
