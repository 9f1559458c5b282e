//! Whether a model suits a study: causality, gain, the limits of wall models, and the size of the triangles.

use super::wall::Kind;
use super::{Entry, Exterior, Fault, Material, Model, ModelError, Pole, Regions, Wall};
use crate::{Complex64, Vec3};
use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

/// The fewest edges to a wavelength that give a usable far field.
const EDGES_PER_WAVELENGTH: f64 = 6.0;

/// A coating's model replaces tan x by x, where x is the phase across it. Here that is wrong by 9 %.
const COATING_PHASE: f64 = 0.5;

/// The greatest depth of a wall, as a fraction of the radius of curvature.
const DEPTH_TO_RADIUS: f64 = 0.25;

/// The greatest ratio of displacement to conduction current in a good conductor. Its impedance is then wrong by 5 %.
const DISPLACEMENT: f64 = 0.1;

/// The share of a wall's area that may be too curved for its depth, as tips and fillets always are.
const CURVED_SHARE: f64 = 0.1;

/// The worst that was found on the triangles of one wall entry.
#[derive(Default)]
struct WallSurvey {
    has_gain: bool,
    phase: f64,
    displacement: f64,
    area: f64,
    curved_area: f64,
}

impl Model {
    /// Checks that every material and wall has a causal, stable response, as a transient study needs.
    pub fn check_transient(&self) -> Result<(), ModelError> {
        let regions = self.materials[1..].iter().enumerate().map(|(i, m)| (Entry::Region(i), m.harmonic_only()));
        let walls = self.walls.iter().map(|(index, wall)| (Entry::Wall(*index), wall.harmonic_only()));
        let fault = regions.chain(walls).find_map(|(entry, reason)| Some(Fault::HarmonicOnly(reason?).of(entry)));
        fault.map_or(Ok(()), Err)
    }

    /// What may make results wrong over a band of vacuum wavenumbers: faults of the mesh, triangles too large,
    /// materials with gain, and walls too deep for their model.
    ///
    /// A band that reaches down to zero, as a pulse's does, is judged from a tenth of its top.
    pub fn warnings(&self, band: RangeInclusive<f64>) -> Vec<String> {
        const SAMPLES: u32 = 16;
        let mut warnings: Vec<String> = self.surface.defects().iter().map(ToString::to_string).collect();
        warnings.extend(self.unintended_conductor());
        warnings.extend(self.unintended_filling());
        let (low, high) = band.into_inner();
        let low = if low > 0.0 { low } else { 0.1 * high };
        if !(low > 0.0 && low <= high && high.is_finite()) {
            return warnings;
        }
        let steps = if low < high { SAMPLES } else { 0 };
        let band: Vec<f64> = (0..=steps).map(|i| low * (high / low).powf(f64::from(i) / f64::from(SAMPLES))).collect();
        warnings.extend(self.coarseness(&band));
        for (index, _) in self.materials[1..].iter().enumerate().filter(|(_, material)| has_gain(material, &band)) {
            warnings.push(format!(
                "{} has gain, so it amplifies waves; for loss, give a positive conductivity, strength and damping, \
                 and a loss tangent with the sign of epsilon",
                Entry::Region(index)
            ));
        }
        for (index, survey) in self.survey_walls(&band) {
            warnings.extend(survey.problems().into_iter().map(|problem| format!("{} {problem}", Entry::Wall(index))));
        }
        warnings
    }

    /// A sheet that cuts a region in two is more often a construction plane than a metal foil.
    fn unintended_conductor(&self) -> Option<String> {
        let regions = self.regions.as_ref()?;
        (0..self.wall_of.len()).filter(|&t| self.wall_of[t].is_none()).find_map(|t| {
            let [front, back] = regions.cells.sides(t);
            let region =
                regions.of_cell[front].filter(|_| front != back && regions.of_cell[front] == regions.of_cell[back])?;
            Some(format!(
                "the triangles near {} divide {} and are taken as a perfect conductor; \
                 make them one explicitly, or give each side a region of its own",
                self.surface.centroid(t),
                Entry::Region(region - 1)
            ))
        })
    }

    /// Where a cavity or a cell holds a body and the space around it has no region, that space is metal.
    fn unintended_filling(&self) -> Option<String> {
        let Regions { cells, of_cell } = self.regions.as_ref().filter(|_| self.exterior != Exterior::Open)?;
        let outer = || (0..self.wall_of.len()).filter(|&t| cells.sides(t).contains(&0));
        let is_empty = |&t: &usize| cells.sides(t).iter().all(|&cell| of_cell[cell].is_none());
        let t = outer().find(|&t| cells.sides(t) != [0; 2]).filter(|_| outer().all(|t| is_empty(&t)))?;
        Some(format!(
            "the space just within the outer boundary, near {}, has no region, and is taken as solid metal; if it is \
             empty, give it a region with epsilon = 1",
            self.surface.centroid(t)
        ))
    }

    /// A warning about the region whose waves the mesh resolves worst, if it does so badly.
    fn coarseness(&self, band: &[f64]) -> Option<String> {
        // Weighting by area keeps a crowd of small triangles at a tip from hiding large ones elsewhere.
        let mut sums = vec![(0.0, 0.0); self.region_count()];
        for t in 0..self.wall_of.len() {
            let ([a, b, c], area) = (self.surface.corners(t), self.surface.area(t));
            let edge = ((b - a).norm() + (c - b).norm() + (a - c).norm()) / 3.0;
            for region in self.sides(t).into_iter().flatten() {
                sums[region] = (sums[region].0 + area * edge, sums[region].1 + area);
            }
        }
        let resolution = |(region, (weighted, area)): (usize, (f64, f64))| {
            let waves = band.iter().filter_map(|&k| self.medium(region, Complex64::new(0.0, k)).wavenumber());
            (region, TAU * area / (weighted * waves.fold(0.0, f64::max)))
        };
        let coarse = sums.into_iter().enumerate().map(resolution).filter(|&(_, edges)| edges < EDGES_PER_WAVELENGTH);
        let (region, edges) = coarse.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let place = if region == 0 { String::new() } else { format!(" in {}", Entry::Region(region - 1)) };
        Some(format!(
            "the mesh is too coarse: it has {edges:.1} edges to the shortest wavelength{place}; \
             remesh it to about 10 (size = \"auto\"), or check its unit and the frequency"
        ))
    }

    fn survey_walls(&self, band: &[f64]) -> BTreeMap<usize, WallSurvey> {
        let mut surveys: BTreeMap<usize, WallSurvey> = BTreeMap::new();
        let mut depths = vec![None; self.walls.len()];
        // A flat-faced body is still no thicker than it is large.
        let least_curvature = 2.0 / self.surface.bounding_box().diameter();
        for (t, wall) in self.wall_of.iter().enumerate().filter_map(|(t, wall)| Some((t, (*wall)?))) {
            let (entry, description) = &self.walls[wall];
            let survey = surveys.entry(*entry).or_default();
            // Only a closure differs between the triangles of one wall.
            let depth = match depths[wall] {
                Some(depth) if !matches!(description.0, Kind::Function(_)) => depth,
                _ => *depths[wall].insert(survey.add(description, self.surface.centroid(t), band)),
            };
            let curvature = self.curvatures.get(t).map_or(0.0, |curvature| curvature.largest());
            survey.area += self.surface.area(t);
            if depth * curvature.max(least_curvature) > DEPTH_TO_RADIUS {
                survey.curved_area += self.surface.area(t);
            }
        }
        surveys
    }
}

impl WallSurvey {
    /// Takes in a wall at a point. Returns how deep the field reaches into it.
    fn add(&mut self, wall: &Wall, point: Vec3, band: &[f64]) -> f64 {
        let frequencies = band.iter().map(|&k| Complex64::new(0.0, k));
        match &wall.0 {
            Kind::Pec | Kind::Prescribed(_) | Kind::Graded(_) => {}
            Kind::Impedance(impedance) => self.has_gain |= impedance.re < 0.0,
            Kind::Function(impedance) => {
                self.has_gain |= frequencies.map(|s| impedance.0(point, s)).any(|z| z.re < -1e-12 * z.norm());
            }
            Kind::Conductor { conductivity, mu, .. } => {
                self.displacement = self.displacement.max(band[band.len() - 1] / conductivity);
                return (2.0 / (band[0] * mu * conductivity)).sqrt();
            }
            Kind::Coating { layers, .. } => {
                let phase = |s| layers.iter().map(|l| l.material.medium(s).kappa.norm() * l.thickness).sum();
                self.phase = frequencies.map(phase).fold(self.phase, f64::max);
                self.has_gain |= layers.iter().any(|layer| has_gain(&layer.material, band));
                return layers.iter().map(|layer| layer.thickness).sum();
            }
        }
        0.0
    }

    fn problems(&self) -> Vec<String> {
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
        if self.curved_area > CURVED_SHARE * self.area {
            problems.push(format!(
                "is too thick for the body: on {:.0} % of it the layer or skin depth exceeds {DEPTH_TO_RADIUS} of the \
                 radius of curvature; model it as a region",
                100.0 * self.curved_area / self.area
            ));
        }
        problems
    }
}

fn has_gain(material: &Material, band: &[f64]) -> bool {
    // A narrow line may fall between the samples.
    let lines = material.poles.iter().filter_map(|pole| match *pole {
        Pole::Lorentz { resonance, .. } => (band[0]..=band[band.len() - 1]).contains(&resonance).then_some(resonance),
        _ => None,
    });
    let mut permittivities = band.iter().copied().chain(lines).map(|k| material.permittivity(Complex64::new(0.0, k)));
    permittivities.any(|epsilon| epsilon.im > 1e-12 * epsilon.norm())
}
