//! The log of an interpolator's sampling, which its caller may store so that a later run repeats it.

use crate::store::{Decode, Encode, Reader, Writer};

/// What an interpolator does next.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step {
    /// It solves these targets, and fits again.
    Sample(Vec<usize>),
    /// It gives up, and solves all that are left.
    SolveAll,
}

/// The caller's side of one request: its parallelism, its sampling log and its progress. The default is serial and
/// keeps no log.
pub(crate) trait SamplingLog {
    /// How many solves can be under way at once.
    fn width(&self) -> usize {
        1
    }

    /// The step that an earlier run took next. Its solves are at hand.
    fn recall(&mut self) -> Option<Step> {
        None
    }

    /// Logs a new step, before it is taken.
    fn note(&mut self, _step: &Step) {}

    /// Announces about how many solves are still to come.
    fn expect(&self, _solves: usize) {}

    /// Announces that the next batch is the last of this request.
    fn expect_last(&self) {}
}

#[cfg(test)]
impl SamplingLog for () {}

impl Encode for Step {
    fn encode(&self, out: &mut Writer) {
        match self {
            Self::Sample(batch) => out.put(&true).put(batch),
            Self::SolveAll => out.put(&false),
        };
    }
}

impl Decode for Step {
    fn decode(input: &mut Reader) -> Option<Self> {
        Some(input.get::<Option<_>>()?.map_or(Self::SolveAll, Self::Sample))
    }
}
