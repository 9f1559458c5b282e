//! The results as named arrays, for `.npy` files and for the library alike.
//!
//! Names and shapes are a promise to users' scripts.

use super::results::StudyResults;
use crate::Complex64;
use crate::case::Case;
use crate::study::{Direction, Snapshot};

/// The kind of number in an array.
#[derive(Clone, Copy)]
pub(crate) enum Element {
    Integer,
    Real,
    Complex,
}

/// An array whose last index runs fastest. Its values are made as they are read, as they need not fit in memory.
pub(crate) struct LazyArray<'a> {
    pub name: String,
    pub element: Element,
    pub shape: Vec<usize>,
    pub values: Box<dyn Iterator<Item = Complex64> + 'a>,
}

fn array<'a>(
    name: &str,
    element: Element,
    shape: &[usize],
    values: impl Iterator<Item = Complex64> + 'a,
) -> LazyArray<'a> {
    LazyArray { name: name.into(), element, shape: shape.into(), values: Box::new(values) }
}

fn real<'a>(name: &str, shape: &[usize], values: impl Iterator<Item = f64> + 'a) -> LazyArray<'a> {
    array(name, Element::Real, shape, values.map(Complex64::from))
}

fn angles<'a>(name: &str, directions: &'a [Direction]) -> LazyArray<'a> {
    real(name, &[directions.len(), 2], directions.iter().flat_map(|d| [d.theta, d.phi].map(f64::to_degrees)))
}

/// Every result that was asked for, with the frame as its first index.
pub(crate) fn of_results<'a>(case: &'a Case, results: &'a StudyResults) -> Vec<LazyArray<'a>> {
    let units = case.units;
    let frames = results.frames(case.units);
    let count = frames.len();
    let surface = case.model.surface();
    let (axis, element) = if results.is_harmonic() { ("frequency", Element::Complex) } else { ("time", Element::Real) };
    let mut arrays = vec![real(axis, &[count], frames.into_iter())];
    if let StudyResults::Harmonic(study, responses) = results {
        if !study.bistatic.is_empty() {
            let values = responses.iter().flat_map(|r| &r.bistatic).flat_map(|far| [far.theta, far.phi]);
            arrays.push(array("bistatic", element, &[count, study.bistatic.len(), 2], values));
            arrays.push(angles("bistatic_angles", &study.bistatic));
        }
        if !study.monostatic.is_empty() {
            let values =
                responses.iter().flat_map(|r| &r.monostatic).flat_map(|backscatter| backscatter.amplitudes).flatten();
            arrays.push(array("monostatic", element, &[count, study.monostatic.len(), 2, 2], values));
            arrays.push(angles("monostatic_angles", &study.monostatic));
        }
    }
    if results.has_currents() {
        let triangles = surface.triangles().len();
        let currents = (0..count).flat_map(move |frame| results.currents(frame, units)).flatten().flat_map(|v| v.0);
        let corners = surface.triangles().as_flattened().iter().map(|&vertex| Complex64::from(vertex as f64));
        arrays.extend([
            array("currents", element, &[count, triangles, 2, 3], currents),
            array("charge", element, &[count, triangles], (0..count).flat_map(move |n| results.charges(n, units))),
            real("vertices", &[surface.vertices().len(), 3], surface.vertices().iter().flat_map(|vertex| vertex.0)),
            array("triangles", Element::Integer, &[triangles, 3], corners),
        ]);
    }
    let listed = case.files.listed(results.positions()).len();
    let grids =
        case.files.grids.iter().map(|grid| (&*grid.stem, grid.counts.into_iter().rev().collect(), grid.probes.clone()));
    for (name, layout, probes) in (listed > 0).then(|| ("probes", vec![listed], 0..listed)).into_iter().chain(grids) {
        let points = results.positions()[probes.clone()].iter().flat_map(|point| point.0);
        arrays.push(real(&format!("{name}_points"), &[&layout[..], &[3]].concat(), points));
        let fields = (0..count).flat_map(move |frame| results.fields(frame, probes.clone(), units));
        arrays.push(array(
            name,
            element,
            &[&[count], &layout[..], &[2, 3]].concat(),
            fields.flatten().flat_map(|v| v.0),
        ));
    }
    arrays
}

/// The system matrix, if it was kept.
pub(crate) fn matrix(snapshot: &Snapshot) -> Option<LazyArray<'_>> {
    let matrix = snapshot.matrix.as_ref()?;
    let (rows, columns) = matrix.shape();
    let entries = (0..rows).flat_map(move |row| (0..columns).map(move |column| matrix[(row, column)]));
    Some(array("matrix", Element::Complex, &[rows, columns], entries))
}
