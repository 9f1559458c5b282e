//! What `solve` prints when it is done: the peak of each result, the cost, and the files.

use super::usage;
use crate::case::{Dimension, Units, format};
use crate::output::tables::decibels;
use crate::output::{StudyResults, gap_width};
use crate::run::Results;
use crate::study::{Direction, Harmonic, Modes, ModesResult, Response};
use std::path::Path;
use std::time::Instant;

/// A line of the summary: its label and its text.
type Line = (&'static str, String);

/// The table for a run that began at `start`, and has written its results to `out`.
pub(super) fn table(results: &Results, out: &Path, start: Instant) -> String {
    let mut lines = highlights(results);
    lines.extend(costs(results, start));
    lines.push(("wrote", format!("{} in {}", files(results.files()), out.display())));
    format::table(&lines.into_iter().map(|(label, text)| vec![label.into(), text]).collect::<Vec<_>>())
}

/// The tables, the report and the summary by name, and the count of the rest.
fn files(all: &[String]) -> String {
    let is_named = |file: &&String| [".csv", ".html", ".json"].iter().any(|ending| file.ends_with(ending));
    let mut named: Vec<_> = all.iter().filter(is_named).cloned().collect();
    let others = all.len() - named.len();
    if others > 0 {
        named.push(format::count(others, "other file"));
    }
    named.join(", ")
}

fn costs(results: &Results, start: Instant) -> [Line; 2] {
    let statistics = &results.statistics;
    let stored = if results.run.reused > 0 { format!(" beside {} stored", results.run.reused) } else { String::new() };
    let unknowns = format::count(statistics.unknowns, "unknown");
    let time = format::duration(start.elapsed());
    let solved = match results.study.interior() {
        Some(interior) => {
            let step = format::quantity(interior.step, Dimension::Time, results.case.units);
            format!("{unknowns} over {} of {step} in {time}", format::count(interior.steps, "step"))
        }
        None => format!(
            "{unknowns} at {}{stored} in {time}; {}, residual {:.1e}{}",
            format::count(results.run.solved, "frequency"),
            format::count(statistics.iterations, "iteration"),
            statistics.residual,
            results
                .verification
                .estimated_error
                .map_or(String::new(), |error| format!(", estimated error {error:.1e}"))
        ),
    };
    let [matrix, factors] = [statistics.matrix_bytes, statistics.factor_bytes].map(|bytes| format::bytes(bytes as u64));
    let peak = usage::of_job().peak.map_or(String::new(), |peak| format!(", peak {}", format::bytes(peak as u64)));
    [("solved", solved), ("memory", format!("matrix {matrix}, factors {factors}{peak}"))]
}

/// The peak of each result, by which a user sees at once whether a run is plausible.
fn highlights(results: &Results) -> Vec<Line> {
    let units = results.case.units;
    let files = &results.case.files;
    let field = |strength: f64| format!("{}{}", format::number(strength), if units == Units::Si { " V/m" } else { "" });
    match &results.study {
        StudyResults::Harmonic(study, responses) => {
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
                let unit = if units == Units::Si { " m²" } else { "" };
                let when = when(study, response, units);
                let text =
                    format!("scattering {scattering}, absorption {absorption}, extinction {extinction}{unit}{when}");
                (if responses.len() > 1 { "peak extinction" } else { "cross sections" }, text)
            }));
            lines
        }
        StudyResults::Transient(_, result) => {
            let samples = files.listed(&result.probes).iter().enumerate().flat_map(|(probe, history)| {
                history.iter().zip(&result.times).map(move |(sample, &time)| (sample.e.norm(), (probe, time)))
            });
            let line = |(strength, (probe, time))| {
                let time = format::quantity(time, Dimension::Time, units);
                ("probes", format!("peak |E| {} at probe {probe}, t = {time}", field(strength)))
            };
            let energy = result.interior.iter().filter_map(|interior| {
                let most = interior.energy.iter().copied().reduce(f64::max)?;
                let last = *interior.energy.last()?;
                let [most, last] = [most, last].map(|energy| format::number(units.to_case(energy, Dimension::Energy)));
                let unit = if units == Units::Si { " J" } else { "" };
                Some(("energy", format!("peak {most}{unit}, and {last}{unit} at the end")))
            });
            peak(samples).map(line).into_iter().chain(energy).collect()
        }
        StudyResults::Modes(study, result) => modes(study, result, units),
        StudyResults::Nothing => Vec::new(),
    }
}

/// The first few modes, or the gaps between the bands.
fn modes(study: &Modes, result: &ModesResult, units: Units) -> Vec<Line> {
    const MOST_LISTED: usize = 12;
    let frequency = |wavenumber| format::exact(wavenumber, Dimension::Frequency, units);
    let reach = result.least_q.map_or(String::new(), |q| format!(" with Q ≥ {}", format::number(q)));
    let mut lines = vec![("found", format!("{}{reach}", format::count(result.modes.len(), "mode")))];
    if let Some(first) = result.spurious.first() {
        let count = format::count(result.spurious.len(), "spurious value");
        let first = frequency(first.wavenumber);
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
        line("monostatic vv", dbsm, &study.monostatic, &|r| {
            r.monostatic.iter().map(|backscatter| backscatter.rcs()[0][0]).collect()
        }),
        line("monostatic hh", dbsm, &study.monostatic, &|r| {
            r.monostatic.iter().map(|backscatter| backscatter.rcs()[1][1]).collect()
        }),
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
