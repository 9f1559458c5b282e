//! The field outside the body, from the currents on its boundary.
//!
//! The damped currents go to complex frequencies by an FFT, radiate there, and come back. This is a Laplace transform
//! and no convolution quadrature: the delays are exact, since the samples resolve all that the mesh carries.

use super::plan::{Place, Plan, overrun, stride};
use crate::study::transient::result::Sample;
use crate::system::{Fields, TransparentBoundary};
use crate::tolerance::QuadratureTolerance;
use crate::{Complex64, Vec3};
use rayon::prelude::*;
use rustfft::FftPlanner;
use std::f64::consts::TAU;

/// The wavenumber, per edge, above which the currents are noise. It is the corner of the filter exp(−(s/k)⁸).
const CORNER: f64 = 3.5;
/// The highest frequency, in corners. The filter has fallen to 4e-7 there.
const CUTOFF: f64 = 1.4;
/// The currents fade out as exp(−`FADE` x⁴), where x runs from 0 to 1 over the overrun.
const FADE: f64 = 10.0;
/// A frequency is skipped below this share of the tolerance, relative to the strongest.
const SKIP_SHARE: f64 = 0.01;
/// The frequencies whose fields are held at once.
const BATCH: usize = 16;

/// Adds the field of the sampled `coefficients` to the probes outside, which have a sample for each of the `times`.
pub(super) fn add(
    plan: &Plan,
    exterior: &TransparentBoundary,
    coefficients: &[Vec<f32>],
    times: &[f64],
    probes: &mut [Vec<Sample>],
) {
    let tolerance = plan.settings.tolerance.clamp(1e-6, 1e-3);
    let duration = plan.request.duration;
    let overrun = overrun(exterior);
    let interval = plan.step * stride(exterior, plan.step) as f64;
    let length = 2 * coefficients.len();
    let period = interval * length as f64;
    // What wraps round, such as the field of a lasting charge, is damped to the tolerance.
    let frequency = |index: usize| Complex64::new(-tolerance.ln(), TAU * index as f64) / period;
    let corner = CORNER / exterior.edge_lengths().finest;
    let count = ((CUTOFF * corner * period / TAU) as usize).min(length / 2 - 1) + 1;

    let weight = |sample: usize| {
        let time = sample as f64 * interval + 0.5 * plan.step;
        (-frequency(0).re * time - FADE * ((time - duration).max(0.0) / overrun).powi(4)).exp()
    };
    let (weights, fft): (Vec<f64>, _) =
        ((0..coefficients.len()).map(weight).collect(), FftPlanner::new().plan_fft_forward(length));
    let spectrum = |unknown: usize| {
        let mut data: Vec<_> =
            coefficients.iter().zip(&weights).map(|(all, w)| Complex64::from(f64::from(all[unknown]) * w)).collect();
        data.resize(length, Complex64::ZERO);
        fft.process(&mut data);
        data[..count].to_vec()
    };
    let spectra: Vec<Vec<Complex64>> = (0..coefficients[0].len()).into_par_iter().map(spectrum).collect();
    let filter = |index: usize| (-(frequency(index) / corner).powi(8)).exp();
    let size = |index: usize| filter(index).norm() * spectra.iter().map(|of| of[index].norm_sqr()).sum::<f64>().sqrt();
    let sizes: Vec<f64> = (0..count).map(size).collect();
    let strongest = sizes.iter().copied().fold(0.0, f64::max);
    let kept: Vec<usize> = (0..count).filter(|&index| sizes[index] > SKIP_SHARE * tolerance * strongest).collect();

    // A probe that no wave can reach would record nothing but the wrapped future.
    let is_reached = |&point: &Vec3| {
        Place::of(plan.interior, point) == Place::Outside && plan.interior.boundary.distance(point) < duration
    };
    let points = plan.scene.points();
    let seen: Vec<usize> = (0..points.len()).into_par_iter().filter(|&index| is_reached(&points[index])).collect();
    let fields = |&index: &usize| {
        let coefficients: Vec<_> = spectra.iter().map(|of| of[index]).collect();
        // A weak frequency may radiate less accurately.
        let accuracy = (0.1 * tolerance * (0.1 * strongest / sizes[index]).max(1.0)).min(0.03);
        plan.scene.averaged(exterior.radiated(
            frequency(index),
            &coefficients,
            points,
            &seen,
            QuadratureTolerance(accuracy),
        ))
    };
    for batch in kept.chunks(BATCH) {
        let fields: Vec<Vec<Fields>> = batch.par_iter().map(fields).collect();
        let phase = |index: usize, time: f64| {
            let s = frequency(index);
            let multiplicity = if index == 0 { 1.0 } else { 2.0 };
            (s * time - Complex64::new(0.0, 0.5 * plan.step * s.im)).exp()
                * filter(index)
                * (multiplicity / length as f64)
        };
        let phases: Vec<Vec<_>> =
            batch.iter().map(|&index| times.iter().map(|&time| phase(index, time)).collect()).collect();
        probes.par_iter_mut().enumerate().filter(|(probe, _)| plan.probes[*probe] == Place::Outside).for_each(
            |(probe, history)| {
                for (Fields { e, h }, phases) in fields.iter().map(|all| all[probe]).zip(&phases) {
                    for (sample, &phase) in history.iter_mut().zip(phases) {
                        *sample =
                            sample.plus(1.0, Sample { e: e.map(|z| (z * phase).re), h: h.map(|z| (z * phase).re) });
                    }
                }
            },
        );
    }
}
