//! `summary.json`: what was solved, what it cost, and whether it can be trusted.
//!
//! Its keys are a promise to users' scripts: add new ones, and raise `format` if one must change its meaning.

use crate::case::{Case, Dimension, Study};
use crate::runtime::RunStatistics;
use crate::study::{InteriorResult, Verification};
use crate::system::{Matrix, Statistics};
use serde_json::{Value as Json, json};
use std::time::Duration;

/// The version of the result files as a whole.
const FORMAT: u32 = 1;
/// How phasors depend on time.
const CONVENTION: &str = "exp(+j omega t)";

/// The figures of one run.
pub(crate) struct Summary<'a> {
    pub case: &'a Case,
    pub statistics: Statistics,
    pub verification: Verification,
    pub run: &'a RunStatistics,
    /// The ranks of MPI, or one.
    pub ranks: usize,
    pub interior: Option<&'a InteriorResult>,
    pub warnings: Vec<String>,
    /// Why the run stopped short, if it did.
    pub error: Option<String>,
    /// The time spent on reading and checking the input.
    pub input: Duration,
    /// The processor time of all threads and ranks, and the peak memory of the largest rank, where they are known.
    pub cpu: Option<Duration>,
    pub peak_memory_bytes: Option<usize>,
}

impl Summary<'_> {
    /// The summary of a run that has written `files` and taken `total` so far.
    pub(crate) fn to_json(&self, files: &[&str], total: Duration) -> Json {
        let Self { case, statistics, .. } = self;
        let seconds = |time: Duration| time.as_micros() as f64 / 1e6;
        let batches = self.run.batches.iter().map(|times| times.iter().copied().map(seconds).collect());
        json!({
            "format": FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "case": case.path.display().to_string(),
            "fingerprint": case.fingerprint().to_string(),
            "study": match case.study {
                Study::Harmonic(_) => "harmonic",
                Study::Transient(_) => "transient",
                Study::Modes(_) => "modes",
            },
            "units": case.units.name(),
            "convention": CONVENTION,
            "status": if self.error.is_none() { "ok" } else { "failed" },
            "error": self.error,
            "warnings": self.warnings,
            "files": files,
            "triangles": case.model.surface().triangles().len(),
            "interior": case.interior.as_ref().zip(self.interior).map(|(body, result)| json!({
                "tetrahedra": body.mesh().count(),
                "steps": result.steps,
                "step": case.units.to_case(result.step, Dimension::Time),
                "matrices": result.matrices,
            })),
            "unknowns": statistics.unknowns,
            "matrix": match case.settings.matrix {
                Matrix::Hierarchical => "hierarchical",
                Matrix::Dense => "dense",
            },
            "tolerance": case.settings.tolerance,
            "estimated_error": self.verification.estimated_error,
            "matrix_bytes": statistics.matrix_bytes,
            "factor_bytes": statistics.factor_bytes,
            "iterations": statistics.iterations,
            "residual": statistics.residual,
            "checks": {
                "rows": statistics.checks.rows,
                "energy": statistics.checks.energy,
                "repeated": statistics.checks.repeated,
                "failed": statistics.checks.failed,
                "interpolation": self.verification.interpolation,
                "causality": self.verification.causality,
            },
            "frequencies_solved": self.run.solved,
            "frequencies_reused": self.run.reused,
            "frequencies_interpolated": self.verification.interpolated,
            "threads": rayon::current_num_threads(),
            "ranks": self.ranks,
            "seconds": {
                "input": seconds(self.input),
                "assembly": seconds(statistics.assembly),
                "factorization": seconds(statistics.factorization),
                "solve": seconds(statistics.solve),
                "fields": seconds(statistics.fields),
                "storing": seconds(self.run.storing),
                "total": seconds(total),
            },
            "cpu_seconds": self.cpu.map(seconds),
            "batches": batches.collect::<Vec<Vec<_>>>(),
            "peak_memory_bytes": self.peak_memory_bytes,
        })
    }
}
