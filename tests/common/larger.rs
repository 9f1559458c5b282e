/// The larger of two numbers, or NaN if either is. `f64::max` drops a NaN, which then passes for the least of errors.
pub fn larger(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}
