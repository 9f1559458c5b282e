//! The search of a rectangle, which adds contour points and probes, or divides it, until its checks pass.

use super::newton::{Member, cluster_radius};
use super::polynomial::Polynomial;
use super::reduced::{Basis, POLLUTION, Reduced};
use super::{Action, Eigenpair, Failure, Family, PROBES, Rectangle, groups, merge};
use crate::Complex64;
use crate::linalg::{self, Mat};
use rayon::prelude::*;
use std::ops::Range;

const FEWEST_POINTS: usize = 4;
/// With more contour points or vectors than this, two smaller rectangles are cheaper.
const MOST_POINTS: usize = 28;
const MOST_VECTORS_PER_PROBE: usize = 28;
const MOST_HALVINGS: usize = 6;
/// A defect below this shows that no eigenvalue is missing. A missing one would leave about ten times as much.
const COMPLETE: f64 = 3e-3;
/// The error of F, as a share of the tolerance.
pub(crate) const NOISE: f64 = 0.03;

/// For each member, every value in the rectangles, ascending and with a pair for each of its eigenvectors. The
/// residuals are within the tolerance, except for spurious pairs. The rectangles lie to the right of zero, and may touch.
pub(crate) fn find_all<F: Family>(
    family: &F,
    rectangles: &[Rectangle],
    tolerance: f64,
) -> Result<Vec<Vec<Eigenpair>>, F::Error> {
    let mut found = vec![Vec::new(); family.members()];
    let everyone: Vec<usize> = (0..family.members()).collect();
    let mut waiting: Vec<_> = rectangles.iter().rev().map(|&rectangle| (rectangle, everyone.clone(), 0)).collect();
    while let Some((rectangle, members, depth)) = waiting.pop() {
        let mut search = Search::new(family, rectangle, &members, tolerance);
        search.run(&mut found)?;
        let open: Vec<usize> = search.open.iter().map(|space| space.member.index).collect();
        if !open.is_empty() && depth == MOST_HALVINGS {
            return Err(Failure::Unresolved(rectangle.center()).into());
        } else if !open.is_empty() {
            waiting.extend(rectangle.halves().map(|half| (half, open.clone(), depth + 1)));
        }
    }
    // A value at an end belongs to the range, with all its copies, whichever way their errors fall.
    for pairs in &mut found {
        let values: Vec<_> = pairs.iter().map(|pair| pair.value).collect();
        let is_in =
            |z: Complex64| rectangles.iter().any(|all| all.grown(cluster_radius(tolerance) * z.norm()).contains(z));
        let mut kept: Vec<_> = groups(&values, cluster_radius(tolerance));
        kept.retain(|group| group.iter().any(|&i| is_in(values[i])));
        let mut indices = 0..;
        pairs.retain(|_| indices.next().is_some_and(|index| kept.iter().any(|group| group.contains(&index))));
    }
    Ok(found)
}

struct Search<'a, F> {
    family: &'a F,
    tolerance: f64,
    /// Where values are wanted.
    wanted: Rectangle,
    /// Where they are looked for, a little beyond.
    searched: Rectangle,
    /// The contour points, further out again.
    points: Vec<Complex64>,
    /// How many of them have been solved at, and with how many probes.
    solved: usize,
    probes: usize,
    /// How many the latest interpolant took.
    interpolated: usize,
    /// Scales the truncation of the bases. It starts at one, and falls with each round that needs more points: F may
    /// be large on components of the solutions that are tiny beside an eigenvalue.
    strictness: f64,
    /// The members whose checks have not passed yet.
    open: Vec<Space<'a, F>>,
}

struct Space<'a, F> {
    member: Member<'a, F>,
    basis: Basis,
}

/// What the checks of one member say.
enum Verdict {
    /// No eigenvalue is missing, though some may not be within the tolerance yet.
    Complete {
        converged: Vec<Eigenpair>,
        unconverged: Vec<Eigenpair>,
    },
    NeedsPoints,
    NeedsProbes,
}

impl<'a, F: Family> Search<'a, F> {
    fn new(family: &'a F, wanted: Rectangle, members: &[usize], tolerance: f64) -> Self {
        let searched = wanted.grown(0.6 * wanted.margin());
        let points = wanted.contour().leja(MOST_POINTS);
        let order = family.probes(wanted.center(), 0..0).nrows();
        let space =
            |&index: &usize| Space { member: Member { family, index, tolerance }, basis: Basis(Mat::zeros(order, 0)) };
        let open = members.iter().map(space).collect();
        Self {
            family,
            tolerance,
            wanted,
            searched,
            points,
            solved: 0,
            probes: PROBES,
            interpolated: FEWEST_POINTS,
            strictness: 1.0,
            open,
        }
    }

    /// Adds the pairs of the members that pass their checks. The others stay open.
    fn run(&mut self, found: &mut [Vec<Eigenpair>]) -> Result<(), F::Error> {
        let mut needs_points = true;
        self.family.begin(&self.points);
        for round in 0.. {
            if needs_points && !self.sample_until(self.strictness * self.tolerance)? {
                break;
            }
            let Some(projections) = self.project()? else { break };
            let probes = self.family.probes(self.wanted.center(), 0..self.probes);
            let judge = |(space, projection): (&Space<F>, &Polynomial)| self.judge(space, projection, &probes);
            let verdicts: Vec<_> = self.open.par_iter().zip(&projections).map(judge).collect();

            let mut needs_probes = false;
            needs_points = false;
            for (space, verdict) in std::mem::take(&mut self.open).into_iter().zip(verdicts) {
                match verdict {
                    // More points improve all pairs at once, so Newton's method is kept for the later rounds.
                    Verdict::Complete { converged, unconverged } if unconverged.is_empty() || round >= 2 => {
                        if let Some(pairs) = polish(&space.member, converged, unconverged)? {
                            merge(&mut found[space.member.index], pairs, self.tolerance);
                            continue;
                        }
                        needs_points = true;
                    }
                    Verdict::NeedsProbes => needs_probes = true,
                    _ => needs_points = true,
                }
                self.open.push(space);
            }
            if self.open.is_empty() {
                break;
            } else if needs_probes {
                for solutions in self.solve(0..self.solved, self.probes..2 * self.probes)? {
                    self.absorb(&solutions);
                }
                self.probes *= 2;
            }
            self.strictness *= if needs_points { 0.1 } else { 1.0 };
        }
        Ok(())
    }

    /// The next batch of points after the first `done`. It reaches `least`, has at least two, and fills the machine.
    ///
    /// Whether to go on is decided after every second point, and any later ones are dropped. So the width of the
    /// machine does not show in the result.
    fn batch(&self, done: usize, least: usize) -> Range<usize> {
        done..least.max(done + self.family.width().max(2)).min(MOST_POINTS)
    }

    /// Solves at further points until the last adds less than `goal` to any space. Says whether that was reached.
    fn sample_until(&mut self, goal: f64) -> Result<bool, F::Error> {
        let goal = goal.max(10.0 * NOISE * self.tolerance);
        while self.solved < MOST_POINTS {
            for solutions in self.solve(self.batch(self.solved, FEWEST_POINTS), 0..self.probes)? {
                let new_share = self.absorb(&solutions);
                self.solved += 1;
                let is_large = |space: &Space<F>| space.basis.0.ncols() > MOST_VECTORS_PER_PROBE * self.probes;
                let may_stop = self.solved >= FEWEST_POINTS && self.solved.is_multiple_of(2);
                if may_stop && (new_share <= goal || self.open.iter().any(is_large)) {
                    return Ok(new_share <= goal);
                }
            }
        }
        Ok(false)
    }

    /// At each of some points, each open member's solutions for some probes.
    fn solve(&self, points: Range<usize>, probes: Range<usize>) -> Result<Vec<Vec<Mat<f64>>>, F::Error> {
        let probes = self.family.probes(self.wanted.center(), probes);
        let operands: Vec<_> = self.open.iter().map(|space| (space.member.index, probes.as_ref())).collect();
        self.family.evaluate(&self.points[points], Action::Solve(self.accuracy()), &operands)
    }

    /// The relative residual of the solves, and at first the truncation of the bases.
    fn accuracy(&self) -> f64 {
        0.3 * NOISE * self.tolerance / self.family.sensitivity()
    }

    /// Takes in the solutions at one point. Returns the largest share of them that was new.
    fn absorb(&mut self, solutions: &[Mat<f64>]) -> f64 {
        let accuracy = self.accuracy() * self.strictness.max(1e-3);
        let all = self.open.par_iter_mut().zip(solutions);
        all.map(|(space, solutions)| space.basis.absorb(solutions.as_ref(), accuracy)).reduce(|| 0.0, f64::max)
    }

    /// The projections on the open spaces, through as many points as it takes to predict the last one.
    fn project(&mut self) -> Result<Option<Vec<Polynomial>>, F::Error> {
        let operands: Vec<_> = self.open.iter().map(|space| (space.member.index, space.basis.0.as_ref())).collect();
        let (mut projections, mut done) = (vec![Polynomial::new(self.searched.size()); operands.len()], 0);
        while done < MOST_POINTS {
            let points = &self.points[self.batch(done, self.interpolated)];
            for (&z, values) in points.iter().zip(self.family.evaluate(points, Action::Project, &operands)?) {
                let extend = |(projection, value): (&mut Polynomial, &Mat<f64>)| {
                    let miss = projection.push(z, value.as_ref());
                    let share = |j| linalg::norm(miss.subcols(j, 1)) / linalg::norm(value.subcols(j, 1));
                    (0..miss.ncols()).map(share).fold(0.0, f64::max)
                };
                let miss = projections.par_iter_mut().zip(&values).map(extend).reduce(|| 0.0, f64::max);
                done += 1;
                if miss <= 0.3 * self.tolerance && done >= self.interpolated && done.is_multiple_of(2) {
                    self.interpolated = done;
                    return Ok(Some(projections));
                }
            }
        }
        Ok(None)
    }

    fn judge(&self, space: &Space<F>, projection: &Polynomial, probes: &Mat<f64>) -> Verdict {
        let reduced = Reduced::new(&space.member, space.basis.0.as_ref(), projection);
        let defect = reduced.defect(self.searched, probes.as_ref());
        let Some((mut pairs, values)) =
            (defect <= COMPLETE).then(|| reduced.pairs(self.searched, probes.as_ref())).flatten()
        else {
            return Verdict::NeedsPoints;
        };
        // The multiplicity that can be resolved in a cluster is at most the number of probes.
        let cluster_size =
            |z: &Complex64| values.iter().filter(|&other| (other - z).norm() < 0.01 * self.searched.size()).count();
        if values.iter().any(|z| cluster_size(z) + 1 > self.probes) && space.basis.0.ncols() < probes.nrows() {
            return Verdict::NeedsProbes;
        }
        let matters = |pair: &Eigenpair| {
            let error = pair.residual.clamp(self.tolerance, POLLUTION) * pair.value.norm();
            self.wanted.grown(error).contains(pair.value)
        };
        pairs.retain(matters);
        let (converged, unconverged) = pairs.into_iter().partition(|pair| pair.is_settled(self.tolerance));
        Verdict::Complete { converged, unconverged }
    }
}

/// The converged pairs, and those that Newton's method makes of the unconverged ones. `None` if it fails on any.
fn polish<F: Family>(
    member: &Member<F>,
    mut converged: Vec<Eigenpair>,
    unconverged: Vec<Eigenpair>,
) -> Result<Option<Vec<Eigenpair>>, F::Error> {
    let values: Vec<_> = unconverged.iter().map(|pair| pair.value).collect();
    for group in groups(&values, member.tolerance) {
        // With the neighbours in the block, it is a cluster's whole eigenspace that comes back.
        let start = values[group[0]];
        let is_near = |pair: &&Eigenpair| !pair.is_spurious && (pair.value - start).norm() <= POLLUTION * start.norm();
        let near = unconverged.iter().chain(&converged).filter(is_near);
        let vectors = linalg::beside(&near.map(|pair| pair.vector.as_ref()).collect::<Vec<_>>());
        let Some(pairs) = member.polish(start, vectors)? else { return Ok(None) };
        merge(&mut converged, pairs, member.tolerance);
    }
    Ok(Some(converged))
}
