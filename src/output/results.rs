//! The answers of any kind of study, as frames: one for each frequency, time step or mode, in the case's units.

use crate::case::{Dimension, Units};
use crate::study::{Direction, Harmonic, InteriorResult, Modes, ModesResult, Response, Transient, TransientResult};
use crate::{Complex64, Vec3};
use std::ops::Range;

/// A request and its answers.
pub(crate) enum StudyResults {
    /// The frequencies that were solved, which may be fewer than those asked for.
    Harmonic(Harmonic, Vec<Response>),
    Transient(Transient, Box<TransientResult>),
    Modes(Modes, Box<ModesResult>),
    /// A transient or a search that failed: each of its results needs every frequency.
    Nothing,
}

/// E and H, or J and M. In a transient they are real.
pub(super) type Pair = [Vec3<Complex64>; 2];

impl StudyResults {
    /// Whether there is nothing to show. A range with no mode is an answer too.
    pub(crate) fn is_empty(&self) -> bool {
        match self {
            Self::Harmonic(_, responses) => responses.is_empty(),
            Self::Transient(..) | Self::Modes(..) => false,
            Self::Nothing => true,
        }
    }

    /// What the coupled solver adds.
    pub(crate) fn interior(&self) -> Option<&InteriorResult> {
        if let Self::Transient(_, result) = self { result.interior.as_ref() } else { None }
    }

    /// E and H at the centroid of each tetrahedron, if they were asked for.
    pub(super) fn volume_fields(&self, frame: usize, units: Units) -> Vec<Pair> {
        let samples = self.interior().and_then(|interior| interior.fields(frame)).unwrap_or_default();
        samples.into_iter().map(|at| phasors([at.e, at.h * magnetic(units)])).collect()
    }

    /// Whether the fields are phasors.
    pub(super) fn is_harmonic(&self) -> bool {
        matches!(self, Self::Harmonic(..) | Self::Modes(..))
    }

    /// What the frames differ in.
    pub(super) fn dimension(&self) -> Dimension {
        if self.is_harmonic() { Dimension::Frequency } else { Dimension::Time }
    }

    /// The frequency or time of each frame.
    pub(super) fn frames(&self, units: Units) -> Vec<f64> {
        let values = match self {
            Self::Harmonic(_, responses) => responses.iter().map(|response| response.wavenumber).collect(),
            Self::Transient(_, result) => result.times.clone(),
            Self::Modes(_, result) => result.modes.iter().map(|mode| mode.wavenumber).collect(),
            Self::Nothing => Vec::new(),
        };
        values.into_iter().map(|value| units.to_case(value, self.dimension())).collect()
    }

    /// Where the probes stand.
    pub(super) fn positions(&self) -> &[Vec3] {
        match self {
            Self::Harmonic(study, _) => &study.probes,
            Self::Transient(study, _) => &study.probes,
            Self::Modes(study, _) => &study.probes,
            Self::Nothing => &[],
        }
    }

    /// E and H at some of the probes.
    pub(super) fn fields(&self, frame: usize, probes: Range<usize>, units: Units) -> Vec<Pair> {
        let convert = |[e, h]: Pair| [e, h * magnetic(units)];
        match self {
            Self::Harmonic(_, all) => all[frame].probes[probes].iter().map(|at| convert([at.e, at.h])).collect(),
            Self::Modes(_, all) => all.modes[frame].probes[probes].iter().map(|at| convert([at.e, at.h])).collect(),
            Self::Transient(_, result) => {
                result.probes[probes].iter().map(|at| convert(phasors([at[frame].e, at[frame].h]))).collect()
            }
            Self::Nothing => Vec::new(),
        }
    }

    pub(super) fn has_currents(&self) -> bool {
        match self {
            Self::Harmonic(study, responses) => study.currents && !responses.is_empty(),
            Self::Transient(study, _) => study.currents,
            Self::Modes(_, result) => !result.modes.is_empty(),
            Self::Nothing => false,
        }
    }

    /// J and M on each triangle, if they were asked for.
    pub(super) fn currents(&self, frame: usize, units: Units) -> Vec<Pair> {
        let currents = match self {
            Self::Harmonic(_, responses) => responses[frame].currents.clone(),
            Self::Modes(_, result) => result.modes[frame].currents.clone(),
            Self::Transient(_, result) => {
                result.currents.iter().filter_map(|currents| currents.at(frame)).flatten().map(phasors).collect()
            }
            Self::Nothing => Vec::new(),
        };
        currents.into_iter().map(|[j, m]| [j * magnetic(units), m]).collect()
    }

    /// The density of electric charge on each triangle, if the currents were asked for.
    pub(super) fn charges(&self, frame: usize, units: Units) -> Vec<Complex64> {
        let charges = match self {
            Self::Harmonic(_, responses) => responses[frame].charges.clone(),
            Self::Modes(_, result) => result.modes[frame].charges.clone(),
            Self::Transient(_, result) => {
                result.currents.iter().filter_map(|all| all.charges(frame)).flatten().map(Complex64::from).collect()
            }
            Self::Nothing => Vec::new(),
        };
        charges.into_iter().map(|charge| charge * units.to_case(1.0, Dimension::ChargeDensity)).collect()
    }
}

fn phasors(vectors: [Vec3; 2]) -> Pair {
    vectors.map(|vector| vector.map(Complex64::from))
}

/// The factor from the solver's Z₀H to the case's H.
pub(super) fn magnetic(units: Units) -> f64 {
    units.to_case(1.0, Dimension::MagneticField)
}

/// A stretch of a list of directions that pairs every θ with every φ, with θ running fastest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cut {
    pub start: usize,
    pub thetas: usize,
    pub phis: usize,
}

/// The cuts that a list of directions is made of.
pub(super) fn cuts(directions: &[Direction]) -> Vec<Cut> {
    let mut cuts = Vec::new();
    let mut start = 0;
    while let rest @ [first, ..] = &directions[start..] {
        let thetas = rest.iter().take_while(|direction| direction.phi == first.phi).count();
        let repeats = |row: &&[Direction]| row.iter().zip(rest).all(|(a, b)| a.theta == b.theta && a.phi == row[0].phi);
        let phis = rest.chunks_exact(thetas).take_while(repeats).count();
        cuts.push(Cut { start, thetas, phis });
        start += thetas * phis;
    }
    cuts
}

/// At most `most` of the indices below `count`, evenly spread. The last is always among them.
pub(super) fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let taken = count.min(most.max(1));
    (0..taken).map(move |n| if taken == 1 { count - 1 } else { (n * (count - 1) + (taken - 1) / 2) / (taken - 1) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cuts_are_found_again() {
        let mut directions = Vec::new();
        crate::case::add_cut(&mut directions, &[0.0, 90.0, 180.0], &[10.0, 20.0], 1).unwrap();
        crate::case::add_cut(&mut directions, &[90.0], &[0.0, 1.0, 2.0, 3.0], 1).unwrap();
        assert_eq!(cuts(&directions), [Cut { start: 0, thetas: 3, phis: 2 }, Cut { start: 6, thetas: 1, phis: 4 }]);
    }

    #[test]
    fn a_spread_has_both_ends_and_no_repeats() {
        for (count, most) in (1..40).flat_map(|count| (2..40).map(move |most| (count, most))) {
            let taken: Vec<_> = spread(count, most).collect();
            assert_eq!((taken.len(), taken[0], taken[taken.len() - 1]), (count.min(most), 0, count - 1));
            assert!(taken.is_sorted_by(|a, b| a < b));
        }
    }
}
