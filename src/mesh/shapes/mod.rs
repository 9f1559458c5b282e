//! Built-in bodies. Each is one part, named after the function that makes it.

mod solids;
mod surfaces;

pub use solids::{ball, cuboid};
pub use surfaces::{almond, cube, fichera, plate, sphere, torus};

use super::MeshError;

fn positive(what: &str, value: f64) -> Result<(), MeshError> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(MeshError::Invalid(format!("the {what} is {value}; it must be a positive number")))
}
