//! Accumulated updates (Börm 2019): the products to be subtracted from a block wait until that block is needed, and
//! are then truncated together, once.

use super::block_tree::Block;
use super::lowrank::LowRank;
use super::lu_block::{Leaf, Working};
use crate::linalg::{Mat, MatMut, MatRef, add_product, product};
use crate::simd::Real;
use std::ops::Range;

/// Up to this many rows, adding into a dense block is cheaper than sampling a sum of low rank.
const DENSE_SIZE: usize = 160;

/// The part of a sum that has been multiplied out.
#[derive(Clone, Copy)]
enum Known<'a, T> {
    Nothing,
    Dense(MatRef<'a, T>),
    LowRank(MatRef<'a, T>, MatRef<'a, T>),
}

/// The sum that is to be subtracted from one block.
pub(super) struct Update<'a, T> {
    shape: (usize, usize),
    known: Known<'a, T>,
    /// Pairs (X, Y) that stand for XYᵀ.
    products: Vec<[&'a Working<T>; 2]>,
}

/// An update that is ready to be handed on to the children of its block.
pub(super) struct Divided<'a, T> {
    shape: (usize, usize),
    known: Option<Leaf<T>>,
    inherited: Known<'a, T>,
    /// Products whose factors are both split.
    products: Vec<[&'a Working<T>; 2]>,
}

impl<'a, T: Real> Update<'a, T> {
    pub fn nothing(rows: usize, columns: usize) -> Self {
        Self { shape: (rows, columns), known: Known::Nothing, products: Vec::new() }
    }

    /// Adds XYᵀ.
    pub fn plus(mut self, x: &'a Working<T>, y: &'a Working<T>) -> Self {
        if [x, y].iter().all(|factor| factor.low_rank().is_none_or(|factors| factors.rank() > 0)) {
            self.products.push([x, y]);
        }
        self
    }

    /// Multiplies out the products that cannot be divided among the block's children.
    pub fn divide(mut self, tolerance: f64) -> Divided<'a, T> {
        let products =
            self.products.extract_if(.., |pair| matches!(pair, [Block::Split(_), Block::Split(_)])).collect();
        let known = (!self.products.is_empty()).then(|| {
            if self.is_small() {
                let mut sum = Mat::zeros(self.shape.0, self.shape.1);
                self.add_to(sum.as_mut(), 1.0);
                Leaf::Dense(sum)
            } else {
                Leaf::LowRank(self.truncate(None, 1.0, 0.5 * tolerance))
            }
        });
        Divided { shape: self.shape, known, inherited: self.known, products }
    }

    /// Subtracts the sum from a leaf.
    pub fn subtract_from(self, leaf: &mut Leaf<T>, tolerance: f64) {
        match leaf {
            _ if self.products.is_empty() && matches!(self.known, Known::Nothing) => {}
            Leaf::Dense(matrix) => self.add_to(matrix.as_mut(), -1.0),
            Leaf::LowRank(factors) if self.is_small() => {
                let mut matrix = product(factors.u.as_ref(), factors.v.transpose());
                self.add_to(matrix.as_mut(), -1.0);
                *factors = LowRank::from_dense(matrix.as_ref(), tolerance);
            }
            Leaf::LowRank(factors) => *factors = self.truncate(Some(factors), -1.0, tolerance),
        }
    }

    fn is_small(&self) -> bool {
        self.shape.0.max(self.shape.1) <= DENSE_SIZE || matches!(self.known, Known::Dense(_))
    }

    /// target += sign · sum.
    pub fn add_to(&self, mut target: MatMut<T>, sign: f64) {
        match self.known {
            Known::Nothing => {}
            Known::Dense(sum) if sign > 0.0 => target += sum,
            Known::Dense(sum) => target -= sum,
            Known::LowRank(u, v) => add_product(target.as_mut(), sign, u, v.transpose()),
        }
        self.products.iter().for_each(|&[x, y]| add_block_product(target.as_mut(), sign, x, y));
    }

    /// The truncation of base + sign · sum.
    fn truncate(&self, base: Option<&LowRank<T>>, sign: f64, tolerance: f64) -> LowRank<T> {
        let (mut terms, mut lazy) = (Vec::new(), Vec::new());
        for &[x, y] in &self.products {
            match thin_product(x, y) {
                Some(term) => terms.push(term),
                None => lazy.push([x, y]),
            }
        }
        let mut factors: Vec<(f64, [MatRef<T>; 2])> = terms.iter().map(|term| (sign, term.factors())).collect();
        factors.extend(base.map(|base| (1.0, [base.u.as_ref(), base.v.as_ref()])));
        if let Known::LowRank(u, v) = self.known {
            factors.push((sign, [u, v]));
        }
        // Side 0 is the sum, side 1 its transpose.
        let apply = |side: usize, vectors: MatRef<T>| {
            let mut result = Mat::zeros([self.shape.0, self.shape.1][side], vectors.ncols());
            for (sign, pair) in &factors {
                add_product(result.as_mut(), *sign, pair[side], product(pair[1 - side].transpose(), vectors).as_ref());
            }
            for pair in &lazy {
                pair[side].add_apply(result.as_mut(), sign, false, pair[1 - side].apply(true, vectors).as_ref());
            }
            result
        };
        let guess = base.map_or_else(|| factors.iter().map(|term| term.1[0].ncols()).max().unwrap_or(0), LowRank::rank);
        LowRank::from_samples(self.shape, |x| apply(0, x), |x| apply(1, x), guess, tolerance)
    }
}

impl<T: Real> Divided<'_, T> {
    fn known(&self) -> Known<'_, T> {
        match &self.known {
            None => self.inherited,
            Some(Leaf::Dense(sum)) => Known::Dense(sum.as_ref()),
            Some(Leaf::LowRank(LowRank { u, v })) => Known::LowRank(u.as_ref(), v.as_ref()),
        }
    }

    /// The update of the block itself.
    pub fn whole(&self) -> Update<'_, T> {
        Update { shape: self.shape, known: self.known(), products: self.products.clone() }
    }

    /// The update of child `[i][j]`, which has these rows and columns of the block.
    pub fn child(&self, [i, j]: [usize; 2], rows: Range<usize>, columns: Range<usize>) -> Update<'_, T> {
        let mut update = Update::nothing(rows.len(), columns.len());
        update.known = match self.known() {
            Known::Dense(sum) => Known::Dense(sum.get(rows, columns)),
            Known::LowRank(u, v) if u.ncols() > 0 => Known::LowRank(u.get(rows, ..), v.get(columns, ..)),
            _ => Known::Nothing,
        };
        self.products.iter().fold(update, |update, pair| match pair {
            [Block::Split(x), Block::Split(y)] => update.plus(&x[i][0], &y[j][0]).plus(&x[i][1], &y[j][1]),
            _ => unreachable!("the other products have been multiplied out"),
        })
    }
}

/// A product of low rank, which shares one of its factors with a block.
enum Thin<'a, T> {
    Left(MatRef<'a, T>, Mat<T>),
    Right(Mat<T>, MatRef<'a, T>),
}

impl<T: Real> Thin<'_, T> {
    fn factors(&self) -> [MatRef<'_, T>; 2] {
        match self {
            Self::Left(u, v) => [*u, v.as_ref()],
            Self::Right(u, v) => [u.as_ref(), *v],
        }
    }
}

/// XYᵀ, if either factor has low rank.
fn thin_product<'a, T: Real>(x: &'a Working<T>, y: &'a Working<T>) -> Option<Thin<'a, T>> {
    match (x.low_rank(), y.low_rank()) {
        (Some(left), right) if right.is_none_or(|right| left.rank() <= right.rank()) => {
            Some(Thin::Left(left.u.as_ref(), y.apply(false, left.v.as_ref())))
        }
        (_, right) => right.map(|right| Thin::Right(x.apply(false, right.v.as_ref()), right.u.as_ref())),
    }
}

/// target += sign · XYᵀ.
fn add_block_product<T: Real>(mut target: MatMut<T>, sign: f64, x: &Working<T>, y: &Working<T>) {
    match (thin_product(x, y), x, y) {
        (Some(thin), ..) => add_product(target, sign, thin.factors()[0], thin.factors()[1].transpose()),
        (None, Block::Split(x), Block::Split(y)) => {
            let (a, b, c, d) = target.as_mut().split_at_mut(x[0][0].shape().0, y[0][0].shape().0);
            for (mut part, i, j) in [(a, 0, 0), (b, 0, 1), (c, 1, 0), (d, 1, 1)] {
                (0..2).for_each(|k| add_block_product(part.as_mut(), sign, &x[i][k], &y[j][k]));
            }
        }
        (None, _, Block::Leaf(Leaf::Dense(y))) => x.add_apply(target, sign, false, y.transpose()),
        (None, ..) => y.add_apply(target.transpose_mut(), sign, false, x.to_dense().transpose()),
    }
}
