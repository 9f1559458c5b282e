//! Exact solutions: the Mie series for a sphere at the origin under a plane wave, harmonic and transient.
//!
//! Units are normalised, fields vary as e^{st}, and the incident wave is E = x̂ e^{−sz}, H = ŷ e^{−sz}.
//!
//! ```
//! use hmaxwell::{Complex64, exact::Sphere};
//!
//! // A conductor with ka = 1.
//! let series = Sphere::conductor(1.0)?.at(Complex64::I)?;
//! let echo = series.rcs([0.0, 0.0, -1.0].into()) / std::f64::consts::PI;
//! assert!((echo - 3.6376).abs() < 1e-4);
//! # Ok::<(), hmaxwell::exact::SphereError>(())
//! ```

mod series;
mod sphere;
#[cfg(test)]
mod tests;
mod transient;

pub use series::{CrossSections, Series};
pub use sphere::{Sphere, SphereError};
