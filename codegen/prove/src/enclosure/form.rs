//! Affine functions with an error, which are what an evaluation gives.

use std::array::from_fn;

use super::interval::Interval;
use super::rounding::{ROUNDING, above};

/// At each point `x` of a set, a value is within `radius` of `centre + slopes . (x - the set's centre)`.
#[derive(Clone, Copy, Debug)]
pub struct Form<const W: usize> {
    pub centre: f64,
    pub slopes: [f64; W],
    pub radius: f64,
}

/// A form, and bounds on its value over the set.
#[derive(Clone, Copy, Debug)]
pub struct Enclosure<const W: usize> {
    pub form: Form<W>,
    pub range: Interval,
}

impl<const W: usize> Form<W> {
    pub const fn constant(centre: f64, radius: f64) -> Self {
        Self {
            centre,
            slopes: [0.0; W],
            radius,
        }
    }

    pub fn coordinate(axis: usize, centre: f64) -> Self {
        let mut form = Self::constant(centre, 0.0);
        form.slopes[axis] = 1.0;
        form
    }

    /// `p a + q b`, without its own rounding. That is below [`ROUNDING`] times the sizes of the two terms.
    #[inline(always)]
    pub fn blend(p: f64, a: &Self, q: f64, b: &Self) -> Self {
        Self {
            centre: p * a.centre + q * b.centre,
            slopes: from_fn(|at| p * a.slopes[at] + q * b.slopes[at]),
            radius: p.abs() * a.radius + q.abs() * b.radius,
        }
    }

    #[inline(always)]
    pub fn scaled(&self, factor: f64) -> Self {
        Self {
            centre: factor * self.centre,
            slopes: from_fn(|at| factor * self.slopes[at]),
            radius: factor.abs() * self.radius,
        }
    }

    /// The sum of the terms' absolute values, where each coordinate is within its extent of the centre.
    #[inline(always)]
    pub fn size(&self, extents: &[f64; W]) -> f64 {
        let mut sums = [0.0; 4];
        for (slopes, extents) in self.slopes.chunks_exact(4).zip(extents.chunks_exact(4)) {
            sums = from_fn(|at| sums[at] + slopes[at].abs() * extents[at]);
        }
        (sums[0] + sums[2]) + (sums[1] + sums[3]) + (self.centre.abs() + self.radius)
    }

    /// Its values, given its size and how far its linear part moves over the set.
    #[inline(always)]
    pub fn range(&self, spread: f64, size: f64) -> Interval {
        Interval::around(self.centre, above(spread + self.radius) + ROUNDING * size)
    }
}
