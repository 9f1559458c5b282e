//! Matrices stored with as few bits as their accuracy needs.
//!
//! Each column has its own format. The later columns of a low-rank factor carry small singular values, and most of
//! them fit into 8 or 16 bits a number. That saves memory, and so much traffic that a product waits for arithmetic
//! more than for memory.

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
    /// Its place in the matrix.
    index: u16,
    /// The value of the stored number one.
    unit: f32,
}

/// The columns that a product works on at once, so that they share the loads and stores of the vectors.
const WIDTH: usize = 4;
/// The words of a cache line.
const LINE: usize = 8;
/// How many words a product asks for before it needs them.
const LEAD: usize = 512;

/// Columns are padded with zeros to whole registers.
pub(super) fn padded(rows: usize) -> usize {
    rows.next_multiple_of(MAX_LANES / 2)
}

/// The first columns that are stored together, and the words that they take.
#[inline(always)]
fn first_group(columns: &[Column], rows: usize) -> (&[Column], usize) {
    let format = columns[0].format;
    let mut width = WIDTH;
    while columns.get(width - 1).is_none_or(|last| last.format != format) {
        width /= 2;
    }
    (&columns[..width], width * 2 * padded(rows) * format as usize / size_of::<u64>())
}

/// A complex matrix, rounded column by column.
#[derive(Clone, Debug)]
pub(super) struct Packed {
    rows: usize,
    /// Sorted by format.
    columns: Box<[Column]>,
    /// The groups in turn. Within one, its columns alternate after every `MAX_LANES` numbers.
    words: Box<[u64]>,
}

/// Runs ahead of a product, and asks the matrices into the cache. They are small and lie apart, so the processor
/// would not foresee them.
pub(super) struct Scout<'a> {
    later: std::slice::Iter<'a, &'a Packed>,
    words: &'a [u64],
    at: usize,
}

impl<'a> Scout<'a> {
    /// For matrices in the order of their first use.
    pub fn new(matrices: &'a [&'a Packed]) -> Self {
        let mut scout = Self { later: matrices.iter(), words: &[], at: 0 };
        (0..LEAD / LINE).for_each(|_| scout.advance(LINE));
        scout
    }

    #[inline(always)]
    fn advance(&mut self, words: usize) {
        for line in 0..words.div_ceil(LINE) {
            prefetch(self.words.as_ptr().wrapping_add(self.at + line * LINE));
        }
        self.at += words;
        if self.at >= self.words.len()
            && let Some(next) = self.later.next()
        {
            prefetch(self.words.as_ptr_range().end);
            (self.at, self.words) = (self.at - self.words.len(), &next.words);
            for line in 0..2 {
                prefetch(next.columns.as_ptr().wrapping_add(line * LINE));
                prefetch(next.words.as_ptr().wrapping_add(line * LINE));
            }
        }
    }
}

impl Packed {
    /// Rounds each column to within about `tolerance(column)` in the Euclidean norm.
    pub fn new<T: Real>(matrix: MatRef<T>, tolerance: impl Fn(usize) -> f64) -> Self {
        let rows = matrix.nrows();
        let numbers = |j: usize| cast_slice::<_, T>(linalg::column(matrix, j));
        let mut columns: Box<[Column]> = (0..matrix.ncols()).map(|j| choose(j, numbers(j), tolerance(j))).collect();
        columns.sort_by_key(|column| column.format);
        let bytes: usize = columns.iter().map(|column| 2 * padded(rows) * column.format as usize).sum();
        let mut words = vec![0; bytes / size_of::<u64>()];
        let (mut rest, mut at) = (&columns[..], 0);
        while !rest.is_empty() {
            let (group, length) = first_group(rest, rows);
            for (slot, column) in group.iter().enumerate() {
                let (numbers, scale) = (numbers(column.index.into()), T::of(1.0 / f64::from(column.unit)));
                let (target, place) = (&mut words[at..at + length], [slot, group.len()]);
                // Adding 1.5·2²³ leaves the nearest integer in the low bits.
                let integer = |x: T| ((x * scale).wide() as f32 + 12_582_912.0).to_bits();
                match column.format {
                    Format::I8 => encode(numbers, target, place, |x| integer(x) as i8),
                    Format::I16 => encode(numbers, target, place, |x| integer(x) as i16),
                    Format::F32 => encode(numbers, target, place, |x| x.wide() as f32),
                    Format::F64 => encode(numbers, target, place, T::wide),
                }
            }
            (rest, at) = (&rest[group.len()..], at + length);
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
        self.columns.last().is_some_and(|column| column.format == Format::F64)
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
    /// real parts doubled, and its imaginary parts doubled. The first pass over a matrix moves the `scout` on.
    #[inline(always)]
    pub fn sweep<S: Simd, T: Real, const DOT: bool, const ADD: bool>(
        &self,
        simd: S,
        (x, dots): ([&[T]; 2], &mut [Complex<T>]),
        (weights, y): (&[Complex<T>], &mut [T]),
        scout: Option<&mut Scout>,
    ) {
        let mut pass = Pass::<S, T, DOT, ADD> { simd, x, dots, weights, y, scout };
        let (mut columns, mut words) = (&self.columns[..], &self.words[..]);
        while !columns.is_empty() {
            let (group, length) = first_group(columns, self.rows);
            match group[0].format {
                Format::I8 => pass.group::<i8>(group, &words[..length]),
                Format::I16 => pass.group::<i16>(group, &words[..length]),
                Format::F32 => pass.group::<f32>(group, &words[..length]),
                Format::F64 if T::DOUBLE => pass.group::<f64>(group, &words[..length]),
                Format::F64 => unreachable!("a leaf works in the precision of its entries"),
            }
            (columns, words) = (&columns[group.len()..], &words[length..]);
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

/// The vectors of [`Packed::sweep`].
struct Pass<'a, 's, S, T, const DOT: bool, const ADD: bool> {
    simd: S,
    x: [&'a [T]; 2],
    dots: &'a mut [Complex<T>],
    weights: &'a [Complex<T>],
    y: &'a mut [T],
    scout: Option<&'a mut Scout<'s>>,
}

impl<S: Simd, T: Real, const DOT: bool, const ADD: bool> Pass<'_, '_, S, T, DOT, ADD> {
    #[inline(always)]
    fn group<N: Number>(&mut self, columns: &[Column], words: &[u64]) {
        match columns.len() {
            WIDTH => self.columns::<N, WIDTH>(columns, words),
            2 => self.columns::<N, 2>(columns, words),
            _ => self.columns::<N, 1>(columns, words),
        }
    }

    #[inline(always)]
    fn columns<N: Number, const W: usize>(&mut self, columns: &[Column], words: &[u64]) {
        let (simd, zero) = (self.simd, Pack::<S, T>::of(self.simd, 0.0));
        let (mut weights, mut sums) = ([[zero; 2]; W], [[zero; 2]; W]);
        if ADD {
            for j in 0..W {
                let weight = self.weights[usize::from(columns[j].index)].scale(T::of(columns[j].unit.into()));
                weights[j] = [Pack::splat(simd, weight.re), Pack::splat(simd, weight.im)];
            }
        }
        // With one length for all, the loop has one counter and no bounds checks.
        let rows = cast_slice::<_, N>(words).as_chunks::<MAX_LANES>().0.as_chunks::<W>().0;
        let [x_re, x_im] = self.x.map(|x| &x.as_chunks::<MAX_LANES>().0[..if DOT { rows.len() } else { 0 }]);
        let y = &mut self.y.as_chunks_mut::<MAX_LANES>().0[..if ADD { rows.len() } else { 0 }];
        let signs = Pack::pairs(simd, -T::one(), T::one());
        for (at, numbers) in rows.iter().enumerate() {
            if let Some(scout) = &mut self.scout {
                scout.advance(size_of_val(numbers) / size_of::<u64>());
            }
            for register in 0..MAX_LANES / Pack::<S, T>::LANES {
                let lane = register * Pack::<S, T>::LANES;
                let (mut by_re, mut by_im) = (if ADD { Pack::load(simd, &y[at][lane..]) } else { zero }, zero);
                for j in 0..W {
                    let entries = load::<S, T, N>(simd, &numbers[j][lane..]);
                    if DOT {
                        sums[j][0] = entries.mul_add(Pack::load(simd, &x_re[at][lane..]), sums[j][0]);
                        sums[j][1] = entries.mul_add(Pack::load(simd, &x_im[at][lane..]), sums[j][1]);
                    }
                    if ADD {
                        (by_re, by_im) = (entries.mul_add(weights[j][0], by_re), entries.mul_add(weights[j][1], by_im));
                    }
                }
                if ADD {
                    by_im.swap_pairs().mul_add(signs, by_re).store(&mut y[at][lane..]);
                }
            }
        }
        if DOT {
            for j in 0..W {
                let dot = sums[j][1].swap_pairs().mul_add(signs, sums[j][0]).sum_pairs();
                self.dots[usize::from(columns[j].index)] += dot.scale(T::of(columns[j].unit.into()));
            }
        }
    }
}

fn choose<T: Real>(index: usize, numbers: &[T], tolerance: f64) -> Column {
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
    Column { format, index: index.try_into().expect("a leaf has few columns"), unit }
}

/// Writes the column that has this `slot` in a group of this `width`.
fn encode<T: Copy, N: Number>(numbers: &[T], words: &mut [u64], [slot, width]: [usize; 2], round: impl Fn(T) -> N) {
    let targets = cast_slice_mut::<_, N>(words).as_chunks_mut::<MAX_LANES>().0[slot..].iter_mut().step_by(width);
    for (target, numbers) in targets.zip(numbers.chunks(MAX_LANES)) {
        target.iter_mut().zip(numbers).for_each(|(stored, &number)| *stored = round(number));
    }
}

struct Unpack<'a, T>(&'a Packed, &'a mut [T], usize);

impl<T: Real> WithSimd for Unpack<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(packed, target, stride) = self;
        let (mut columns, mut words) = (&packed.columns[..], &packed.words[..]);
        while !columns.is_empty() {
            let (group, length) = first_group(columns, packed.rows);
            for (slot, column) in group.iter().enumerate() {
                let (unit, place) = (Pack::of(simd, column.unit.into()), [slot, group.len()]);
                let target = &mut target[usize::from(column.index) * stride..][..stride];
                match column.format {
                    Format::I8 => decode::<S, T, i8>(simd, words, place, unit, target),
                    Format::I16 => decode::<S, T, i16>(simd, words, place, unit, target),
                    Format::F32 => decode::<S, T, f32>(simd, words, place, unit, target),
                    Format::F64 => decode::<S, T, f64>(simd, words, place, unit, target),
                }
            }
            (columns, words) = (&columns[group.len()..], &words[length..]);
        }
    }
}

#[inline(always)]
fn decode<S: Simd, T: Real, N: Number>(
    simd: S,
    words: &[u64],
    [slot, width]: [usize; 2],
    unit: Pack<S, T>,
    target: &mut [T],
) {
    let numbers = cast_slice::<_, N>(words).as_chunks::<MAX_LANES>().0;
    for (at, target) in target.as_chunks_mut::<MAX_LANES>().0.iter_mut().enumerate() {
        for register in 0..MAX_LANES / Pack::<S, T>::LANES {
            let lane = register * Pack::<S, T>::LANES;
            (load::<S, T, N>(simd, &numbers[at * width + slot][lane..]) * unit).store(&mut target[lane..]);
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
        let tolerances = [1e-11, 1e-1, 1e-5, 1e-3, 1e-11, 1e-1, 1e-1, 1e-1, 1e-1];
        paths::on_each(|| {
            for rows in [1, 7, 33, 64] {
                let matrix = random::<f64>(rows, tolerances.len(), &mut fastrand::Rng::with_seed(4));
                let packed = Packed::new(matrix.as_ref(), |j| tolerances[j]);
                let error = packed.unpack::<f64>(&mut Vec::new()) - &matrix;
                for (j, tolerance) in tolerances.into_iter().enumerate() {
                    assert!(norm(error.subcols(j, 1)) < 1.5 * tolerance, "{rows} rows, column {j}");
                }
                let formats =
                    [0, 1, 2, 3].map(|j| packed.columns.iter().find(|column| column.index == j).unwrap().format);
                assert!(rows == 1 || formats == [Format::F64, Format::I8, Format::F32, Format::I16], "{formats:?}");
            }
        });
    }
}
