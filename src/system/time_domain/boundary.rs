//! The vacuum around an [`Interior`], seen through the currents j = n × H and m = E × n on its surface.

use crate::bem::{Current, Element, IntegralOperator, SHAPES, Space, Wedge};
use crate::hmatrix::{ClusterTree, Site};
use crate::mesh::Face;
use crate::model::Interior;
use crate::system::fields::Fields;
use crate::tolerance::QuadratureTolerance;
use crate::{BoundingBox, Complex64, Vec3};

/// The most functions or triangles in a leaf of a cluster tree.
const LEAF_SIZE: usize = 72;

/// The coefficients of j and those of m, or right-hand sides for them.
pub(crate) type Traces = [Vec<f64>; 2];

/// The boundary elements on the outer surface. Elements and functions are each in the order of their cluster tree.
pub(crate) struct TransparentBoundary {
    pub space: Space,
    /// For each element, its triangle of the interior's surface, and the face of a tetrahedron that it is.
    pub faces: Vec<(usize, Face)>,
    /// For each function, whether it has a magnetic current. One that touches a wall has none.
    pub has_magnetic: Vec<bool>,
    pub(super) function_tree: ClusterTree,
    pub(super) element_tree: ClusterTree,
}

/// The mean length of an edge.
#[derive(Clone, Copy)]
pub(crate) struct EdgeLengths {
    /// Over the whole surface.
    pub mean: f64,
    /// Where the mesh is finest.
    pub finest: f64,
}

impl TransparentBoundary {
    /// Fails with the middle of an edge at which two parts of the body touch.
    pub fn new(interior: &Interior) -> Result<Self, Vec3> {
        let mesh = interior.mesh();
        let faces: Vec<_> = interior.exposed().map(|triangle| (triangle, mesh.boundary_faces()[triangle])).collect();
        let element =
            |&(_, face): &(usize, Face)| Element::new(mesh.face(face), mesh.face(face).map(|v| mesh.vertices()[v]));
        let (element_tree, faces) = in_tree_order(&faces, |face| BoundingBox::around(element(face).corners));
        let elements: Vec<_> = faces.iter().map(element).collect();

        let wedges = Wedge::of_manifold(&elements).map_err(|[a, b]| (mesh.vertices()[a] + mesh.vertices()[b]) * 0.5)?;
        let (function_tree, wedges) = in_tree_order(&wedges, |wedge| wedge.bounds(&elements));
        let space = Space::rwg(elements.into(), wedges);
        let is_open = |function: usize| space.dofs_of(function).all(|dof| !interior.is_wall(faces[dof.element].1));
        let has_magnetic = (0..space.dimension()).map(is_open).collect();
        Ok(Self { space, faces, has_magnetic, function_tree, element_tree })
    }

    /// The number of basis functions.
    pub fn dimension(&self) -> usize {
        self.space.dimension()
    }

    pub fn elements(&self) -> &[Element] {
        self.space.elements()
    }

    pub fn zero(&self) -> Traces {
        [(); 2].map(|()| vec![0.0; self.dimension()])
    }

    pub(super) fn center(&self) -> Vec3 {
        self.element_tree.root().bounds.center()
    }

    pub fn diameter(&self) -> f64 {
        let center = self.center();
        let corners = self.elements().iter().flat_map(|element| element.corners);
        2.0 * corners.map(|x| (x - center).norm()).fold(0.0, f64::max)
    }

    pub fn edge_lengths(&self) -> EdgeLengths {
        let perimeter =
            |Element { corners: [a, b, c], .. }: &Element| (*b - *a).norm() + (*c - *b).norm() + (*a - *c).norm();
        let mean = |elements: &[Element]| elements.iter().map(perimeter).sum::<f64>() / (3 * elements.len()) as f64;
        let local = self.element_tree.leaves().iter().map(|leaf| mean(&self.elements()[leaf.sites.clone()]));
        EdgeLengths { mean: mean(self.elements()), finest: local.fold(f64::INFINITY, f64::min) }
    }

    /// The flux out of each element.
    pub fn divergence(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut outflows = vec![0.0; self.elements().len()];
        self.space.dofs().for_each(|dof| outflows[dof.element] += dof.outflow() * coefficients[dof.function]);
        outflows
    }

    /// The current on each element.
    pub fn currents(&self, coefficient: impl Fn(usize) -> Complex64) -> Vec<Current> {
        self.space.evaluate(|function| Some(coefficient(function)))
    }

    /// ∫f·E and ∫f·H for each basis function, from those for the shape functions of each element.
    pub fn assemble(&self, by_element: &[[[f64; 2]; SHAPES]]) -> Traces {
        let mut traces = self.zero();
        for dof in self.space.dofs() {
            for (trace, tested) in traces.iter_mut().zip(by_element[dof.element][dof.shape]) {
                trace[dof.function] += dof.sign * tested;
            }
        }
        traces
    }

    /// The fields at a complex frequency of the coefficients of j, followed by those of m. They are zero at the points
    /// that are not `chosen`.
    pub fn radiated(
        &self,
        s: Complex64,
        coefficients: &[Complex64],
        points: &[Vec3],
        chosen: &[usize],
        tolerance: QuadratureTolerance,
    ) -> Vec<Fields> {
        let (j, m) = coefficients.split_at(self.dimension());
        let [j, m] = [j, m].map(|coefficients| self.currents(|function| coefficients[function]));
        let triangles = Vec::from_iter(0..self.elements().len() as u32);
        let mut fields = vec![Fields::default(); points.len()];
        let operator = IntegralOperator::for_potentials(&self.space, s, tolerance);
        operator.radiate(&triangles, [&j, &m], points, chosen, |index, [j, m]| {
            fields[index] = Fields::of_potentials(Complex64::ONE, j, m);
        });
        fields
    }
}

/// The cluster tree of some items, and those in its order.
fn in_tree_order<T: Copy>(items: &[T], bounds: impl Fn(&T) -> BoundingBox) -> (ClusterTree, Vec<T>) {
    let sites: Vec<_> = items.iter().map(|item| Site { support: bounds(item), unknowns: 1 }).collect();
    let (tree, order) = ClusterTree::new(&sites, LEAF_SIZE);
    (tree, order.into_iter().map(|index| items[index]).collect())
}
