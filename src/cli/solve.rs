//! `hmaxwell solve`: a case file in, a folder of results out.

use super::run::{Results, Run, describe};
use super::terminal::Terminal;
use super::{Failure, converge, format, memory};
use crate::case::{Case, Dimension, InputError, Units};
use crate::output::{Artifact, Folder, Summary, tables::decibels};
use crate::study::{Direction, Harmonic, Response};
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The case file
    #[arg(value_name = "CASE.toml")]
    case: PathBuf,
    /// The folder for the results, which replace those of an earlier run [default: results/CASE]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also solve on a finer mesh and with more steps, and estimate the error of each result
    #[arg(long)]
    converge: bool,
}

pub(super) fn main(arguments: Arguments, terminal: &Terminal) -> Result<(), Failure> {
    let start = Instant::now();
    let case = Case::read(&arguments.case)?;
    let out = arguments.out.unwrap_or_else(|| Path::new("results").join(case.path.file_stem().unwrap_or_default()));
    solve_into(&case, &out, arguments.converge, start, terminal)
}

/// Solves a case whose reading began at `start`, and writes all that was computed, even if the run fails.
pub(super) fn solve_into(
    case: &Case,
    out: &Path,
    converge: bool,
    start: Instant,
    terminal: &Terminal,
) -> Result<(), Failure> {
    let input = start.elapsed();
    let folder = Folder::open(out, case.probe_file()).map_err(|cause| {
        InputError::new(format!("cannot keep results in {}: {cause}; choose another folder with --out", out.display()))
    })?;
    terminal.note(&describe(case));
    let run = Run::new(case, &case.settings, terminal)?;

    let summary = |files: &[&str], write_error: Option<&std::io::Error>| {
        let error = run.failure.as_ref().map(Failure::to_string).or(write_error.map(|cause| cause.to_string()));
        let (statistics, verification, frequencies_solved) =
            (run.statistics, run.verification, run.frequencies_solved());
        let summary =
            Summary { case, statistics, verification, frequencies_solved, warnings: terminal.warnings(), error, input };
        summary.to_json(files, start.elapsed(), memory::peak())
    };
    let tables = run.sheets().into_iter().map(Artifact::from);
    let written = folder.replace(tables.chain(run.outcome().artifacts(&summary(&[], None))).collect(), summary);
    let files = written.map_err(|cause| {
        run.failure.iter().for_each(|failure| terminal.error(failure));
        Failure::Run(format!("cannot write {cause}"))
    })?;
    if run.failure.is_some() && run.frequencies_solved() > 0 {
        let solved = format::count(run.frequencies_solved(), "frequency");
        terminal.warning(&format!("{} holds the results of only {solved}", out.display()));
    }
    let run = run.complete()?;

    let mut rows = highlights(&run);
    rows.extend(costs(&run, start));
    let (named, others): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|file| [".csv", ".html", ".json"].iter().any(|ending| file.ends_with(ending)));
    let files =
        [named, Vec::from_iter((!others.is_empty()).then(|| format::count(others.len(), "other file")))].concat();
    rows.push(("wrote", format!("{} in {}", files.join(", "), out.display())));
    terminal
        .summary(&format::table(&rows.into_iter().map(|(label, text)| vec![label.into(), text]).collect::<Vec<_>>()))?;
    if converge { converge::report(&run, Some(&folder), terminal) } else { Ok(()) }
}

/// A line of the summary: its label and its text.
type Line = (&'static str, String);

fn costs(run: &Run, start: Instant) -> [Line; 2] {
    let statistics = &run.statistics;
    let solved = format!(
        "{} at {} in {}; {}, residual {:.1e}",
        format::count(statistics.unknowns, "unknown"),
        format::count(run.frequencies_solved(), "frequency"),
        format::duration(start.elapsed()),
        format::count(statistics.iterations, "iteration"),
        statistics.residual
    );
    let [matrix, factors] = [statistics.matrix_bytes, statistics.factor_bytes].map(|bytes| format::bytes(bytes as u64));
    let peak = memory::peak().map_or(String::new(), |peak| format!(", peak {}", format::bytes(peak)));
    [("solved", solved), ("memory", format!("matrix {matrix}, factors {factors}{peak}"))]
}

/// The peak of each result, by which a user sees at once whether a run is plausible.
fn highlights(run: &Run) -> Vec<Line> {
    let (units, files) = (run.case.units, &run.case.files);
    let field = |strength: f64| format!("{}{}", format::number(strength), if units == Units::Si { " V/m" } else { "" });
    match &run.results {
        Results::Harmonic(study, responses) => {
            let mut lines = far_field_peaks(study, responses, units);
            let probes = responses.iter().flat_map(|response| {
                files
                    .listed(&response.probes)
                    .iter()
                    .enumerate()
                    .map(move |(probe, at)| (at.e.norm(), (probe, response)))
            });
            lines.extend(peak(probes).map(|(strength, (probe, response))| {
                ("probes", format!("peak |E| {} at probe {probe}{}", field(strength), when(study, response, units)))
            }));
            let sections = responses.iter().filter_map(|response| {
                let sections = response.power.as_ref()?.cross_sections()?;
                Some((sections[2], (sections, response)))
            });
            lines.extend(peak(sections).map(|(_, (sections, response))| {
                let [scattering, absorption, extinction] = sections.map(format::number);
                let (unit, when) = (if units == Units::Si { " m²" } else { "" }, when(study, response, units));
                let text =
                    format!("scattering {scattering}, absorption {absorption}, extinction {extinction}{unit}{when}");
                (if responses.len() > 1 { "peak extinction" } else { "cross sections" }, text)
            }));
            lines
        }
        Results::Transient(_, result) => {
            let samples = files.listed(&result.probes).iter().enumerate().flat_map(|(probe, history)| {
                history.iter().zip(&result.times).map(move |(sample, &time)| (sample.e.norm(), (probe, time)))
            });
            let line = |(strength, (probe, time))| {
                let time = format::quantity(time, Dimension::Time, units);
                ("probes", format!("peak |E| {} at probe {probe}, t = {time}", field(strength)))
            };
            peak(samples).map(line).into_iter().collect()
        }
        Results::Nothing => Vec::new(),
    }
}

fn far_field_peaks(study: &Harmonic, responses: &[Response], units: Units) -> Vec<Line> {
    let line = |label, unit: &str, directions: &[Direction], strengths: &dyn Fn(&Response) -> Vec<f64>| {
        let all = responses.iter().flat_map(|r| strengths(r).into_iter().zip(directions.iter().map(move |d| (d, r))));
        let (strength, (direction, response)) = peak(all)?;
        let [theta, phi] = [direction.theta, direction.phi].map(|angle| format::number(angle.to_degrees()));
        let when = when(study, response, units);
        Some((label, format!("peak {:.2} {unit} at θ = {theta}°, φ = {phi}°{when}", decibels(strength))))
    };
    let dbsm = if units == Units::Si { "dBsm" } else { "dB" };
    let lines = [
        line("bistatic", dbsm, &study.bistatic, &|r| r.bistatic.iter().filter_map(|far| far.rcs).collect()),
        line("directivity", "dBi", &study.bistatic, &|r| r.bistatic.iter().filter_map(|far| far.directivity).collect()),
        line("monostatic vv", dbsm, &study.monostatic, &|r| r.monostatic.iter().map(|echo| echo.rcs()[0][0]).collect()),
        line("monostatic hh", dbsm, &study.monostatic, &|r| r.monostatic.iter().map(|echo| echo.rcs()[1][1]).collect()),
    ];
    lines.into_iter().flatten().collect()
}

/// The frequency of a response, if there is more than one.
fn when(study: &Harmonic, response: &Response, units: Units) -> String {
    match study.wavenumbers.len() {
        1 => String::new(),
        _ => format!(", f = {}", format::quantity(response.wavenumber, Dimension::Frequency, units)),
    }
}

/// The first of the greatest values, and where it is.
fn peak<T>(values: impl Iterator<Item = (f64, T)>) -> Option<(f64, T)> {
    values.reduce(|best, next| if next.0 > best.0 { next } else { best })
}
