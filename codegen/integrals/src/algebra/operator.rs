//! The Ore algebra of variables, derivatives and shifts over the rational functions of the indices.
//!
//! Its rules are `D x = x D + 1` and `S f(i) = f(i + 1) S`. Operators without shifts or indices form
//! the Weyl algebra; those without variables or derivatives form the shift algebra.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg};

use super::Generator::{Derivative, Variable};
use super::{Fraction, Generator, Integer, Monomial, Polynomial, VARIABLES};

/// A sum of monomials, each with its coefficient on the left.
///
/// ```
/// use sga_integrals::algebra::{Generator, Operator, Polynomial};
///
/// let x = Operator::from(Generator::Variable(0));
/// let d = Operator::from(Generator::Derivative(0));
/// assert_eq!(&(&d * &x) - &(&x * &d), Operator::scalar(1));
///
/// let (i, s) = (Operator::scalar(Polynomial::unknown(0)), Operator::from(Generator::Shift(0)));
/// assert_eq!(&(&s * &i) - &(&i * &s), s);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Operator {
    terms: BTreeMap<Monomial, Fraction>,
}

impl Operator {
    pub fn term(monomial: Monomial, coefficient: impl Into<Fraction>) -> Self {
        Self::from_iter([(monomial, coefficient.into())])
    }

    pub fn scalar(coefficient: impl Into<Fraction>) -> Self {
        Self::term(Monomial::default(), coefficient)
    }

    /// The leading term first.
    pub fn terms(&self) -> impl Iterator<Item = (Monomial, &Fraction)> {
        self.terms.iter().rev().map(|(monomial, c)| (*monomial, c))
    }

    pub fn coefficient(&self, monomial: Monomial) -> Option<&Fraction> {
        self.terms.get(&monomial)
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// The powers from the 0th to the `highest`.
    pub fn powers(&self, highest: usize) -> Vec<Self> {
        let mut powers = vec![Self::scalar(1)];
        for power in 0..highest {
            powers.push(&powers[power] * self);
        }
        powers
    }

    /// A polynomial in the first unknown, with this operator in the unknown's place.
    pub fn substituted_in(&self, polynomial: &Polynomial) -> Self {
        let powers = self.powers(polynomial.degree(0));
        let terms = polynomial.first_powers();
        terms.map(|(n, rest)| powers[n].scaled(rest)).sum()
    }

    /// Multiplies from the left by a coefficient.
    pub fn scaled(&self, factor: impl Into<Fraction>) -> Self {
        let factor = factor.into();
        self.terms().map(|(m, c)| (m, &factor * c)).collect()
    }
}

impl From<Generator> for Operator {
    fn from(generator: Generator) -> Self {
        Self::term(Monomial::default().raised(generator, 1), 1)
    }
}

impl FromIterator<(Monomial, Fraction)> for Operator {
    fn from_iter<I: IntoIterator<Item = (Monomial, Fraction)>>(summands: I) -> Self {
        let mut terms = BTreeMap::new();
        for (monomial, coefficient) in summands {
            let sum = match terms.remove(&monomial) {
                Some(earlier) => &earlier + &coefficient,
                None => coefficient,
            };
            if !sum.is_zero() {
                terms.insert(monomial, sum);
            }
        }
        Self { terms }
    }
}

impl Add for &Operator {
    type Output = Operator;

    fn add(self, other: Self) -> Operator {
        let terms = self.terms().chain(other.terms());
        terms.map(|(m, c)| (m, c.clone())).collect()
    }
}

impl Neg for &Operator {
    type Output = Operator;

    fn neg(self) -> Operator {
        self.terms().map(|(m, c)| (m, -c)).collect()
    }
}

impl Mul for &Operator {
    type Output = Operator;

    fn mul(self, other: Self) -> Operator {
        let mut terms = Vec::new();
        for (left, a) in self.terms() {
            for (right, b) in other.terms() {
                let coefficient = a * &b.shifted(left.shifts());
                for (monomial, count) in leibniz(&left, &right) {
                    terms.push((monomial, &coefficient * &count.into()));
                }
            }
        }
        terms.into_iter().collect()
    }
}

/// The product of two monomials: each derivative on the left may use up a variable on the right.
fn leibniz(left: &Monomial, right: &Monomial) -> Vec<(Monomial, Integer)> {
    let mut terms = vec![(left.zip(right, |a, b| a + b), Integer::ONE)];
    for n in 0..VARIABLES {
        let (order, degree) = (left.power(Derivative(n)), right.power(Variable(n)));
        for position in 0..terms.len() {
            let (mut monomial, mut count) = terms[position].clone();
            for used in 0..i64::from(order.min(degree)) {
                let pairs = (i64::from(order) - used) * (i64::from(degree) - used);
                count = (&count * &pairs.into()).div_rem(&(used + 1).into()).0;
                monomial = monomial.raised(Derivative(n), -1).raised(Variable(n), -1);
                terms.push((monomial, count.clone()));
            }
        }
    }
    terms
}

impl std::iter::Sum for Operator {
    fn sum<I: Iterator<Item = Self>>(summands: I) -> Self {
        summands.flat_map(|summand| summand.terms).collect()
    }
}
