//! Evaluation of declared functions.

use super::Real;

/// A piecewise polynomial. Each piece holds its lowest and highest argument, its centre, and its
/// coefficients from the highest power down. NaN outside the pieces.
pub fn evaluate<T: Real, const WIDTH: usize>(pieces: &[[T; WIDTH]], x: T) -> T {
    for piece in pieces {
        if let [low, high, centre, coefficients @ ..] = piece.as_slice()
            && (*low..=*high).contains(&x)
        {
            return coefficients.iter().fold(T::ZERO, |sum, &coefficient| {
                sum * (x - *centre) + coefficient
            });
        }
    }
    T::of(f64::NAN)
}
