//! Regions that differ so little from the exterior that they are best seen as a disturbance of it.
//!
//! The currents around such a region are nearly those of the incident wave, and radiate nearly nothing. Their error
//! does radiate, and would drown the scattered field. But the field of a region's currents in its own medium is zero
//! outside the region. Adding it to the exterior's changes nothing in exact arithmetic, and leaves of the error only
//! its product with the contrast.
//!
//! At low frequency E and H part ways, and a region may be faint for one of them: a small body with μ = 1 scatters an
//! H that is only ka of the incident one, whatever its ε.

use super::{Boundary, Model};
use crate::{BoundingBox, Complex64};
use std::f64::consts::TAU;

/// The greatest contrast of a faint region.
const FAINT: f64 = 0.1;
/// Below this contrast a region needs that treatment.
const NEEDY: f64 = 0.01;
/// Below this, rounding shows in the scattered field.
const LEAST_CONTRAST: f64 = 1e-10;
/// A region that damps a wave by fewer nepers absorbs less than the error of its work.
const LEAST_DAMPING: f64 = 1e-6;

/// The faint regions of a model at one frequency. They all join the exterior through interfaces.
#[derive(Clone, Debug, Default)]
pub(crate) struct Faint(pub Vec<FaintRegion>);

#[derive(Clone, Copy, Debug)]
pub(crate) struct FaintRegion {
    pub region: usize,
    pub bounds: BoundingBox,
    /// About the scattered field over the incident one.
    pub contrast: f64,
}

impl Faint {
    /// The region whose sources light this one directly: the exterior for a faint region, and otherwise itself.
    pub fn host(&self, region: usize) -> usize {
        if self.find(region).is_some() { 0 } else { region }
    }

    /// Whether a point in one region, or in a void, sees what another radiates.
    pub fn joins(&self, home: Option<usize>, region: usize) -> bool {
        home.is_some_and(|home| self.host(home) == self.host(region))
    }

    pub fn find(&self, region: usize) -> Option<&FaintRegion> {
        self.0.iter().find(|faint| faint.region == region)
    }

    /// The share of each region's field that is left in the sum. Errors of quadrature must shrink by as much.
    pub fn remainder(&self) -> f64 {
        let contrasts = self.0.iter().map(|faint| faint.contrast).filter(|&contrast| contrast > 0.0);
        contrasts.fold(1.0, f64::min).max(LEAST_CONTRAST)
    }
}

impl Model {
    /// |ε − 1| + |μ − 1|.
    fn contrast(&self, region: usize, s: Complex64) -> f64 {
        let material = &self.materials[region];
        (material.permittivity(s) - 1.0).norm() + (material.mu - 1.0).abs()
    }

    /// Off the imaginary axis the choice does not depend on s, because a transient needs results analytic in s.
    pub(crate) fn faint(&self, s: Complex64) -> Faint {
        if self.region_count() == 1 {
            return Faint::default();
        }
        let diameter = self.surface.bounding_box().diameter();
        let s = if s.re == 0.0 { s } else { (TAU / diameter).into() };
        // A region that damps a wave by more than a neper casts a shadow, and its far field would amplify errors.
        let is_clear = |region: usize| (self.medium(region, s).kappa - s).re.abs() * diameter <= 1.0;
        self.joined(|region| Some(self.contrast(region, s)).filter(|&contrast| contrast <= FAINT && is_clear(region)))
    }

    /// The regions that are faint for E, and those that are for H. Both include the ones that are for all fields.
    pub(crate) fn faint_by_field(&self, s: Complex64) -> [Faint; 2] {
        let (whole, diameter) = (self.faint(s), self.surface.bounding_box().diameter());
        [0, 1].map(|field| {
            self.joined(|region| {
                let material = &self.materials[region];
                let contrast = [(material.permittivity(s) - 1.0).norm(), (material.mu - 1.0).abs()][field];
                let size = s.norm().max(self.medium(region, s).kappa.norm()) * diameter;
                let small = (s.re == 0.0 && contrast <= FAINT && size < 1.0).then_some(contrast + size);
                whole.find(region).map(|faint| faint.contrast).or(small)
            })
        })
    }

    /// Of the regions that have a contrast, those that the exterior reaches through no others.
    fn joined(&self, contrast: impl Fn(usize) -> Option<f64>) -> Faint {
        let candidate = |region: usize| self.open_region(region, contrast(region)?);
        let mut waiting: Vec<_> = (1..self.region_count()).filter_map(candidate).collect();
        let mut faint = Faint::default();
        let is_joined = |faint: &Faint, neighbours: &[usize]| neighbours.iter().any(|&other| faint.host(other) == 0);
        while let Some(index) = waiting.iter().position(|(_, neighbours)| is_joined(&faint, neighbours)) {
            faint.0.push(waiting.remove(index).0);
        }
        faint
    }

    /// A region and those beyond its interfaces, unless it is a cavity: one that is mostly walled in may hold a field
    /// much weaker than the error of the exterior's.
    fn open_region(&self, region: usize, contrast: f64) -> Option<(FaintRegion, Vec<usize>)> {
        let (mut bounds, mut neighbours, mut open_less_walled) = (BoundingBox::EMPTY, Vec::new(), 0.0);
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
        (open_less_walled > 0.0).then_some((FaintRegion { region, bounds, contrast }, neighbours))
    }

    /// What stays doubtful about faint regions in a harmonic study, one sentence for each region at most.
    pub(crate) fn faint_warnings(&self, wavenumbers: &[f64], with_power: bool) -> Vec<String> {
        let mut warnings = vec![None; self.region_count()];
        for s in wavenumbers.iter().map(|&k| Complex64::new(0.0, k)) {
            for faint in self.faint(s).0 {
                let damping = self.medium(faint.region, s).kappa.re.abs() * faint.bounds.diameter();
                let loss = (with_power && damping > 0.0 && damping < LEAST_DAMPING).then(|| {
                    format!(
                        "region {} absorbs under 1e-6 of the power that crosses it, so absorption and extinction are \
                         unreliable (scattering is not); solve with a greater loss, and scale the absorption",
                        faint.region
                    )
                });
                warnings[faint.region] = warnings[faint.region].take().or(faint.rounding_warning()).or(loss);
            }
        }
        warnings.into_iter().flatten().collect()
    }

    /// The same for a pulse that reaches up to a wavenumber.
    pub(crate) fn faint_pulse_warnings(&self, highest: f64) -> Vec<String> {
        let (chosen, in_band) = (self.faint(Complex64::ONE), self.faint(Complex64::new(0.0, highest)));
        let missed = in_band.0.iter().filter(|faint| faint.contrast < NEEDY && chosen.host(faint.region) != 0);
        let dispersive = missed.map(|faint| {
            format!(
                "region {} is nearly transparent to the pulse but not to slower waves, so the error of the mesh may \
                 hide its echo; compare with a finer mesh, or use a harmonic study",
                faint.region
            )
        });
        chosen.0.iter().filter_map(FaintRegion::rounding_warning).chain(dispersive).collect()
    }
}

impl FaintRegion {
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
