//! Table 1 of Ballani, Banjai, Sauter and Veit, "Numerical solution of exterior Maxwell problems by Galerkin BEM and
//! Runge–Kutta convolution quadrature": the current on a conducting sphere converges with order 4 in the energy norm.
//!
//! `cargo run --release --example ballani_convergence -- [LEVEL]` uses a sphere of 30·4^LEVEL edges; the default is 2.
//!
//! A transient study solves V(∂ₜ) j = E. The paper differentiates that equation, and samples ∂E/∂t. Both are solved
//! here. The paper's mesh is so fine that its error is that of the time steps alone, which here is measured against 600
//! steps on the same mesh. The error against the Mie series stalls at that of the mesh.

use hmaxwell::exact::{Series, Sphere};
use hmaxwell::mesh::shapes;
use hmaxwell::model::{Model, Source};
use hmaxwell::study::{Incidence, Pulse, Transient, sampled_source};
use hmaxwell::system::{Discretization, Settings, System};
use hmaxwell::{Complex64, Vec3};
use std::error::Error;
use std::f64::consts::TAU;

/// The speed of light in metres per nanosecond. The library measures time in metres.
const C: f64 = 0.299_792_458;
/// The impedance of vacuum in ohms. The library's current is Z₀J, and its operator V/Z₀.
const Z0: f64 = 376.730_313_412;
const DURATION: f64 = 60.0 * C;
const CARRIER: f64 = TAU * 0.2 / C;
const WIDTH: f64 = 6.0 / (TAU * 0.15) * C;
const DELAY: f64 = 6.0 * WIDTH;
const PAPER: [(usize, f64); 6] = [(5, 9.9), (10, 1.4), (20, 1.4e-1), (30, 3.4e-2), (40, 1.2e-2), (50, 5.0e-3)];
/// A multiple of every number of steps in the table.
const FINEST: usize = 600;

/// The coefficients of the current at each step.
type History = Vec<Vec<f64>>;

/// The paper's pulse g(t) and its derivative. The envelope is delayed, and the carrier is not.
fn pulse(t: f64) -> [f64; 2] {
    let envelope = (-0.5 * ((t - DELAY) / WIDTH).powi(2)).exp();
    let (sin, cos) = (CARRIER * t).sin_cos();
    [envelope * cos, -envelope * (CARRIER * sin + (t - DELAY) / WIDTH.powi(2) * cos)]
}

fn main() -> Result<(), Box<dyn Error>> {
    let level = std::env::args().nth(1).map_or(Ok(2), |level| level.parse())?;
    let model = Model::conductor(shapes::sphere(1.0, level)?);
    let discretization = Discretization::new(&model)?;
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
    let settings = Settings::default();

    let interpolant = |series: &Series| discretization.interpolate(&|x| series.currents(x)[0]);
    let mie = Sphere::conductor(1.0)?.transient(|t| pulse(t)[0], DURATION, FINEST, interpolant)?;
    // The square of the energy norm is (J, V(1) J).
    let operator = System::assemble(&discretization, Complex64::ONE, &settings)?;
    let energy = |(a, b): (&Vec<f64>, &Vec<f64>)| {
        let difference: Vec<Complex64> = a.iter().zip(b).map(|(a, b)| (a - b).into()).collect();
        operator.apply(&difference).iter().zip(&difference).map(|(v, x)| (v * x).re).sum::<f64>() / Z0
    };
    let error = |currents: &History, reference: &History| {
        let steps = currents.len() - 1;
        let sum: f64 = currents.iter().zip(reference.iter().step_by(FINEST / steps)).take(steps).map(energy).sum();
        (DURATION / steps as f64 * sum).sqrt()
    };

    let times = (-1000..=10_000).map(|n| 2.5 * DELAY * f64::from(n) / 10_000.0);
    let spline = Pulse::samples(&times.map(|t| (t, pulse(t)[0])).collect::<Vec<_>>())?;
    let solve = |steps| -> Result<History, Box<dyn Error>> {
        let mut study = Transient::new(DURATION, steps, spline.clone(), vec![wave]);
        (study.coefficients, study.incidence) = (true, Incidence::Sampled);
        Ok(study.run(&model, &settings, &())?.coefficients)
    };
    let finest = solve(FINEST)?;

    println!(
        "{} edges\nsteps    paper  differentiated  order  transient study  against Mie",
        discretization.unknowns()
    );
    let mut previous = None;
    for (steps, paper) in PAPER {
        let differentiated = error(&solve_differentiated(&discretization, &wave, steps)?, &finest);
        let currents = solve(steps)?;
        let [in_time, total] = [&finest, &mie].map(|reference| error(&currents, reference));
        let order = |(fewer, error): (f64, f64)| format!("{:.1}", (error / differentiated).log(steps as f64 / fewer));
        let order = previous.replace((steps as f64, differentiated)).map(order).unwrap_or_default();
        println!("{steps:5} {paper:8.1e} {differentiated:15.2e} {order:>6} {in_time:16.2e} {total:12.2e}");
    }
    Ok(())
}

/// Solves the paper's equation (16), ∂ₜV(∂ₜ) j = ∂E/∂t, by the convolution quadrature of three-stage Radau IIA.
///
/// The generating function Σ jₙ₊₁ζⁿ is evaluated on a circle, and its coefficients follow by the trapezoidal rule.
fn solve_differentiated(
    discretization: &Discretization,
    wave: &Source,
    steps: usize,
) -> Result<History, Box<dyn Error>> {
    /// What comes after the last step wraps round with this factor.
    const ALIASING: f64 = 1e-3;
    /// Frequencies whose share of the pulse is below this are left out.
    const NEGLIGIBLE: f64 = 1e-5;
    // Undoing the damping on the circle magnifies the error of each solve.
    let mut settings = Settings::default();
    settings.tolerance *= ALIASING;
    let (step, radius) = (DURATION / steps as f64, ALIASING.powf(1.0 / steps as f64));
    let abscissae = radau().map(|row| row.0.iter().sum::<f64>());
    let mut currents = vec![vec![0.0; discretization.unknowns()]; steps + 1];
    // The lower half of the circle gives the conjugates.
    for point in 0..=steps / 2 {
        let zeta = Complex64::from_polar(radius, TAU * point as f64 / steps as f64);
        let share = if point == 0 || 2 * point == steps { 1.0 } else { 2.0 } / steps as f64;
        for (eigenvalue, weights) in diagonalize(zeta) {
            let s = eigenvalue / step;
            // The transform of the samples of ∂g/∂t at a point that the wave reaches after `delay`, over s.
            let signal = |delay: f64| {
                let stages = |n: usize| Vec3(abscissae.map(|c| pulse((n as f64 + c) * step - delay)[1]));
                (0..steps * 3 / 2).rev().fold(Complex64::ZERO, |sum, n| sum * zeta + weights.dot(stages(n))) / s
            };
            let strength = (-10..=10).map(|z| signal(0.1 * f64::from(z)).norm()).fold(0.0, f64::max);
            if strength < NEGLIGIBLE * WIDTH / step * ALIASING.powf(DELAY / DURATION) {
                continue;
            }
            let solution = System::assemble(discretization, s, &settings)?.solve(&[sampled_source(wave, &signal)])?;
            for (n, current) in currents[1..].iter_mut().enumerate() {
                let factor = share / zeta.powi(n as i32);
                current.iter_mut().zip(solution.coefficients()).for_each(|(sum, j)| *sum += (factor * j).re);
            }
        }
    }
    Ok(currents)
}

/// The rows of the Butcher matrix A. The last is also the weights b.
fn radau() -> [Vec3; 3] {
    let r = 6f64.sqrt();
    [
        Vec3::new((88.0 - 7.0 * r) / 360.0, (296.0 - 169.0 * r) / 1800.0, (-2.0 + 3.0 * r) / 225.0),
        Vec3::new((296.0 + 169.0 * r) / 1800.0, (88.0 + 7.0 * r) / 360.0, (-2.0 - 3.0 * r) / 225.0),
        Vec3::new((16.0 - r) / 36.0, (16.0 + r) / 36.0, 1.0 / 9.0),
    ]
}

/// The eigenvalues γ of the differentiation symbol Δ(ζ), each with the last row of its spectral projector.
///
/// With the stability function R = P/Q, they are the roots of f = ζP − Q, and that row is bᵀ adj(I − γA) / f′(γ).
fn diagonalize(zeta: Complex64) -> [(Complex64, Vec3<Complex64>); 3] {
    let f = |z: Complex64| zeta * (1.0 + z * (0.4 + z / 20.0)) - (1.0 - z * (0.6 - z * (0.15 - z / 60.0)));
    let slope =
        |roots: [Complex64; 3], k: usize| (roots[k] - roots[(k + 1) % 3]) * (roots[k] - roots[(k + 2) % 3]) / 60.0;
    // The iteration of Durand and Kerner.
    let mut roots = [0, 1, 2].map(|k| 5.0 * Complex64::new(0.4, 0.9).powi(k));
    for k in (0..3).cycle().take(300) {
        roots[k] -= f(roots[k]) / slope(roots, k);
    }
    let a = radau();
    [0, 1, 2].map(|k| {
        let [u, v, w] = [0, 1, 2].map(|j| Vec3([0, 1, 2].map(|i| f64::from(i == j) - roots[k] * a[i][j])));
        let row = v.cross(w) * a[2][0] + w.cross(u) * a[2][1] + u.cross(v) * a[2][2];
        (roots[k], row / slope(roots, k))
    })
}
