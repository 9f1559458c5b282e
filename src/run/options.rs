//! The choices about a run that are no part of its case.

use std::path::PathBuf;

/// How to run a case. Start from the default, which writes nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The folder for the result files, and for the records from which an interrupted run goes on.
    pub out: Option<PathBuf>,
    /// Whether to replace the results of another case in that folder, and any file that has the name of a result.
    pub force: bool,
    /// Whether to solve on a finer mesh too, and with more steps, and to estimate the error of each result.
    pub converge: bool,
    /// The bytes that the run may take, beyond what the process holds. A case that needs more is refused. Without a
    /// limit, the systems that are solved side by side keep to 4 GiB, and one is always solved.
    pub max_memory: Option<usize>,
    /// How many threads to start for the run. If absent, it uses rayon's current pool.
    pub threads: Option<usize>,
}
