//! The vacuum around an [`Interior`], seen through the currents j = n × H and m = E × n on its skin.

mod calderon;

pub(crate) use calderon::{Calderon, Memory, StepMatrix};

use super::Fields;
use super::radiation::Sum;
use crate::bem::{Current, Element, Half, Operator, Rwg};
use crate::hmatrix::{ClusterTree, Site};
use crate::mesh::Face;
use crate::model::Interior;
use crate::{BoundingBox, Complex64, Vec3};

/// The most edges or triangles in a leaf of a cluster tree.
const LEAF_SIZE: usize = 72;

/// A value for j and one for m on each edge.
pub(crate) type Traces = [Vec<f64>; 2];

/// The RWG functions on the skin. Triangles and edges are each in the order of their cluster tree.
pub(crate) struct Exterior {
    pub elements: Vec<Element>,
    /// For each element, its triangle of the skin, and the face that it is.
    pub faces: Vec<(usize, Face)>,
    pub functions: Vec<Rwg>,
    /// For each function, whether it has a magnetic current. One that touches a wall has none.
    pub is_magnetic: Vec<bool>,
    /// Of the edges, and of the triangles.
    trees: [ClusterTree; 2],
}

impl Exterior {
    /// Fails with the middle of an edge at which two parts of the body touch.
    pub fn new(interior: &Interior) -> Result<Self, Vec3> {
        let mesh = interior.mesh();
        let faces: Vec<_> = interior.exposed().map(|triangle| (triangle, mesh.skin_faces()[triangle])).collect();
        let element =
            |&(_, face): &(usize, Face)| Element::new(mesh.face(face), mesh.face(face).map(|v| mesh.vertices()[v]));
        let site = |face| Site { support: BoundingBox::around(element(face).corners), unknowns: 1 };
        let (of_triangles, order) = ClusterTree::new(&faces.iter().map(site).collect::<Vec<_>>(), LEAF_SIZE);
        let faces: Vec<_> = order.into_iter().map(|index| faces[index]).collect();
        let elements: Vec<_> = faces.iter().map(element).collect();

        let mut halves = Vec::with_capacity(3 * elements.len());
        for (triangle, element) in (0..).zip(&elements) {
            for corner in 0..3 {
                let [a, b] = [1, 2].map(|i| element.vertices[(usize::from(corner) + i) % 3]);
                halves.push(([a.min(b), a.max(b)], Half { triangle, corner }));
            }
        }
        halves.sort_by_key(|half| half.0);
        let function = |run: &[([usize; 2], Half)]| match *run {
            [(_, plus), (_, minus)] => Ok(Rwg([plus, minus])),
            _ => Err((mesh.vertices()[run[0].0[0]] + mesh.vertices()[run[0].0[1]]) * 0.5),
        };
        let functions: Vec<_> = halves.chunk_by(|a, b| a.0 == b.0).map(function).collect::<Result<_, _>>()?;
        let (of_edges, order) = ClusterTree::new(&sites(&elements, &functions, 1), LEAF_SIZE);
        let functions: Vec<_> = order.into_iter().map(|index| functions[index]).collect();
        let is_open = |function: &Rwg| function.halves().iter().all(|half| !interior.is_wall(faces[half.0].1));
        let is_magnetic = functions.iter().map(is_open).collect();
        Ok(Self { elements, faces, functions, is_magnetic, trees: [of_edges, of_triangles] })
    }

    pub fn zero(&self) -> Traces {
        [(); 2].map(|()| vec![0.0; self.functions.len()])
    }

    pub fn diameter(&self) -> f64 {
        let center = self.trees[1].root().bounds.center();
        2.0 * self.elements.iter().flat_map(|element| element.corners).map(|x| (x - center).norm()).fold(0.0, f64::max)
    }

    /// The mean length of an edge: over the whole skin, and where it is finest.
    pub fn edge_lengths(&self) -> [f64; 2] {
        let perimeter =
            |Element { corners: [a, b, c], .. }: &Element| (*b - *a).norm() + (*c - *b).norm() + (*a - *c).norm();
        let mean = |elements: &[Element]| elements.iter().map(perimeter).sum::<f64>() / (3 * elements.len()) as f64;
        let local = self.trees[1].leaves().iter().map(|leaf| mean(&self.elements[leaf.sites.clone()]));
        [mean(&self.elements), local.fold(f64::INFINITY, f64::min)]
    }

    /// The flux out of each triangle.
    pub fn divergence(&self, fluxes: &[f64]) -> Vec<f64> {
        let mut outflows = vec![0.0; self.elements.len()];
        for (function, flux) in self.functions.iter().zip(fluxes) {
            function.halves().into_iter().for_each(|(triangle, _, sign)| outflows[triangle] += sign * flux);
        }
        outflows
    }

    /// The current on each triangle.
    pub fn currents(&self, fluxes: impl Iterator<Item = Complex64>) -> Vec<Current> {
        let mut currents = vec![Current::default(); self.elements.len()];
        for (function, flux) in self.functions.iter().zip(fluxes) {
            for (triangle, corner, sign) in function.halves() {
                currents[triangle].add_half(&self.elements[triangle], corner, sign * flux);
            }
        }
        currents
    }

    /// The fields that the fluxes of j, followed by those of m, radiate at a complex frequency. They are zero at
    /// the points that are not `seen`.
    pub fn radiated(
        &self,
        s: Complex64,
        fluxes: &[Complex64],
        points: &[Vec3],
        seen: &[usize],
        tolerance: f64,
    ) -> Vec<Fields> {
        let [j, m] = [0, self.functions.len()].map(|first| self.currents(fluxes[first..].iter().copied()));
        let (operator, triangles) = (&Operator::new(&self.elements, s, tolerance), &Vec::from_iter(0..j.len() as u32));
        let mut fields = vec![Fields::default(); points.len()];
        Sum { operator, triangles, tolerance, points, seen }.each(
            [&j, &m],
            &mut fields,
            |_, sum, [[l_j, c_j], [l_m, c_m]]| {
                *sum = Fields { e: -(l_j + c_m), h: c_j - l_m };
            },
        );
        fields
    }
}

fn sites(elements: &[Element], functions: &[Rwg], unknowns: usize) -> Vec<Site> {
    let support =
        |function: &Rwg| BoundingBox::around(function.halves().iter().flat_map(|half| elements[half.0].corners));
    functions.iter().map(|function| Site { support: support(function), unknowns }).collect()
}
