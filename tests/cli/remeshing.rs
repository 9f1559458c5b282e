//! Triangles from CAD, solved after remeshing.

use super::{Csv, Scratch, assert_close};
use hmaxwell::Vec3;
use hmaxwell::mesh::Surface;
use std::f64::consts::{PI, TAU};

/// A body of revolution through these radii and heights. Each ring is turned by `twist` of a facet from the last.
fn turned(profile: &[(f64, f64)], facets: usize, twist: f64) -> Surface {
    let point = |i: usize| {
        let (ring, (radius, z)) = (i / facets, profile[i / facets]);
        let (sin, cos) = (TAU * ((i % facets) as f64 + twist * ring as f64) / facets as f64).sin_cos();
        Vec3::new(radius * cos, radius * sin, z)
    };
    let cell = |i: usize| {
        let next = i - i % facets + (i + 1) % facets;
        [[i, next, i + facets], [next, next + facets, i + facets]]
    };
    let triangles = (0..facets * (profile.len() - 1)).flat_map(cell).collect();
    Surface::new((0..facets * profile.len()).map(point).collect(), triangles).unwrap()
}

/// A can of radius 0.3 and height 1.2 in 400 slivers.
fn save_cad_can(scratch: &Scratch) {
    turned(&[(0.0, 0.0), (0.3, 0.0), (0.3, 1.2), (0.0, 1.2)], 100, 0.0).write(scratch.path("cad.stl")).unwrap();
}

#[test]
fn a_can_from_cad_has_the_echo_of_a_well_meshed_one() {
    let scratch = Scratch::new();
    save_cad_can(&scratch);
    let lid = |z: f64| (0..6).map(move |i| (0.05 * f64::from(i), z));
    let wall = (0..=24).map(|i| (0.3, 0.05 * f64::from(i)));
    let profile: Vec<_> = lid(0.0).chain(wall).chain(lid(1.2).rev()).collect();
    turned(&profile, 36, 0.5).write(scratch.path("good.msh")).unwrap();
    let echo = |mesh: &str| {
        let outcome = scratch.run(&format!("rcs {mesh} -f 400MHz --theta 0..90:19 --phi 0")).succeeds();
        let table = Csv::parse(&outcome.out);
        let amplitudes = [table.column("vv_dbsm"), table.column("hh_dbsm")].concat().into_iter();
        (amplitudes.map(|decibels| 10f64.powf(decibels / 20.0)).collect::<Vec<_>>(), outcome.err)
    };
    let ((remeshed, said), (good, silent)) = (echo("cad.stl"), echo("good.msh --size keep"));
    assert!(said.contains("remeshed 400 triangles") && said.contains("long and thin") && !silent.contains("remeshed"));
    assert_close(&remeshed, 1.0, &good, 0.02);
}

#[test]
fn a_sphere_from_cad_has_the_echo_of_the_mie_series() {
    let scratch = Scratch::new();
    let meridian: Vec<_> = (0..=40).map(|i| (PI * f64::from(i) / 40.0).sin_cos()).collect();
    turned(&meridian, 600, 0.0).write(scratch.path("ball.stl")).unwrap();
    scratch.run(&format!("rcs ball.stl -f {} --theta 0,50 --phi 0 --out out", 299_792_458.0 / TAU)).succeeds();
    // σ = 3.6376 πa² at ka = 1.
    assert_close(&scratch.table("monostatic").column("vv"), PI, &[3.6376; 2], 0.02);
    let summary = scratch.summary();
    assert!(summary["unknowns"].as_u64() < Some(3000) && summary["warnings"].to_string().contains("remeshed"));
}

#[test]
fn a_wrong_unit_is_refused_before_anything_is_remeshed() {
    let scratch = Scratch::new();
    save_cad_can(&scratch);
    scratch.run("rcs cad.stl -f 300GHz").fails(2, &["cad.stl", "--unit"]);
    scratch.run("rcs cad.stl -f 1GHz --size 1nm").fails(2, &["cad.stl", "limit"]);
    scratch.run("rcs cad.stl -f 1GHz --size fine").fails(2, &["auto or keep"]);
}
