//! Table 1 of Ballani, Banjai, Sauter and Veit, "Numerical solution of exterior Maxwell problems by Galerkin BEM and
//! Runge–Kutta convolution quadrature": the current on a conducting sphere converges with order 4 in the energy norm.
//!
//! `cargo run --release --example ballani_convergence -- [LEVEL]` uses a sphere of 30·4^LEVEL edges.
//!
//! The error against the Mie series stalls at that of the mesh. The error against 600 steps on the same mesh is that
//! of the time steps alone. The paper's mesh is so fine that its error is the second.

use hmaxwell::exact::{Series, Sphere};
use hmaxwell::mesh::shapes;
use hmaxwell::model::{Model, Source};
use hmaxwell::study::{Incidence, Pulse, Transient};
use hmaxwell::system::{Discretization, Settings, System};
use hmaxwell::{Complex64, Vec3};
use std::error::Error;
use std::f64::consts::TAU;

/// The speed of light in metres per nanosecond. The library measures time in metres.
const C: f64 = 0.299_792_458;
/// The impedance of vacuum in ohms. The library's current is Z₀J, and its operator V/Z₀.
const Z0: f64 = 376.730_313_412;
const PAPER: [(usize, f64); 6] = [(5, 9.9), (10, 1.4), (20, 1.4e-1), (30, 3.4e-2), (40, 1.2e-2), (50, 5.0e-3)];
/// A multiple of every number of steps in the table.
const FINEST: usize = 600;

fn main() -> Result<(), Box<dyn Error>> {
    let level = std::env::args().nth(1).map_or(Ok(3), |level| level.parse())?;
    let model = Model::conductor(shapes::sphere(1.0, level)?);
    let (duration, width) = (60.0 * C, 6.0 / (TAU * 0.15) * C);
    let pulse = Pulse::gaussian(0.2 / C, width, 6.0 * width)?;
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
    let mut settings = Settings::default();
    settings.tolerance = 1e-3;

    let solve = |steps| -> Result<_, Box<dyn Error>> {
        let mut study = Transient::new(duration, steps, pulse.clone(), vec![wave]);
        (study.coefficients, study.incidence) = (true, Incidence::Sampled);
        Ok(study.run(&model, &settings, &())?.coefficients)
    };
    let discretization = Discretization::new(&model)?;
    let interpolant = |series: &Series| discretization.interpolate(&|x| series.currents(x)[0]);
    let mie = Sphere::conductor(1.0)?.transient(|t| pulse.at(t), duration, FINEST, interpolant)?;
    let finest = solve(FINEST)?;

    // The square of the energy norm is (J, V(1) J), in SI units.
    let operator = System::assemble(&discretization, Complex64::ONE, &settings)?;
    let energy = |(a, b): (&Vec<f64>, &Vec<f64>)| {
        let difference: Vec<Complex64> = a.iter().zip(b).map(|(a, b)| (a - b).into()).collect();
        operator.apply(&difference).iter().zip(&difference).map(|(v, x)| (v * x).re).sum::<f64>() / Z0
    };

    println!("{} edges\nsteps    paper  against Mie  in time  order", discretization.unknowns());
    let mut previous = None;
    for (steps, paper) in PAPER {
        let currents = solve(steps)?;
        let [total, in_time] = [&mie, &finest].map(|reference| {
            let sum: f64 = currents.iter().zip(reference.iter().step_by(FINEST / steps)).map(energy).sum();
            (duration / steps as f64 * sum).sqrt()
        });
        let order = |(fewer, error): (f64, f64)| format!("{:.1}", (error / in_time).log(steps as f64 / fewer));
        let order = previous.replace((steps as f64, in_time)).map(order).unwrap_or_default();
        println!("{steps:5} {paper:8.1e} {total:12.1e} {in_time:8.1e} {order:>6}");
    }
    Ok(())
}
