//! The inner loops, each beside the limit that this machine sets, measured in the same run.

use hmaxwell::Complex64;
use hmaxwell::hmatrix::HierarchicalLu;
use hmaxwell::mesh::shapes;
use hmaxwell::model::Model;
use hmaxwell::system::Discretization;
use hmaxwell::system::workloads::{self, Workloads};
use rayon::prelude::*;
use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

/// The least time of one run, over batches of at least 20 ms that take a second in all, and over at least two.
fn clock(work: &mut dyn FnMut()) -> f64 {
    let (start, mut best, mut batches) = (Instant::now(), f64::INFINITY, 0);
    while batches < 2 || start.elapsed().as_secs_f64() < 1.0 {
        let (batch, mut runs) = (Instant::now(), 0);
        while batch.elapsed().as_millis() < 20 {
            work();
            runs += 1;
        }
        (best, batches) = (best.min(batch.elapsed().as_secs_f64() / f64::from(runs)), batches + 1);
    }
    best
}

/// Bytes a second, with all threads reading a gibibyte.
fn bandwidth() -> f64 {
    let words = vec![1u64; 1 << 27];
    let sum = |chunk: &[u64]| chunk.iter().fold(0u64, |sum, &word| sum.wrapping_add(word));
    size_of_val(&words[..]) as f64 / clock(&mut || _ = black_box(black_box(&words).par_chunks(1 << 20).map(sum).max()))
}

fn row(name: &str, seconds: f64, limit: f64, what: &str) {
    let time = |seconds: f64| match seconds {
        ..1e-6 => format!("{:.1} ns", 1e9 * seconds),
        ..1e-3 => format!("{:.1} µs", 1e6 * seconds),
        _ => format!("{:.1} ms", 1e3 * seconds),
    };
    println!("{name:<28} {:>10} {:>10} {:>5.0} %  {what}", time(seconds), time(limit), 100.0 * limit / seconds);
}

fn main() -> Result<(), Box<dyn Error>> {
    let model = Model::conductor(shapes::sphere(1.0, 5)?);
    let discretization = Discretization::new(&model)?;
    let work = Workloads::new(&discretization, 8.0).ok_or("no system")?;
    let (flop, green, bandwidth) = (workloads::flop(&clock), workloads::green(&clock), bandwidth());
    println!(
        "{:.0} GFLOP/s on one core, {:.1} GB/s from memory; a sphere of 30,720 edges at k = 8\n",
        1e-9 / flop,
        1e-9 * bandwidth
    );
    println!("{:<28} {:>10} {:>10} {:>7}  the limit is", "", "time", "limit", "share");

    row("e^(-κr)/r", green, 2.0 * 22.0 * flop, "22 instructions at the rate of a matrix product");
    row("far pair of triangles", work.far_pairs(&clock), 9.0 * green, "its 9 kernel values");
    row("touching pair", work.touching_pairs(&clock), 240.0 * green, "240 kernel values, a typical rule");
    let (whole, lines) = work.cross_approximation(&clock);
    row("ACA of a far block", whole, lines, "as many rows and columns as its rank");
    let (seconds, operations) = workloads::truncation(&clock);
    row("truncation of 256 × 32", seconds, operations * flop, "its operations at the rate of a matrix product");

    let matrix = work.matrix().ok_or("no matrix")?;
    let x = vec![Complex64::new(1.0, 0.5); discretization.unknowns()];
    let product = clock(&mut || _ = black_box(matrix.multiply(&x)));
    row("matrix times vector", product, matrix.bytes() as f64 / bandwidth, "reading the matrix once");

    let one = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let threads = rayon::current_num_threads() as f64;
    let (assemble, factor) = (|| _ = black_box(work.matrix()), || _ = black_box(HierarchicalLu::new(&matrix, 0.06)));
    let alone = [clock(&mut || one.install(assemble)), clock(&mut || one.install(factor))];
    row("assembly", clock(&mut { assemble }), alone[0] / threads, "the time on one thread, shared perfectly");
    row("factorisation", clock(&mut { factor }), alone[1] / threads, "the time on one thread, shared perfectly");
    let dense = 4.0 / 3.0 * (discretization.unknowns() as f64).powi(3) * flop;
    println!("\nA dense LDLᵀ at the full rate would take {:.0} times as long as the factorisation.", dense / alone[1]);
    Ok(())
}
