//! The results of `hmaxwell bench`: cost against the number of unknowns, and the exponents that fit it.

use super::csv::{Cell, Column, Sheet};
use super::plot::{Axis, Plot, Series, Spacing, panels};
use crate::system::{Diagnostics, Matrix, Statistics};
use serde_json::{Map, Value as Json, json};
use std::time::Duration;

/// Exponents are fitted to this many of the largest sizes, as the smallest are hardly compressed.
pub(crate) const FITTED_SIZES: usize = 3;

/// What stays the same as the mesh grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Regime {
    FixedFrequency,
    FixedResolution,
}

impl Regime {
    pub const ALL: [Self; 2] = [Self::FixedFrequency, Self::FixedResolution];

    pub fn title(self) -> &'static str {
        ["Fixed frequency", "Fixed points per wavelength"][self as usize]
    }

    fn key(self) -> &'static str {
        ["fixed-frequency", "fixed-resolution"][self as usize]
    }
}

/// The ranks of the compressed blocks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ranks {
    pub mean: f64,
    pub most: usize,
}

impl Ranks {
    pub fn of(diagnostics: &Diagnostics) -> Option<Self> {
        let ranks = || diagnostics.blocks.iter().filter_map(|block| block.rank);
        Some(Self { most: ranks().max()?, mean: ranks().sum::<usize>() as f64 / ranks().count() as f64 })
    }
}

/// One run.
pub(crate) struct Measurement {
    pub regime: Regime,
    pub matrix: Matrix,
    pub level: usize,
    pub wavenumber: f64,
    pub statistics: Statistics,
    pub total: Duration,
    pub ranks: Option<Ranks>,
    /// The relative error of the far field against the Mie series.
    pub error: f64,
    /// Of a dense run: the relative difference of the compressed run's far field from its own.
    pub difference: Option<f64>,
}

/// A measured quantity: its key, and how it is read.
type Quantity = (&'static str, fn(&Measurement) -> Option<f64>);

const TOTAL: Quantity = ("total_seconds", |run| Some(run.total.as_secs_f64()));
const ASSEMBLY: Quantity = ("assembly_seconds", |run| Some(run.statistics.assembly.as_secs_f64()));
const FACTORIZATION: Quantity = ("factorization_seconds", |run| Some(run.statistics.factorization.as_secs_f64()));
const SOLVE: Quantity = ("solve_seconds", |run| Some(run.statistics.solve.as_secs_f64()));
const FIELDS: Quantity = ("fields_seconds", |run| Some(run.statistics.fields.as_secs_f64()));
const MATRIX: Quantity = ("matrix_bytes", |run| Some(run.statistics.matrix_bytes as f64));
const FACTORS: Quantity = ("factor_bytes", |run| Some(run.statistics.factor_bytes as f64));
const MEMORY: Quantity = ("bytes", |run| Some(run.bytes() as f64));
const PER_UNKNOWN: Quantity = ("bytes_per_unknown", |run| Some(run.bytes() as f64 / run.statistics.unknowns as f64));
const MEAN_RANK: Quantity = ("mean_rank", |run| Some(run.ranks?.mean));
const MAX_RANK: Quantity = ("max_rank", |run| Some(run.ranks?.most as f64));
const ITERATIONS: Quantity = ("iterations", |run| Some(run.statistics.iterations as f64));
const FITTED: [Quantity; 11] =
    [ASSEMBLY, FACTORIZATION, SOLVE, FIELDS, TOTAL, MATRIX, FACTORS, MEMORY, MEAN_RANK, MAX_RANK, ITERATIONS];

impl Measurement {
    /// The matrix and its factors.
    pub fn bytes(&self) -> usize {
        self.statistics.matrix_bytes + self.statistics.factor_bytes
    }

    fn record(&self) -> Map<String, Json> {
        let number = |x: f64| if x.fract() == 0.0 { json!(x as u64) } else { json!(x) };
        let start = [
            ("regime", json!(self.regime.key())),
            ("matrix", json!(name(self.matrix))),
            ("level", json!(self.level)),
            ("unknowns", json!(self.statistics.unknowns)),
            ("wavenumber", json!(self.wavenumber)),
        ];
        let measured = FITTED.into_iter().chain([PER_UNKNOWN]).map(|(key, of)| (key, json!(of(self).map(number))));
        let errors = [("mie_error", json!(self.error)), ("difference", json!(self.difference))];
        start.into_iter().chain(measured).chain(errors).map(|(key, value)| (key.into(), value)).collect()
    }
}

/// All runs so far, each kind in order of size.
#[derive(Default)]
pub(crate) struct Scaling(pub Vec<Measurement>);

impl Scaling {
    pub fn runs(&self, regime: Regime, matrix: Matrix) -> impl Iterator<Item = &Measurement> {
        self.0.iter().filter(move |run| (run.regime, run.matrix) == (regime, matrix))
    }

    fn points(&self, regime: Regime, matrix: Matrix, (_, of): Quantity) -> Vec<[f64; 2]> {
        self.runs(regime, matrix).filter_map(|run| Some([run.statistics.unknowns as f64, of(run)?])).collect()
    }

    /// The p in N^p for each quantity, by its key. It is null where there is nothing to fit.
    pub fn exponents(&self, regime: Regime, matrix: Matrix) -> Json {
        FITTED.into_iter().map(|quantity| (quantity.0, exponent(&self.points(regime, matrix, quantity)))).collect()
    }

    pub fn sheet(&self) -> Sheet<'_> {
        let names = self.0.first().map(Measurement::record).unwrap_or_default();
        let cell = |(_, value): (String, Json)| match value {
            Json::String(text) => Cell::Text(text),
            number => number.as_f64().map_or(Cell::Empty, Cell::Key),
        };
        Sheet {
            file: "bench.csv",
            columns: names.into_iter().map(|(name, _)| Column { name, quantity: None }).collect(),
            rows: Box::new(self.0.iter().map(move |run| run.record().into_iter().map(cell).collect())),
        }
    }

    pub fn to_json(&self, tolerance: f64) -> Json {
        let both = |regime| -> Json {
            [Matrix::Hierarchical, Matrix::Dense].map(|m| (name(m), self.exponents(regime, m))).into_iter().collect()
        };
        json!({
            "format": 1,
            "version": env!("CARGO_PKG_VERSION"),
            "threads": rayon::current_num_threads(),
            "tolerance": tolerance,
            "runs": self.0.iter().map(Measurement::record).collect::<Vec<_>>(),
            "exponents": Regime::ALL.into_iter().map(|regime| (regime.key(), both(regime))).collect::<Json>(),
        })
    }

    /// Time, memory, and ranks and iterations side by side, in a row for each regime.
    pub fn svg(&self) -> String {
        use Matrix::{Dense, Hierarchical};
        let row = |regime: Regime| {
            let plot = |label: &str, curves: &[(&str, Matrix, Quantity)]| {
                let series = curves.iter().enumerate().filter_map(|(colour, &(label, matrix, quantity))| {
                    let points = self.points(regime, matrix, quantity);
                    let label = exponent(&points).map_or(label.into(), |p| format!("{label}, slope {p:.2}"));
                    (!points.is_empty())
                        .then(|| Series { dashed: matrix == Dense, ..Series::new(label, colour, points) })
                });
                let [x, y] = ["unknowns", label].map(|label| Axis::new(label, Spacing::Logarithmic));
                Plot::new(regime.title(), x, y, series.collect())
            };
            let times = [
                ("total", Hierarchical, TOTAL),
                ("dense total", Dense, TOTAL),
                ("assembly", Hierarchical, ASSEMBLY),
                ("factorisation", Hierarchical, FACTORIZATION),
                ("solve", Hierarchical, SOLVE),
            ];
            let counts = [("largest rank", MAX_RANK), ("mean rank", MEAN_RANK), ("iterations", ITERATIONS)];
            [
                plot("time (s)", &times),
                plot("bytes per unknown", &[("compressed", Hierarchical, PER_UNKNOWN), ("dense", Dense, PER_UNKNOWN)]),
                plot("ranks and iterations", &counts.map(|(label, quantity)| (label, Hierarchical, quantity))),
            ]
        };
        let measured = Regime::ALL.into_iter().filter(|&regime| self.0.iter().any(|run| run.regime == regime));
        panels(&measured.flat_map(row).collect::<Vec<_>>(), 3)
    }
}

fn name(matrix: Matrix) -> &'static str {
    if matrix == Matrix::Dense { "dense" } else { "hierarchical" }
}

/// The slope of the least-squares line through the logarithms of the last points.
fn exponent(points: &[[f64; 2]]) -> Option<f64> {
    let logarithms: Vec<_> = points.iter().rev().take(FITTED_SIZES).map(|point| point.map(f64::ln)).collect();
    let mean = logarithms.iter().map(|[x, _]| x).sum::<f64>() / logarithms.len() as f64;
    let moment = |axis: usize| logarithms.iter().map(|point| (point[0] - mean) * point[axis]).sum::<f64>();
    Some(moment(1) / moment(0)).filter(|slope| slope.is_finite())
}

#[cfg(test)]
mod tests {
    use super::exponent;

    #[test]
    fn the_fit_finds_the_power_of_the_largest_sizes() {
        let mut points = [30.0, 120.0, 480.0, 7680.0].map(|n: f64| [n, 0.3 * n.powf(1.25)]);
        points[0][1] = 1e6;
        assert!((exponent(&points).unwrap() - 1.25).abs() < 1e-12);
        assert_eq!([exponent(&[]), exponent(&points[..1]), exponent(&[[1.0, 0.0], [2.0, 0.0]])], [None; 3]);
    }
}
