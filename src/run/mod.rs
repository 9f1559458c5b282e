//! Runs a case as the program does: from a case file to named tables and arrays, in the units of the case.
//!
//! The monostatic RCS of a PEC sphere at two frequencies:
//!
//! ```
//! use hmaxwell::run::{self, Case, Options};
//!
//! let text = r#"
//!     mesh = { shape = "sphere", radius = "10 cm", level = 2 }
//!     harmonic.frequency = ["400 MHz", "500 MHz"]
//!     output.monostatic = { theta = 90, phi = 0 }
//! "#;
//! let case = Case::from_text(text, ".")?;
//! let results = run::run(&case, &Options::default(), &())?;
//!
//! let table = results.table("monostatic").unwrap();
//! assert_eq!(table.column("frequency").unwrap().as_real(), Some(&[4e8, 5e8][..]));
//! // At its first resonance, the RCS of a sphere is 3.6 times its shadow.
//! let vv = table.column("vv").unwrap().as_real().unwrap();
//! assert!((vv[1] / (std::f64::consts::PI * 0.01) - 3.6).abs() < 0.2);
//! assert_eq!(results.array("monostatic").unwrap().shape, [2, 1, 2, 2]);
//! # Ok::<(), run::Error>(())
//! ```
//!
//! Nothing here acts on the process as a whole: it prints nothing, handles no signal and sets no limit on the
//! allocator.

mod case;
mod convergence;
mod environment;
mod error;
mod execute;
mod explain;
mod forecast;
mod library;
mod options;
mod results;
mod solve;
mod values;

pub use case::Case;
pub(crate) use convergence::names;
pub(crate) use environment::{Console, Environment, Limit, Usage};
pub use error::Error;
pub(crate) use execute::{Ending, Stage, execute, resume_hint};
pub use forecast::Forecast;
pub(crate) use forecast::foresee;
pub use library::{forecast, run};
pub use options::Options;
pub use results::Results;
pub use values::{Array, Table, Values};
