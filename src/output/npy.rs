//! Results as NumPy arrays, in version 1.0 of the `.npy` format.

use super::folder::Artifact;
use super::results::Results;
use crate::Complex64;
use crate::case::Case;
use crate::study::{Direction, Snapshot};
use std::io;

/// How the numbers of an array are stored.
#[derive(Clone, Copy)]
enum Element {
    Integer,
    Real,
    Complex,
}

/// An array whose last index runs fastest. Its values are made as they are written.
fn array<'a>(
    name: &str,
    element: Element,
    shape: &[usize],
    values: impl Iterator<Item = Complex64> + 'a,
) -> Artifact<'a> {
    let header = header(["<i8", "<f8", "<c16"][element as usize], shape);
    Artifact::new(format!("{name}.npy"), move |out| {
        out.write_all(&header)?;
        for value in values {
            match element {
                _ if !value.is_finite() => return Err(io::Error::other("a value is not finite")),
                Element::Integer => out.write_all(&(value.re as i64).to_le_bytes())?,
                Element::Real => out.write_all(&value.re.to_le_bytes())?,
                Element::Complex => out.write_all([value.re, value.im].map(f64::to_le_bytes).as_flattened())?,
            }
        }
        Ok(())
    })
}

fn header(descriptor: &str, shape: &[usize]) -> Vec<u8> {
    let shape: String = shape.iter().map(|length| format!("{length},")).collect();
    let dictionary = format!("{{'descr': '{descriptor}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The data start at a multiple of 64 bytes.
    let length = (10 + dictionary.len() + 1).next_multiple_of(64) - 10;
    let padded = format!("{dictionary:0$}\n", length - 1);
    [b"\x93NUMPY\x01\x00", &(length as u16).to_le_bytes()[..], padded.as_bytes()].concat()
}

fn real<'a>(name: &str, shape: &[usize], values: impl Iterator<Item = f64> + 'a) -> Artifact<'a> {
    array(name, Element::Real, shape, values.map(Complex64::from))
}

fn angles<'a>(name: &str, directions: &'a [Direction]) -> Artifact<'a> {
    real(name, &[directions.len(), 2], directions.iter().flat_map(|d| [d.theta, d.phi].map(f64::to_degrees)))
}

/// Every result that was asked for, with the frame as its first index.
pub(super) fn results<'a>(case: &'a Case, results: &'a Results) -> Vec<Artifact<'a>> {
    let (units, frames) = (case.units, results.frames(case.units));
    let (count, surface) = (frames.len(), case.model.surface());
    let (axis, element) = if results.is_harmonic() { ("frequency", Element::Complex) } else { ("time", Element::Real) };
    let mut files = vec![real(axis, &[count], frames.into_iter())];
    if let Results::Harmonic(study, responses) = results {
        if !study.bistatic.is_empty() {
            let values = responses.iter().flat_map(|r| &r.bistatic).flat_map(|far| [far.theta, far.phi]);
            files.push(array("bistatic", element, &[count, study.bistatic.len(), 2], values));
            files.push(angles("bistatic_angles", &study.bistatic));
        }
        if !study.monostatic.is_empty() {
            let values = responses.iter().flat_map(|r| &r.monostatic).flat_map(|echo| echo.amplitudes).flatten();
            files.push(array("monostatic", element, &[count, study.monostatic.len(), 2, 2], values));
            files.push(angles("monostatic_angles", &study.monostatic));
        }
    }
    if results.has_currents() {
        let triangles = surface.triangles().len();
        let currents = (0..count).flat_map(move |frame| results.currents(frame, units)).flatten().flat_map(|v| v.0);
        let corners = surface.triangles().as_flattened().iter().map(|&vertex| Complex64::from(vertex as f64));
        files.extend([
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
        files.push(real(&format!("{name}_points"), &[&layout[..], &[3]].concat(), points));
        let fields = (0..count).flat_map(move |frame| results.fields(frame, probes.clone(), units));
        files.push(array(
            name,
            element,
            &[&[count], &layout[..], &[2, 3]].concat(),
            fields.flatten().flat_map(|v| v.0),
        ));
    }
    files
}

/// The system matrix, if it was kept.
pub(super) fn matrix(snapshot: &Snapshot) -> Option<Artifact<'_>> {
    let matrix = snapshot.matrix.as_ref()?;
    let (rows, columns) = matrix.shape();
    let entries = (0..rows).flat_map(move |row| (0..columns).map(move |column| matrix[(row, column)]));
    Some(array("matrix", Element::Complex, &[rows, columns], entries))
}
