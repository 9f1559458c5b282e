//! `[solver]`: the accuracy, the matrix, its compression and the preconditioner.

use super::error::Result;
use super::table::Value;
use super::units::Dimension::Pure;
use crate::system::{Compression, Matrix, Preconditioner, Scope, Settings};
use crate::tolerance::Tolerance;

pub(super) const KEYS: &[&str] = &["matrix", "tolerance", "compression", "preconditioner", "scope"];

pub(super) fn read(section: Value) -> Result<Settings> {
    let table = section.table("[solver]", KEYS)?;
    let matrices = [("hierarchical", Matrix::Hierarchical), ("dense", Matrix::Dense)];
    let compressions = [("auto", Compression::Auto), ("aca", Compression::Aca), ("multipole", Compression::Multipole)];
    let preconditioners =
        [("auto", Preconditioner::Auto), ("sparse", Preconditioner::Sparse), ("lu", Preconditioner::HierarchicalLu)];
    let scopes = [("auto", Scope::Auto), ("far-field", Scope::FarField), ("currents", Scope::Currents)];
    let tolerance = |value: Value| check_tolerance(value.written(Pure)?).map_err(|why| value.error(why));
    let default = Settings::default();
    Ok(Settings {
        matrix: table.or("matrix", default.matrix, |value| value.choice(&matrices))?,
        tolerance: table.or("tolerance", default.tolerance, tolerance)?,
        compression: table.or("compression", default.compression, |value| value.choice(&compressions))?,
        preconditioner: table.or("preconditioner", default.preconditioner, |value| value.choice(&preconditioners))?,
        scope: table.or("scope", default.scope, |value| value.choice(&scopes))?,
    })
}

pub(crate) fn check_tolerance(tolerance: f64) -> std::result::Result<f64, String> {
    let range = Tolerance::RANGE;
    if Tolerance::checked(tolerance).is_some() {
        return Ok(tolerance);
    }
    Err(format!("`tolerance` is a relative error, and must be from {:e} to {}", range.start(), range.end()))
}
