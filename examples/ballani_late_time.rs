//! Section 5.2 of Ballani, Banjai, Sauter and Veit: a pulse with a mean on a conducting sphere. In the paper the
//! current grows again after the pulse has left. Here it stays below the tolerance.
//!
//! `cargo run --release --example ballani_late_time -- [LEVEL [STEPS]]` uses a sphere of 30·4^LEVEL edges, and steps
//! of 0.45 ns. The paper has 400 of them.

use hmaxwell::Vec3;
use hmaxwell::mesh::shapes;
use hmaxwell::model::{Model, Source};
use hmaxwell::study::{Pulse, Transient};
use hmaxwell::system::Settings;
use std::error::Error;
use std::f64::consts::TAU;

/// The speed of light in metres per nanosecond. The library measures time in metres.
const C: f64 = 0.299_792_458;
const STEP: f64 = 0.45;

fn main() -> Result<(), Box<dyn Error>> {
    let argument = |index, default| std::env::args().nth(index).map_or(Ok(default), |text| text.parse());
    let (level, steps) = (argument(1, 2)?, argument(2, 400)?);
    let width = 6.0 / (TAU * 0.15) * C;
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
    let mut study =
        Transient::new(steps as f64 * STEP * C, steps, Pulse::gaussian(0.0, width, 6.0 * width)?, vec![wave]);
    study.currents = true;
    let mut settings = Settings::default();
    settings.tolerance = 1e-6;

    let result = study.run(&Model::conductor(shapes::sphere(1.0, level)?), &settings, &())?;
    result.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let currents = result.currents.ok_or("no currents were kept")?;
    let largest = |pairs: Vec<[Vec3; 2]>| pairs.iter().map(|[j, _]| j.norm()).fold(0.0, f64::max);
    let peaks: Vec<_> = (1..).map_while(|step| currents.at(step)).map(largest).collect();

    println!("{} edges, {} solves", result.statistics.unknowns, result.frequencies_solved);
    println!("until (ns)  largest Z₀|J|");
    let rows = steps.div_ceil(10);
    for (row, peaks) in peaks.chunks(rows).enumerate() {
        println!(
            "{:10.0} {:14.1e}",
            (row * rows + peaks.len()) as f64 * STEP,
            peaks.iter().copied().fold(0.0, f64::max)
        );
    }
    Ok(())
}
