//! The STL reader.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| hmaxwell_fuzz::read(bytes, "body.stl"));
