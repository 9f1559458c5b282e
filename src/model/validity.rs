//! Whether a model suits a study: causality, and the list of what may make its results wrong.

use super::band::Band;
use super::{Entry, Fault, Model, ModelError};
use crate::mesh::DefectKind;
use std::ops::RangeInclusive;

impl Model {
    /// Checks that every material and wall has a causal, stable response, as a transient study needs.
    pub fn check_transient(&self) -> Result<(), ModelError> {
        let regions = self.materials[1..].iter().enumerate().map(|(i, m)| (Entry::Region(i), m.harmonic_only()));
        let walls = self.walls.iter().map(|(index, wall)| (Entry::Wall(*index), wall.harmonic_only()));
        let fault = regions.chain(walls).find_map(|(entry, reason)| Some(Fault::HarmonicOnly(reason?).of(entry)));
        fault.map_or(Ok(()), Err)
    }

    /// What may make results wrong over a band of vacuum wavenumbers: faults of the mesh, triangles too large for the
    /// waves, the body or a gap, materials with gain, and walls too deep for their model.
    ///
    /// A band that reaches down to zero is judged from a tenth of its top.
    pub fn warnings(&self, band: RangeInclusive<f64>) -> Vec<String> {
        let (low, high) = band.into_inner();
        self.warnings_in(Band::between(if low > 0.0 { low } else { 0.1 * high }, high))
    }

    /// The same at the wavenumbers of a sweep.
    pub(crate) fn sweep_warnings(&self, wavenumbers: &[f64]) -> Vec<String> {
        self.warnings_in(Band::of(wavenumbers))
    }

    fn warnings_in(&self, band: Option<Band>) -> Vec<String> {
        let defects = self.surface.defects();
        let mut warnings: Vec<String> = defects.iter().map(|defect| defect.describe(self.surface.unit())).collect();
        warnings.extend(self.unintended_conductor());
        warnings.extend(self.unintended_filling());
        let Some(band) = band else { return warnings };
        warnings.extend(self.coarseness(&band).or_else(|| self.raw_facets()));
        // Where triangles cross, nothing tells a gap from the inside of a body.
        if defects.iter().all(|defect| defect.kind != DefectKind::Crossing) {
            warnings.extend(self.narrow_gap(&band));
        }
        for (index, _) in self.materials[1..].iter().enumerate().filter(|(_, material)| band.has_gain(material)) {
            warnings.push(format!(
                "{} has gain, so it amplifies waves; for loss, give a positive conductivity, strength and damping, \
                 and a loss tangent with the sign of epsilon",
                Entry::Region(index)
            ));
        }
        warnings.extend(self.wall_warnings(&band));
        warnings
    }
}
