//! The orders of the coupled solver, which Kovács and Lubich prove: one in the size of the mesh, and two in the step.
//!
//! `cargo run --release --example coupled_convergence -- [DIVISIONS]` goes up to a cube of that many cells a side.
//!
//! A pulse crosses a cube of vacuum, so the exact field is the incident one, and all error is the solver's.

use hmaxwell::Vec3;
use hmaxwell::mesh::shapes;
use hmaxwell::model::{Interior, Material, Source};
use hmaxwell::study::{Field, Pulse, Transient};
use hmaxwell::system::Settings;
use std::error::Error;

const DIRECTION: Vec3 = Vec3([0.48, 0.6, -0.64]);
const POLARIZATION: Vec3 = Vec3([0.8, 0.0, 0.6]);
const DURATION: f64 = 7.0;
/// The times at which fields are compared.
const TIMES: usize = 40;

fn main() -> Result<(), Box<dyn Error>> {
    let finest = std::env::args().nth(1).map_or(Ok(8), |divisions| divisions.parse())?;
    let (pulse, mut random) = (Pulse::gaussian(0.0, 0.6, 3.5)?, fastrand::Rng::with_seed(1));
    let probes: Vec<Vec3> = (0..1000).map(|_| Vec3([(); 3].map(|()| random.f64() - 0.5))).collect();
    let solve = |divisions, steps, tolerance| -> Result<Vec<Vec3>, Box<dyn Error>> {
        let mut study =
            Transient::new(DURATION, steps, pulse.clone(), vec![Source::plane_wave(DIRECTION, POLARIZATION)?]);
        (study.probes, study.field) = (probes.clone(), Field::Total);
        let mut settings = Settings::default();
        settings.tolerance = tolerance;
        let cube = Interior::new(shapes::cuboid([1.0; 3], divisions)?, |_| Material::VACUUM)?;
        let histories = study.run_coupled(&cube, &settings, &())?.probes;
        Ok(histories.iter().flat_map(|all| all.iter().step_by(steps / TIMES).map(|at| at.e)).collect())
    };
    let delays =
        probes.iter().flat_map(|x| (0..=TIMES).map(|n| DURATION * n as f64 / TIMES as f64 - DIRECTION.dot(*x)));
    let exact: Vec<Vec3> = delays.map(|time| POLARIZATION * pulse.at(time)).collect();

    println!("Against the incident wave, with the longest stable step\ndivisions    error  order");
    let mut previous = None;
    for divisions in [2, 3, 4, 6, 8, 12, 16].into_iter().take_while(|&divisions| divisions <= finest) {
        print_row(divisions, difference(&solve(divisions, TIMES, 1e-3)?, &exact), &mut previous);
    }
    println!("\nAgainst twice the steps, on two divisions\n    steps    error  order");
    let mut previous = None;
    for steps in [120, 240, 480] {
        print_row(steps, difference(&solve(2, steps, 1e-6)?, &solve(2, 2 * steps, 1e-6)?), &mut previous);
    }
    Ok(())
}

/// The relative ℓ² difference.
fn difference(fields: &[Vec3], reference: &[Vec3]) -> f64 {
    let error = fields.iter().zip(reference).map(|(&a, &b)| (a - b).norm()).fold(0.0, f64::hypot);
    error / reference.iter().map(|b| b.norm()).fold(0.0, f64::hypot)
}

fn print_row(count: usize, error: f64, previous: &mut Option<(usize, f64)>) {
    let order = |(fewer, before): (usize, f64)| format!("{:.2}", (before / error).log(count as f64 / fewer as f64));
    println!("{count:9} {error:8.1e} {:>6}", previous.replace((count, error)).map(order).unwrap_or_default());
}
