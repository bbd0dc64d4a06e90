//! A test of local stability that needs no eigenvalues.

use nalgebra::allocator::Allocator;
use nalgebra::{Const, DefaultAllocator, Dim, OMatrix};

use super::Real;

/// Enough to see a decay that is ten million times slower than the fastest mode.
const SQUARINGS: usize = 30;

/// [`decays`] for generated code, whose size is a constant.
pub fn is_stable<T: Real, const N: usize>(matrices: &[T], sample_time: Option<T>) -> bool {
    decays(Const::<N>, matrices, sample_time)
}

/// Whether `x' = A x + B u` decays under `u = K x`, held for `sample_time` if there is one.
/// `matrices` holds `A` and then `B K`, by rows, in states of similar size.
///
/// The loop is stable exactly when some power of its transition matrix has a norm below 1.
pub fn decays<T: Real, D: Dim>(size: D, matrices: &[T], sample_time: Option<T>) -> bool
where
    DefaultAllocator: Allocator<D, D>,
{
    let (open, feedback) = matrices.split_at(size.value() * size.value());
    let open = OMatrix::from_row_slice_generic(size, size, open);
    let feedback = OMatrix::from_row_slice_generic(size, size, feedback);
    let identity = OMatrix::identity_generic(size, size);
    let closed = &open + feedback;
    // Without a hold, any interval serves.
    let (mut interval, flow) = match sample_time {
        Some(interval) => (interval, &open),
        None => (T::of(0.1) / norm(&closed), &closed),
    };
    let mut halvings = 0;
    while norm(flow) * interval > T::of(0.125) && halvings < 64 {
        interval *= T::of(0.5);
        halvings += 1;
    }
    // The integral of exp(flow t) over the interval: a series, then doubling.
    let mut integral = identity.clone();
    for order in [5, 4, 3, 2] {
        integral = &identity + flow * integral * (interval / T::count(order));
    }
    integral *= interval;
    for _ in 0..halvings {
        integral = &integral + &integral + flow * &integral * &integral;
    }
    // The transition matrix less the identity, which keeps slow modes from rounding away.
    let mut change = integral * closed;
    for _ in 0..SQUARINGS {
        if norm(&(&identity + &change)) < T::of(0.5) {
            return true;
        }
        change = &change + &change + &change * &change;
    }
    false
}

/// The sum of the magnitudes, which bounds the spectral radius.
pub(crate) fn norm<T: Real, D: Dim>(matrix: &OMatrix<T, D, D>) -> T
where
    DefaultAllocator: Allocator<D, D>,
{
    matrix
        .iter()
        .fold(T::ZERO, |sum, entry| sum + entry.magnitude())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_oscillator_is_stable_only_with_damping() {
        let damped = |d: f32| is_stable::<_, 2>(&[0.0, 1.0, -4.0, 0.0, 0.0, 0.0, 0.0, -d], None);
        assert!(damped(1e-2) && damped(100.0));
        assert!(!damped(-1e-2) && !damped(f32::NAN));
    }

    #[test]
    fn a_hold_destabilises_at_the_known_interval() {
        // x' = x + u under u = -3x is stable while exp(T) < 2.
        let held = |interval: f64| is_stable::<_, 1>(&[1.0, -3.0], Some(interval));
        assert!(held(1e-6) && held(0.692));
        assert!(!held(0.694));
    }
}
