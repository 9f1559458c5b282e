//! Reasons to distrust a result.

use crate::Vec3;
use crate::system::Statistics;
use std::fmt;

/// A reason to distrust a result. The messages hold ratios only, so they are right in any units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The mesh has a fault, or it or a material model does not suit the frequencies of the study.
    Model(String),
    /// A doubt about a case file, a file that it names, or its folder of results.
    Case(String),
    /// The pulse is already acting at t = 0, where all fields are taken to be zero.
    #[non_exhaustive]
    PulseAtStart {
        /// Its size by then, relative to its peak.
        level: f64,
    },
    /// The pulse does not reach the body within the duration.
    PulseAbsent,
    /// The time step does not resolve the pulse.
    #[non_exhaustive]
    CoarseSteps {
        /// The estimated relative error of the time discretisation.
        error: f64,
        /// A number of steps that would do.
        steps: usize,
    },
    /// The error of the results could not be brought below the tolerance.
    #[non_exhaustive]
    ToleranceMissed {
        /// The estimated relative error that was reached.
        error: f64,
    },
    /// Stored solves come from a release that did not estimate their error.
    #[non_exhaustive]
    Unmeasured {
        /// How many.
        solves: usize,
    },
    /// The error of a transient could not be brought below the tolerance.
    #[non_exhaustive]
    TransientAccuracy {
        /// The estimated relative error.
        error: f64,
    },
    /// A transient holds a signal before any wave can arrive, even after it was solved more accurately.
    #[non_exhaustive]
    Acausal {
        /// The size of that signal, relative to the whole.
        level: f64,
    },
    /// Solves have failed their own checks, even when they were repeated more accurately.
    #[non_exhaustive]
    FailedChecks {
        /// How many.
        solves: usize,
    },
    /// Some modes cannot be told clearly from those of the complementary problem.
    #[non_exhaustive]
    LeakyModes {
        /// How many.
        count: usize,
    },
    /// Some values were dropped as those of the complementary problem, but cannot be told clearly from modes.
    #[non_exhaustive]
    DroppedModes {
        /// How many.
        count: usize,
    },
    /// Some gaps between bands are so narrow that the mesh may have made them.
    #[non_exhaustive]
    NarrowGaps {
        /// How many.
        count: usize,
    },
    /// Further phases have not settled the edges of the gaps between bands.
    UnsettledGaps,
    /// Some modes lose so little that their damping is within the error of the search, or of the mesh.
    #[non_exhaustive]
    HighQ {
        /// How many.
        count: usize,
    },
    /// The phases of a path are too far apart for their modes to be joined into bands.
    SparsePhases,
    /// Radar cross sections (RCS) are asked for while dipoles radiate too.
    MixedSources,
    /// The scattered and the absorbed power do not add up to the extinguished power.
    #[non_exhaustive]
    PowerImbalance {
        /// The largest gap in the sweep, relative to the extinguished power.
        gap: f64,
    },
    /// Probes or dipoles stand so near an edge of the mesh that the field of the discrete currents is singular.
    #[non_exhaustive]
    AtMeshEdge {
        /// `"probe"` or `"source"`.
        kind: &'static str,
        /// The index of the first.
        first: usize,
        /// How many there are.
        count: usize,
    },
    /// Probes with a side stand on a rim, crease or corner, where the true field may be infinite.
    #[non_exhaustive]
    AtSharpEdge {
        /// The index of the first.
        first: usize,
        /// How many there are.
        count: usize,
    },
    /// One tetrahedron forces a tiny step on the coupled solver.
    #[non_exhaustive]
    Sliver {
        /// Its centroid.
        position: Vec3,
        /// How many times lower it is than most, in the time that a wave takes.
        factor: f64,
    },
    /// A dipole has too little uniform, lossless material around it, which leaves noise in the fields within the body.
    #[non_exhaustive]
    NoisyDipole {
        /// Its index.
        source: usize,
    },
}

impl Warning {
    /// The warning that solves have failed their checks twice, if any have.
    pub(super) fn failed_checks(statistics: &Statistics) -> Option<Self> {
        let solves = statistics.checks.failed;
        (solves > 0).then_some(Self::FailedChecks { solves })
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Model(message) | Self::Case(message) => f.write_str(message),
            Self::PulseAtStart { level } => write!(
                f,
                "the pulse is already on the body at t = 0, at {level:.1e} of its peak, and acts as if switched on \
                 there; increase its delay"
            ),
            Self::PulseAbsent => {
                f.write_str("the pulse does not reach the body in time; increase the duration or reduce the delay")
            }
            Self::CoarseSteps { error, steps } => write!(
                f,
                "the time step is too coarse for this pulse and method (estimated error {:.0} %); use at least \
                 {steps} steps",
                100.0 * error
            ),
            Self::ToleranceMissed { error } => write!(
                f,
                "the tolerance could not be met: the results may be off by {error:.1e} of their size. Some output is \
                 so much weaker than the fields that cancel to give it that rounding shows; leave it out, or ask for a \
                 larger tolerance"
            ),
            Self::Unmeasured { solves } => write!(
                f,
                "{solves} of the stored solves come from a release that did not estimate their error, which on thin or \
                 resonant bodies may be far above the tolerance; remove the folder `records` to have them solved again"
            ),
            Self::TransientAccuracy { error } => write!(
                f,
                "the time signals may be off by {error:.1e} of their size, which is more than the tolerance: the \
                 response is faint within the duration or grows after it; check that the duration covers it"
            ),
            Self::Acausal { level } => write!(
                f,
                "{level:.1e} of the time signals comes before any wave can, even when solved more accurately; do not \
                 trust them. Look for a material with gain, or for an echo long after the duration"
            ),
            Self::FailedChecks { solves } => write!(
                f,
                "{solves} of the solves failed the solver's own checks, even when repeated more accurately; do not \
                 trust the results. Lower the tolerance, or compare with the dense matrix on a coarser mesh"
            ),
            Self::PowerImbalance { gap } => write!(
                f,
                "the power balance is off by {:.2} % of the extinction, and the absorption or the extinction may be \
                 too; refine the mesh, above all at edges and at the rims of conductors, or tighten the tolerance",
                100.0 * gap
            ),
            Self::AtMeshEdge { kind, first, count } => write!(
                f,
                "{kind} {} ({count} in all) is within 1/100 of an element of an edge of the mesh, where the error \
                 of the field grows without bound; move it over the middle of a triangle{}",
                // Messages count sources from 1, and probes from 0.
                if *kind == "source" { first + 1 } else { *first },
                if *kind == "probe" { ", or give it a side" } else { "" }
            ),
            Self::AtSharpEdge { first, count } => write!(
                f,
                "probe {first} ({count} in all) is on a rim, crease or corner, where the field may be infinite; it \
                 records the field a sixth of an element away, which depends on the mesh"
            ),
            Self::Sliver { position, factor } => write!(
                f,
                "the tetrahedron at {position} is a sliver, {factor:.0} times lower than most, and forces a tiny time \
                 step on the whole run; mesh that place again (gmsh -optimize_netgen)"
            ),
            Self::LeakyModes { count } => write!(
                f,
                "{count} of the modes have much of their field beyond the regions that radiate it (see `leakage`), and \
                 may be far off, or artefacts of the boundary equations; refine the mesh, give the two faces of a thin \
                 layer the same triangles, and see whether it shrinks"
            ),
            Self::DroppedModes { count } => write!(
                f,
                "{count} of the values that were dropped as spurious have much of their field where a mode's would be, \
                 so modes may be missing; refine the mesh, and see whether they appear"
            ),
            Self::NarrowGaps { count } => write!(
                f,
                "{count} of the gaps may be narrower than the error of the mesh, which parts bands that should touch; \
                 refine the mesh, and see whether the width stays"
            ),
            Self::UnsettledGaps => f.write_str(
                "the edges of the gaps did not settle as phases were added, so a gap may be narrower than given, or \
                 closed; raise the path's `count`, or widen the range",
            ),
            Self::HighQ { count } => write!(
                f,
                "{count} of the modes have so high a Q that neither its size nor its sign can be trusted; lower the \
                 tolerance, to 1e-6 at the least, and if that does not do, refine the mesh"
            ),
            Self::SparsePhases => f.write_str(
                "the phases are too far apart to join their modes into bands, so no gaps are given; raise the path's \
                 `count`, or widen the range",
            ),
            Self::NoisyDipole { source } => write!(
                f,
                "source {} stands in a lossy or varying material, or within two edges of a wall or interface, so the \
                 fields in the tetrahedra hold noise that may be as large as its own field; trust only probes outside, \
                 or give it a uniform, lossless volume some edges wide",
                source + 1
            ),
            Self::MixedSources => f.write_str(
                "the cross sections are relative to the plane waves, but include what the body scatters of the \
                 dipoles' field; solve the two kinds of source apart to separate them",
            ),
        }
    }
}
