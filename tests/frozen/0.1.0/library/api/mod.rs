//! Every public item of the release, as its documentation lists it. The test is that this compiles.
//!
//! Each function is called from one with its signature, each field is given its type, and each variant is matched and,
//! where a user could, built. Items that were `#[doc(hidden)]` are not promised, and are left out.

#![allow(dead_code, deprecated, clippy::all)]

/// Compiles only if a type has these traits.
macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            check::<$type>();
        };
    };
}

mod exact;
mod hmatrix;
mod mesh;
mod model;
mod root;
mod study;
mod system;
