//! `hmaxwell solve`: a case file in, a folder of results out.

use super::run::{Means, Results, Run, describe};
use super::terminal::Terminal;
use super::usage::Usage;
use super::{Failure, converge, dry, format, signals};
use crate::case::{Case, Dimension, InputError, Units};
use crate::output::tables::decibels;
use crate::output::{Artifact, Claim, Folder, Summary, Written, gap_width};
use crate::runtime::Part;
use crate::study::{Direction, Harmonic, Modes, ModesResult, Response};
use serde_json::Value as Json;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The case file
    #[arg(value_name = "CASE.toml")]
    pub case: PathBuf,
    /// The folder for the results, and for the solves from which a run goes on [default: results/CASE]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    pub options: Options,
}

/// The flags that `solve` and `rcs` share.
#[derive(clap::Args, Clone, Copy)]
pub(super) struct Options {
    /// Predict the memory and the time from a few seconds of samples, and write nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Print that prediction as JSON
    #[arg(long, requires = "dry_run")]
    json: bool,
    /// Also solve on a finer mesh, and with more steps, and estimate the error of each result
    #[arg(long)]
    pub converge: bool,
    /// Replace the results of another case in the folder, and any file that has the name of a result
    #[arg(long)]
    pub force: bool,
    /// Solve only share I of N, from 1/N to N/N; the part that ends last writes the results
    #[arg(long, value_name = "I/N", value_parser = parse_part)]
    pub part: Option<Part>,
}

impl Options {
    /// Foresees the run of a case whose reading began at `start`.
    pub fn forecast(self, case: &Case, means: Means, start: Instant, terminal: &Terminal) -> Result<(), Failure> {
        let finer = self.converge.then(|| case.finer(means.room())).transpose()?;
        let cases = [("main", case)].into_iter().chain(finer.iter().map(|finer| ("refined", finer)));
        let stages: Vec<_> = cases.map(|(name, case)| (name, case, case.settings)).collect();
        dry::main(&stages, self.json, means, start, terminal)
    }
}

fn parse_part(text: &str) -> Result<Part, String> {
    let numbers = text.split_once('/').and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
    match numbers {
        Some((number, count)) if (1..=count).contains(&number) => Ok(Part { index: number - 1, count }),
        _ => Err("give I/N, such as 3/8, where I counts from 1 to N".into()),
    }
}

pub(super) fn main(arguments: Arguments, means: Means, terminal: &Terminal) -> Result<(), Failure> {
    let start = Instant::now();
    let case = Case::read(&arguments.case, means.room())?;
    let out = arguments.out.unwrap_or_else(|| Path::new("results").join(case.path.file_stem().unwrap_or_default()));
    solve_into(&case, &out, arguments.options, means, start, terminal)
}

/// Solves a case whose reading began at `start`, and writes all that was computed, even if the run fails.
pub(super) fn solve_into(
    case: &Case,
    out: &Path,
    options: Options,
    mut means: Means,
    start: Instant,
    terminal: &Terminal,
) -> Result<(), Failure> {
    let (input, records) = (start.elapsed(), Folder::records(out));
    let safe = format!("what is solved is kept in {}, and the same command goes on from there", records.display());
    (means.resources.records, means.resources.part) = (Some(records), options.part);
    if case.interior.is_some() && (options.converge || options.part.is_some()) {
        let problem = "the coupled solver takes neither --part nor --converge; to judge its error, run a finer mesh";
        return Err(InputError::in_file(&case.path, problem).into());
    }
    if options.dry_run {
        return options.forecast(case, means, start, terminal);
    }
    signals::announce(format!("stopped; {safe}"));
    let folder = open(case, out, options)?;
    terminal.note(&describe(case));
    let run = Run::new(case, &case.settings, &means, terminal)?;
    if let Some(left) = run.left_to_others {
        let [solved, left] = [run.frequencies_solved(), left].map(|count| format::count(count, "frequency"));
        return terminal.summary(&format!(
            "solved {solved}; the other parts have {left} to go, and the last to end writes the results\n"
        ));
    }

    let ranks = means.ranks();
    let write = |run: &Run, convergence: Option<&Json>| {
        let summary = |files: &[&str], write_error: Option<&io::Error>| {
            let usage = Usage::of_job();
            let summary = Summary {
                case,
                statistics: run.statistics,
                verification: run.verification,
                frequencies_solved: run.frequencies_solved(),
                account: &run.account,
                ranks,
                interior: run.results.interior(),
                warnings: terminal.warnings(),
                error: run.failure.as_ref().map(Failure::to_string).or(write_error.map(|cause| cause.to_string())),
                input,
                cpu: usage.cpu,
                peak_memory_bytes: usage.peak,
            };
            let mut summary = summary.to_json(files, start.elapsed());
            convergence.into_iter().for_each(|figures| summary["convergence"] = figures.clone());
            summary
        };
        let tables = run.sheets().into_iter().map(Artifact::from);
        let artifacts = tables.chain(run.outcome().artifacts(&summary(&[], None))).collect();
        let written = folder.replace(artifacts, run.failure.is_none(), summary);
        written.map_err(|cause| {
            run.failure.iter().for_each(|failure| terminal.error(failure));
            match cause.kind() {
                io::ErrorKind::AlreadyExists => refusal(out, &cause),
                _ => Failure::Run(format!("cannot write {cause}; {safe}")),
            }
        })
    };
    let Written { files, aside } = write(&run, None)?;
    if let Some(aside) = &aside {
        let (out, aside) = (out.display(), aside.display());
        terminal.warning(&format!("the results in {out} are still those of an earlier run; this run's are in {aside}"));
    }
    let solved = run.frequencies_solved() + run.account.reused;
    if run.failure.is_some() && solved > 0 {
        let (place, kind) = match run.results {
            Results::Nothing => (out, "solves"),
            _ => (aside.as_deref().unwrap_or(out), "results"),
        };
        let solved = format::count(solved, "frequency");
        terminal.warning(&format!("{} holds the {kind} of only {solved}", place.display()));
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
    if options.converge {
        // The results are safe by now. They are written again so that the summary and the report gain the figures.
        means.resources.part = None;
        let (verdict, figures) = converge::estimate(&run, &means, terminal)?;
        terminal.summary(&format!("\n{verdict}"))?;
        write(&run, Some(&figures))?;
    }
    Ok(())
}

fn open(case: &Case, out: &Path, options: Options) -> Result<Folder, Failure> {
    let claim = Claim {
        case: case.fingerprint(),
        records: crate::runtime::fingerprint(&case.model, &case.settings),
        input: case.probe_file(),
        force: options.force,
        is_shared: options.part.is_some(),
    };
    Folder::open(out, claim).map_err(|cause| refusal(out, &cause))
}

fn refusal(out: &Path, cause: &io::Error) -> Failure {
    let cure = match cause.kind() {
        io::ErrorKind::AlreadyExists => "choose another folder with --out, or replace it with --force",
        _ => "choose another folder with --out",
    };
    Failure::of_write(cause, &format!("cannot keep results in {}", out.display()), cure)
}

/// A line of the summary: its label and its text.
type Line = (&'static str, String);

fn costs(run: &Run, start: Instant) -> [Line; 2] {
    let statistics = &run.statistics;
    let stored = if run.account.reused > 0 { format!(" beside {} stored", run.account.reused) } else { String::new() };
    let (unknowns, time) = (format::count(statistics.unknowns, "unknown"), format::duration(start.elapsed()));
    let solved = match run.results.interior() {
        Some(interior) => {
            let step = format::quantity(interior.step, Dimension::Time, run.case.units);
            format!("{unknowns} over {} of {step} in {time}", format::count(interior.steps, "step"))
        }
        None => format!(
            "{unknowns} at {}{stored} in {time}; {}, residual {:.1e}{}",
            format::count(run.frequencies_solved(), "frequency"),
            format::count(statistics.iterations, "iteration"),
            statistics.residual,
            run.verification.estimated_error.map_or(String::new(), |error| format!(", estimated error {error:.1e}"))
        ),
    };
    let [matrix, factors] = [statistics.matrix_bytes, statistics.factor_bytes].map(|bytes| format::bytes(bytes as u64));
    let peak = Usage::of_job().peak.map_or(String::new(), |peak| format!(", peak {}", format::bytes(peak as u64)));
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
            let energy = result.interior.iter().filter_map(|interior| {
                let (most, last) = (interior.energy.iter().copied().reduce(f64::max)?, *interior.energy.last()?);
                let [most, last] = [most, last].map(|energy| format::number(units.to_case(energy, Dimension::Energy)));
                let unit = if units == Units::Si { " J" } else { "" };
                Some(("energy", format!("peak {most}{unit}, and {last}{unit} at the end")))
            });
            peak(samples).map(line).into_iter().chain(energy).collect()
        }
        Results::Modes(study, result) => modes(study, result, units),
        Results::Nothing => Vec::new(),
    }
}

/// The first few modes, or the gaps between the bands.
fn modes(study: &Modes, result: &ModesResult, units: Units) -> Vec<Line> {
    const MOST_LISTED: usize = 12;
    let frequency = |wavenumber| format::exact(wavenumber, Dimension::Frequency, units);
    let reach = result.least_q.map_or(String::new(), |q| format!(" with Q ≥ {}", format::number(q)));
    let mut lines = vec![("found", format!("{}{reach}", format::count(result.modes.len(), "mode")))];
    if let Some(first) = result.spurious.first() {
        let (count, first) = (format::count(result.spurious.len(), "spurious value"), frequency(first.wavenumber));
        lines.push(("dropped", format!("{count} of the boundary equations, the first at f = {first}")));
    }
    for mode in result.modes.iter().filter(|_| study.bloch.phases().len() <= 1).take(MOST_LISTED) {
        let q = mode.q().map_or(String::new(), |q| format!(", Q = {}", format::number(q)));
        lines.push(("mode", format!("{}: f = {}{q}", mode.index, frequency(mode.wavenumber))));
    }
    for &gap @ [low, high] in result.gaps.iter().flatten() {
        lines.push(("gap", format!("{} to {}, {} wide", frequency(low), frequency(high), gap_width(gap))));
    }
    lines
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
