//! The arithmetic that the solver needs.

use core::ops::Neg;

use num_traits::NumAssign;

/// `f32` or `f64`.
pub trait Real:
    crate::Float + nalgebra::Scalar + NumAssign + Neg<Output = Self> + PartialOrd
{
    const ZERO: Self;
    const ONE: Self;

    /// Meant for constants: on a target without `f64` only those convert for free.
    fn of(value: f64) -> Self;
    fn count(value: u16) -> Self;
    fn magnitude(self) -> Self;
    fn is_finite(self) -> bool;
    /// The equal angle that is nearest to zero.
    fn wrap(self) -> Self;
    /// `target += factor * source`
    fn add_scaled(target: &mut [Self], factor: Self, source: &[Self]);
}

macro_rules! real {
    ($float:ty) => {
        impl Real for $float {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn count(value: u16) -> Self {
                value.into()
            }

            #[inline(always)]
            fn magnitude(self) -> Self {
                self.abs()
            }

            #[inline(always)]
            fn is_finite(self) -> bool {
                <$float>::is_finite(self)
            }

            #[inline(always)]
            fn wrap(self) -> Self {
                const TURN: $float = core::f64::consts::TAU as $float;
                // Adding this rounds to an integer.
                const ROUNDER: $float = 1.5 / <$float>::EPSILON;
                self - ((self * (1.0 / TURN) + ROUNDER) - ROUNDER) * TURN
            }

            #[inline]
            fn add_scaled(target: &mut [Self], factor: Self, source: &[Self]) {
                // No iterators or generics: this is the hottest loop of an unoptimised macro.
                let (source, count, mut at) = (&source[..target.len()], target.len(), 0);
                while at < count {
                    target[at] += factor * source[at];
                    at += 1;
                }
            }
        }
    };
}

real!(f32);
real!(f64);
