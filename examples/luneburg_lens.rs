//! A Luneburg lens: a ball with ε = 2 − r², whose rays from a plane wave meet on its far side, at z = 1.
//!
//! `cargo run --release --example luneburg_lens -- [DIVISIONS [DURATION]]` uses 48·DIVISIONS³ tetrahedra, and a
//! wavelength as short as they allow. The shorter that is, the sharper the focus.

use hmaxwell::Vec3;
use hmaxwell::mesh::shapes;
use hmaxwell::model::{Interior, Material, Source};
use hmaxwell::study::{Field, Pulse, Sample, Transient};
use hmaxwell::system::Settings;
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let divisions = std::env::args().nth(1).map_or(Ok(5), |divisions| divisions.parse())?;
    let width = 10.0 / divisions as f64;
    let duration = std::env::args().nth(2).map_or(Ok(3.0 + 8.0 * width), |duration| duration.parse())?;
    let lens = Interior::new(shapes::ball(1.0, divisions)?, |x| Material::new(2.0 - x.dot(x)))?;

    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
    let pulse = Pulse::gaussian(0.75 / width, width, 1.0 + 4.0 * width)?;
    let mut study = Transient::new(duration, (30.0 * duration / width).ceil() as usize, pulse, vec![wave]);
    // Just off the axis, on which the mesh has edges.
    study.probes = (-6..10).map(|i| Vec3::new(0.013, 0.007, 0.2 * f64::from(i) + 0.1)).collect();
    study.field = Field::Total;
    let result = study.run_coupled(&lens, &Settings::default(), &())?;

    result.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let (statistics, steps) = (result.statistics, result.interior.map_or(0, |interior| interior.steps));
    println!(
        "{} tetrahedra; matrices of {} MB in {:.1?}; {steps} steps in {:.1?}\n    z  peak |E|",
        lens.mesh().tetrahedra().len(),
        (statistics.matrix_bytes + statistics.factor_bytes) / 1_000_000,
        statistics.assembly + statistics.factorization,
        statistics.solve
    );
    for (probe, history) in study.probes.iter().zip(&result.probes) {
        let peak = history.iter().map(|at: &Sample| at.e.norm()).fold(0.0, f64::max);
        println!("{:5.1} {peak:9.2} {}", probe[2], "#".repeat((15.0 * peak) as usize));
    }
    Ok(())
}
