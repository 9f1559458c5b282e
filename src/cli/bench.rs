//! `hmaxwell bench`: how time and memory grow with the mesh, measured on PEC spheres.

use super::memory::Limit;
use super::parsers::parse_tolerance;
use super::terminal::Terminal;
use crate::case::{InputError, format};
use crate::exact::Sphere;
use crate::mesh::shapes;
use crate::model::{Model, Source};
use crate::output::scaling::{FITTED_SIZES, Measurement, Ranks, Regime, Scaling};
use crate::run::Error;
use crate::store::Draft;
use crate::study::{Context, Direction, Exit, Harmonic, Recorder};
use crate::system::{Discretization, Matrix, Settings};
use crate::{Complex64, Vec3};
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{fs, io};

#[derive(clap::Args)]
#[command(after_help = "A sphere of level L has 30·4^L unknowns: 480 at level 2, and 491,520 at level 7.")]
pub(super) struct Arguments {
    /// The level of the smallest sphere
    #[arg(long, value_name = "LEVEL", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=7))]
    from: u8,
    /// The level of the largest sphere
    #[arg(long, value_name = "LEVEL", default_value_t = 5, value_parser = clap::value_parser!(u8).range(1..=7))]
    to: u8,
    /// Solve with the dense matrix too, up to this level and while it fits in memory; 0 for never
    #[arg(long, value_name = "LEVEL", default_value_t = 3)]
    dense_to: u8,
    /// Measure only one of the two series
    #[arg(long, value_name = "SERIES")]
    only: Option<Only>,
    /// The wavenumber times the radius, in the series at a fixed frequency
    #[arg(long, default_value_t = 2.0, value_parser = |text: &str| parse_within(text, 1e-6, 100.0))]
    ka: f64,
    /// Mean edges to a wavelength, in the series at a fixed resolution
    #[arg(long, value_name = "N", default_value_t = 10.0, value_parser = |text: &str| parse_within(text, 3.0, 1e6))]
    points_per_wavelength: f64,
    /// The relative error to allow, beyond that of the mesh
    #[arg(long, default_value_t = Settings::default().tolerance, value_parser = parse_tolerance)]
    tolerance: f64,
    /// The folder for bench.csv, bench.json and bench.svg
    #[arg(long, short, value_name = "DIR", default_value = "results/bench")]
    out: PathBuf,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Only {
    FixedFrequency,
    FixedResolution,
}

fn parse_within(text: &str, least: f64, most: f64) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| (least..=most).contains(number));
    number.ok_or(format!("it must be a number from {least} to {most}"))
}

pub(super) fn main(arguments: Arguments, limit: Option<Limit>, terminal: &Terminal) -> Result<(), Error> {
    let Arguments { from, to, tolerance, ref out, .. } = arguments;
    if from > to {
        return Err(
            InputError::new(format!("--from {from} is above --to {to}; lower the one or raise the other")).into()
        );
    }
    let mut scaling = Scaling::default();
    let tried = fs::create_dir_all(out).and_then(|()| Draft::write(&out.join("bench.csv"), |file| writeln!(file)));
    tried.map_err(|cause| {
        Error::of_write(&cause, &format!("cannot keep results in {}", out.display()), "choose another with --out")
    })?;
    let regimes = match arguments.only {
        None => &Regime::ALL[..],
        Some(Only::FixedFrequency) => &[Regime::FixedFrequency],
        Some(Only::FixedResolution) => &[Regime::FixedResolution],
    };
    // The files are rewritten after every size, so that a long series can be stopped without loss.
    let status = (from..=to).flat_map(|level| regimes.iter().map(move |&regime| (level, regime))).try_for_each(
        |(level, regime)| {
            let measured = measure(&arguments, regime, level, &mut scaling, limit, terminal);
            save(&scaling, tolerance, out).map_err(|cause| format!("cannot write {cause}"))?;
            measured.map_err(|cause| format!("the sphere of level {level} failed: {cause}"))
        },
    );
    regimes.iter().try_for_each(|&regime| terminal.result(&table(&scaling, regime)))?;
    status.map_err(Error::failed)?;
    terminal.summary(&format!(
        "Exponents are fitted to the {FITTED_SIZES} largest sizes. Wrote bench.csv, bench.json, bench.svg in {}\n",
        out.display()
    ))
}

/// Solves one sphere as `solve` would, with the compressed matrix and perhaps with the dense one.
fn measure(
    arguments: &Arguments,
    regime: Regime,
    level: u8,
    scaling: &mut Scaling,
    limit: Option<Limit>,
    terminal: &Terminal,
) -> Result<(), Box<dyn std::error::Error>> {
    let surface = shapes::sphere(1.0, level.into())?;
    let mean_edge =
        (0..surface.edge_count()).map(|e| surface.edge_length(e)).sum::<f64>() / surface.edge_count() as f64;
    let wavenumber = match regime {
        Regime::FixedFrequency => arguments.ka,
        Regime::FixedResolution => TAU / (arguments.points_per_wavelength * mean_edge),
    };
    let model = Model::conductor(surface);
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
    let mut study = Harmonic::new(vec![wavenumber], vec![wave]);
    study.bistatic = (0..=180).map(|theta| Direction::degrees(theta.into(), 45.0)).collect();
    let series = Sphere::conductor(1.0)?.at(Complex64::new(0.0, wavenumber))?;
    let frames = study.bistatic.iter().map(|direction| direction.frame());
    let exact: Vec<_> = frames.flat_map(|[r, theta, phi]| [theta, phi].map(|u| series.far_field(r).dot(u))).collect();

    let mut compressed: Option<Vec<Complex64>> = None;
    for matrix in [Matrix::Hierarchical, Matrix::Dense] {
        let settings = Settings { matrix, tolerance: arguments.tolerance, ..Settings::default() };
        if matrix == Matrix::Dense && (level > arguments.dense_to || !fits(&model, &settings, limit, terminal)?) {
            break;
        }
        let recorder = Recorder::new(false);
        let start = Instant::now();
        let (result, status) = study.run_in(
            &model,
            &settings,
            &Context { recorder: Some(&recorder), ..Context::new(&terminal.progress()) },
        );
        status.map_err(Exit::into_error)?;
        let total = start.elapsed();
        let far: Vec<_> = result.responses[0].bistatic.iter().flat_map(|far| [far.theta, far.phi]).collect();
        terminal.note(&format!(
            "{}, {}{}: {}",
            regime.title().to_lowercase(),
            format::count(result.statistics.unknowns, "unknown"),
            if matrix == Matrix::Dense { ", dense" } else { "" },
            format::duration(total)
        ));
        scaling.0.push(Measurement {
            regime,
            matrix,
            level: level.into(),
            wavenumber,
            statistics: result.statistics,
            total,
            ranks: recorder.take().and_then(|snapshot| Ranks::of(&snapshot.diagnostics)),
            error: relative(&far, &exact),
            difference: compressed.as_ref().map(|compressed| relative(compressed, &far)),
        });
        compressed = Some(far);
    }
    Ok(())
}

fn fits(
    model: &Model,
    settings: &Settings,
    limit: Option<Limit>,
    terminal: &Terminal,
) -> Result<bool, Box<dyn std::error::Error>> {
    let needed = Discretization::new(model)?.estimated_bytes(settings) as u64;
    let fits = limit.is_none_or(|limit| needed <= limit.room() as u64);
    if !fits {
        terminal.note(&format!("no dense run, as it would need {}", format::bytes(needed)));
    }
    Ok(fits)
}

fn relative(found: &[Complex64], reference: &[Complex64]) -> f64 {
    let difference = found.iter().zip(reference).map(|(a, b)| (a - b).norm()).fold(0.0, f64::hypot);
    difference / reference.iter().map(|b| b.norm()).fold(0.0, f64::hypot)
}

fn save(scaling: &Scaling, tolerance: f64, out: &Path) -> io::Result<()> {
    // A series that fails at its first size must not take the place of an earlier one.
    if scaling.sheet().rows.next().is_none() {
        return Ok(());
    }
    let drafts = vec![
        Draft::write(&out.join("bench.csv"), |file| scaling.sheet().write(file))?,
        Draft::write(&out.join("bench.json"), |file| writeln!(file, "{:#}", scaling.to_json(tolerance)))?,
        Draft::write(&out.join("bench.svg"), |file| file.write_all(scaling.svg().as_bytes()))?,
    ];
    Draft::publish_all(drafts, &[])
}

fn table(scaling: &Scaling, regime: Regime) -> String {
    let header = "matrix,unknowns,ka,assembly,factors,solve,total,memory,B/unknown,mean rank,max rank,iterations,\
                  vs Mie,vs dense";
    let mut rows = vec![header.split(',').map(String::from).collect()];
    for (matrix, name) in [(Matrix::Hierarchical, "compressed"), (Matrix::Dense, "dense")] {
        for run in scaling.runs(regime, matrix) {
            let Measurement { statistics, ranks, .. } = run;
            let mut row = vec![name.into(), statistics.unknowns.to_string(), format::number(run.wavenumber)];
            row.extend(
                [statistics.assembly, statistics.factorization, statistics.solve, run.total].map(format::duration),
            );
            row.extend([format::bytes(run.bytes() as u64), (run.bytes() / statistics.unknowns).to_string()]);
            row.extend(
                ranks.map_or(Default::default(), |ranks| [format!("{:.1}", ranks.mean), ranks.most.to_string()]),
            );
            row.extend([statistics.iterations.to_string(), format!("{:.1e}", run.error)]);
            let dense =
                scaling.runs(regime, Matrix::Dense).find(|dense| dense.level == run.level && dense.matrix != matrix);
            row.extend(dense.and_then(|dense| dense.difference).map(|difference| format!("{difference:.1e}")));
            rows.push(row);
        }
        if scaling.runs(regime, matrix).count() > 1 {
            let exponents = scaling.exponents(regime, matrix);
            let keys = ",,assembly_seconds,factorization_seconds,solve_seconds,total_seconds,bytes,,mean_rank,max_rank,\
                        iterations";
            let cell = |key| exponents[key].as_f64().map_or(String::new(), |p| format!("N^{p:.2}"));
            rows.push(["  grows as".into()].into_iter().chain(keys.split(',').map(cell)).collect());
        }
    }
    format!("{}\n{}\n", regime.title(), format::table(&rows))
}
