//! Bounds on what the prover's own arithmetic loses.

/// The most that a sum of up to 30 products loses, as a share of the sum of their sizes: 2^-48.
pub const ROUNDING: f64 = 1.0 / (1u64 << 48) as f64;
/// The same for up to 8,000 operations, and for a function of `libm` or of a C library: 2^-40.
pub const SLACK: f64 = 1.0 / (1u64 << 40) as f64;
/// It covers underflow, and its square is still a normal number, which is quick to compute with.
pub const TINY: f64 = 1e-100;

/// An upper bound on a sum of products that are not negative, given its rounded value.
#[inline(always)]
pub fn above(sum: f64) -> f64 {
    sum * (1.0 + SLACK) + TINY
}
