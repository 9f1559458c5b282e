use super::*;
use crate::linalg::{Lu, product};
use std::f64::consts::PI;
use std::sync::atomic::{AtomicUsize, Ordering};

const ORDER: usize = 150;
const TOLERANCE: f64 = 1e-3;

type Entry = Box<dyn Fn(Complex64) -> Complex64 + Sync>;

/// U diag(f(z)) Uᵀ with a random unitary U, whose values are the zeros of the entries.
struct Mixed {
    entries: Vec<Entry>,
    mixing: Mat<f64>,
    /// The size of a random error, which differs from point to point.
    noise: f64,
    /// How strongly the probes drive the first entry.
    drive: f64,
    /// Whether the eigenvector of the first entry is spurious.
    rejects_first: bool,
    width: usize,
    factorizations: AtomicUsize,
}

impl Mixed {
    /// The entries that are not given have their zeros well away from 1 < z < 10.
    fn new(mut entries: Vec<Entry>) -> Self {
        let far = |i: usize| -> Entry { Box::new(move |z| z * z + Complex64::new(3.0 * i as f64, -20.0)) };
        entries.extend((entries.len()..ORDER).map(far));
        let mixing = linalg::orthonormal(linalg::random(ORDER, ORDER, &mut fastrand::Rng::with_seed(3)).as_ref());
        Self { entries, mixing, noise: 0.0, drive: 1.0, rejects_first: false, width: 1, factorizations: 0.into() }
    }

    fn with_zeros(zeros: &[Complex64]) -> Self {
        let entry = |&zero: &Complex64| -> Entry { Box::new(move |z| (z - zero) * (Complex64::I * 0.3 * z).exp()) };
        Self::new(zeros.iter().map(entry).collect())
    }

    fn at(&self, z: Complex64) -> Mat<f64> {
        let diagonal: Vec<_> = self.entries.iter().map(|entry| entry(z)).collect();
        let scaled = Mat::from_fn(ORDER, ORDER, |i, j| self.mixing[(i, j)] * diagonal[j]);
        let noise = linalg::random::<f64>(ORDER, ORDER, &mut fastrand::Rng::with_seed(z.re.to_bits() ^ z.im.to_bits()));
        let noise =
            (&noise + noise.transpose()) * faer::Scale(Complex64::from(self.noise / (2.0 * ORDER as f64).sqrt()));
        product(scaled.as_ref(), self.mixing.transpose()) + noise
    }

    fn values_in(&self, from: f64, to: f64) -> Result<Vec<Complex64>, Failure> {
        let rectangle = Rectangle { low: Complex64::new(from, -0.01), high: Complex64::new(to, 0.2) };
        let mut pairs = find_all(self, &[rectangle], TOLERANCE)?.remove(0);
        assert_eq!(pairs.extract_if(.., |pair| pair.is_spurious).count(), usize::from(self.rejects_first));
        assert!(pairs.iter().all(|pair| pair.residual <= TOLERANCE));
        Ok(pairs.into_iter().map(|pair| pair.value).collect())
    }
}

impl Family for Mixed {
    type Error = Failure;

    fn members(&self) -> usize {
        1
    }

    fn width(&self) -> usize {
        self.width
    }

    fn evaluate(
        &self,
        points: &[Complex64],
        action: Action,
        operands: &[(usize, MatRef<f64>)],
    ) -> Result<Vec<Vec<Mat<f64>>>, Failure> {
        let (x, act) = (operands[0].1, |z: Complex64, x: MatRef<f64>| match action {
            Action::Solve(_) => {
                self.factorizations.fetch_add(1, Ordering::Relaxed);
                Lu::new(self.at(z).as_ref()).solve(x)
            }
            Action::Multiply => product(self.at(z).as_ref(), x),
            Action::Project => project(x, product(self.at(z).as_ref(), x).as_ref()),
        });
        Ok(points.iter().map(|&z| vec![act(z, x)]).collect())
    }

    fn probes(&self, _: Complex64, columns: Range<usize>) -> Mat<f64> {
        let mut all = linalg::random::<f64>(ORDER, columns.end, &mut fastrand::Rng::with_seed(4 + columns.end as u64));
        (0..columns.end).for_each(|j| all[(0, j)] *= self.drive);
        product(self.mixing.as_ref(), all.get(.., columns))
    }

    fn left(&self, right: MatRef<f64>) -> Mat<f64> {
        right.to_owned()
    }

    fn spurious(&self, _: usize, _: Complex64, vectors: MatRef<f64>) -> (Mat<f64>, usize) {
        let (count, first) = (vectors.ncols(), product(self.mixing.subcols(0, 1).transpose(), vectors));
        if !self.rejects_first || linalg::norm(first.as_ref()) < 0.5 {
            return (Mat::identity(count, count), 0);
        }
        let all = linalg::beside(&[first.adjoint().to_owned().as_ref(), Mat::identity(count, count - 1).as_ref()]);
        let all = linalg::orthonormal(all.as_ref());
        (linalg::beside(&[all.subcols(1, count - 1), all.subcols(0, 1)]), 1)
    }
}

fn real(values: &[f64]) -> Vec<Complex64> {
    values.iter().map(Complex64::from).collect()
}

#[track_caller]
fn assert_same(found: &[Complex64], expected: &[Complex64], error: f64) {
    let mut left = found.to_vec();
    assert_eq!(found.len(), expected.len(), "{found:?} against {expected:?}");
    for value in expected {
        let at = left.iter().position(|other| (other - value).norm() <= error * value.norm());
        left.swap_remove(at.unwrap_or_else(|| panic!("{value} is not among {found:?}")));
    }
}

#[test]
fn random_spectra_are_found_whole_through_noise() {
    for seed in 0..6 {
        let (mut generator, mut zeros) = (fastrand::Rng::with_seed(seed), Vec::new());
        for _ in 0..12 {
            let zero = Complex64::new(3.0 + 4.0 * generator.f64(), 0.3 * generator.f64().powi(3));
            // Some copies are exact, and some split by about as much as can be told.
            let split = [0.0, 1e-5, 1e-4, 1e-3][generator.usize(..4)];
            zeros.extend((0..generator.u32(1..4)).map(|copy| zero + split * f64::from(copy)));
        }
        let found = Mixed { noise: NOISE * TOLERANCE, ..Mixed::with_zeros(&zeros) }.values_in(4.0, 6.0).unwrap();
        zeros.retain(|zero| (4.0..=6.0).contains(&zero.re) && zero.im <= 0.2);
        assert_same(&found, &zeros, 1e-5);
    }
}

#[test]
fn a_range_between_values_has_none() {
    assert_eq!(Mixed::with_zeros(&real(&[3.99, 5.01])).values_in(4.0, 5.0), Ok(Vec::new()));
}

#[test]
fn values_at_the_ends_count_with_all_their_copies() {
    let zeros = real(&[4.0, 4.0, 4.0, 5.0, 5.0, 5.003]);
    let matrix = Mixed { noise: NOISE * TOLERANCE, ..Mixed::with_zeros(&zeros) };
    assert_same(&matrix.values_in(4.0, 5.0).unwrap(), &zeros[..5], 1e-5);
}

#[test]
fn a_value_between_two_rectangles_counts_once() {
    let zeros = real(&[4.2, 5.0, 5.0, 5.0, 5.004, 5.5]);
    let matrix = Mixed { noise: NOISE * TOLERANCE, ..Mixed::with_zeros(&zeros) };
    let rectangles =
        [4.0, 5.0].map(|from| Rectangle { low: Complex64::new(from, -0.1), high: Complex64::new(from + 1.0, 0.1) });
    let pairs = find_all(&matrix, &rectangles, TOLERANCE).unwrap().remove(0);
    assert_same(&pairs.iter().map(|pair| pair.value).collect::<Vec<_>>(), &zeros, 1e-5);
}

#[test]
fn a_cluster_may_be_larger_than_the_first_set_of_probes() {
    let zeros = real(&[[4.5; 2 * PROBES + 3].as_slice(), &[4.8]].concat());
    let matrix = Mixed::with_zeros(&zeros);
    assert_same(&matrix.values_in(4.0, 5.0).unwrap(), &zeros, 1e-6);
    assert_eq!(find_near(&matrix, 0, 4.45.into(), TOLERANCE).unwrap().len(), 2 * PROBES + 3);
}

#[test]
fn values_may_share_an_eigenvector_and_outnumber_one_contour() {
    let matrix = Mixed::new(vec![Box::new(|z| (6.0 * z).sin())]);
    let zeros: Vec<_> = (2..=19).map(|n| Complex64::from(f64::from(n) * PI / 6.0)).collect();
    assert_same(&matrix.values_in(1.0, 10.0).unwrap(), &zeros, 1e-5);
}

#[test]
fn a_value_that_the_probes_hardly_drive_is_found() {
    let zeros = real(&[4.3, 4.6]);
    let matrix = Mixed { drive: 3e-3, noise: NOISE * TOLERANCE, ..Mixed::with_zeros(&zeros) };
    assert_same(&matrix.values_in(4.0, 5.0).unwrap(), &zeros, 1e-5);
}

#[test]
fn a_value_that_drowns_in_the_noise_gives_an_error_and_not_an_empty_range() {
    // As in a thin cavity, the entry is as small as its load, so the value leaves no defect.
    let entry: Entry = Box::new(|z| 1e-4 * (z - 4.5));
    let matrix = Mixed { drive: 1e-4, noise: NOISE * TOLERANCE, ..Mixed::new(vec![entry]) };
    let found = matrix.values_in(4.0, 5.0);
    assert!(matches!(found, Err(Failure::Unresolved(_))), "{found:?}");
}

#[test]
fn a_spurious_vector_is_told_from_the_others_of_a_multiple_value() {
    let zeros = real(&[4.3, 4.3, 4.3, 4.6]);
    let matrix = Mixed { rejects_first: true, ..Mixed::with_zeros(&zeros) };
    assert_same(&matrix.values_in(4.0, 5.0).unwrap(), &zeros[1..], 1e-6);
}

#[test]
fn a_smooth_problem_takes_few_factorisations() {
    let matrix = Mixed::with_zeros(&real(&[4.4, 4.4, 4.4, 5.4, 5.4]));
    assert_eq!(matrix.values_in(4.0, 5.6).unwrap().len(), 5);
    assert!(matrix.factorizations.into_inner() <= 8);
}

#[test]
fn the_width_of_the_machine_changes_no_digit() {
    let found = |width| Mixed { width, ..Mixed::with_zeros(&real(&[4.4, 4.5, 5.4])) }.values_in(4.0, 5.6).unwrap();
    assert_eq!([found(3), found(12)], [found(1), found(2)]);
}

#[test]
fn a_branch_cut_gives_an_error_and_no_values() {
    let matrix = Mixed::new(vec![Box::new(|z| (z - Complex64::new(4.5, 0.1)).sqrt() - 0.3)]);
    assert!(matches!(matrix.values_in(4.0, 5.0), Err(Failure::Unresolved(_))));
}

#[test]
fn newton_doubles_the_digits_at_each_step() {
    let matrix = Mixed::new((0..2).map(|_| -> Entry { Box::new(|z| (z - 4.0).exp() - 1.0) }).collect());
    let pairs = find_near(&matrix, 0, 4.7.into(), 1e-6).unwrap();
    assert_same(&[pairs[0].value, pairs[1].value], &real(&[4.0, 4.0]), 1e-10);
    let errors: Vec<f64> = pairs[0].iterates.iter().map(|z| (z - 4.0).norm()).collect();
    // The constant is f″/2f′ − 1/2z = 3/8.
    assert!(errors[..3].array_windows().all(|[a, b]| (0.3..0.45).contains(&(b / (a * a)))), "{errors:?}");
}
