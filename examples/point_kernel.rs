//! The hierarchical matrices on a kernel that has nothing to do with Maxwell: e^{−jkr}/4πr between points of a
//! sphere. It compresses the matrix, factors it, and solves for a known answer with the factors alone.
//!
//!     RAYON_NUM_THREADS=1 cargo run --release --example point_kernel -- [POINTS [K [TOLERANCE]]]

use hmaxwell::hmatrix::{ClusterTree, HMatrix, HierarchicalLu};
use hmaxwell::{Complex64, Vec3};
use std::error::Error;
use std::f64::consts::PI;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let argument = |index: usize, default: f64| std::env::args().nth(index).map_or(Ok(default), |text| text.parse());
    let (n, k, relative) = (argument(1, 30_000.0)? as usize, argument(2, 8.0)?, argument(3, 1e-4)?);
    // The Fibonacci lattice spreads points evenly.
    let point = |i: usize| {
        let (z, phi) = (1.0 - (2 * i + 1) as f64 / n as f64, i as f64 * PI * (3.0 - 5f64.sqrt()));
        Vec3::new((1.0 - z * z).sqrt() * phi.cos(), (1.0 - z * z).sqrt() * phi.sin(), z)
    };
    let diagonal = 1.0 / (PI * (4.0 * PI / n as f64).sqrt());

    let start = Instant::now();
    let (tree, order) = ClusterTree::of_points(&(0..n).map(point).collect::<Vec<_>>()).ok_or("no points")?;
    let points: Vec<_> = order.iter().map(|&i| point(i)).collect();
    let entry = |i: usize, j: usize| {
        let r = (points[i] - points[j]).norm();
        if i == j { diagonal.into() } else { Complex64::from_polar(1.0 / (4.0 * PI * r), -k * r) }
    };
    // Tolerances are absolute, and the smallest singular values are about the diagonal.
    let tolerance = 2.0 * relative * diagonal;
    let matrix =
        HMatrix::new(&tree, tolerance, &|rows, j, values| rows.zip(values).for_each(|(i, value)| *value = entry(i, j)));
    let (matrix, assembly) = (matrix.ok_or("an entry is not finite")?, start.elapsed());
    let start = Instant::now();
    let (lu, factorisation) =
        (HierarchicalLu::new(&matrix, tolerance).ok_or("the matrix is singular")?, start.elapsed());

    // A sparse answer makes the exact right-hand side cheap, so that the error includes the compression.
    let known = |&i: &usize| {
        if i % 50 == 0 { Complex64::new((i as f64).cos(), (2.0 * i as f64).sin()) } else { Complex64::ZERO }
    };
    let x: Vec<_> = order.iter().map(known).collect();
    let sources: Vec<_> = (0..n).filter(|&j| x[j] != Complex64::ZERO).collect();
    let b: Vec<_> = (0..n).map(|i| sources.iter().map(|&j| entry(i, j) * x[j]).sum()).collect();
    let error: f64 = lu.solve(&b).iter().zip(&x).map(|(solved, x)| (solved - x).norm_sqr()).sum();
    println!("assembly      {assembly:>8.2?} {:>7.1} MB", 1e-6 * matrix.bytes() as f64);
    println!("factorisation {factorisation:>8.2?} {:>7.1} MB", 1e-6 * lu.bytes() as f64);
    println!("error         {:>8.1e}", (error / x.iter().map(Complex64::norm_sqr).sum::<f64>()).sqrt());
    Ok(())
}
