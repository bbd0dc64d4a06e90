//! Intervals that round outwards.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::rounding::{SLACK, TINY};

/// Its ends are NaN if the value may be no number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl From<f64> for Interval {
    fn from(value: f64) -> Self {
        Self::new(value, value)
    }
}

impl From<(f64, f64)> for Interval {
    fn from((low, high): (f64, f64)) -> Self {
        Self::new(low, high)
    }
}

/// More than half the distance from a float to its neighbours, however it is rounded itself.
#[inline(always)]
fn gap(value: f64) -> f64 {
    value.abs() * f64::EPSILON + TINY
}

impl Interval {
    pub const UNKNOWN: Self = Self::new(f64::NAN, f64::NAN);
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// From ends that have each been rounded once.
    #[inline(always)]
    fn outwards(low: f64, high: f64) -> Self {
        Self::new(low - gap(low), high + gap(high))
    }

    #[inline(always)]
    pub fn around(centre: f64, radius: f64) -> Self {
        Self::outwards(centre - radius, centre + radius)
    }

    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    pub fn middle(self) -> f64 {
        0.5 * self.low + 0.5 * self.high
    }

    /// Of a ball about the middle that holds it.
    pub fn radius(self) -> f64 {
        (self - self.middle().into()).size()
    }

    /// The largest absolute value.
    pub fn size(self) -> f64 {
        match self.low.is_nan() || self.high.is_nan() {
            true => f64::NAN,
            false => self.high.max(-self.low),
        }
    }

    pub fn is_within(self, outer: Self) -> bool {
        outer.low <= self.low && self.high <= outer.high
    }

    /// It stays unknown if it is.
    #[inline(always)]
    pub fn cut(self, bounds: Self) -> Self {
        let pick = |is_tighter: bool, bound: f64, own: f64| if is_tighter { bound } else { own };
        Self::new(
            pick(bounds.low > self.low, bounds.low, self.low),
            pick(bounds.high < self.high, bounds.high, self.high),
        )
    }

    /// Neither may be unknown.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.size())
    }

    pub fn square(self) -> Self {
        (self.abs() * self.abs()).cut(Self::new(0.0, f64::INFINITY))
    }

    /// The image under a library's function that is monotonic here.
    pub fn monotonic(self, function: impl Fn(f64) -> f64) -> Self {
        let (a, b) = (function(self.low), function(self.high));
        if !(self.is_finite() && a.is_finite() && b.is_finite()) {
            return Self::UNKNOWN;
        }
        let error = |value: f64| value.abs() * SLACK + TINY;
        let (low, high) = (a.min(b), a.max(b));
        Self::new(low - error(low), high + error(high))
    }

    pub fn sqrt(self) -> Self {
        self.monotonic(f64::sqrt).cut(Self::new(0.0, f64::INFINITY))
    }

    /// By Taylor's theorem about the middle.
    pub fn sin_cos(self) -> [Self; 2] {
        let ((sine, cosine), radius) = (libm::sincos(self.middle()), self.radius());
        [(sine, cosine), (cosine, sine)].map(|(value, derivative)| {
            let change = radius * (derivative.abs() + 0.5 * radius);
            let error = change + 2.0 * SLACK * (change + value.abs());
            Self::around(value, error).cut(Self::new(-1.0, 1.0))
        })
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(-self.high, -self.low)
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::outwards(self.low + other.low, self.high + other.high)
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::outwards(self.low - other.high, self.high - other.low)
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let [a, b] = [self.low * other.low, self.low * other.high];
        let [c, d] = [self.high * other.low, self.high * other.high];
        match (a + b + c + d).is_finite() {
            true => Self::outwards(a.min(b).min(c.min(d)), a.max(b).max(c.max(d))),
            false => Self::UNKNOWN,
        }
    }
}

impl Div for Interval {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        match other.low > 0.0 || other.high < 0.0 {
            true => self * Self::outwards(1.0 / other.high, 1.0 / other.low),
            false => Self::UNKNOWN,
        }
    }
}
