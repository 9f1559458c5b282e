//! The tests of the public library, and of what earlier releases promised. They are one binary, which links once.

mod common;
mod coupled;
mod fields;
mod frozen;
mod hard;
mod harmonic;
mod materials;
mod modes;
#[path = "../frozen/0.1.0/library/mod.rs"]
mod release_0_1_0;
mod run;
mod sweep;
mod transient;
