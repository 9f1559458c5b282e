//! Matrices stored with as few bits as their accuracy needs.
//!
//! Each column has its own format. The later columns of a low-rank factor carry small singular values, and most of
//! them fit into 8 or 16 bits a number. That saves memory, and time in products, which wait for memory.

use crate::linalg::{self, MatRef};
use crate::simd::{MAX_LANES, Pack, Real, Simd, WithSimd, dispatch, prefetch};
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use num_complex::Complex;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Format {
    I8 = 1,
    I16 = 2,
    F32 = 4,
    F64 = 8,
}

#[derive(Clone, Copy, Debug)]
struct Column {
    format: Format,
    /// The value of the stored number one.
    unit: f32,
}

/// Columns are padded with zeros to whole registers.
pub(super) fn padded(rows: usize) -> usize {
    rows.next_multiple_of(MAX_LANES / 2)
}

impl Column {
    #[inline(always)]
    fn words(&self, rows: usize) -> usize {
        2 * padded(rows) * self.format as usize / size_of::<u64>()
    }
}

/// A complex matrix, rounded column by column.
#[derive(Clone, Debug)]
pub(super) struct Packed {
    rows: usize,
    columns: Box<[Column]>,
    /// The columns in turn.
    words: Box<[u64]>,
}

impl Packed {
    /// Rounds each column to within about `tolerance(column)` in the Euclidean norm.
    pub fn new<T: Real>(matrix: MatRef<T>, tolerance: impl Fn(usize) -> f64) -> Self {
        let rows = matrix.nrows();
        let numbers = |j: usize| cast_slice::<_, T>(linalg::column(matrix, j));
        let columns: Box<[Column]> = (0..matrix.ncols()).map(|j| choose(numbers(j), tolerance(j))).collect();
        let mut words = vec![0; columns.iter().map(|column| column.words(rows)).sum()];
        let mut at = 0;
        for (j, column) in columns.iter().enumerate() {
            let (target, scale) = (&mut words[at..], T::of(1.0 / f64::from(column.unit)));
            // Adding 1.5·2²³ leaves the nearest integer in the low bits.
            let integer = |x: T| ((x * scale).wide() as f32 + 12_582_912.0).to_bits();
            match column.format {
                Format::I8 => encode(numbers(j), target, |x| integer(x) as i8),
                Format::I16 => encode(numbers(j), target, |x| integer(x) as i16),
                Format::F32 => encode(numbers(j), target, |x| x.wide() as f32),
                Format::F64 => encode(numbers(j), target, T::wide),
            }
            at += column.words(rows);
        }
        Self { rows, columns, words: words.into() }
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns.len())
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.columns) + size_of_val(&*self.words)
    }

    /// Asks for the start of the matrix to be brought into the cache.
    #[inline(always)]
    pub fn prefetch(&self) {
        self.columns.iter().step_by(8).for_each(prefetch);
        self.words.iter().step_by(8).take(96).for_each(prefetch);
    }

    /// Whether single precision would lose digits that were stored on purpose.
    pub fn is_double(&self) -> bool {
        self.columns.iter().any(|column| column.format == Format::F64)
    }

    /// The matrix in full floats, in a buffer that grows as needed.
    pub fn unpack<'a, T: Real>(&self, buffer: &'a mut Vec<Complex<T>>) -> MatRef<'a, T> {
        let stride = padded(self.rows);
        let size = stride * self.columns.len();
        buffer.resize(buffer.len().max(size), Complex::default());
        dispatch(Unpack(self, cast_slice_mut::<_, T>(&mut buffer[..size]), 2 * stride));
        MatRef::from_column_major_slice(&buffer[..size], stride, self.columns.len()).subrows(0, self.rows)
    }

    /// One pass over the matrix A inside a kernel, straight from the short numbers. If `DOT`, it adds Aᵀx to `dots`;
    /// if `ADD`, it adds A·`weights` to y. The vectors are interleaved and padded, and x comes as two of them: its
    /// real parts doubled, and its imaginary parts doubled.
    #[inline(always)]
    pub fn sweep<S: Simd, T: Real, const DOT: bool, const ADD: bool>(
        &self,
        simd: S,
        (x, dots): ([&[T]; 2], &mut [Complex<T>]),
        (weights, y): (&[Complex<T>], &mut [T]),
    ) {
        let length = 2 * padded(self.rows);
        let (x, y) = (if DOT { [&x[0][..length], &x[1][..length]] } else { x }, if ADD { &mut y[..length] } else { y });
        let mut words = &self.words[..];
        for (j, column) in self.columns.iter().enumerate() {
            let (these, unit);
            ((these, words), unit) = (words.split_at(column.words(self.rows)), T::of(f64::from(column.unit)));
            let weight = if ADD { weights[j].scale(unit) } else { Complex::default() };
            let dot = match column.format {
                Format::I8 => sweep_column::<S, T, i8, DOT, ADD>(simd, these, x, weight, y),
                Format::I16 => sweep_column::<S, T, i16, DOT, ADD>(simd, these, x, weight, y),
                Format::F32 => sweep_column::<S, T, f32, DOT, ADD>(simd, these, x, weight, y),
                Format::F64 => sweep_column::<S, T, f64, DOT, ADD>(simd, these, x, weight, y),
            };
            if DOT {
                dots[j] += dot.scale(unit);
            }
        }
    }
}

/// A stored number.
trait Number: Pod {
    fn value<T: Real>(self) -> T;
}

macro_rules! number {
    ($($short:ty => $exact:ty),*) => {$(
        impl Number for $short {
            #[inline(always)]
            fn value<T: Real>(self) -> T {
                T::of(f64::from(<$exact>::from(self)))
            }
        }
    )*};
}
number!(i8 => f32, i16 => f32, f32 => f32, f64 => f64);

/// A loop of fixed length, which the compiler turns into single vector instructions.
#[inline(always)]
fn load<S: Simd, T: Real, N: Number>(simd: S, numbers: &[N]) -> Pack<S, T> {
    let mut values = [T::zero(); MAX_LANES];
    for lane in 0..Pack::<S, T>::LANES {
        values[lane] = numbers[lane].value();
    }
    Pack::load(simd, &values)
}

#[inline(always)]
fn sweep_column<S: Simd, T: Real, N: Number, const DOT: bool, const ADD: bool>(
    simd: S,
    words: &[u64],
    x: [&[T]; 2],
    weight: Complex<T>,
    y: &mut [T],
) -> Complex<T> {
    let lanes = Pack::<S, T>::LANES;
    let (re, im) = (Pack::splat(simd, weight.re), Pack::pairs(simd, -weight.im, weight.im));
    let (mut by_re, mut by_im) = (Pack::of(simd, 0.0), Pack::of(simd, 0.0));
    // With one length for all, the loop has one counter and no bounds checks.
    let numbers = cast_slice::<_, N>(words);
    let x = if DOT { [&x[0][..numbers.len()], &x[1][..numbers.len()]] } else { x };
    let y = if ADD { &mut y[..numbers.len()] } else { y };
    for register in 0..numbers.len() / lanes {
        let at = register * lanes..(register + 1) * lanes;
        let entries = load::<S, T, N>(simd, &numbers[at.clone()]);
        if DOT {
            by_re = entries.mul_add(Pack::load(simd, &x[0][at.clone()]), by_re);
            by_im = entries.mul_add(Pack::load(simd, &x[1][at.clone()]), by_im);
        }
        if ADD {
            entries.swap_pairs().mul_add(im, entries.mul_add(re, Pack::load(simd, &y[at.clone()]))).store(&mut y[at]);
        }
    }
    by_im.swap_pairs().mul_add(Pack::pairs(simd, -T::one(), T::one()), by_re).sum_pairs()
}

fn choose<T: Real>(numbers: &[T], tolerance: f64) -> Column {
    // The bits of a float without its sign order it by size, in a loop that vectorises.
    let largest = numbers.iter().map(|x| (x.wide() as f32).to_bits() & 0x7fff_ffff).max().unwrap_or(0);
    let largest = f32::from_bits(largest).max(1e-30);
    // Rounding to multiples of a step makes an error of step/√12 in each number.
    let levels = f64::from(largest) * (numbers.len() as f64 / 12.0).sqrt() / tolerance;
    let (format, unit) = match levels {
        ..127.0 => (Format::I8, largest / 127.0),
        ..32767.0 => (Format::I16, largest / 32767.0),
        // With a margin, since the rounding in a product changes from one vector to the next and would stall GMRES.
        _ if levels < 2e6 || !T::DOUBLE => (Format::F32, 1.0),
        _ => (Format::F64, 1.0),
    };
    Column { format, unit }
}

fn encode<T: Copy, N: Number>(numbers: &[T], words: &mut [u64], round: impl Fn(T) -> N) {
    cast_slice_mut(words).iter_mut().zip(numbers).for_each(|(stored, &number)| *stored = round(number));
}

struct Unpack<'a, T>(&'a Packed, &'a mut [T], usize);

impl<T: Real> WithSimd for Unpack<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(packed, target, stride) = self;
        let mut words = &packed.words[..];
        for (column, target) in packed.columns.iter().zip(target.chunks_exact_mut(stride)) {
            let unit = Pack::of(simd, column.unit.into());
            match column.format {
                Format::I8 => decode::<S, T, i8>(simd, words, unit, target),
                Format::I16 => decode::<S, T, i16>(simd, words, unit, target),
                Format::F32 => decode::<S, T, f32>(simd, words, unit, target),
                Format::F64 => decode::<S, T, f64>(simd, words, unit, target),
            }
            words = &words[column.words(packed.rows)..];
        }
    }
}

#[inline(always)]
fn decode<S: Simd, T: Real, N: Number>(simd: S, words: &[u64], unit: Pack<S, T>, target: &mut [T]) {
    let lanes = Pack::<S, T>::LANES;
    for (target, numbers) in target.chunks_exact_mut(lanes).zip(cast_slice::<_, N>(words).chunks_exact(lanes)) {
        (load::<S, T, N>(simd, numbers) * unit).store(target);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{norm, random};
    use crate::simd::paths;

    #[test]
    fn each_column_keeps_its_tolerance_in_the_shortest_format() {
        let tolerances = [1e-11, 1e-1, 1e-5, 1e-3, 1e-11, 1e-1];
        paths::on_each(|| {
            for rows in [1, 7, 33, 64] {
                let matrix = random::<f64>(rows, tolerances.len(), &mut fastrand::Rng::with_seed(4));
                let packed = Packed::new(matrix.as_ref(), |j| tolerances[j]);
                let error = packed.unpack::<f64>(&mut Vec::new()) - &matrix;
                for (j, tolerance) in tolerances.into_iter().enumerate() {
                    assert!(norm(error.subcols(j, 1)) < 1.5 * tolerance, "{rows} rows, column {j}");
                }
                let formats: Vec<_> = packed.columns[..4].iter().map(|column| column.format).collect();
                assert!(rows == 1 || formats == [Format::F64, Format::I8, Format::F32, Format::I16], "{formats:?}");
            }
        });
    }
}
