//! Matrices stored with as few bits as their accuracy needs.
//!
//! Each column has its own format. The later columns of a low-rank factor carry small singular values, and most of
//! them fit into 8 or 16 bits a number. That saves memory, and time in products, which wait for memory.

use crate::linalg::{self, MatRef};
use crate::simd::{MAX_LANES, Real, Simd, WithSimd, dispatch};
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

impl Column {
    fn words(&self, rows: usize) -> usize {
        (2 * rows * self.format as usize).div_ceil(size_of::<u64>())
    }
}

/// A complex matrix, rounded column by column.
#[derive(Clone, Debug)]
pub(super) struct Packed {
    rows: usize,
    columns: Box<[Column]>,
    /// The columns in turn. A margin at the end lets the last be read in whole registers.
    words: Box<[u64]>,
}

impl Packed {
    /// Rounds each column to within about `tolerance(column)` in the Euclidean norm.
    pub fn new<T: Real>(matrix: MatRef<T>, tolerance: impl Fn(usize) -> f64) -> Self {
        let rows = matrix.nrows();
        let numbers = |j: usize| cast_slice::<_, T>(linalg::column(matrix, j));
        let columns: Box<[Column]> = (0..matrix.ncols()).map(|j| choose(numbers(j), tolerance(j))).collect();
        let mut words = vec![0; furthest_read(&columns, rows)];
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

    /// Whether single precision would lose digits that were stored on purpose.
    pub fn is_double(&self) -> bool {
        self.columns.iter().any(|column| column.format == Format::F64)
    }

    /// The matrix in full floats, in a buffer that grows as needed.
    pub fn unpack<'a, T: Real>(&self, buffer: &'a mut Vec<Complex<T>>) -> MatRef<'a, T> {
        let stride = self.rows.next_multiple_of(MAX_LANES / 2);
        let size = stride * self.columns.len();
        buffer.resize(buffer.len().max(size), Complex::default());
        dispatch(Unpack(self, cast_slice_mut::<_, T>(&mut buffer[..size]), 2 * stride));
        MatRef::from_column_major_slice(&buffer[..size], stride, self.columns.len()).subrows(0, self.rows)
    }
}

/// The end of the words that reading every column in whole registers touches.
fn furthest_read(columns: &[Column], rows: usize) -> usize {
    let read = |(at, end): (usize, usize), column: &Column| {
        (at + column.words(rows), end.max(at + column.words(rows.next_multiple_of(MAX_LANES / 2))))
    };
    columns.iter().fold((0, 0), read).1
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
        _ if levels < 2e7 || !T::DOUBLE => (Format::F32, 1.0),
        _ => (Format::F64, 1.0),
    };
    Column { format, unit }
}

fn encode<T: Copy, Stored: Pod>(numbers: &[T], words: &mut [u64], round: impl Fn(T) -> Stored) {
    cast_slice_mut(words).iter_mut().zip(numbers).for_each(|(stored, &number)| *stored = round(number));
}

struct Unpack<'a, T>(&'a Packed, &'a mut [T], usize);

impl<T: Real> WithSimd for Unpack<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(packed, target, stride) = self;
        let mut words = &packed.words[..];
        for (column, target) in packed.columns.iter().zip(target.chunks_exact_mut(stride)) {
            let unit = T::of(f64::from(column.unit));
            match column.format {
                Format::I8 => decode(words, target, |x: i8| unit * T::of(f64::from(f32::from(x)))),
                Format::I16 => decode(words, target, |x: i16| unit * T::of(f64::from(f32::from(x)))),
                Format::F32 => decode(words, target, |x: f32| T::of(f64::from(x))),
                Format::F64 => decode(words, target, T::of),
            }
            words = &words[column.words(packed.rows)..];
        }
    }
}

/// Arrays of a fixed length, which the compiler turns into single vector instructions.
#[inline(always)]
fn decode<T: Copy, Stored: Pod>(words: &[u64], target: &mut [T], value: impl Fn(Stored) -> T) {
    let stored = cast_slice::<_, Stored>(words).as_chunks::<MAX_LANES>().0;
    for (target, &stored) in target.as_chunks_mut::<MAX_LANES>().0.iter_mut().zip(stored) {
        for lane in 0..MAX_LANES {
            target[lane] = value(stored[lane]);
        }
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
