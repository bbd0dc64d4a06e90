//! Integers of any size that allocate only past 128 bits, which few coefficients reach.

use std::borrow::Cow;
use std::fmt;
use std::ops::{Add, Mul, Neg};

use Repr::{Big, Small};
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Integer(Repr);

/// `Big` holds only what `Small` cannot, so that equal numbers compare equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Repr {
    Small(i128),
    Big(BigInt),
}

impl Integer {
    pub const ZERO: Self = Self(Small(0));
    pub const ONE: Self = Self(Small(1));

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Small(0))
    }

    pub fn is_one(&self) -> bool {
        matches!(self.0, Small(1))
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Small(value) => *value < 0,
            Big(value) => value.is_negative(),
        }
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    /// The length of the absolute value.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Small(value) => u64::from(128 - value.unsigned_abs().leading_zeros()),
            Big(value) => value.bits(),
        }
    }

    pub fn big(&self) -> Cow<'_, BigInt> {
        match &self.0 {
            Small(value) => Cow::Owned((*value).into()),
            Big(value) => Cow::Borrowed(value),
        }
    }

    /// The powers from the 0th to the `highest`.
    pub fn powers(&self, highest: usize) -> Vec<Self> {
        let mut powers = vec![Self::ONE];
        for power in 0..highest {
            powers.push(&powers[power] * self);
        }
        powers
    }

    /// `n` choose `k`.
    pub fn binomial(n: usize, k: usize) -> Self {
        (0..k as i64).fold(Self::ONE, |product, m| {
            (&product * &(n as i64 - m).into())
                .div_rem(&(m + 1).into())
                .0
        })
    }

    /// The quotient, rounded towards zero, and the remainder. Zero goes into nothing.
    pub fn div_rem(&self, divisor: &Self) -> (Self, Self) {
        match (&self.0, &divisor.0) {
            (_, Small(0)) => (Self::ZERO, self.clone()),
            (_, Small(1)) => (self.clone(), Self::ZERO),
            (_, Small(-1)) => (-self, Self::ZERO),
            (Small(a), Small(b)) => (Self(Small(a / b)), Self(Small(a % b))),
            _ => {
                let (quotient, rest) = num_integer::Integer::div_rem(&*self.big(), &divisor.big());
                (quotient.into(), rest.into())
            }
        }
    }

    /// The non-negative greatest common divisor.
    pub fn gcd(&self, other: &Self) -> Self {
        let (mut a, mut b) = (self.abs(), other.abs());
        while !b.is_zero() {
            (a, b) = lehmer_step(&a, &b).unwrap_or_else(|| (b.clone(), a.div_rem(&b).1));
        }
        a
    }
}

/// As many steps of Euclid's algorithm as the leading bits of two long numbers decide.
fn lehmer_step(a: &Integer, b: &Integer) -> Option<(Integer, Integer)> {
    let (Big(long), Big(short)) = (&a.0, &b.0) else {
        return None;
    };
    let dropped = long.bits().max(short.bits()) - 120;
    let (mut x, mut y) = ((long >> dropped).to_i128()?, (short >> dropped).to_i128()?);
    let (mut upper, mut lower) = ([1, 0], [0, 1]);
    while y + lower[0] > 0 && y + lower[1] > 0 {
        let quotient = (x + upper[0]) / (y + lower[0]);
        if quotient != (x + upper[1]) / (y + lower[1]) {
            break;
        }
        (upper, lower) = (lower, [0, 1].map(|n| upper[n] - quotient * lower[n]));
        (x, y) = (y, x - quotient * y);
    }
    let combine = |row: [i128; 2]| Integer::from(long * row[0] + short * row[1]);
    (upper != [1, 0]).then(|| (combine(upper), combine(lower)))
}

impl From<i64> for Integer {
    fn from(value: i64) -> Self {
        Self(Small(value.into()))
    }
}

impl From<BigInt> for Integer {
    fn from(value: BigInt) -> Self {
        Self(value.to_i128().map_or(Big(value), Small))
    }
}

macro_rules! widening {
    ($trait:ident, $method:ident, $checked:ident) => {
        impl $trait for &Integer {
            type Output = Integer;

            fn $method(self, other: Self) -> Integer {
                if let (Small(a), Small(b)) = (&self.0, &other.0)
                    && let Some(result) = a.$checked(*b)
                {
                    return Integer(Small(result));
                }
                (&*self.big()).$method(&*other.big()).into()
            }
        }
    };
}

widening!(Add, add, checked_add);
widening!(Mul, mul, checked_mul);

impl Neg for &Integer {
    type Output = Integer;

    fn neg(self) -> Integer {
        self * &Integer(Small(-1))
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.big().fmt(f)
    }
}
