//! Dipoles in the tetrahedra, by a total-field/scattered-field (TF/SF) split.
//!
//! Centred coefficients carry spurious waves, which a point source excites as strongly as true ones on any mesh. So where
//! the material around a dipole is uniform and lossless, the unknown is the field less the dipole's own. That jumps
//! on the boundary of the material, a Huygens surface, and the jump acts as smooth sheets of current.

use crate::Vec3;
use crate::mesh::Face;
use crate::model::Interior;

/// How far the Huygens surface must be from a dipole, in edges of its tetrahedron, and how far for its sheets to be
/// smooth.
const CLEARANCE: f64 = 0.5;
const ROOM: f64 = 2.0;

/// A dipole that has no scattered-field region, and so becomes a current in the tetrahedra around it.
pub(super) struct SmearedDipole {
    pub moment: Vec3,
    /// Its tetrahedron, and its barycentric coordinates.
    pub home: usize,
    pub shares: [f64; 4],
}

/// A dipole, and the connected tetrahedra that have its material, in which its own field is subtracted.
pub(super) struct ScatteredFieldRegion {
    pub position: Vec3,
    pub moment: Vec3,
    /// ε and μ.
    pub medium: [f64; 2],
    members: Vec<bool>,
    /// The members' faces that are walls, or have no member beyond them.
    pub huygens_surface: Vec<Face>,
    /// Whether the Huygens surface is so near that the mesh does not resolve the dipole's field on it.
    pub is_underresolved: bool,
}

impl ScatteredFieldRegion {
    /// That of a dipole in the tetrahedron `home`, unless the material conducts or changes close by.
    pub fn new(interior: &Interior, home: usize, position: Vec3, moment: Vec3) -> Option<Self> {
        let mesh = interior.mesh();
        let material = |t: usize| [interior.epsilon[t], interior.mu[t], interior.conductivity[t]];
        let [epsilon, mu, 0.0] = material(home) else { return None };
        let mut members = vec![false; mesh.count()];
        let mut open = vec![home];
        let mut huygens_surface = Vec::new();
        members[home] = true;
        while let Some(tetrahedron) = open.pop() {
            for face in (0..4).map(|corner| Face { tetrahedron, corner }) {
                match mesh.neighbour(face).filter(|&t| !interior.is_wall(face) && material(t) == material(home)) {
                    Some(t) => {
                        if !members[t] {
                            members[t] = true;
                            open.push(t);
                        }
                    }
                    None => huygens_surface.push(face),
                }
            }
        }
        let edges = huygens_surface.iter().map(|&face| mesh.distance(face, position)).fold(f64::MAX, f64::min)
            / mesh.mean_edge(home);
        (edges >= CLEARANCE).then_some(Self {
            position,
            moment,
            medium: [epsilon, mu],
            members,
            huygens_surface,
            is_underresolved: edges < ROOM,
        })
    }

    pub fn holds(&self, tetrahedron: usize) -> bool {
        self.members[tetrahedron]
    }
}
