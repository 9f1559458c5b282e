//! Low-contrast regions: those that differ so little from the exterior that they are best seen as a disturbance of it.
//!
//! The currents around such a region are nearly those of the incident wave, and radiate nearly nothing. Their error
//! does radiate, and would drown the scattered field. But the field of a region's currents in its own medium is zero
//! outside the region. Adding it to the exterior's changes nothing in exact arithmetic, and leaves of the error only
//! its product with the contrast.
//!
//! At low frequency E and H part ways, and a region may have low contrast for one of them: a small body with μ = 1 scatters an
//! H that is only ka of the incident one, whatever its ε.

use super::{Boundary, Model};
use crate::{BoundingBox, Complex64};
use std::f64::consts::TAU;

/// The greatest contrast of a low-contrast region.
const MOST_CONTRAST: f64 = 0.1;
/// Below this contrast, the error of the currents would hide the scattered field without that treatment.
const CRITICAL_CONTRAST: f64 = 0.01;
/// Below this, rounding shows in the scattered field.
const LEAST_CONTRAST: f64 = 1e-10;
/// A region that damps a wave by fewer nepers absorbs less than the error of its work.
const LEAST_DAMPING: f64 = 1e-6;

/// The low-contrast regions of a model at one frequency. They all join the exterior through interfaces.
#[derive(Clone, Debug, Default)]
pub(crate) struct LowContrast(pub Vec<LowContrastRegion>);

#[derive(Clone, Copy, Debug)]
pub(crate) struct LowContrastRegion {
    pub region: usize,
    pub bounds: BoundingBox,
    /// About the scattered field over the incident one.
    pub contrast: f64,
}

impl LowContrast {
    /// The region whose sources light this one directly: the exterior for a low-contrast region, and otherwise itself.
    pub fn illuminated_as(&self, region: usize) -> usize {
        if self.find(region).is_some() { 0 } else { region }
    }

    /// Whether a point in one region, or in a void, sees what another radiates.
    pub fn joins(&self, home: Option<usize>, region: usize) -> bool {
        home.is_some_and(|home| self.illuminated_as(home) == self.illuminated_as(region))
    }

    pub fn find(&self, region: usize) -> Option<&LowContrastRegion> {
        self.0.iter().find(|low| low.region == region)
    }

    /// The share of each region's field that is left in the sum. Errors of quadrature must shrink by as much.
    pub fn remainder(&self) -> f64 {
        let contrasts = self.0.iter().map(|low| low.contrast).filter(|&contrast| contrast > 0.0);
        contrasts.fold(1.0, f64::min).max(LEAST_CONTRAST)
    }
}

impl Model {
    /// |ε/ε_b − 1| + |μ/μ_b − 1|.
    fn contrast(&self, region: usize, s: Complex64) -> f64 {
        let [electric, magnetic] = self.background().contrast(&self.materials[region], s);
        electric + magnetic
    }

    pub(crate) fn low_contrast(&self, s: Complex64) -> LowContrast {
        if s.re == 0.0 { self.low_contrast_at(s) } else { self.low_contrast_in_time() }
    }

    /// The choice off the imaginary axis. It does not depend on s, because a transient needs results analytic in s.
    pub(crate) fn low_contrast_in_time(&self) -> LowContrast {
        self.low_contrast_at((TAU / self.surface.bounding_box().diameter()).into())
    }

    fn low_contrast_at(&self, s: Complex64) -> LowContrast {
        if self.region_count() == 1 {
            return LowContrast::default();
        }
        let diameter = self.surface.bounding_box().diameter();
        // A region that damps a wave by more than a neper casts a shadow, and its far field would amplify errors.
        let is_clear = |region: usize| {
            (self.medium(region, s).kappa - self.background().medium(s).kappa).re.abs() * diameter <= 1.0
        };
        self.joined(|region| {
            Some(self.contrast(region, s)).filter(|&contrast| contrast <= MOST_CONTRAST && is_clear(region))
        })
    }

    /// The regions of low contrast for E, and those for H. Both include the ones for all fields.
    pub(crate) fn low_contrast_by_field(&self, s: Complex64) -> [LowContrast; 2] {
        let whole = self.low_contrast(s);
        let diameter = self.surface.bounding_box().diameter();
        [0, 1].map(|field| {
            self.joined(|region| {
                let contrast = self.background().contrast(&self.materials[region], s)[field];
                let size = self.background().medium(s).kappa.norm().max(self.medium(region, s).kappa.norm()) * diameter;
                let small = (s.re == 0.0 && contrast <= MOST_CONTRAST && size < 1.0).then_some(contrast + size);
                whole.find(region).map(|low| low.contrast).or(small)
            })
        })
    }

    /// Of the regions that have a contrast, those that the exterior reaches through no others.
    fn joined(&self, contrast: impl Fn(usize) -> Option<f64>) -> LowContrast {
        let candidate = |region: usize| self.open_region(region, contrast(region)?);
        let mut waiting: Vec<_> = (1..self.region_count()).filter_map(candidate).collect();
        let mut low = LowContrast::default();
        let is_joined =
            |low: &LowContrast, neighbours: &[usize]| neighbours.iter().any(|&other| low.illuminated_as(other) == 0);
        while let Some(index) = waiting.iter().position(|(_, neighbours)| is_joined(&low, neighbours)) {
            low.0.push(waiting.remove(index).0);
        }
        low
    }

    /// A region and those beyond its interfaces, unless it is a cavity: one that is mostly walled in may hold a field
    /// much weaker than the error of the exterior's.
    fn open_region(&self, region: usize, contrast: f64) -> Option<(LowContrastRegion, Vec<usize>)> {
        let mut bounds = BoundingBox::EMPTY;
        let mut neighbours = Vec::new();
        let mut open_less_walled = 0.0;
        for triangle in (0..self.surface.triangles().len()).filter(|&t| self.sides(t).contains(&Some(region))) {
            bounds = bounds.union(BoundingBox::around(self.surface.corners(triangle)));
            if self.boundary(triangle) == Boundary::Interface {
                neighbours.extend(self.sides(triangle).into_iter().flatten().filter(|&other| other != region));
                open_less_walled += self.surface.area(triangle);
            } else {
                open_less_walled -= self.surface.area(triangle);
            }
        }
        neighbours.dedup();
        (open_less_walled > 0.0).then_some((LowContrastRegion { region, bounds, contrast }, neighbours))
    }

    /// What stays doubtful about low-contrast regions in a harmonic study, one sentence for each region at most.
    pub(crate) fn low_contrast_warnings(&self, wavenumbers: &[f64], with_power: bool) -> Vec<String> {
        let mut warnings = vec![None; self.region_count()];
        for s in wavenumbers.iter().map(|&k| Complex64::new(0.0, k)) {
            for low in self.low_contrast(s).0 {
                let damping = self.medium(low.region, s).kappa.re.abs() * low.bounds.diameter();
                let loss = (with_power && damping > 0.0 && damping < LEAST_DAMPING).then(|| {
                    format!(
                        "region {} absorbs under 1e-6 of the power that crosses it, so absorption and extinction are \
                         unreliable (scattering is not); solve with a greater loss, and scale the absorption",
                        low.region
                    )
                });
                warnings[low.region] = warnings[low.region].take().or(low.rounding_warning()).or(loss);
            }
        }
        warnings.into_iter().flatten().collect()
    }

    /// The same for a pulse that reaches up to a wavenumber.
    pub(crate) fn low_contrast_pulse_warnings(&self, highest: f64) -> Vec<String> {
        let (chosen, in_band) = (self.low_contrast_in_time(), self.low_contrast(Complex64::new(0.0, highest)));
        let missed =
            in_band.0.iter().filter(|low| low.contrast < CRITICAL_CONTRAST && chosen.illuminated_as(low.region) != 0);
        let dispersive = missed.map(|low| {
            format!(
                "region {} is nearly transparent to the pulse but not to slower waves, so the error of the mesh may \
                 hide its echo; compare with a finer mesh, or use a harmonic study",
                low.region
            )
        });
        chosen.0.iter().filter_map(LowContrastRegion::rounding_warning).chain(dispersive).collect()
    }
}

impl LowContrastRegion {
    fn rounding_warning(&self) -> Option<String> {
        (self.contrast > 0.0 && self.contrast < LEAST_CONTRAST).then(|| {
            format!(
                "region {} differs from vacuum by {:.0e}, so rounding may hide what it scatters; solve with a \
                 contrast of 1e-6, and scale the scattered field",
                self.region, self.contrast
            )
        })
    }
}
