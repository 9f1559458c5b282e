//! `[harmonic]`: the frequencies of a sweep.

use super::error::Result;
use super::sweep;
use super::table::{Table, Value};
use super::units::Dimension::{Frequency, Length, Wavenumber};
use crate::model::Source;
use crate::study::Harmonic;
use std::f64::consts::TAU;

pub(super) const KEYS: &[&str] = &["frequency", "wavenumber", "wavelength", "interpolate", "open"];

pub(super) fn read(section: Value, sources: Vec<Source>) -> Result<Harmonic> {
    let table = section.table("[harmonic]", KEYS)?;
    let interpolate = table.or("interpolate", true, Value::flag)?;
    Ok(Harmonic { interpolate, ..Harmonic::new(wavenumbers(&table)?, sources) })
}

fn wavenumbers(table: &Table) -> Result<Vec<f64>> {
    let (key, value) = table.one_of(&KEYS[..3])?;
    let wavenumbers: Vec<f64> = match key {
        "frequency" => sweep::read(value, Frequency)?.iter().map(|&f| value.units().to_solver(f, Frequency)).collect(),
        "wavenumber" => sweep::read(value, Wavenumber)?,
        _ => sweep::read(value, Length)?.iter().map(|wavelength| TAU / wavelength).collect(),
    };
    if wavenumbers.iter().all(|&k| k > 0.0 && k.is_finite()) {
        Ok(wavenumbers)
    } else {
        Err(value.invalid("must be greater than zero"))
    }
}
