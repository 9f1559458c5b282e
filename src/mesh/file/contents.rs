//! What every reader returns.

use super::provenance::{Omissions, Provenance};
use super::solids::Solids;
use crate::Vec3;
use crate::mesh::{Label, Part, Volume};

/// What a reader found in a file, before any repair.
#[derive(Default)]
pub(super) struct Contents {
    pub provenance: Provenance,
    pub omissions: Omissions,
    pub vertices: Vec<Vec3>,
    pub triangles: Vec<[usize; 3]>,
    pub parts: Vec<Part>,
    pub volumes: Vec<Volume>,
    pub solids: Solids,
}

impl Contents {
    pub fn of_format(format: &str) -> Self {
        Self { provenance: Provenance { format: format.into(), ..Provenance::default() }, ..Self::default() }
    }

    /// The labels of all parts and volumes.
    pub fn labels_mut(&mut self) -> impl Iterator<Item = &mut Label> {
        let parts = self.parts.iter_mut().map(|part| &mut part.label);
        let volumes = self.volumes.iter_mut().map(|volume| &mut volume.label);
        parts.chain(volumes).chain(self.solids.groups.iter_mut().map(|(label, _)| label))
    }
}
