//! A boundary element space: from each element to its degrees of freedom, its shape functions and its chart.
//!
//! Its basis is that of Rao, Wilton and Glisson (RWG). Code outside `bem` sees only [`Dof`]s, the integrals of an
//! [`Element`] and opaque [`Current`]s, so another basis needs no change there.

mod element;
mod shape;
#[cfg(test)]
mod tests;

pub(crate) use element::Element;
pub(super) use element::unit_scale;
pub(crate) use shape::{Current, SHAPES};

use crate::quadrature::Rule;
use crate::{BoundingBox, Complex64, Vec3};
use std::sync::{Arc, OnceLock};

/// An edge of an element, seen from one side of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ElementEdge {
    pub element: u32,
    /// The corner opposite it.
    pub edge: u8,
    /// 0 is the side that the normal points to.
    pub side: u8,
}

/// Two elements that meet in an edge. A current can flow from the first into the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Wedge(pub [ElementEdge; 2]);

impl Wedge {
    /// The box around its two elements.
    pub fn bounds(&self, elements: &[Element]) -> BoundingBox {
        BoundingBox::around(self.0.iter().flat_map(|edge| elements[edge.element as usize].corners))
    }

    /// The wedge on each edge of a closed surface. Fails with the vertices of an edge that has not two elements.
    pub fn of_manifold(elements: &[Element]) -> Result<Vec<Self>, [usize; 2]> {
        let mut edges = Vec::with_capacity(3 * elements.len());
        for (index, element) in (0..).zip(elements) {
            for edge in 0..3 {
                let [a, b] = Element::ends_of(edge.into()).map(|corner| element.vertices[corner]);
                edges.push(([a.min(b), a.max(b)], ElementEdge { element: index, edge, side: 0 }));
            }
        }
        edges.sort_by_key(|(vertices, _)| *vertices);
        let wedge = |fan: &[([usize; 2], ElementEdge)]| match *fan {
            [(_, from), (_, to)] => Ok(Self([from, to])),
            _ => Err(fan[0].0),
        };
        edges.chunk_by(|a, b| a.0 == b.0).map(wedge).collect()
    }
}

/// A local degree of freedom: the part of a basis function on one element, which is ± a shape function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dof {
    pub function: usize,
    pub element: usize,
    /// As in [`ElementEdge`].
    pub side: usize,
    pub shape: usize,
    pub sign: f64,
}

impl Dof {
    /// The edge of its element that it crosses.
    pub fn edge(&self) -> usize {
        self.shape
    }

    /// ∫ div f over its element.
    pub fn outflow(&self) -> f64 {
        self.sign
    }
}

/// About how large a basis function is.
#[derive(Clone, Copy)]
pub(crate) struct Norms {
    /// ∫ |f|.
    pub current: f64,
    /// ∫ |div f|.
    pub charge: f64,
}

/// Div-conforming functions on some of the elements of a mesh.
pub(crate) struct Space {
    /// All elements of the mesh.
    elements: Arc<[Element]>,
    /// One RWG function for each: the shape function of the first edge, less that of the second.
    wedges: Vec<Wedge>,
    /// 2 × function + half, sorted by element.
    by_element: OnceLock<Vec<u32>>,
}

impl Space {
    /// The RWG functions of some wedges, in their order.
    pub fn rwg(elements: Arc<[Element]>, wedges: Vec<Wedge>) -> Self {
        Self { elements, wedges, by_element: OnceLock::new() }
    }

    /// The same functions on an image of the mesh.
    pub fn mapped(&self, map: impl Fn(Vec3) -> Vec3) -> Self {
        let image = |element: &Element| Element::new(element.vertices, element.corners.map(&map));
        Self::rwg(self.elements.iter().map(image).collect(), self.wedges.clone())
    }

    /// The number of basis functions.
    pub fn dimension(&self) -> usize {
        self.wedges.len()
    }

    /// All elements of the mesh, whether they carry a function or not.
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    #[inline]
    fn dof(&self, function: usize, half: usize) -> Dof {
        let ElementEdge { element, edge, side } = self.wedges[function].0[half];
        let sign = if half == 0 { 1.0 } else { -1.0 };
        Dof { function, element: element as usize, side: side.into(), shape: edge.into(), sign }
    }

    /// The two halves of an RWG function, for the kernels that are written for those.
    #[inline]
    pub(super) fn halves(&self, function: usize) -> [Dof; 2] {
        [self.dof(function, 0), self.dof(function, 1)]
    }

    /// The parts of a basis function.
    #[inline]
    pub fn dofs_of(&self, function: usize) -> impl Iterator<Item = Dof> + Clone + use<> {
        self.halves(function).into_iter()
    }

    /// The parts of all basis functions, function by function.
    pub fn dofs(&self) -> impl Iterator<Item = Dof> + Clone {
        (0..self.dimension()).flat_map(|function| self.dofs_of(function))
    }

    /// The degrees of freedom on an element, on both its sides, in the order of their functions.
    pub fn dofs_on(&self, element: usize) -> impl Iterator<Item = Dof> + Clone {
        let dof = |&place: &u32| self.dof(place as usize / 2, place as usize % 2);
        let places = self.by_element.get_or_init(|| {
            let mut places: Vec<u32> = (0..2 * self.dimension() as u32).collect();
            places.sort_by_key(|place| dof(place).element);
            places
        });
        let first = places.partition_point(|place| dof(place).element < element);
        places[first..].iter().map(dof).take_while(move |dof| dof.element == element)
    }

    /// The current with these coefficients, on every element of the mesh. Both sides of an element add up. A function
    /// that has no coefficient is left out.
    pub fn evaluate(&self, coefficient: impl Fn(usize) -> Option<Complex64>) -> Vec<Current> {
        let mut currents = vec![Current::default(); self.elements.len()];
        for function in 0..self.dimension() {
            let Some(coefficient) = coefficient(function) else { continue };
            for Dof { element, shape, sign, .. } in self.halves(function) {
                currents[element].add_shape(&self.elements[element], shape, sign * coefficient);
            }
        }
        currents
    }

    /// The coefficient with which a basis function interpolates a current: the flux of that through its edge.
    pub fn interpolate(&self, function: usize, current: &dyn Fn(Vec3) -> Vec3<Complex64>) -> Complex64 {
        let mut flux = Complex64::ZERO;
        // The mean of the fluxes in the planes of the two triangles.
        for dof in self.halves(function) {
            let corners = self.elements[dof.element].corners;
            let [a, b] = Element::ends_of(dof.edge()).map(|corner| corners[corner]);
            let outward = (b - a).cross((a - corners[dof.edge()]).cross(b - a).unit());
            for node in &Rule::of_degree(1, 5).nodes {
                flux += 0.5 * dof.sign * node.weight * current(a + (b - a) * node.u).dot(outward);
            }
        }
        flux
    }

    /// Where a basis function is centred: the middle of its edge.
    pub fn center(&self, function: usize) -> Vec3 {
        let Dof { element, shape, .. } = self.dof(function, 0);
        self.elements[element].centroid - self.elements[element].arm(shape) * 0.5
    }

    /// ∫ f.
    pub fn integral(&self, function: usize) -> Vec3 {
        let [plus, minus] = self.halves(function).map(|dof| self.elements[dof.element].arm(dof.shape));
        (minus - plus) * 0.5
    }

    pub fn norms(&self, function: usize) -> Norms {
        Norms { current: self.dofs_of(function).map(|dof| 0.5 * self.elements[dof.element].radius).sum(), charge: 2.0 }
    }

    /// The box around the support of a basis function.
    pub fn bounds(&self, function: usize) -> BoundingBox {
        self.wedges[function].bounds(&self.elements)
    }
}
