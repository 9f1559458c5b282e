//! Dipoles in the tetrahedra, by subtracting their field.
//!
//! Centred fluxes carry spurious waves, which a point source excites as strongly as true ones on any mesh. So where
//! the material around a dipole is uniform and lossless, the unknown is the field less the dipole's own. That jumps
//! on the rim of the material, and the jump acts as smooth sheets of current.

use crate::Vec3;
use crate::mesh::Face;
use crate::model::Interior;

/// How far the rim must be from a dipole, in edges of its tetrahedron, and how far for its sheets to be smooth.
const CLEARANCE: f64 = 0.5;
const ROOM: f64 = 2.0;

/// A dipole that has no enclave, and so becomes a current in the tetrahedra around it.
pub(super) struct Spread {
    pub moment: Vec3,
    /// Its tetrahedron, and its barycentric coordinates.
    pub home: usize,
    pub shares: [f64; 4],
}

/// A dipole, and the connected tetrahedra that have its material.
pub(super) struct Enclave {
    pub position: Vec3,
    pub moment: Vec3,
    /// ε and μ.
    pub medium: [f64; 2],
    members: Vec<bool>,
    /// The members' faces that are walls, or have no member beyond them.
    pub rim: Vec<Face>,
    /// Whether the rim is so near that the mesh does not resolve the dipole's field on it.
    pub is_cramped: bool,
}

impl Enclave {
    /// That of a dipole in the tetrahedron `home`, unless the material conducts or changes close by.
    pub fn new(interior: &Interior, home: usize, position: Vec3, moment: Vec3) -> Option<Self> {
        let (mesh, material) =
            (interior.mesh(), |t: usize| [interior.epsilon[t], interior.mu[t], interior.conductivity[t]]);
        let [epsilon, mu, 0.0] = material(home) else { return None };
        let (mut members, mut open, mut rim) = (vec![false; mesh.count()], vec![home], Vec::new());
        members[home] = true;
        while let Some(tetrahedron) = open.pop() {
            for face in (0..4).map(|corner| Face { tetrahedron, corner }) {
                match mesh.neighbour(face).filter(|&t| !interior.is_wall(face) && material(t) == material(home)) {
                    Some(t) => open.extend((!std::mem::replace(&mut members[t], true)).then_some(t)),
                    None => rim.push(face),
                }
            }
        }
        let edges =
            rim.iter().map(|&face| mesh.distance(face, position)).fold(f64::MAX, f64::min) / mesh.mean_edge(home);
        (edges >= CLEARANCE).then_some(Self {
            position,
            moment,
            medium: [epsilon, mu],
            members,
            rim,
            is_cramped: edges < ROOM,
        })
    }

    pub fn holds(&self, tetrahedron: usize) -> bool {
        self.members[tetrahedron]
    }
}
