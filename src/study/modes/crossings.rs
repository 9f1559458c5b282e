//! Follows bands through their crossings, by the likeness of the modes' currents.
//!
//! In the order of their wavenumbers, two bands that cross seem to repel each other. So two joins are exchanged
//! wherever the modes then resemble their successors clearly more.

use super::Mode;
use super::gaps::{Diagram, Sample};
use crate::mesh::Surface;
use crate::{Complex64, Vec3, linalg};

/// An exchange must raise the sum of the two likenesses, each at most one, by this much.
const CLEAR_GAIN: f64 = 0.3;

/// A mode whose band is known, with its [`periodic_part`].
struct Followed {
    band: usize,
    part: Vec<Complex64>,
}

/// Gives each mode its band. The modes are those of the phases that were asked for, in order.
pub(super) fn follow(modes: &mut [Mode], diagram: &Diagram, gaps: &[[f64; 2]], surface: &Surface) {
    let bands = diagram.bands();
    let asked = (0..diagram.samples.len()).filter(|&sample| diagram.samples[sample].is_asked);
    let mut rest = modes;
    let mut count = 0;
    let mut before: Option<(usize, Vec<Followed>)> = None;
    for sample in asked {
        let Sample { phase, ref wavenumbers, .. } = diagram.samples[sample];
        let own;
        (own, rest) = rest.split_at_mut(wavenumbers.len());
        let wavevector = Vec3(std::array::from_fn(|axis| phase[axis] / diagram.cell[axis]));
        let parts: Vec<_> = own.iter().map(|mode| periodic_part(mode, wavevector, surface)).collect();
        if let Some((last, earlier)) = &before {
            let likeness = |from: usize, to: usize| match (bands.index(*last, from), bands.index(sample, to)) {
                (Some(i), Some(j)) => linalg::dot_conjugate(&earlier[i].part, &parts[j]).norm_sqr(),
                _ => 0.0,
            };
            let reach = 1.1 * diagram.reach(phase - diagram.samples[*last].phase);
            let may_join = |from: usize, to: usize| {
                let [a, b] = [bands.level(*last, from), bands.level(sample, to)];
                (a - b).abs() <= reach && gaps.iter().all(|&[low, _]| (a <= low) == (b <= low))
            };
            for (from, to) in successors(bands.count(), likeness, may_join).into_iter().enumerate() {
                if let (Some(i), Some(j)) = (bands.index(*last, from), bands.index(sample, to)) {
                    own[j].band = Some(earlier[i].band);
                }
            }
        }
        let followed = |(mode, part): (&mut Mode, _)| {
            count += usize::from(mode.band.is_none());
            Followed { band: *mode.band.get_or_insert(count - 1), part }
        };
        before = Some((sample, own.iter_mut().zip(parts).map(followed).collect()));
    }
}

/// For each band in the order of one phase, its place in that of the next.
fn successors(
    count: usize,
    likeness: impl Fn(usize, usize) -> f64,
    may_join: impl Fn(usize, usize) -> bool,
) -> Vec<usize> {
    let table: Vec<Vec<f64>> = (0..count).map(|from| (0..count).map(|to| likeness(from, to)).collect()).collect();
    let mut next: Vec<usize> = (0..count).collect();
    loop {
        let gain =
            |&(a, b): &(usize, usize)| table[a][next[b]] + table[b][next[a]] - table[a][next[a]] - table[b][next[b]];
        let pairs = (0..count).flat_map(|a| (0..a).map(move |b| (a, b)));
        let exchanges = pairs.filter(|&(a, b)| may_join(a, next[b]) && may_join(b, next[a]));
        match exchanges.filter(|pair| gain(pair) > CLEAR_GAIN).max_by(|x, y| gain(x).total_cmp(&gain(y))) {
            Some((a, b)) => next.swap(a, b),
            None => return next,
        }
    }
}

/// A mode's currents without the factor of the Bloch wave, as a vector of unit length in the mean square.
fn periodic_part(mode: &Mode, wavevector: Vec3, surface: &Surface) -> Vec<Complex64> {
    let of_triangle = |(t, [j, m]): (usize, &[Vec3<Complex64>; 2])| {
        let weight = Complex64::from_polar(surface.area(t).sqrt(), -wavevector.dot(surface.centroid(t)));
        j.0.into_iter().chain(m.0).map(move |current| current * weight)
    };
    let mut part: Vec<_> = mode.currents.iter().enumerate().flat_map(of_triangle).collect();
    linalg::normalize(&mut part);
    part
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::shapes;

    /// The bands of the modes at two phases, between which a wave along y rises through one along z.
    fn bands_with(gaps: &[[f64; 2]]) -> Vec<usize> {
        let surface = shapes::cube(1.0, 2).unwrap();
        let mode = |alpha: f64, wavenumber: f64, axis: usize| {
            let along = Vec3(std::array::from_fn(|i| f64::from(i == axis)));
            let current = |t| [along.times(Complex64::cis(alpha * surface.centroid(t)[0])), Vec3::default()];
            Mode { wavenumber, currents: (0..surface.triangles().len()).map(current).collect(), ..Mode::default() }
        };
        let mut modes = [mode(1.0, 1.8, 1), mode(1.0, 2.2, 2), mode(2.0, 1.8, 2), mode(2.0, 2.2, 1)];
        let sample = |alpha| Sample { phase: Vec3::new(alpha, 0.0, 0.0), wavenumbers: vec![1.8, 2.2], is_asked: true };
        let samples = vec![sample(1.0), sample(2.0)];
        let diagram = Diagram { samples, range: [1.0, 3.0], cell: Vec3([1.0; 3]), tolerance: 1e-3 };
        follow(&mut modes, &diagram, gaps, &surface);
        modes.iter().map(|mode| mode.band.unwrap()).collect()
    }

    #[test]
    fn a_band_is_followed_through_a_crossing_but_not_across_a_gap() {
        assert_eq!(bands_with(&[]), [0, 1, 1, 0]);
        assert_eq!(bands_with(&[[1.95, 2.05]]), [0, 1, 0, 1]);
    }
}
