//! Figures 7.3 and 7.4 of Nick, Kovács and Lubich, "Time-dependent electromagnetic scattering from thin layers": a
//! pulse on a torus with the impedance 0.1√s, and the condition numbers of the systems along the contour.
//!
//! `cargo run --release --example nick_torus -- [SIZE] > torus.csv` uses edges of this length; the default gives about
//! the paper's 2,688 unknowns. The total field on the plane y = 0 goes to standard output, the rest to standard error.

use hmaxwell::Vec3;
use hmaxwell::mesh::shapes;
use hmaxwell::model::{Model, Order, Selection, Source, Wall};
use hmaxwell::study::{Field, Pulse, Transient};
use hmaxwell::system::{Discretization, Matrix, Settings, System};
use std::error::Error;
use std::io::Write;

/// How many of the contour's frequencies get a condition number, which takes a hundred products and solves.
const SAMPLES: usize = 12;

fn main() -> Result<(), Box<dyn Error>> {
    let size = std::env::args().nth(1).map_or(Ok(0.13), |text| text.parse())?;
    let wall = Wall::conductor(100.0, 1.0, Order::First);
    let model = Model::builder(shapes::torus(0.8, 0.2, size)?).wall(Selection::All, wall).build()?;
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
    let mut study = Transient::new(4.0, 100, Pulse::gaussian(0.0, 0.1, 1.0)?, vec![wave]);
    let grid = || (-15..15).map(|i| 0.1 * f64::from(i) + 0.05);
    study.probes = grid().flat_map(|z| grid().map(move |x| Vec3::new(x, 0.0, z))).collect();
    study.field = Field::Total;
    let mut settings = Settings::default();

    let result = study.run(&model, &settings, &())?;
    result.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    eprintln!("{} unknowns, {} solves", result.statistics.unknowns, result.frequencies_solved);
    let mut csv = std::io::BufWriter::new(std::io::stdout().lock());
    writeln!(csv, "time,x,z,ex,ey,ez")?;
    for (step, time) in result.times.iter().enumerate().step_by(5) {
        for (probe, history) in study.probes.iter().zip(&result.probes) {
            let [ex, ey, ez] = history[step].e.0;
            writeln!(csv, "{time:.2},{:.2},{:.2},{ex:.4e},{ey:.4e},{ez:.4e}", probe[0], probe[2])?;
        }
    }
    csv.flush()?;

    let mut frequencies = study.frequencies(&model, &settings)?;
    frequencies.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
    let discretization = Discretization::new(&model)?;
    settings.matrix = Matrix::Dense;
    eprintln!("   Re s     Im s  condition number");
    for sample in 0..SAMPLES {
        let s = frequencies[sample * (frequencies.len() - 1) / (SAMPLES - 1)];
        let condition = System::assemble(&discretization, s, &settings)?.condition_number()?;
        eprintln!("{:7.2} {:8.2} {condition:17.1e}", s.re, s.im);
    }
    Ok(())
}
