//! Why a study stopped, in the terms of its case: lines, units, and what to change.

use super::environment::Limit;
use super::error::Error;
use crate::Complex64;
use crate::case::{Case, Dimension, InputError, format};
use crate::runtime::{Footprint, RuntimeError, Stop};
use crate::study::{Exit, StudyError};
use crate::system::{Matrix, Settings};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

/// Outside these sizes, a failure more likely comes from a forgotten unit than from the mesh.
const PLAUSIBLE_WAVELENGTHS: RangeInclusive<f64> = 1e-4..=1e3;
/// The memory of a solve grows as about this power of the number of triangles.
const GROWTH: f64 = 1.2;

/// The error of a study that ended so. A forecast and a solved share are the caller's to handle.
pub(super) fn explain(case: &Case, exit: &Exit, limit: Option<&dyn Limit>) -> Error {
    match exit {
        Exit::Study(error) if error.is_bad_input() => case.locate(error).into(),
        Exit::Study(error @ StudyError::Cancelled) => Error::cancelled(error.to_string()),
        Exit::Study(StudyError::Solve { s, cause }) => failed_solve(case, *s, "", &cause.to_string()),
        Exit::Study(error) => Error::failed(error.to_string()),
        Exit::Runtime(Stop::Failed(error)) => match error {
            RuntimeError::Store(_) => {
                Error::failed(format!("{error}. What was solved before is safe: make room, and run the same command"))
            }
            RuntimeError::Memory(footprint) if let Some(limit) = limit => memory_refusal(case, footprint, limit).into(),
            RuntimeError::Rank { rank, s, message } => failed_solve(case, *s, &format!(" on rank {rank}"), message),
            _ => Error::failed(error.to_string()),
        },
        Exit::Runtime(stop) => unreachable!("{stop:?} is no failure"),
    }
}

fn failed_solve(case: &Case, s: Complex64, place: &str, cause: &str) -> Error {
    let frequency = format::quantity(s.norm(), Dimension::Frequency, case.units);
    let kind = if s.re == 0.0 { "the frequency" } else { "a complex frequency of modulus" };
    let mut message = format!("the solve at {kind} {frequency} failed{place}: {cause}");
    let wavelengths = case.length() * s.norm() / TAU;
    if !PLAUSIBLE_WAVELENGTHS.contains(&wavelengths) {
        message +=
            &format!(". The body is {} wavelengths long there; are the units right?", format::number(wavelengths));
    }
    Error::failed(message)
}

/// Says what a case needs, and the changes that would each make it fit.
pub(super) fn memory_refusal(case: &Case, memory: &Footprint, limit: &dyn Limit) -> InputError {
    let room = memory.room(limit.limit()) as f64;
    let triangles = case.model.surface().triangles().len();
    let results = memory.results as f64;
    let solve = memory.solve as f64;
    // The next run may start out a little larger.
    let needed = format::bytes_up((memory.needed() as u64).saturating_add(1 << 20));
    let mut cures = vec![limit.cure(&needed)];
    if results > 0.0 && room - solve > 0.01 * results {
        let share = (100.0 * (room - solve) / results).floor();
        cures.push(format!("keep {share} % of the outputs, which take {}", format::bytes(results as u64)));
    }
    let is_dense = case.settings.matrix == Matrix::Dense;
    let share = (room - results) / solve;
    let fewer = triangles as f64 * share.max(0.0).powf(if is_dense { 0.5 } else { 1.0 / GROWTH });
    if (100.0..triangles as f64).contains(&fewer) {
        // It is rounded down to two digits.
        let unit = 10f64.powf(fewer.log10().floor() - 1.0);
        cures.push(format!("use a mesh of {}", format::count(((fewer / unit).floor() * unit) as usize, "triangle")));
    }
    let mut message = format!("it needs {needed} of memory, and {limit}. To make it fit, {}", cures.join(", or "));
    if case.files.matrix {
        message += ". `save_matrix` keeps every entry";
    } else if is_dense {
        message += ". The dense matrix takes far more than matrix = \"hierarchical\"";
    } else if case.settings.tolerance < Settings::default().tolerance {
        message += ". A larger `tolerance` takes less too";
    }
    InputError::in_file(&case.path, message)
}
