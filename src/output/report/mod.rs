//! `report.html`: the whole run on one page, which needs no other file and no network.

mod body;
mod frames;
mod slices;

use super::markup::escape;
use super::outcome::Outcome;
use super::results::StudyResults;
use crate::case::{Case, Dimension, format};
use crate::study::{Estimate, Mode};
use crate::system::Checks;
use frames::frequency;
use serde_json::{Value as Json, json};

/// A plot's file stem and its SVG.
pub(super) type Picture = (String, String);

/// The page, with the plots of the results and those of the solver's work.
pub(super) fn page(outcome: &Outcome, summary: &Json, plots: &[Picture], solver: &[Picture]) -> String {
    let case = outcome.case;
    let title = escape(&case.path.file_name().unwrap_or_default().to_string_lossy());
    let data = json!({ "body": body::data(outcome), "slices": slices::data(outcome) });
    // A script element ends at the first "</script", even within a string.
    let data = data.to_string().replace('<', "\\u003c");
    let solved_at = outcome
        .snapshot
        .map_or(String::new(), |snapshot| format!("<p>The solve at {}.</p>\n", escape(&frequency(case, snapshot.s))));
    let is_checked = outcome.snapshot.is_some() || matches!(outcome.results, StudyResults::Modes(..));
    let sections = [
        ("Results", figures(plots)),
        ("Modes", modes(outcome)),
        ("Error of the discretisation", convergence(&summary["convergence"])),
        ("Solver", if solver.is_empty() { String::new() } else { solved_at + &figures(solver) }),
        ("Self-checks", if is_checked { checks(&outcome.statistics.checks) } else { String::new() }),
        ("Settings and cost", settings(summary)),
    ];
    let sections: String = sections
        .iter()
        .filter(|section| !section.1.is_empty())
        .map(|(heading, content)| format!("<h2>{heading}</h2>\n{content}\n"))
        .collect();
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}: hmaxwell report</title>
<style>
{style}</style>
<h1>{title}</h1>
{verdict}
<div id="views" class="figures"><noscript>The body and the slices need JavaScript.</noscript></div>
{sections}<script id="data" type="application/json">{data}</script>
<script>
{script}</script>
</html>
"#,
        style = include_str!("page.css"),
        script = include_str!("page.js"),
        verdict = verdict(summary),
    )
}

/// About the bytes of the page and of its plots, for results with this many frames.
pub(super) fn bytes(case: &Case, frames: usize, has_currents: bool) -> f64 {
    /// The style, the script and the tables; and the plots, which stand both in the page and in files.
    const PAGE: usize = 17_000;
    const PLOTS: usize = 2 * 20_000;
    let surface = case.model.surface();
    let data = body::bytes(surface, if has_currents { frames } else { 1 }) + slices::bytes(&case.files.grids, frames);
    (PAGE + PLOTS + 2 * super::plot::blocks_bytes(surface.edge_count()) + data * 4 / 3) as f64
}

fn verdict(summary: &Json) -> String {
    let item =
        |class: &str, label: &str, text: &Json| format!("<p class=\"{class}\">{label}: {}</p>\n", cell("", text));
    let error = (!summary["error"].is_null()).then(|| item("failed", "The run failed", &summary["error"]));
    let warnings = summary["warnings"].as_array().into_iter().flatten().map(|text| item("warning", "Warning", text));
    let items: String = error.into_iter().chain(warnings).collect();
    if items.is_empty() { "<p class=\"passed\">Solved with no warnings.</p>".into() } else { items }
}

fn figures(pictures: &[Picture]) -> String {
    let figures: String =
        pictures.iter().map(|(stem, svg)| format!("<figure id=\"{stem}\">{svg}</figure>\n")).collect();
    if figures.is_empty() { figures } else { format!("<div class=\"figures\">\n{figures}</div>") }
}

/// The table of the modes, unless a band diagram shows them.
fn modes(outcome: &Outcome) -> String {
    let StudyResults::Modes(study, result) = outcome.results else { return String::new() };
    let row = |mode: &Mode| {
        let frequency = format::exact(mode.wavenumber, Dimension::Frequency, outcome.case.units);
        let q = mode.q();
        let q = q.map_or("no loss".into(), format::number);
        format!("<tr><td>{}<td>{frequency}<td>{q}<td>{:.1e}<td>{:.2}\n", mode.index, mode.residual, mode.leakage)
    };
    let rows: String = result.modes.iter().filter(|_| study.bloch.phases().len() <= 1).map(row).collect();
    let head = "<tr><th>mode<th>frequency<th>Q<th>residual<th>leakage";
    if rows.is_empty() { rows } else { format!("<table>\n{head}\n{rows}</table>") }
}

fn checks(checks: &Checks) -> String {
    let row = |label: &str, found: String, passed: bool| {
        let verdict = if passed { "passed" } else { "failed" };
        format!("<tr><th>{label}<td>{found}<td class=\"{verdict}\">{verdict}\n")
    };
    // A check that does not apply to the study leaves its figure at zero.
    let figures = [("Residual from rows computed in full", checks.rows), ("Balance of energy", checks.energy)];
    let figures = figures.into_iter().filter(|figure| figure.1 != 0.0).map(|(label, figure)| {
        row(label, format!("{figure:.2} of the tolerance; up to {} passes", Checks::LIMIT), figure <= Checks::LIMIT)
    });
    let repeats = format!("{} solved again more accurately, {} failed again", checks.repeated, checks.failed);
    format!("<table>\n{}{}</table>", figures.collect::<String>(), row("Systems", repeats, checks.failed == 0))
}

/// The estimates of `--converge`, if there are any.
fn convergence(figures: &Json) -> String {
    let row = |estimate: &Json| {
        let [quantity, refined] = ["quantity", "refined"].map(|key| cell(key, &estimate[key]));
        let [change, error] =
            ["change", "error"].map(|key| format::number(100.0 * estimate[key].as_f64().unwrap_or_default()));
        let bound = if estimate["error"].as_f64() > Some(Estimate::ROUGH) { "at least" } else { "about" };
        format!("<tr><th>{quantity}<td>a finer {refined} changes it by {change} %<td>error {bound} {error} %\n")
    };
    let rows: String = figures["estimates"].as_array().into_iter().flatten().map(row).collect();
    let facets = "<p>The finer mesh has the same flat facets, whose error comes on top.</p>";
    let caveat = if figures["keeps_facets"] == true { facets } else { "" };
    if rows.is_empty() { rows } else { format!("<table>\n{rows}</table>{caveat}") }
}

/// All of the summary that the page does not show elsewhere.
fn settings(summary: &Json) -> String {
    let entries = summary.as_object().into_iter().flatten();
    let left_out = ["format", "error", "warnings", "files", "checks", "convergence", "batches"];
    let shown = entries.filter(|(key, _)| !left_out.contains(&key.as_str()));
    let rows = shown.filter(|(_, value)| !value.is_null()).map(|(key, value)| {
        format!("<tr><th>{}<td>{}\n", key.replace("_bytes", "_size").replace('_', " "), cell(key, value))
    });
    format!("<table>\n{}</table>", rows.collect::<String>())
}

fn cell(key: &str, value: &Json) -> String {
    match value {
        Json::String(text) => escape(text),
        Json::Number(number) => match number.as_u64() {
            Some(bytes) if key.ends_with("_bytes") => format::bytes(bytes),
            Some(count) => count.to_string(),
            None => format::number(number.as_f64().unwrap_or_default()),
        },
        Json::Array(items) => items.iter().map(|item| cell(key, item)).collect::<Vec<_>>().join("<br>"),
        Json::Object(entries) => {
            let entry = |(key, value): (&String, &Json)| format!("{} {}", key.replace('_', " "), cell(key, value));
            entries.iter().map(entry).collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    }
}
