//! The band structure of a crystal: its gaps, its bands, and the doubts about them.

use super::family::Systems;
use super::gaps::{Diagram, Sample};
use super::windows::mean_edge;
use super::{Modes, ModesResult, Search, crossings};
use crate::Complex64;
use crate::study::error::Exit;
use crate::study::observer::Observer;
use crate::study::scene::Scene;
use crate::study::warning::Warning;
use std::f64::consts::TAU;

/// Between phases that are more radians apart, a band may go anywhere.
const LONGEST_STEP: f64 = 1.1;

impl Modes {
    /// Adds the gaps to the modes of a range, and gives each mode its band, if the phases are close enough for that.
    pub(super) fn join_bands(
        &self,
        result: &mut ModesResult,
        systems: &Systems,
        scene: &Scene,
        observer: &dyn Observer,
    ) -> Result<(), Exit> {
        let phases = self.bloch.phases();
        let surface = scene.model.surface();
        let (&Search::Range(range), 2.., true) = (&self.search, phases.len(), self.wants_bands) else { return Ok(()) };
        let sample = |&phase| Sample { phase, wavenumbers: Vec::new(), is_asked: true };
        let samples = phases.iter().map(sample).collect();
        let bounds = surface.bounding_box();
        let mut diagram = Diagram { samples, range, cell: bounds.max - bounds.min, tolerance: systems.tolerance };
        result.modes.iter().for_each(|mode| diagram.samples[mode.bloch].wavenumbers.push(mode.wavenumber));

        let are_close = phases.array_windows().all(|[a, b]| (*b - *a).norm() <= LONGEST_STEP);
        let solve = |phases| self.wavenumbers(&systems.at_phases(phases)?, scene);
        let Some(gaps) = are_close.then(|| diagram.gaps(solve)).transpose()?.flatten() else {
            result.warnings.extend((are_close || !self.bloch.corners.is_empty()).then_some(Warning::SparsePhases));
            return Ok(());
        };
        crossings::follow(&mut result.modes, &diagram, &gaps.open, surface);

        let width = |[low, high]: [f64; 2]| (high - low) / high;
        if let Some(widest) = gaps.closed.iter().copied().map(width).reduce(f64::max) {
            observer.notice(&format!(
                "bands that come within {widest:.1e} of each other are taken to touch ({} in all); a gap so narrow \
                 needs a lower tolerance",
                gaps.closed.len()
            ));
        }
        let count = gaps.open.iter().filter(|&&gap| width(gap) < mesh_error(scene, gap[1])).count();
        result.warnings.extend((count > 0).then_some(Warning::NarrowGaps { count }));
        result.warnings.extend(gaps.is_unsettled.then_some(Warning::UnsettledGaps));
        result.gaps = Some(gaps.open);
        Ok(())
    }
}

/// The order of the relative error that the mesh makes in a wavenumber: the cube of an edge over the shortest
/// wavelength. It parts bands that should touch by about as much at the most.
fn mesh_error(scene: &Scene, k: f64) -> f64 {
    let model = scene.model;
    let media = (0..model.region_count()).map(|region| model.medium(region, Complex64::I * k));
    let shortest = TAU / media.filter_map(|medium| medium.wavenumber()).fold(k, f64::max);
    (mean_edge(model.surface()) / shortest).powi(3)
}
