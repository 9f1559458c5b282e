//! The remesher, on small meshes in any format.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| hmaxwell_fuzz::remesh(bytes));
