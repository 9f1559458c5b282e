//! The limits within which a wall stands for the body behind it.

use super::band::Band;
use super::wall::Kind;
use super::{Entry, Model, Wall};
use crate::Vec3;
use std::collections::BTreeMap;

/// A coating's model replaces tan x by x, where x is the phase across it. Here that is wrong by 9 %.
const COATING_PHASE: f64 = 0.5;

/// The greatest depth of a wall, as a fraction of the radius of curvature.
const DEPTH_TO_RADIUS: f64 = 0.25;

/// The least thickness of a conductor, in skin depths. What passes it changes the impedance by 2e⁻³ = 10 %.
const SKIN_DEPTHS: f64 = 3.0;

/// The greatest ratio of displacement to conduction current in a good conductor. Its impedance is then wrong by 5 %.
const DISPLACEMENT: f64 = 0.1;

/// The share of a wall's area that may be too curved or too thin for its depth, as tips and fillets always are.
const EXCEPTED_SHARE: f64 = 0.1;

/// The worst that was found on the triangles of one wall entry.
#[derive(Default)]
struct Survey {
    has_gain: bool,
    phase: f64,
    displacement: f64,
    area: f64,
    /// Where the body is too curved for the depth of the wall, and where it is too thin.
    curved: Excess,
    thin: Excess,
}

/// The triangles on which a wall is too deep.
#[derive(Default)]
struct Excess {
    area: f64,
    /// The first of them, and the depth there.
    first: Option<(usize, Depth)>,
}

/// How far the field reaches behind a wall.
#[derive(Clone, Copy)]
enum Depth {
    /// The skin depth at the lowest frequency.
    Skin(f64),
    /// The thickness of all layers.
    Layers(f64),
}

impl Model {
    /// A warning for each limit that a wall passes anywhere in the band.
    pub(super) fn wall_warnings(&self, band: &Band) -> Vec<String> {
        let mut warnings = Vec::new();
        for (index, survey) in self.survey_walls(band) {
            warnings.extend(survey.problems(self).iter().map(|problem| format!("{} {problem}", Entry::Wall(index))));
        }
        warnings
    }

    fn survey_walls(&self, band: &Band) -> BTreeMap<usize, Survey> {
        let mut surveys: BTreeMap<usize, Survey> = BTreeMap::new();
        let mut depths = vec![None; self.walls.len()];
        // A flat-faced body is still no thicker than it is large.
        let least_curvature = 2.0 / self.surface.bounding_box().diameter();
        for (t, wall) in self.wall_of.iter().enumerate().filter_map(|(t, wall)| Some((t, (*wall)?))) {
            let (entry, description) = &self.walls[wall];
            let (survey, area) = (surveys.entry(*entry).or_default(), self.surface.area(t));
            // Only a closure differs between the triangles of one wall.
            let depth = match depths[wall] {
                Some(depth) if !matches!(description.0, Kind::Function(_)) => depth,
                _ => *depths[wall].insert(survey.add(description, self.surface.centroid(t), band)),
            };
            survey.area += area;
            let Some(depth @ (Depth::Skin(length) | Depth::Layers(length))) = depth else { continue };
            let curvature = self.curvatures.get(t).map_or(0.0, |curvature| curvature.largest());
            if length * curvature.max(least_curvature) > DEPTH_TO_RADIUS {
                survey.curved.add(t, area, depth);
            } else if self.is_too_thin(t, depth) {
                survey.thin.add(t, area, depth);
            }
        }
        surveys
    }

    /// Whether the solid behind a triangle has no room for the depth of its wall.
    fn is_too_thin(&self, triangle: usize, depth: Depth) -> bool {
        let Some(behind) = self.sides(triangle).iter().position(Option::is_none) else { return false };
        match depth {
            Depth::Skin(skin) => self.surface.across(triangle, behind, SKIN_DEPTHS * skin).is_some(),
            Depth::Layers(layers) => {
                self.surface.across(triangle, behind, 2.0 * layers).is_some_and(|(far, thickness)| {
                    let is_coated_alike = self.wall_of[far] == self.wall_of[triangle];
                    // A foil between the layers has no thickness but for rounding.
                    1.001 * thickness < if is_coated_alike { 2.0 * layers } else { layers }
                })
            }
        }
    }
}

impl Survey {
    /// Takes in a wall at a point. Returns how deep the field reaches into it.
    fn add(&mut self, wall: &Wall, point: Vec3, band: &Band) -> Option<Depth> {
        match &wall.0 {
            Kind::Pec | Kind::Prescribed(_) | Kind::Graded(_) => {}
            Kind::Impedance(impedance) => self.has_gain |= impedance.re < 0.0,
            Kind::Function(impedance) => {
                self.has_gain |= band.frequencies().map(|s| impedance.0(point, s)).any(|z| z.re < -1e-12 * z.norm());
            }
            Kind::Conductor { conductivity, mu, .. } => {
                self.displacement = self.displacement.max(band.highest() / conductivity);
                return Some(Depth::Skin((2.0 / (band.lowest() * mu * conductivity)).sqrt()));
            }
            Kind::Coating { layers, .. } => {
                let materials = || layers.iter().map(|layer| &layer.material);
                let phase = |s| layers.iter().map(|l| l.material.medium(s).kappa.norm() * l.thickness).sum();
                self.phase = band.with_lines(materials()).map(phase).fold(self.phase, f64::max);
                self.has_gain |= materials().any(|material| band.has_gain(material));
                return Some(Depth::Layers(layers.iter().map(|layer| layer.thickness).sum()));
            }
        }
        None
    }

    fn problems(&self, model: &Model) -> Vec<String> {
        let mut problems = Vec::new();
        if self.has_gain {
            problems.push("has gain, so it amplifies waves; check the sign of its resistance or losses".into());
        }
        if self.phase > COATING_PHASE {
            problems.push(format!(
                "is too thick for a thin-layer model: a wave turns by {:.2} rad across it, and the limit is \
                 {COATING_PHASE}; mesh the layer as a region",
                self.phase
            ));
        }
        if self.displacement > DISPLACEMENT {
            problems.push(format!(
                "is not a good conductor: ωε₀/σ reaches {:.2}, and the limit is {DISPLACEMENT}; \
                 make the body a region with this conductivity",
                self.displacement
            ));
        }
        problems.extend(self.too_deep(model));
        problems
    }

    fn too_deep(&self, model: &Model) -> Option<String> {
        let share = (self.curved.area + self.thin.area) / self.area;
        let is_curved = self.curved.area >= self.thin.area;
        let (triangle, depth) = if is_curved { self.curved.first } else { self.thin.first }?;
        let limit = match depth {
            _ if is_curved => format!("{DEPTH_TO_RADIUS} of the radius of curvature"),
            Depth::Skin(_) => format!("1/{SKIN_DEPTHS} of the body's thickness"),
            Depth::Layers(_) => "the room within the mesh, which is their outer face".into(),
        };
        let length = |length| model.surface.unit().length(length);
        let (depth, cure) = match depth {
            Depth::Skin(skin) => (
                format!("the skin depth reaches {} at the lowest frequency or the latest time", length(skin)),
                "make the body a region with this conductivity",
            ),
            Depth::Layers(layers) => (format!("the layers are {} deep", length(layers)), "mesh them as regions"),
        };
        (share > EXCEPTED_SHARE).then(|| {
            format!(
                "is too thick for the body: on {:.0} % of it, as near {}, {depth}, which exceeds {limit}; {cure}",
                100.0 * share,
                model.place(triangle)
            )
        })
    }
}

impl Excess {
    fn add(&mut self, triangle: usize, area: f64, depth: Depth) {
        self.area += area;
        self.first.get_or_insert((triangle, depth));
    }
}
