//! Rational functions over the rationals.

use std::ops::{Add, Mul, Neg};

use num_rational::BigRational;

use super::{INDICES, Integer, Polynomial};

/// In lowest terms, with a positive leading coefficient below.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fraction {
    numer: Polynomial,
    denom: Polynomial,
}

impl Fraction {
    /// `None` for a zero denominator.
    pub fn new(numer: &Polynomial, denom: &Polynomial) -> Option<Self> {
        Some(&Self::from(numer.clone()) * &Self::from(denom.clone()).inverse()?)
    }

    pub fn numer(&self) -> &Polynomial {
        &self.numer
    }

    pub fn denom(&self) -> &Polynomial {
        &self.denom
    }

    pub fn is_zero(&self) -> bool {
        self.numer.is_zero()
    }

    pub fn size(&self) -> u64 {
        self.numer.size() + self.denom.size() - 1
    }

    pub fn inverse(&self) -> Option<Self> {
        let sign = Polynomial::from(if self.numer.is_negative() { -1 } else { 1 });
        (!self.is_zero()).then(|| Self {
            numer: &self.denom * &sign,
            denom: &self.numer * &sign,
        })
    }

    fn cancelled(numer: &Polynomial, denom: &Polynomial) -> Self {
        let common = if denom.is_one() {
            denom
        } else {
            &numer.gcd(denom)
        };
        Self {
            numer: numer.without(common),
            denom: denom.without(common),
        }
    }

    pub fn derivative(&self, unknown: usize) -> Self {
        let rise = &self.numer.derivative(unknown) * &self.denom;
        let fall = &self.numer * &self.denom.derivative(unknown);
        Self::cancelled(&(&rise - &fall), &self.denom.pow(2))
    }

    /// Adds a step to each unknown.
    pub fn shifted(&self, steps: [i32; INDICES]) -> Self {
        let mut result = self.clone();
        for part in [&mut result.numer, &mut result.denom] {
            for (unknown, step) in steps.into_iter().enumerate() {
                if step != 0 && part.degree(unknown) > 0 {
                    *part = part.shifted(unknown, step);
                }
            }
        }
        result
    }

    /// `None` at a pole.
    pub fn value(&self, point: [i64; INDICES]) -> Option<BigRational> {
        let (numer, denom) = (self.numer.value(point), self.denom.value(point));
        let common = numer.gcd(&denom);
        let common = if denom.is_negative() {
            -&common
        } else {
            common
        };
        let lowest = |part: &Integer| part.div_rem(&common).0.big().into_owned();
        (!denom.is_zero()).then(|| BigRational::new_raw(lowest(&numer), lowest(&denom)))
    }

    /// The least common multiple of the denominators.
    pub fn common_denominator<'a>(all: impl IntoIterator<Item = &'a Self>) -> Polynomial {
        all.into_iter().fold(1.into(), |common, next| {
            &common * &Self::cancelled(&common, &next.denom).denom
        })
    }

    /// The product with a multiple of the denominator.
    pub fn cleared(&self, multiple: &Polynomial) -> Polynomial {
        &self.numer * &multiple.without(&self.denom)
    }
}

impl From<Polynomial> for Fraction {
    fn from(numer: Polynomial) -> Self {
        let denom = 1.into();
        Self { numer, denom }
    }
}

impl From<Integer> for Fraction {
    fn from(value: Integer) -> Self {
        Polynomial::from(value).into()
    }
}

impl From<i64> for Fraction {
    fn from(value: i64) -> Self {
        Polynomial::from(value).into()
    }
}

impl From<&BigRational> for Fraction {
    fn from(value: &BigRational) -> Self {
        let [numer, denom] =
            [value.numer(), value.denom()].map(|n| Integer::from(n.clone()).into());
        Self { numer, denom }
    }
}

impl Add for &Fraction {
    type Output = Fraction;

    fn add(self, other: Self) -> Fraction {
        if self.denom == other.denom {
            return Fraction::cancelled(&(&self.numer + &other.numer), &self.denom);
        }
        // Only a factor of both denominators can cancel from the sum.
        let shared = self.denom.gcd(&other.denom);
        let (left, right) = (self.denom.without(&shared), other.denom.without(&shared));
        let numer = &(&self.numer * &right) + &(&other.numer * &left);
        let mut sum = Fraction::cancelled(&numer, &shared);
        sum.denom = &sum.denom * &(&left * &right);
        sum
    }
}

impl Neg for &Fraction {
    type Output = Fraction;

    fn neg(self) -> Fraction {
        let (numer, denom) = (-&self.numer, self.denom.clone());
        Fraction { numer, denom }
    }
}

impl Mul for &Fraction {
    type Output = Fraction;

    fn mul(self, other: Self) -> Fraction {
        if self.denom.is_one() && other.denom.is_one() {
            return (&self.numer * &other.numer).into();
        }
        let left = Fraction::cancelled(&self.numer, &other.denom);
        let right = Fraction::cancelled(&other.numer, &self.denom);
        Fraction {
            numer: &left.numer * &right.numer,
            denom: &left.denom * &right.denom,
        }
    }
}
