//! Evaluation of declared functions.

use super::Real;

/// A piecewise polynomial, in ascending order. Each piece holds its lowest and highest argument,
/// its centre, and its coefficients from the highest power down. NaN outside the pieces.
pub fn evaluate<T: Real, const WIDTH: usize>(pieces: &[[T; WIDTH]], x: T) -> T {
    let at = pieces.partition_point(|piece| matches!(piece[..], [_, high, ..] if high < x));
    match pieces.get(at).map(|piece| &piece[..]) {
        Some(&[low, _, centre, ref coefficients @ ..]) if low <= x => {
            let horner = |sum, &coefficient| sum * (x - centre) + coefficient;
            coefficients.iter().fold(T::ZERO, horner)
        }
        _ => T::of(f64::NAN),
    }
}
