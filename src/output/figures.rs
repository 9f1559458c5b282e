//! Which plots a run gets. Each shows a few curves, spread evenly over those that were computed.

use super::bands;
use super::labels::{Figure, axis_unit, with_unit};
use super::plot::{Axis, Plot, Projection, Series, Spacing};
use super::results::{StudyResults, cuts, spread};
use super::tables::decibels;
use crate::case::{Case, Dimension, Units, format};
use crate::study::{Direction, Harmonic, Response, TransientResult};

const MOST_CURVES: usize = 6;
/// How far below its peak a pattern is shown, in decibels.
const CARTESIAN_DEPTH: f64 = 60.0;
const POLAR_DEPTH: f64 = 40.0;

pub(super) fn of_results(case: &Case, results: &StudyResults) -> Vec<Figure> {
    match results {
        StudyResults::Harmonic(study, responses) if !responses.is_empty() => {
            let mut responses: Vec<_> = responses.iter().collect();
            responses.sort_by(|a, b| a.wavenumber.total_cmp(&b.wavenumber));
            Sweep { case, study, responses }.figures()
        }
        StudyResults::Transient(study, result) => histories(case, case.files.listed(&study.probes), result),
        StudyResults::Modes(study, result) => bands::figures(study, result, case.units),
        _ => Vec::new(),
    }
}

/// The residual at the start and after each iteration.
pub(super) fn convergence(residuals: &[f64]) -> Option<Figure> {
    let curve = Series::new("", 0, residuals.iter().enumerate().map(|(step, &residual)| [step as f64, residual]));
    let x = Axis::new("iteration", Spacing::Linear);
    let y = Axis::new("relative residual", Spacing::Logarithmic);
    (residuals.len() > 1).then(|| ("convergence".into(), Plot::new("Convergence of GMRES", x, y, vec![curve])))
}

fn histories(case: &Case, probes: &[crate::Vec3], result: &TransientResult) -> Vec<Figure> {
    let units = case.units;
    let (label, factor) = axis_unit("time", result.times[result.times.len() - 1], Dimension::Time, units);
    let figure = |probe: usize| {
        let component = |(axis, name): (usize, &str)| {
            let samples = result.times.iter().zip(&result.probes[probe]);
            Series::new(name, axis, samples.map(|(time, sample)| [time * factor, sample.e[axis]]))
        };
        let place = probes[probe].0.map(|x| format::quantity(x, Dimension::Length, units)).join(", ");
        let [x, y] = [label.clone(), with_unit("E", "V/m", units)].map(|label| Axis::new(label, Spacing::Linear));
        let curves = ["Ex", "Ey", "Ez"].into_iter().enumerate().map(component).collect();
        (format!("probe_{probe}"), Plot::new(format!("Probe {probe} at ({place})"), x, y, curves))
    };
    let energy = result.interior.iter().map(|interior| {
        let points = result.times.iter().zip(&interior.energy);
        let curve =
            Series::new("", 0, points.map(|(time, &energy)| [time * factor, units.to_case(energy, Dimension::Energy)]));
        let [x, y] = [label.clone(), with_unit("energy", "J", units)].map(|label| Axis::new(label, Spacing::Linear));
        ("energy".into(), Plot::new("Energy in the body", x, y, vec![curve]))
    });
    spread(probes.len(), MOST_CURVES).map(figure).chain(energy).collect()
}

/// A far-field result in one or two polarisations.
struct Pattern<'a> {
    stem: &'static str,
    title: &'static str,
    label: String,
    directions: &'a [Direction],
    polarizations: &'static [&'static str],
    /// The value by response, direction and polarisation.
    value: fn(&Response, usize, usize) -> f64,
}

impl Pattern<'_> {
    /// A curve for each polarisation, in one colour.
    fn curves(&self, label: &str, colour: usize, points: &[(f64, &Response, usize)]) -> Vec<Series> {
        let curve = |(which, name): (usize, &&str)| {
            let points = points.iter().map(|&(x, response, n)| [x, decibels((self.value)(response, n, which))]);
            Series { dashed: which > 0, ..Series::new(format!("{name}{label}"), colour, points) }
        };
        self.polarizations.iter().enumerate().map(curve).collect()
    }
}

struct Sweep<'a> {
    case: &'a Case,
    study: &'a Harmonic,
    /// By rising frequency.
    responses: Vec<&'a Response>,
}

impl Sweep<'_> {
    fn figures(&self) -> Vec<Figure> {
        let rcs = if self.case.units == Units::Si { "RCS (dBsm)" } else { "RCS (dB)" };
        let has_rcs = self.responses[0].bistatic.iter().any(|far| far.rcs.is_some());
        let bistatic = Pattern {
            stem: "bistatic",
            title: if has_rcs { "Bistatic RCS" } else { "Radiation pattern" },
            label: if has_rcs { rcs } else { "directivity (dBi)" }.into(),
            directions: &self.study.bistatic,
            polarizations: &[""],
            value: |response, n, _| response.bistatic[n].rcs.or(response.bistatic[n].directivity).unwrap_or(0.0),
        };
        let monostatic = Pattern {
            stem: "monostatic",
            title: "Monostatic RCS",
            label: rcs.into(),
            directions: &self.study.monostatic,
            polarizations: &["VV, ", "HH, "],
            value: |response, n, which| response.monostatic[n].rcs()[which][which],
        };
        let mut figures = Vec::new();
        for pattern in [bistatic, monostatic].iter().filter(|pattern| !pattern.directions.is_empty()) {
            figures.extend(
                [Projection::Elevation, Projection::Azimuth].into_iter().flat_map(|way| self.angular(pattern, way)),
            );
            figures.extend(self.spectrum(pattern));
        }
        figures.extend([self.probes(), self.power(), self.absorption()].into_iter().flatten());
        figures
    }

    /// The cuts that run along θ or along φ, on Cartesian and on polar axes.
    fn angular(&self, pattern: &Pattern, projection: Projection) -> Vec<Figure> {
        let along_theta = projection == Projection::Elevation;
        let (stem, running, fixed) = if along_theta { ("theta", "θ", "φ") } else { ("phi", "φ", "θ") };
        let angles = |n: usize| {
            let Direction { theta, phi } = pattern.directions[n];
            if along_theta { [theta, phi] } else { [phi, theta] }.map(f64::to_degrees)
        };
        let mut lines: Vec<Vec<usize>> = Vec::new();
        for cut in cuts(pattern.directions) {
            let theta = (cut.thetas, 1);
            let phi = (cut.phis, cut.thetas);
            let ((length, stride), (count, gap)) = if along_theta { (theta, phi) } else { (phi, theta) };
            if length > 1 && length >= count.min(10) {
                lines.extend(
                    spread(count, 5).map(|line| (0..length).map(|n| cut.start + line * gap + n * stride).collect()),
                );
            }
        }
        let most = MOST_CURVES / pattern.polarizations.len();
        let lines: Vec<_> = spread(lines.len(), most).map(|line| &lines[line]).collect();
        let frequencies = spread(self.responses.len(), (most / lines.len().max(1)).min(3)).map(|n| self.responses[n]);
        let mut series = Vec::new();
        for (colour, (response, line)) in frequencies.flat_map(|r| lines.iter().map(move |line| (r, line))).enumerate()
        {
            let frequency = format::quantity(response.wavenumber, Dimension::Frequency, self.case.units);
            let label = format!("{fixed} = {}°, f = {frequency}", format::number(angles(line[0])[1]));
            let mut points: Vec<_> = line.iter().map(|&n| (angles(n)[0], response, n)).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            series.extend(pattern.curves(&label, colour, &points));
        }
        let figure = |(suffix, projection, depth)| {
            let x = Axis::new(format!("{running} (degrees)"), Spacing::Degrees);
            let plot = Plot::new(pattern.title, x, Axis::new(&pattern.label, Spacing::Decibels(depth)), series.clone());
            (format!("{}_{stem}{suffix}", pattern.stem), Plot { projection, ..plot })
        };
        let kinds = [("", Projection::Cartesian, CARTESIAN_DEPTH), ("_polar", projection, POLAR_DEPTH)];
        kinds.into_iter().filter(|_| !series.is_empty()).map(figure).collect()
    }

    /// The axis of frequency, and each response with its place on it. A single frequency has none.
    fn frequencies(&self) -> Option<(Axis, Vec<(f64, &Response)>)> {
        let [first, .., last] = self.responses[..] else { return None };
        let (label, factor) = axis_unit("frequency", last.wavenumber, Dimension::Frequency, self.case.units);
        let spacing = if last.wavenumber > 50.0 * first.wavenumber { Spacing::Logarithmic } else { Spacing::Linear };
        Some((Axis::new(label, spacing), self.responses.iter().map(|&r| (r.wavenumber * factor, r)).collect()))
    }

    fn spectrum(&self, pattern: &Pattern) -> Option<Figure> {
        let (x, places) = self.frequencies()?;
        let curves = spread(pattern.directions.len(), 3).enumerate().flat_map(|(colour, n)| {
            let [theta, phi] =
                [pattern.directions[n].theta, pattern.directions[n].phi].map(|a| format::number(a.to_degrees()));
            let points: Vec<_> = places.iter().map(|&(x, response)| (x, response, n)).collect();
            pattern.curves(&format!("θ = {theta}°, φ = {phi}°"), colour, &points)
        });
        // The Rayleigh region falls by 40 dB in every decade.
        let depth = if x.spacing == Spacing::Logarithmic { 8.0 * CARTESIAN_DEPTH } else { CARTESIAN_DEPTH };
        let y = Axis::new(&pattern.label, Spacing::Decibels(depth));
        Some((format!("{}_frequency", pattern.stem), Plot::new(pattern.title, x, y, curves.collect())))
    }

    /// Named quantities against frequency, where `value` gives each by its index.
    fn against_frequency(
        &self,
        [stem, title, label]: [&str; 3],
        names: Vec<String>,
        value: impl Fn(&Response, usize) -> Option<f64>,
    ) -> Option<Figure> {
        let (x, places) = self.frequencies()?;
        let curves = spread(names.len(), MOST_CURVES).enumerate().map(|(colour, n)| {
            Series::new(&names[n], colour, places.iter().filter_map(|&(x, response)| Some([x, value(response, n)?])))
        });
        let curves: Vec<_> = curves.filter(|curve| !curve.points.is_empty()).collect();
        (!curves.is_empty()).then(|| (stem.into(), Plot::new(title, x, Axis::new(label, Spacing::Linear), curves)))
    }

    fn probes(&self) -> Option<Figure> {
        let count = self.case.files.listed(&self.study.probes).len();
        let label = with_unit("|E|", "V/m", self.case.units);
        let [response] = self.responses[..] else {
            let names = (0..count).map(|probe| format!("probe {probe}")).collect();
            return self.against_frequency(["probes", "Probes", &label], names, |r, n| Some(r.probes[n].e.norm()));
        };
        let curve = Series::new("", 0, (0..count).map(|n| [n as f64, response.probes[n].e.norm()]));
        let [x, y] = ["probe", &label].map(|label| Axis::new(label, Spacing::Linear));
        (count > 1).then(|| ("probes".into(), Plot::new("Probes", x, y, vec![curve])))
    }

    fn power(&self) -> Option<Figure> {
        let units = self.case.units;
        let watts = self.case.units.to_case(1.0, Dimension::Power);
        if self.responses[0].power.as_ref()?.intensity.is_some() {
            let texts = ["cross_sections", "Total cross sections", &with_unit("cross section", "m²", units)];
            let names = ["scattering", "absorption", "extinction"].map(String::from).into();
            return self.against_frequency(texts, names, |r, n| Some(r.power.as_ref()?.cross_sections()?[n]));
        }
        let names = ["radiated", "absorbed"].map(String::from).into();
        self.against_frequency(["power", "Power", &with_unit("power", "W", units)], names, |response, n| {
            response.power.as_ref().and_then(|power| Some(watts * [power.radiated?, power.absorbed][n]))
        })
    }

    fn absorption(&self) -> Option<Figure> {
        let units = self.case.units;
        let regions = &self.case.region_names;
        let parts = self.responses[0].power.as_ref()?.by_part.iter().map(|part| &part.0);
        let texts = ["absorption", "Absorbed power", &with_unit("power", "W", units)];
        self.against_frequency(texts, regions.iter().chain(parts).cloned().collect(), |response, n| {
            let power = response.power.as_ref()?;
            let mut all = power.by_region[1..=regions.len()].iter().chain(power.by_part.iter().map(|part| &part.1));
            all.nth(n).map(|&absorbed| units.to_case(absorbed, Dimension::Power))
        })
    }
}
