//! Partitioned meshes, which are read as if they were whole. Gmsh adds elements on the walls between partitions, and
//! those are no part of the body.

use std::collections::{BTreeSet, HashMap};

#[derive(Default)]
pub(super) struct Partitions {
    /// How many the whole mesh has, which only version 4 tells.
    pub total: Option<u64>,
    /// Those that have elements in this file.
    pub present: BTreeSet<i64>,
    /// In version 2, the partition of each node, or `None` for one that several share.
    owners: HashMap<u64, Option<i64>>,
}

impl Partitions {
    /// Notes the corners of an element of version 2.
    pub fn add(&mut self, partition: i64, corners: &[u64]) {
        self.present.insert(partition);
        for &node in corners {
            self.owners.entry(node).or_insert(Some(partition)).take_if(|owner| *owner != partition);
        }
    }

    /// Whether an element of version 2 that is in no partition lies between some.
    pub fn is_wall(&self, corners: &[u64]) -> bool {
        corners.iter().all(|node| self.owners.get(node) == Some(&None))
    }

    /// A warning if this is one of the files that a mesh was split into.
    pub fn warning(&self) -> Option<String> {
        let only = self.present.first().filter(|_| self.present.len() == 1 && self.total != Some(1))?;
        Some(format!(
            "the file holds only partition {only} of a mesh, so the rest of the body is missing; save the mesh as one \
             file, with Mesh.PartitionSplitMeshFiles = 0"
        ))
    }
}

/// The physical tag behind a name such as `_part{3}_physical{2}_dim{2}`, which Gmsh gives to a partition's share of it.
pub(super) fn parent_group(name: &str) -> Option<i64> {
    let (_, rest) = name.strip_prefix("_part{")?.split_once("}_physical{")?;
    rest.split_once('}')?.0.parse().ok()
}

/// Whether such a name is that of a wall, which lists the partitions on both sides.
pub(in crate::mesh::file) fn is_wall_group(name: &str) -> bool {
    name.strip_prefix("_part{").and_then(|rest| rest.split_once('}')).is_some_and(|(list, _)| list.contains(','))
}
