//! Results as NumPy arrays, in version 1.0 of the `.npy` format.

use super::arrays::{Element, LazyArray};
use super::folder::Artifact;
use std::io;

pub(super) fn file(LazyArray { name, element, shape, values }: LazyArray) -> Artifact {
    let descriptor = match element {
        Element::Integer => "<i8",
        Element::Real => "<f8",
        Element::Complex => "<c16",
    };
    let header = header(descriptor, &shape);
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
