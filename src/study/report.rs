//! What a study tells its caller: progress, warnings and errors.

use super::{Footprint, Forecast};
use crate::Vec3;
use crate::rational::Interpolator;
use crate::system::{Phase, SolveError};
use num_complex::Complex64;
use std::fmt;

/// Follows a running study. It is called from several threads; `()` ignores everything.
pub trait Observer: Sync {
    /// `done` of `total` frequencies are solved. The first call has `done` = 0. The total grows whenever the
    /// study finds that it needs more.
    fn progress(&self, done: usize, total: usize) {
        let _ = (done, total);
    }

    /// The coupled solver has taken `done` of `total` steps in time.
    fn step(&self, done: usize, total: usize) {
        let _ = (done, total);
    }

    /// A solve that is under way has come this far. Several may be under way at once.
    fn phase(&self, phase: Phase) {
        let _ = phase;
    }

    /// The study expects to solve about this many frequencies in all, though the total may not show that yet.
    /// A study that cannot tell does not call this.
    fn outlook(&self, total: usize) {
        let _ = total;
    }

    /// News of stored solves, which only the program keeps.
    #[doc(hidden)]
    fn notice(&self, text: &str) {
        let _ = text;
    }

    /// A doubt about the result, as soon as it is known. The result lists the same warnings.
    fn warning(&self, warning: &Warning) {
        let _ = warning;
    }
}

impl Observer for () {}

/// What a study checked across its frequencies. `interpolation` and `causality` are in units of the tolerance, and
/// pass up to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// How many times a frequency was interpolated instead of solved.
    pub interpolated: usize,
    /// The largest error with which an accepted interpolant predicted the solves that tested it.
    pub interpolation: f64,
    /// The part of a transient that comes before any wave can. It is absent if a wave can come at the first step.
    pub causality: Option<f64>,
    /// The estimated relative error of the results against the exact solution of the discrete problem, in the table
    /// and at the frequency where it is largest. It is absent if the study has no such estimate.
    pub estimated_error: Option<f64>,
}

impl Verification {
    pub(super) fn of(interpolator: &Interpolator) -> Self {
        Self { interpolated: interpolator.interpolated, interpolation: interpolator.miss, ..Self::default() }
    }
}

/// A reason to distrust a result. The messages hold ratios only, so they are right in any units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The mesh has a fault, or it or a material model does not suit the frequencies of the study.
    Model(String),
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
    /// Radar cross sections are asked for while dipoles radiate too.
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

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Model(message) => f.write_str(message),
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
                first + usize::from(*kind == "source"),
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

/// A request that cannot be run. Indices count from 0. Messages count probes so too, as the results do, but sources
/// from 1, like all entries of a case file.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// A number is out of range.
    #[error("`{name}` must be {expected}")]
    #[non_exhaustive]
    Value {
        /// The field of the request.
        name: &'static str,
        /// What it has to be.
        expected: &'static str,
    },
    /// The study would compute nothing.
    #[error("the study has no output; ask for probes, currents or, in a harmonic study, far fields or power")]
    NoOutput,
    /// An output other than the monostatic cross section is asked for, and nothing excites the body.
    #[error("the study has no source; add a plane wave or a dipole (only monostatic cross sections need none)")]
    NoSource,
    /// A source cannot be used.
    #[error("source {} {problem}", index + 1)]
    #[non_exhaustive]
    Source {
        /// Which source.
        index: usize,
        /// What is wrong, and the cure.
        problem: &'static str,
    },
    /// A probe cannot be used.
    #[error("probe {index} at {position} {problem}")]
    #[non_exhaustive]
    Probe {
        /// Which probe.
        index: usize,
        /// Where it is.
        position: Vec3,
        /// What is wrong, and the cure.
        problem: &'static str,
    },
    /// The model does not suit this kind of study.
    #[error("{0}")]
    Model(String),
}

impl InputError {
    pub(super) fn require(holds: bool, name: &'static str, expected: &'static str) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::Value { name, expected }) }
    }
}

/// Why a study gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StudyError {
    /// The request is wrong; nothing was solved.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The model could not be discretised.
    #[error(transparent)]
    Discretization(SolveError),
    /// The solve at one frequency failed.
    #[error("the solve at the complex wavenumber s = {s:.4} failed: {cause}")]
    #[non_exhaustive]
    Solve {
        /// The complex frequency; s = jk in a harmonic study.
        s: Complex64,
        /// What went wrong.
        cause: SolveError,
    },
    /// A result overflowed or is not a number.
    #[error("the result at the complex wavenumber s = {s:.4} is not finite; check the scale of the mesh and sources")]
    #[non_exhaustive]
    NotFinite {
        /// The complex frequency.
        s: Complex64,
    },
    /// The coupled solver holds more energy than its sources have given it.
    #[error(
        "by step {step} of {steps} the energy has grown beyond what the sources supplied, so the run is unstable; \
         lower the tolerance, and check the scale of the sources"
    )]
    #[non_exhaustive]
    Unstable {
        /// When that was found.
        step: usize,
        /// How many steps the run has.
        steps: usize,
    },
    /// A search for modes could not pass its own checks, however finely it divided the range.
    #[error(
        "the modes around the wavenumber {wavenumber:.4e} cannot be told apart; leave that point out of the range, \
         raise `least_q`, or lower the tolerance"
    )]
    #[non_exhaustive]
    Unresolved {
        /// The vacuum wavenumber at which it gave up.
        wavenumber: f64,
    },
    /// Newton's method did not reach a mode from a guess.
    #[error("no mode was found from the guess at the wavenumber {wavenumber:.4e}; search a range around it instead")]
    #[non_exhaustive]
    NoModeNear {
        /// The guess.
        wavenumber: f64,
    },
    /// The study cannot keep within the memory. Only the program refuses that, and only it meets what follows.
    #[doc(hidden)]
    #[error("the study needs {} bytes, which is more than it may take", .0.needed())]
    Memory(Footprint),
    /// How a dry run ends.
    #[doc(hidden)]
    #[error("a dry run solves nothing")]
    Forecast(Box<Forecast>),
    #[doc(hidden)]
    #[error("cannot write {0}")]
    Store(std::io::Error),
    /// A record passed its checksum, but does not fit the model.
    #[doc(hidden)]
    #[error("the stored solve at s = {s:.4} does not fit the model; remove the folder of records")]
    Record { s: Complex64 },
    /// This part has solved its share.
    #[doc(hidden)]
    #[error("{left} solves are left to the other parts")]
    Unfinished { left: usize },
    #[doc(hidden)]
    #[error("the solve at the complex wavenumber s = {s:.4} failed on rank {rank}: {message}")]
    Rank { rank: usize, s: Complex64, message: String },
}

impl StudyError {
    /// Whether the request was at fault, as opposed to a run that failed.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Input(_) => true,
            Self::Discretization(cause) | Self::Solve { cause, .. } => cause.is_bad_input(),
            _ => false,
        }
    }
}
