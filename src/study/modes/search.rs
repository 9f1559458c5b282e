//! From the request to the eigensolver's pairs, and from a pair to its complex wavenumber.

use super::family::Systems;
use super::{Modes, Search};
use crate::eigen::{self, Eigenpair, Rectangle};
use crate::model::Model;
use crate::study::error::Exit;
use crate::study::scene::Scene;
use crate::{Complex64, Vec3};

/// Above this Q, the damping that the mesh adds is known, and is taken off.
const HIGH_Q: f64 = 10.0;
/// That damping is known to a few thousandths, so it may be this many times the true one.
const MOST_STRAY: f64 = 20.0;

impl Modes {
    /// The pairs at each distinct phase.
    pub(super) fn find(&self, systems: &Systems, scene: &Scene) -> Result<Vec<Vec<Eigenpair>>, Exit> {
        let mut found = vec![Vec::new(); systems.phases.len()];
        let tolerance = systems.tolerance;
        let mut add = |new: Vec<Vec<Eigenpair>>| {
            found.iter_mut().zip(new).for_each(|(known, new)| eigen::merge(known, new, tolerance));
        };
        match &self.search {
            Search::Range(_) => {
                let windows = self.windows(scene);
                let share_unknowns =
                    |a: &Rectangle, b: &Rectangle| [a, b].iter().all(|w| !systems.is_rescaled(w.high.re));
                for part in windows.chunk_by(share_unknowns) {
                    add(systems.search(part[0].high.re, |systems| eigen::find_all(systems, part, tolerance))?);
                }
            }
            Search::Guesses(guesses) => {
                for &guess in guesses {
                    let near = |systems: &Systems| {
                        let members = 0..systems.phases.len();
                        members.map(|member| eigen::find_near(systems, member, guess.into(), tolerance)).collect()
                    };
                    add(systems.search(guess, near)?);
                }
            }
        }
        Ok(found)
    }

    /// Only the wavenumbers of the modes, at each phase.
    pub(super) fn wavenumbers(&self, systems: &Systems, scene: &Scene) -> Result<Vec<Vec<f64>>, Exit> {
        let of_phase = |(pairs, &phase): (&Vec<Eigenpair>, &Vec3)| {
            let pairs = pairs.iter().filter(|pair| !pair.is_spurious);
            let values = pairs.map(|pair| self.wavenumber(systems, scene.model, phase, pair).0);
            values.filter(|&k| self.has_asked_q(scene.model, k)).map(|k| k.re).collect()
        };
        Ok(self.find(systems, scene)?.iter().zip(&systems.phases).map(of_phase).collect())
    }

    /// The complex wavenumber of a pair without the damping that the mesh adds, and whether its Q can be trusted.
    pub(super) fn wavenumber(
        &self,
        systems: &Systems,
        model: &Model,
        phase: Vec3,
        pair: &Eigenpair,
    ) -> (Complex64, bool) {
        let k = pair.value;
        if self.is_lossless(model) {
            return (k.re.into(), true);
        } else if 2.0 * HIGH_Q * k.im.abs() > k.re {
            return (k, true);
        }
        let stray = systems.eigenproblem.stray_damping(k, phase, pair.vector.as_ref(), pair.slope.as_ref());
        let least = (0.5 * eigen::NOISE * systems.tolerance * k.re).max(stray / MOST_STRAY);
        (k - Complex64::I * stray, (k.im - stray).abs() >= least)
    }

    pub(super) fn has_asked_q(&self, model: &Model, k: Complex64) -> bool {
        self.asked_q(model).is_none_or(|q| 2.0 * q * k.im <= k.re)
    }
}
