//! Smooth functions of one argument, and the strips about their tangents that hold them.

use sga_ir::{Exponent, Function};

use super::interval::Interval;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Curve {
    Reciprocal,
    Sqrt,
    /// Of an argument that is not negative.
    Power(Exponent),
    /// A smooth one that is not declared.
    Named(Function),
}

/// With `d = x - about`, `f(x) - slope d - curvature d^2` lies in `offset`, and `f(x)` in `range`.
pub struct Strip {
    pub about: f64,
    pub slope: f64,
    pub curvature: f64,
    pub offset: Interval,
    pub range: Interval,
}

impl Curve {
    /// The value and two derivatives. Each is unknown unless it exists throughout.
    pub fn jet(self, x: Interval) -> [Interval; 3] {
        use Function::*;
        let [one, two, three] = [1.0, 2.0, 3.0].map(Interval::from);
        let of_power = |y: Interval, exponent: Interval| {
            let first = exponent * y / x;
            [y, first, (exponent - one) * first / x]
        };
        match self {
            Self::Reciprocal => {
                let y = one / x;
                [y, -y.square(), two * y * y.square()]
            }
            Self::Sqrt => of_power(x.sqrt(), 0.5.into()),
            Self::Power(exponent) if x.low >= 0.0 => {
                let [top, bottom] = [exponent.numer(), exponent.denom()].map(|&n| f64::from(n));
                let y = x.monotonic(|x| libm::pow(x, top / bottom));
                of_power(y, Interval::from(top) / bottom.into())
            }
            Self::Named(Cbrt) => of_power(x.monotonic(libm::cbrt), one / three),
            Self::Named(function @ (Sin | Cos | Tan)) => {
                let [sine, cosine] = x.sin_cos();
                match function {
                    Sin => [sine, cosine, -sine],
                    Cos => [cosine, -sine, -cosine],
                    _ => {
                        let y = sine / cosine;
                        let first = one + y.square();
                        [y, first, two * y * first]
                    }
                }
            }
            Self::Named(Exp) => [x.monotonic(libm::exp); 3],
            Self::Named(Ln) => [x.monotonic(libm::log), one / x, -(one / x).square()],
            Self::Named(function @ (Sinh | Cosh)) => {
                let [odd, even] = [x.monotonic(libm::sinh), x.abs().monotonic(libm::cosh)];
                match function {
                    Sinh => [odd, even, odd],
                    _ => [even, odd, even],
                }
            }
            Self::Named(Tanh) => {
                let y = x.monotonic(libm::tanh);
                let first = one - y.square();
                [y, first, -two * y * first]
            }
            Self::Named(Atan) => {
                let first = one / (one + x.square());
                [x.monotonic(libm::atan), first, -two * x * first.square()]
            }
            Self::Named(function @ (Asin | Acos)) => {
                let first = one / (one - x.square()).sqrt();
                let second = x * first * first.square();
                match function {
                    Asin => [x.monotonic(libm::asin), first, second],
                    _ => [x.monotonic(libm::acos), -first, -second],
                }
            }
            Self::Power(_) | Self::Named(_) => [Interval::UNKNOWN; 3],
        }
    }

    /// By Taylor's theorem, or else a level strip if that is narrower.
    pub fn strip(self, x: Interval, is_curved: bool) -> Strip {
        let (about, radius) = (x.middle(), x.radius());
        let ([range, _, second], [value, first, _]) = (self.jet(x), self.jet(about.into()));
        let (slope, change) = (first.middle(), Interval::new(-radius, radius));
        let curvature = if is_curved {
            0.5 * second.middle()
        } else {
            0.0
        };
        let bend = (second * 0.5.into() - curvature.into()) * change.square();
        let offset = value + (first - slope.into()) * change + bend;
        let (slope, curvature, offset) = match offset.high - offset.low < range.high - range.low {
            true => (slope, curvature, offset),
            false => (0.0, 0.0, range),
        };
        Strip {
            about,
            slope,
            curvature,
            offset,
            range,
        }
    }
}
