//! What an impedance wall and a dielectric cost beside a conductor on the same mesh, all with the hierarchical LU.
//! The dielectric is solved at the same wavelength within it, and at the same wavelength outside.

use hmaxwell::mesh::shapes;
use hmaxwell::model::{Material, Model, Region, Selection, Source, Wall};
use hmaxwell::study::{Direction, Harmonic};
use hmaxwell::system::{Preconditioner, Settings};
use hmaxwell::{Complex64, Vec3};
use std::error::Error;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let sphere = shapes::sphere(1.0, 5)?;
    let wall = Wall::impedance(Complex64::new(0.3, 0.1));
    let glass = || Model::builder(sphere.clone()).region(Region::At(Vec3::ZERO), Material::new(4.0)).build();
    let cases = [
        ("conductor, k = 8", Model::conductor(sphere.clone()), 8.0),
        ("impedance, k = 8", Model::builder(sphere.clone()).wall(Selection::All, wall).build()?, 8.0),
        ("ε = 4, k = 4", glass()?, 4.0),
        ("ε = 4, k = 8", glass()?, 8.0),
    ];
    let wave = Source::plane_wave(Vec3::new(0.0, 0.0, 1.0), Vec3::new(1.0, 0.0, 0.0))?;
    let mut settings = Settings::default();
    settings.preconditioner = Preconditioner::HierarchicalLu;

    println!("{:<18} {:>8} {:>8} {:>6} {:>10}", "", "unknowns", "seconds", "ratio", "iterations");
    let mut conductor = None;
    for (name, model, wavenumber) in cases {
        let mut study = Harmonic::new(vec![wavenumber], vec![wave]);
        study.bistatic = vec![Direction::degrees(180.0, 0.0)];
        let start = Instant::now();
        let statistics = study.run(&model, &settings, &())?.statistics;
        let seconds = start.elapsed().as_secs_f64();
        let ratio = seconds / *conductor.get_or_insert(seconds);
        println!("{name:<18} {:>8} {seconds:>8.1} {ratio:>6.1} {:>10}", statistics.unknowns, statistics.iterations);
    }
    Ok(())
}
