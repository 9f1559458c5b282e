//! Figures 7.1 and 7.2 of Nick, Kovács and Lubich, "Time-dependent electromagnetic scattering from thin layers": a
//! pulse on a sphere with the impedance δ√s. The error is the largest in E at (2, 0, 0).
//!
//! `cargo run --release --example nick_convergence -- [LEVEL [WIDTH]]`
//!
//! In time, the mesh is fixed, and m stages give the order 2m − 1. In space, spheres of up to 30·4^LEVEL edges are
//! compared with the Mie series. The paper's pulse has a WIDTH of 0.1, which needs level 5; the default suits small
//! meshes.

use hmaxwell::exact::{Series, Sphere};
use hmaxwell::mesh::shapes;
use hmaxwell::model::{Model, Order, Selection, Source, Wall};
use hmaxwell::study::{Method, Pulse, Transient};
use hmaxwell::system::Settings;
use hmaxwell::{Complex64, Vec3};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const PROBE: Vec3 = Vec3::new(2.0, 0.0, 0.0);
/// The steps of the reference in time.
const FINEST: usize = 512;
const DELTAS: [f64; 2] = [0.1, 10.0];

fn main() -> Result<()> {
    let level = std::env::args().nth(1).map_or(Ok(3), |text| text.parse())?;
    let width = std::env::args().nth(2).map_or(Ok(0.5), |text| text.parse())?;
    DELTAS.into_iter().try_for_each(|delta| in_time(delta, width))?;
    DELTAS.into_iter().try_for_each(|delta| in_space(delta, level, width))
}

fn in_time(delta: f64, width: f64) -> Result<()> {
    let reference = field(&study(width, FINEST)?, delta, 0, 1e-6)?;
    for (method, counts) in [(Method::Radau2, [16, 32, 64, 128]), (Method::Radau3, [8, 16, 32, 64])] {
        println!("\nδ = {delta}, {method:?}\nsteps    error  order");
        let mut previous = None;
        for steps in counts {
            let mut study = study(width, steps)?;
            study.method = method;
            let reference = reference.iter().copied().step_by(FINEST / steps);
            report(steps, &field(&study, delta, 0, 1e-6)?, reference, &mut previous);
        }
    }
    Ok(())
}

fn in_space(delta: f64, finest: usize, width: f64) -> Result<()> {
    let study = study(width, 256)?;
    let sphere = Sphere::impedance(1.0, move |s| [delta * s.sqrt(), Complex64::ZERO])?;
    let observe = |series: &Series| series.scattered(PROBE)[0].0.to_vec();
    let mie = sphere.transient(|t| study.pulse.at(t), study.duration, study.steps, observe)?;
    println!("\nδ = {delta}, width {width}\nedges    error  order");
    let mut previous = None;
    for level in 0..=finest {
        let reference = mie.iter().map(|e| Vec3::new(e[0], e[1], e[2]));
        report(30 << (2 * level), &field(&study, delta, level, 1e-3)?, reference, &mut previous);
    }
    Ok(())
}

/// For a width of 0.1 this is exp(−50 (t − z − 2)²) until t = 4.
fn study(width: f64, steps: usize) -> Result<Transient> {
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
    let delay = 1.0 + f64::max(1.0, 6.5 * width);
    let mut study = Transient::new(delay + 1.8 + 2.0 * width, steps, Pulse::gaussian(0.0, width, delay)?, vec![wave]);
    study.probes = vec![PROBE];
    Ok(study)
}

fn field(study: &Transient, delta: f64, level: usize, tolerance: f64) -> Result<Vec<Vec3>> {
    let wall = Wall::conductor(delta.powi(-2), 1.0, Order::First);
    let model = Model::builder(shapes::sphere(1.0, level)?).wall(Selection::All, wall).build()?;
    let mut settings = Settings::default();
    settings.tolerance = tolerance;
    Ok(study.run(&model, &settings, &())?.probes[0].iter().map(|sample| sample.e).collect())
}

/// Prints one row. From row to row the step or the edge length is halved.
fn report(size: usize, field: &[Vec3], reference: impl Iterator<Item = Vec3>, previous: &mut Option<f64>) {
    let error = field.iter().zip(reference).map(|(&a, b)| (a - b).norm()).fold(0.0, f64::max);
    let order = previous.replace(error).map(|coarser| format!("{:.1}", (coarser / error).log2()));
    println!("{size:5} {error:8.1e} {:>6}", order.unwrap_or_default());
}
