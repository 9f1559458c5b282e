//! Vector arithmetic in either precision, on an instruction set chosen at run time.
//!
//! A kernel is a [`WithSimd`] value handed to [`dispatch`]. All that it calls must be `#[inline(always)]`, and it
//! must keep [`Pack`]s out of closures: code that is not inlined is compiled without the vector instructions.

mod complex;
mod exp;
mod pack;

pub(crate) use complex::Phasor;
pub(crate) use exp::Decay;
pub(crate) use pack::Pack;
pub(crate) use pulp::{Simd, WithSimd};

use crate::Complex64;
use faer::traits::{ComplexField, RealField};
use num_complex::Complex;
use pulp::Arch;

/// `f32` or `f64`.
pub(crate) trait Real:
    RealField<Unit: ComplexField> + num_traits::Float + num_traits::NumAssign + bytemuck::Pod + Default + Send + Sync
{
    /// Whether this is `f64`.
    const DOUBLE: bool;

    /// The nearest value of this type.
    fn of(value: f64) -> Self;

    fn wide(self) -> f64;

    #[inline(always)]
    fn complex(value: Complex64) -> Complex<Self> {
        Complex::new(Self::of(value.re), Self::of(value.im))
    }

    #[inline(always)]
    fn widen(value: Complex<Self>) -> Complex64 {
        Complex::new(value.re.wide(), value.im.wide())
    }
}

impl Real for f32 {
    const DOUBLE: bool = false;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn wide(self) -> f64 {
        f64::from(self)
    }
}

impl Real for f64 {
    const DOUBLE: bool = true;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn wide(self) -> f64 {
        self
    }
}

/// The most lanes that any [`Pack`] has. Arrays padded to a multiple of this have no tail.
pub(crate) const MAX_LANES: usize = 16;

/// Runs a kernel on the widest instructions that the processor has.
#[inline]
pub(crate) fn dispatch<Op: WithSimd>(op: Op) -> Op::Output {
    #[cfg(not(test))]
    let arch = Arch::new();
    #[cfg(test)]
    let arch = paths::FORCED.get().unwrap_or_default();
    match arch {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) => Simd::vectorize(simd, op),
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) => Simd::vectorize(simd, op),
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(simd) => Simd::vectorize(simd, op),
        // Plain arithmetic on short arrays. Unlike `pulp::Scalar`, its `f32` and `f64` vectors have one size.
        _ => pulp::Scalar128b.vectorize(op),
    }
}

/// A hint that an address will soon be read. It need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch has no effect but on the cache, and every x86-64 processor has the instruction.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
    }
}

#[cfg(test)]
pub(crate) mod paths {
    use pulp::Arch;
    use std::cell::Cell;

    thread_local!(pub(super) static FORCED: Cell<Option<Arch>> = const { Cell::new(None) });

    /// The results of `work` on each instruction set of this processor, the scalar one first.
    pub fn on_each<R: Send>(work: impl Fn() -> R + Sync) -> Vec<R> {
        let paths = [Arch::Scalar, Arch::new()].into_iter();
        #[cfg(target_arch = "x86_64")]
        let paths = paths.chain(pulp::x86::V3::try_new().map(Arch::V3));
        let run = |arch: Arch| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).start_handler(move |_| FORCED.set(Some(arch)));
            pool.build().unwrap().install(&work)
        };
        paths.map(run).collect()
    }
}
