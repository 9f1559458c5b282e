//! Sparse matrices, whose entries join only functions on one triangle.

use super::Discretization;
use super::setup::{Setup, Term};
use crate::bem::Element;
use crate::linalg::SymmetricSparse;
use crate::model::{Boundary, Trace};
use crate::{Complex64, Vec3};

/// One side of a triangle, with the region there.
#[derive(Clone, Copy)]
pub(super) struct Face<'a> {
    pub region: usize,
    pub triangle: usize,
    pub side: usize,
    pub element: &'a Element,
}

/// For each test half and each trial half, the entries `[[jj, jm], [mj, mm]]`.
pub(super) type Entries = [[[[Complex64; 2]; 2]; 3]; 3];

/// Sums the entries of all faces that have some, with rows and columns multiplied by `scales`.
pub(super) fn assemble(
    discretization: &Discretization,
    scales: &[f64],
    entries_of: impl Fn(Face) -> Option<Entries>,
) -> SymmetricSparse {
    let mut all = Vec::new();
    for (region, space) in discretization.regions.iter().enumerate() {
        let mut halves = Vec::with_capacity(2 * space.links.len());
        for (function, link) in space.iter() {
            for ((triangle, corner, sign), side) in function.halves().into_iter().zip(link.sides) {
                // The two sides of a sheet within a region carry one current between them.
                let sides = discretization.model.sides(triangle);
                halves.push(((triangle, if sides[0] == sides[1] { 0 } else { side.into() }), corner, sign, link));
            }
        }
        halves.sort_unstable_by_key(|half| half.0);
        for halves in halves.chunk_by(|a, b| a.0 == b.0) {
            let (triangle, side) = halves[0].0;
            let face = Face { region, triangle, side, element: &discretization.elements[triangle] };
            let Some(entries) = entries_of(face) else { continue };
            let unknowns = halves.iter().flat_map(|&(_, corner, sign, link)| {
                (0..=usize::from(link.magnetic))
                    .map(move |kind| (link.unknown + kind, corner, kind, sign * scales[link.unknown + kind]))
            });
            for (row, a, row_kind, row_scale) in unknowns.clone() {
                for (column, b, kind, scale) in unknowns.clone() {
                    let value = entries[a][b][row_kind][kind];
                    all.extend((value != Complex64::ZERO).then_some((row, column, value * row_scale * scale)));
                }
            }
        }
    }
    SymmetricSparse::new(scales.len(), all)
}

/// The same for entries that only impedance walls have.
pub(super) fn walls(
    discretization: &Discretization,
    scales: &[f64],
    entries_of: impl Fn(Face) -> Option<Entries>,
) -> SymmetricSparse {
    let any = discretization.model.has(Boundary::Impedance);
    if any { assemble(discretization, scales, entries_of) } else { SymmetricSparse::new(scales.len(), Vec::new()) }
}

/// What an impedance wall adds to a term of the system. The whole is [[Z, N/2], [−N/2, 0]], and where H is prescribed
/// it is the transpose, with no Z.
pub(super) fn wall(setup: &Setup, face: Face, term: Term) -> Option<Entries> {
    let (model, element) = (setup.discretization.model, face.element);
    (model.boundary(face.triangle) == Boundary::Impedance).then(|| {
        let impedance = model.impedance(face.triangle, face.side, setup.s);
        let normal = inward_normal(setup.discretization, face);
        let weighted = |f: Vec3, g: Vec3| Vec3(impedance.mass.map(|row| Vec3(row).dot(g))).dot(f);
        // N goes with K, from whose jump it comes.
        let is_static = f64::from(setup.is_static(face.region));
        let [mass, divergence, twist] = match term {
            Term::Whole => [1.0; 3],
            Term::Vector { k } => [1.0, 0.0, k * (1.0 - is_static)],
            Term::Scalar => [0.0, 1.0, 0.0],
            Term::Static => [0.0, 0.0, is_static],
        };
        let twist = if model.prescribed(face.triangle) == Some(Trace::Magnetic) { -twist } else { twist };
        table(|a, b| {
            let z = mass * element.pairing(a, b, weighted) + divergence * impedance.divergence / element.area;
            let half_n = Complex64::from(0.5 * twist * element.pairing(a, b, |f, g| f.dot(g.cross(normal))));
            [[z, half_n], [-half_n, Complex64::ZERO]]
        })
    })
}

/// The normal that points into the face's region.
pub(super) fn inward_normal(discretization: &Discretization, face: Face) -> Vec3 {
    discretization.model.surface().normal(face.triangle) * if face.side == 0 { 1.0 } else { -1.0 }
}

pub(super) fn table(entry: impl Fn(usize, usize) -> [[Complex64; 2]; 2]) -> Entries {
    std::array::from_fn(|a| std::array::from_fn(|b| entry(a, b)))
}
