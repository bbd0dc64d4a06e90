//! Double-double arithmetic: about 31 digits from pairs of `f64`.
//!
//! The search integrates at dozens of widths inside an unoptimised macro, where an
//! arbitrary-precision crate is too slow. The tests check this type against one.

mod elementary;
mod number;

pub use number::Wide;
