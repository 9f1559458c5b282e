//! Where the sources and probes stand in a model, which every kind of study needs to know.

mod probe;
pub(super) mod pulse;

use super::error::InputError;
use super::warning::Warning;
use crate::model::{Exterior, LowContrast, Model, Source};
use crate::system::{Excitation, Fields, Outputs, Scope, Settings, Solution};
use crate::tolerance::Tolerance;
use crate::{Complex64, Vec3};
use probe::{Foot, Locator};
use rayon::prelude::*;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::LazyLock;

/// Points nearer than this share of the body's size count as coinciding.
const COINCIDENT: f64 = 1e-10;
/// How many vertices stand for the body when a time of arrival is estimated.
const ARRIVAL_SAMPLES: usize = 200;

/// A point is in the near field if it is within this share of the body's diameter from its bounding box.
const NEAR_FIELD_MARGIN: f64 = 0.05;

/// Which field the probes record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// The total field minus the incident one, everywhere.
    #[default]
    Scattered,
    /// The field that an instrument would measure.
    Total,
}

/// [`Field`], by a name that tells it from the values of a field.
pub type FieldKind = Field;

/// Checked sources and probes.
pub(super) struct Scene<'a> {
    pub model: &'a Model,
    pub sources: &'a [Source],
    /// The probes, each on its side of the surface, and then the points that some of them take a mean over.
    points: Cow<'a, [Vec3]>,
    /// Each probe that takes such a mean, with the range of its points.
    means: Vec<(usize, Range<usize>)>,
    field: Field,
    source_regions: Vec<usize>,
    probe_regions: Vec<Option<usize>>,
    /// Doubts about where the probes and dipoles stand.
    pub warnings: Vec<Warning>,
}

/// How near a point is to the mesh.
struct Nearness {
    is_on_surface: bool,
    is_at_edge: bool,
}

impl<'a> Scene<'a> {
    /// The settings with a scope that covers the outputs: these probes, and the `currents` if they are kept.
    pub fn resolve_scope(&self, settings: &Settings, currents: bool) -> Result<Settings, InputError> {
        let bounds = self.model.surface().bounding_box();
        let margin = NEAR_FIELD_MARGIN * bounds.diameter();
        let is_far = |point: Vec3| bounds.distance(&crate::BoundingBox::around([point])) > margin;
        let are_all_far = self.probes().iter().copied().chain(dipoles(self.sources)).all(is_far);
        let scope = if currents {
            refuse_far_field(settings, "\"auto\" or \"currents\" where the currents are an output")?;
            Scope::Currents
        } else if !are_all_far {
            refuse_far_field(settings, "\"auto\" or \"currents\" where a probe or a dipole is in the near field")?;
            Scope::Currents
        } else if settings.scope == Scope::Currents {
            Scope::Currents
        } else {
            Scope::FarField
        };
        Ok(Settings { scope, ..*settings })
    }

    pub fn new(
        model: &'a Model,
        sources: &'a [Source],
        probes: &'a [Vec3],
        sides: &[Option<Vec3>],
        field: Field,
    ) -> Result<Self, InputError> {
        InputError::require(sides.len() <= probes.len(), "sides", "no longer than `probes`")?;
        let surface = model.surface();
        let least = COINCIDENT * surface.bounding_box().diameter();
        let zone = probe::edge_zone(surface).max(2.0 * least);

        let nearness = |at: Vec3| {
            let foot = Foot::of(surface, at, zone);
            Nearness {
                is_on_surface: foot.as_ref().is_some_and(|foot| foot.distance <= least),
                is_at_edge: foot.as_ref().is_some_and(Foot::is_at_edge),
            }
        };
        let source_region = |(index, source): (usize, &Source)| {
            let refuse = |problem| InputError::Source { index, problem };
            match position(source) {
                _ if model.exterior() == Exterior::Periodic => {
                    Err(refuse("cannot drive a periodic model; find its modes instead"))
                }
                None if model.exterior() == Exterior::Closed => {
                    Err(refuse("is a plane wave, which cannot enter a closed model; put a dipole into it"))
                }
                None => Ok(0),
                Some(at) if nearness(at).is_on_surface => Err(refuse("stands on the surface; move it off")),
                Some(at) => {
                    model.region_at(at).ok_or(refuse("stands behind a wall; move it into a region with a field"))
                }
            }
        };
        let source_regions = sources.iter().enumerate().map(source_region).collect::<Result<_, _>>()?;
        let sources_at_edges =
            (0..sources.len()).filter(|&i| position(&sources[i]).is_some_and(|at| nearness(at).is_at_edge));

        let nearnesses: Vec<_> = probes.par_iter().map(|&at| nearness(at)).collect();
        let mut points = Cow::from(probes);
        let locator = Locator::new(surface);
        let mut means = Vec::new();
        let mut at_edges = Vec::new();
        let mut sharp = Vec::new();
        for (index, (&position, Nearness { is_on_surface, is_at_edge })) in probes.iter().zip(nearnesses).enumerate() {
            let refuse = |problem| InputError::Probe { index, position, problem };
            if !position.norm().is_finite() {
                return Err(refuse("is not finite; give three numbers"));
            } else if !model.holds_in_cell(position) {
                return Err(refuse("lies beyond the crystal's cell; move it into the cell"));
            } else if field == Field::Total && dipoles(sources).any(|at| (at - position).norm() <= least) {
                return Err(refuse(
                    "lies on a dipole, where the total field is infinite; move it, or ask for the scattered field",
                ));
            } else if let Some(&Some(side)) = sides.get(index) {
                let placed = locator.place(position, side).map_err(refuse)?;
                let points = points.to_mut();
                points[index] = placed.position;
                if !placed.around.is_empty() {
                    means.push((index, points.len()..points.len() + placed.around.len()));
                }
                points.extend(placed.around);
                if placed.is_sharp {
                    sharp.push(index);
                }
            } else if is_on_surface {
                return Err(refuse(
                    "lies on the surface, where the field jumps; give it a `side`, a direction towards the side to record",
                ));
            } else if is_at_edge {
                at_edges.push(index);
            }
        }
        let probe_regions = points[..probes.len()].par_iter().map(|&at| model.region_at(at)).collect();
        let too_near = sources.iter().enumerate().find_map(|(index, source)| match *source {
            Source::Dipole { position, moment } => {
                Some(format!("source {} {}", index + 1, model.dipole_problem(position, moment, probes)?))
            }
            Source::PlaneWave { .. } => None,
        });
        let at_edges = [("source", sources_at_edges.collect()), ("probe", at_edges)].into_iter();
        let warnings = at_edges
            .filter_map(|(kind, all)| Some(Warning::AtMeshEdge { kind, first: *all.first()?, count: all.len() }))
            .chain(sharp.first().map(|&first| Warning::AtSharpEdge { first, count: sharp.len() }))
            .chain(too_near.map(Warning::Model))
            .collect();
        Ok(Self { model, sources, points, means, field, source_regions, probe_regions, warnings })
    }

    /// Where the probes stand.
    pub fn probes(&self) -> &[Vec3] {
        &self.points[..self.probe_regions.len()]
    }

    /// When the first wave of the sources would pass a point if there were no body.
    pub fn incidence(&self, point: Vec3) -> f64 {
        let arrivals = self.sources.iter().map(|source| self.model.background().arrival(source, point));
        arrivals.reduce(f64::min).unwrap_or(0.0)
    }

    /// The least and the greatest delay with which a source's signal acts on the model.
    pub fn delays(&self, source: &Source) -> [f64; 2] {
        let Some(wave) = self.model.background().plane_wave_of(source) else { return [0.0; 2] };
        let delays = self.model.surface().vertices().iter().map(|&vertex| wave.delay(vertex));
        delays.fold([f64::INFINITY, f64::NEG_INFINITY], |[least, most], delay| [least.min(delay), most.max(delay)])
    }

    /// About how long the body rings: the time that a wave takes to cross it at this frequency.
    pub fn crossing(&self, s: Complex64) -> f64 {
        let media = (0..self.model.region_count()).map(|region| self.model.medium(region, s));
        let index = media.filter_map(|medium| medium.wavenumber()).fold(s.norm(), f64::max) / s.norm();
        let bounds = self.model.surface().bounding_box();
        index * (bounds.max - bounds.min).0.into_iter().fold(0.0, f64::max)
    }

    /// About when the first wave from the body reaches each probe, judged by a few of its vertices.
    pub fn arrivals(&self) -> Vec<f64> {
        let vertices = self.model.surface().vertices();
        let samples: Vec<_> = vertices
            .iter()
            .step_by(vertices.len().div_ceil(ARRIVAL_SAMPLES))
            .map(|&y| (y, self.incidence(y)))
            .collect();
        let index = self.model.background().index();
        let first =
            |&x: &Vec3| samples.iter().map(|&(y, time)| time + index * (x - y).norm()).fold(f64::INFINITY, f64::min);
        self.probes().par_iter().map(first).collect()
    }

    /// The field of a solution's currents at each probe.
    pub fn radiated(&self, solution: &Solution) -> Vec<Fields> {
        self.averaged(solution.radiated(&self.points))
    }

    /// The probes, and then the points that some of them take a mean over.
    pub fn points(&self) -> &[Vec3] {
        &self.points
    }

    /// The field at each probe, from that at the [`Scene::points`].
    pub fn averaged(&self, mut fields: Vec<Fields>) -> Vec<Fields> {
        for (probe, around) in &self.means {
            let Fields { e, h } = fields[around.clone()].iter().fold(Fields::default(), |sum, &field| sum + field);
            fields[*probe] = Fields { e: e / around.len() as f64, h: h / around.len() as f64 };
        }
        fields.truncate(self.probes().len());
        fields
    }

    /// The multiple of a source's incident field that a probe records beside the field of the currents, unless it is
    /// zero. The currents give the total field, less that of the sources in the probe's own region, where low-contrast
    /// regions count as the exterior.
    pub fn incident_share(&self, source: usize, probe: usize, low_contrast: &LowContrast) -> Option<f64> {
        match (self.field, low_contrast.joins(self.probe_regions[probe], self.source_regions[source])) {
            (Field::Total, true) => Some(1.0),
            (Field::Scattered, false) => Some(-1.0),
            _ => None,
        }
    }

    /// Adds that share of one source's field to the fields at the probes.
    pub fn add_incident(&self, fields: &mut [Fields], source: usize, excitation: &Excitation, s: Complex64) {
        let low_contrast = self.model.low_contrast_by_field(s);
        fields.par_iter_mut().enumerate().with_min_len(1024).for_each(|(probe, sum)| {
            *sum = *sum + self.incident(probe, (source, excitation), s, &low_contrast);
        });
    }

    /// That share of one source's field at one probe.
    fn incident(
        &self,
        probe: usize,
        (source, excitation): (usize, &Excitation),
        s: Complex64,
        low_contrast: &[LowContrast; 2],
    ) -> Fields {
        let shares = low_contrast.each_ref().map(|low_contrast| self.incident_share(source, probe, low_contrast));
        if shares == [None; 2] {
            return Fields::default();
        }
        let Fields { e, h } = excitation.incident(self.model, s, self.points[probe]);
        Fields { e: e * shares[0].unwrap_or(0.0), h: h * shares[1].unwrap_or(0.0) }
    }

    /// The probes that stand for all when the error is estimated, with the fields of the sources' `excitations`.
    pub fn outputs(&self, excitations: &[Excitation], s: Complex64) -> Outputs {
        let chosen = Outputs::subset(self.probes().len());
        let low_contrast = self.model.low_contrast_by_field(s);
        let incident = |&probe: &usize| {
            excitations
                .iter()
                .enumerate()
                .fold(Fields::default(), |sum, source| sum + self.incident(probe, source, s, &low_contrast))
        };
        let probes = chosen.iter().map(|&probe| self.points[probe]).collect();
        Outputs { probes, incident: chosen.iter().map(incident).collect(), ..Outputs::default() }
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

/// The tolerance of the settings, if it is one that a solve accepts.
pub(super) fn checked_tolerance(settings: &Settings) -> Result<Tolerance, InputError> {
    static EXPECTED: LazyLock<String> =
        LazyLock::new(|| format!("between {:e} and {}", Tolerance::RANGE.start(), Tolerance::RANGE.end()));
    Tolerance::checked(settings.tolerance).ok_or_else(|| InputError::Value { name: "tolerance", expected: &EXPECTED })
}

/// Refuses [`Scope::FarField`], for a study that needs more. `expected` says what to give instead, and why.
pub(super) fn refuse_far_field(settings: &Settings, expected: &'static str) -> Result<(), InputError> {
    InputError::require(settings.scope != Scope::FarField, "scope", expected)
}
