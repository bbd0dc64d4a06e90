//! The number and its arithmetic.

use std::ops::{Add, Div, Mul, Neg, Sub};

use num_traits::ToPrimitive;

use crate::{Op, Rational};

/// The unevaluated sum `high + low`, where `high` is the nearest `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Wide {
    pub(super) high: f64,
    pub(super) low: f64,
}

impl Wide {
    pub const ZERO: Self = Self {
        high: 0.0,
        low: 0.0,
    };
    pub const ONE: Self = Self {
        high: 1.0,
        low: 0.0,
    };
    pub const NAN: Self = Self {
        high: f64::NAN,
        low: 0.0,
    };
    pub const PI: Self = Self {
        high: std::f64::consts::PI,
        low: 1.224_646_799_147_353_2e-16,
    };

    pub fn to_f64(self) -> f64 {
        self.high
    }

    /// The sum of a number and a much smaller one.
    #[inline(always)]
    pub(super) fn renormalise(large: f64, small: f64) -> Self {
        let high = large + small;
        let low = small - (high - large);
        // Overflow leaves NaN in the correction; the plain result still says which way it went.
        if low > -f64::MAX && low < f64::MAX {
            Self { high, low }
        } else {
            Self {
                high: large,
                low: 0.0,
            }
        }
    }

    /// Multiplies by a power of two, exactly.
    pub(super) fn scaled(self, power_of_two: f64) -> Self {
        Self {
            high: self.high * power_of_two,
            low: self.low * power_of_two,
        }
    }

    pub fn abs(self) -> Self {
        if self.high < 0.0 { -self } else { self }
    }

    pub fn binary(self, op: Op, other: Self) -> Self {
        match op {
            Op::Add => self + other,
            Op::Sub => self - other,
            Op::Mul | Op::And => self * other,
            Op::Div => self / other,
            Op::AtMost => f64::from(self <= other).into(),
        }
    }
}

impl From<f64> for Wide {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl From<&Rational> for Wide {
    fn from(value: &Rational) -> Self {
        let small = |n: &num_bigint::BigInt| n.to_i64().filter(|n| n.unsigned_abs() < 1 << 53);
        if let (Some(top), Some(bottom)) = (small(value.numer()), small(value.denom())) {
            return Self::from(top as f64) / Self::from(bottom as f64);
        }
        let high = value.to_f64().unwrap_or(f64::NAN);
        let rest = Rational::from_float(high).and_then(|high| (value - high).to_f64());
        Self {
            high,
            low: rest.unwrap_or(0.0),
        }
    }
}

impl Neg for Wide {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self {
            high: -self.high,
            low: -self.low,
        }
    }
}

impl Add for Wide {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let sum = self.high + other.high;
        let part = sum - self.high;
        let error = (self.high - (sum - part)) + (other.high - part);
        Self::renormalise(sum, error + (self.low + other.low))
    }
}

impl Sub for Wide {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        // Dekker's product: halves of 26 bits multiply without rounding.
        const SPLIT: f64 = 134_217_729.0;
        let (a, b) = (self.high, other.high);
        let (a1, b1) = (SPLIT * a - (SPLIT * a - a), SPLIT * b - (SPLIT * b - b));
        let (a2, b2) = (a - a1, b - b1);
        let error = ((a1 * b1 - a * b) + a1 * b2 + a2 * b1) + a2 * b2;
        Self::renormalise(a * b, error + (a * other.low + self.low * b))
    }
}

impl Div for Wide {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        let rest = self - other * first.into();
        Self::renormalise(first, rest.high / other.high)
    }
}
