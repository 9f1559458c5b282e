//! The work at one point of a contour, for every Bloch phase at once.

use crate::eigen::{self, Action};
use crate::linalg::{self, Mat, MatRef};
use crate::runtime::Job;
use crate::store::{Decode, Encode, Reader, Writer};
use crate::system::{
    Cost, Discretization, Eigenproblem, MatrixCache, Monitor, Scaling, Settings, SolveError, Statistics,
};
use crate::{Complex64, Vec3};
use std::sync::Arc;

/// About how many points a guess takes, or a contour of which nothing is known.
pub(super) const USUAL_POINTS: usize = 12;

pub(in crate::study) struct ContourPoint {
    /// The complex wavenumber s/j.
    pub k: Complex64,
    /// The wavenumber at which the unknowns are scaled.
    pub reference: f64,
    pub scaling: Scaling,
    pub action: Action,
    /// Each phase with its vectors.
    pub operands: Arc<Vec<(Vec3, Block)>>,
    /// The cache of matrices of this process. It is no part of the job's bytes.
    pub cache: Arc<MatrixCache>,
}

/// A matrix that can be stored.
pub(in crate::study) struct Block(pub Mat<f64>);

impl Job for ContourPoint {
    const KIND: &'static str = "contour";

    fn s(&self) -> Complex64 {
        Complex64::I * self.k
    }

    fn right_hand_sides(&self) -> usize {
        self.operands.iter().map(|(_, block)| block.0.ncols()).max().unwrap_or(0)
    }

    fn prepare(&self, discretization: &Discretization) {
        discretization.expect_frequencies(USUAL_POINTS);
    }

    fn shared_bytes(&self, discretization: &Discretization) -> usize {
        discretization.bytes_for_frequencies(USUAL_POINTS)
    }

    fn cost(&self, discretization: &Discretization, settings: &Settings) -> Result<Cost, SolveError> {
        let eigenproblem = Eigenproblem::new(discretization, self.reference, self.scaling)?;
        let is_solve = matches!(self.action, Action::Solve(_));
        let vectors = if is_solve { self.right_hand_sides() } else { 0 };
        let Cost { bytes, seconds, .. } = eigenproblem.cost(self.s(), settings, vectors)?;
        Ok(match eigenproblem.dense_bytes(settings) {
            // The study has set these bytes aside, and counted the work of each phase.
            Some(_) => Cost::of(0, seconds),
            // Every further phase repeats the iteration, which takes about a third of the time.
            None => Cost::of(bytes, seconds * (2 + self.operands.len()) as f64 / 3.0),
        })
    }

    fn solve(
        &self,
        discretization: &Discretization,
        settings: &Settings,
        monitor: Monitor,
    ) -> Result<(Vec<u8>, Statistics), SolveError> {
        let eigenproblem = Eigenproblem::new(discretization, self.reference, self.scaling)?;
        let operands: Vec<_> = self.operands.iter().map(|(phase, block)| (*phase, block.0.as_ref())).collect();
        let problem = eigenproblem.problem(self.s(), settings)?.monitored(monitor);
        let (results, statistics) = self.cache.with(problem, |system| {
            let projects = self.action == Action::Project;
            let multiply = |&(phase, vectors): &(Vec3, MatRef<f64>)| {
                let images = eigenproblem.multiply(system, phase, vectors, projects)?;
                Ok(if projects { eigen::project(eigenproblem.left(vectors).as_ref(), images.as_ref()) } else { images })
            };
            let results = match self.action {
                Action::Solve(residual) => eigenproblem.solve(system, &operands, residual)?,
                _ => operands.iter().map(multiply).collect::<Result<_, _>>()?,
            };
            Ok((results, system.statistics()))
        })?;
        if !results.iter().all(|result| linalg::norm(result.as_ref()).is_finite()) {
            return Err(SolveError::NotFinite);
        }
        let blocks: Vec<_> = results.into_iter().map(Block).collect();
        Ok((Writer::default().put(&blocks).into_bytes(), statistics))
    }
}

impl Encode for Block {
    fn encode(&self, out: &mut Writer) {
        out.put(&self.0.nrows()).put(&self.0.ncols());
        (0..self.0.ncols()).for_each(|j| self.0.col_as_slice(j).encode(out));
    }
}

impl Decode for Block {
    fn decode(input: &mut Reader) -> Option<Self> {
        let (rows, count): (usize, usize) = input.get()?;
        let column = |_| input.get::<Vec<Complex64>>().filter(|column| column.len() == rows);
        let columns = (0..count).map(column).collect::<Option<Vec<_>>>()?;
        Some(Self(Mat::from_fn(rows, count, |i, j| columns[j][i])))
    }
}

/// One tag holds the action and the scaling. It is this much higher for loops and stars.
const LOOP_STAR_TAG: u8 = 3;

impl Encode for ContourPoint {
    fn encode(&self, out: &mut Writer) {
        let Self { k, reference, scaling, action, operands, cache: _ } = self;
        let first = if *scaling == Scaling::LoopStar { LOOP_STAR_TAG } else { 0 };
        out.put(k).put(reference);
        match action {
            Action::Solve(residual) => out.put(&first).put(residual),
            Action::Multiply => out.put(&(first + 1)),
            Action::Project => out.put(&(first + 2)),
        };
        out.put(operands);
    }
}

impl Decode for ContourPoint {
    fn decode(input: &mut Reader) -> Option<Self> {
        let (k, reference, tag): (_, _, u8) = (input.get()?, input.get()?, input.get()?);
        let scaling = *[Scaling::Diagonal, Scaling::LoopStar].get(usize::from(tag / LOOP_STAR_TAG))?;
        let action = match tag % LOOP_STAR_TAG {
            0 => Action::Solve(input.get()?),
            1 => Action::Multiply,
            _ => Action::Project,
        };
        Some(Self { k, reference, scaling, action, operands: input.get()?, cache: Arc::default() })
    }
}
