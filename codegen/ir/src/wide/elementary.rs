//! Elementary functions in double-double arithmetic.

use std::sync::LazyLock;

use super::Wide;
use crate::{Exponent, Function};

const LN_2: Wide = Wide {
    high: std::f64::consts::LN_2,
    low: 2.319_046_813_846_299_6e-17,
};

static INVERSE_FACTORIALS: LazyLock<Vec<Wide>> = LazyLock::new(|| {
    let mut terms = vec![Wide::ONE];
    for n in 1..30 {
        terms.push(terms[n - 1] / (n as f64).into());
    }
    terms
});

/// The sum of `z^n / (first + n * stride)!` for `count` values of `n`.
fn series(z: Wide, first: usize, stride: usize, count: usize) -> Wide {
    let terms: &[Wide] = &INVERSE_FACTORIALS;
    let (mut sum, mut n) = (Wide::ZERO, count);
    while n > 0 {
        n -= 1;
        sum = sum * z + terms[first + n * stride];
    }
    sum
}

impl Wide {
    pub fn sqrt(self) -> Self {
        let root = self.high.sqrt();
        let rest = self - Self::from(root) * root.into();
        Self::renormalise(root, rest.high / (2.0 * root))
    }

    /// `exp(x) - 1`, for `|x| < 1`.
    fn small_exp_m1(self) -> Self {
        let small = self.scaled(1.0 / 32.0);
        let start = small * series(small, 1, 1, 14);
        (0..5).fold(start, |y, _| y * (y + 2.0.into()))
    }

    pub fn exp(self) -> Self {
        if self.high.is_nan() || self.high.abs() > 700.0 {
            return libm::exp(self.high).into();
        }
        let doublings = (self.high / LN_2.high).round();
        let rest = self - LN_2 * doublings.into();
        (rest.small_exp_m1() + Self::ONE).scaled(2f64.powi(doublings as i32))
    }

    pub fn ln(self) -> Self {
        let guess = Self::from(libm::log(self.high));
        if guess.high.is_nan() || guess.high.abs() > 690.0 {
            return guess;
        }
        let excess = self * (-guess).exp() - Self::ONE;
        guess + excess - (excess * excess).scaled(0.5)
    }

    pub fn sin(self) -> Self {
        self.sine_ahead(0)
    }

    pub fn cos(self) -> Self {
        self.sine_ahead(1)
    }

    /// The sine of this angle plus some quarter turns.
    fn sine_ahead(self, quarters: i64) -> Self {
        if self.high.abs() > 1e15 {
            return if quarters == 0 {
                libm::sin(self.high)
            } else {
                libm::cos(self.high)
            }
            .into();
        }
        let quarter = Self::PI.scaled(0.5);
        let turns = (self.high / quarter.high).round();
        let rest = self - quarter * turns.into();
        let quadrant = (turns as i64 + quarters) & 3;
        let z = -(rest * rest);
        let value = if quadrant & 1 == 0 {
            rest * series(z, 1, 2, 14)
        } else {
            series(z, 0, 2, 15)
        };
        if quadrant < 2 { value } else { -value }
    }

    fn sinh(self) -> Self {
        if self.high.abs() < 1.0 {
            return self * series(self * self, 1, 2, 15);
        }
        (self.exp() - (-self).exp()).scaled(0.5)
    }

    fn cosh(self) -> Self {
        (self.exp() + (-self).exp()).scaled(0.5)
    }

    fn atan(self) -> Self {
        if self.high.abs() > 1.0 {
            return Self::PI.scaled(0.5 * self.high.signum()) - (Self::ONE / self).atan();
        }
        let guess = Self::from(libm::atan(self.high));
        let (sin, cos) = (guess.sin(), guess.cos());
        guess + (self * cos - sin) * cos
    }

    fn asin(self) -> Self {
        let cos = (Self::ONE - self * self).sqrt();
        (self / (Self::ONE + cos)).atan().scaled(2.0)
    }

    pub fn powi(self, exponent: i32) -> Self {
        let (mut result, mut square, mut rest) = (Self::ONE, self, exponent.unsigned_abs());
        while rest > 0 {
            if rest & 1 == 1 {
                result = result * square;
            }
            square = square * square;
            rest >>= 1;
        }
        if exponent < 0 {
            Self::ONE / result
        } else {
            result
        }
    }

    pub fn pow(self, exponent: Exponent) -> Self {
        let (&top, &bottom) = (exponent.numer(), exponent.denom());
        match bottom {
            1 => self.powi(top),
            2 => self.sqrt().powi(top),
            _ => (self.ln() * f64::from(top).into() / f64::from(bottom).into()).exp(),
        }
    }

    /// NaN for a declared function, which only its graph knows.
    pub fn call(self, function: Function) -> Self {
        match function {
            Function::Sin => self.sin(),
            Function::Cos => self.cos(),
            Function::Tan => self.sin() / self.cos(),
            Function::Exp => self.exp(),
            Function::Ln => self.ln(),
            Function::Sinh => self.sinh(),
            Function::Cosh => self.cosh(),
            Function::Tanh if self.high.abs() > 40.0 => self.high.signum().into(),
            Function::Tanh => self.sinh() / self.cosh(),
            Function::Asin => self.asin(),
            Function::Acos => Self::PI.scaled(0.5) - self.asin(),
            Function::Atan => self.atan(),
            Function::Abs => self.abs(),
            Function::Signum => (self.high + 0.0).signum().into(),
            Function::Cbrt => self
                .abs()
                .pow(Exponent::new(1, 3))
                .scaled(self.high.signum()),
            Function::Wrap => {
                let turn = Self::PI.scaled(2.0);
                self - turn * (self.high / turn.high).round().into()
            }
            Function::Declared { .. } => Self::NAN,
        }
    }
}
