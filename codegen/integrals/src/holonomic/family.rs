//! The classical orthogonal polynomials and their derivatives, by how `t` and `d/dt` act on them.

use sga_ir::basis::Basis;

use crate::algebra::{Fraction, Generator, INDICES, Monomial, Operator, Polynomial};

/// The polynomials under one integral, in the standard variable `t = x / scale`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Integrand {
    pub basis: Basis,
    /// One entry for each index (1 to 3): whether that polynomial is differentiated.
    pub derivatives: Vec<bool>,
}

/// The polynomials that one index runs over.
#[derive(Clone, Copy, Debug)]
pub(super) struct Family {
    pub basis: Basis,
    pub derivative: bool,
    pub slot: usize,
}

impl Integrand {
    pub(super) fn families(&self) -> Vec<Family> {
        let slots = (0..INDICES).zip(&self.derivatives);
        let basis = self.basis;
        slots
            .map(|(slot, &derivative)| Family {
                basis,
                derivative,
                slot,
            })
            .collect()
    }
}

/// Pearson's pair for the weight: `(sigma w)' = tau w`, and `sigma w` vanishes at both ends.
pub(super) fn pearson(basis: Basis) -> (Polynomial, Polynomial) {
    let bounded = &Polynomial::from(1) - &Polynomial::unknown(0).pow(2);
    let (sigma, gradient) = match basis {
        Basis::Hermite => (1.into(), -2),
        Basis::Legendre => (bounded, -2),
        Basis::Chebyshev => (bounded, -1),
    };
    (sigma, Polynomial::linear(&[gradient], 0))
}

/// A ratio of polynomials in the index, each from the constant term up.
type Ratio = (&'static [i64], &'static [i64]);

impl Family {
    /// `X`, with `t phi_n = X phi_n`.
    pub fn position(self) -> Operator {
        self.neighbours(match (self.basis, self.derivative) {
            (Basis::Hermite, false) => [(&[1], &[2]), (&[0, 1], &[1])],
            (Basis::Hermite, true) => [(&[0, 1], &[2, 2]), (&[0, 1], &[1])],
            (Basis::Legendre, false) => [(&[1, 1], &[1, 2]), (&[0, 1], &[1, 2])],
            (Basis::Legendre, true) => [(&[0, 1], &[1, 2]), (&[1, 1], &[1, 2])],
            (Basis::Chebyshev, false) => [(&[1], &[2]), (&[1], &[2])],
            (Basis::Chebyshev, true) => [(&[0, 1], &[2, 2]), (&[0, 1], &[-2, 2])],
        })
    }

    /// `theta`, with `sigma phi_n' = theta phi_n`.
    pub fn theta(self) -> Operator {
        self.neighbours(match (self.basis, self.derivative) {
            (Basis::Hermite, _) => [(&[], &[1]), (&[0, 2], &[1])],
            (Basis::Legendre, false) => [(&[0, -1, -1], &[1, 2]), (&[0, 1, 1], &[1, 2])],
            (Basis::Legendre, true) => [(&[0, 1, -1], &[1, 2]), (&[2, 3, 1], &[1, 2])],
            (Basis::Chebyshev, false) => [(&[0, -1], &[2]), (&[0, 1], &[2])],
            (Basis::Chebyshev, true) => [(&[0, 1, -1], &[2, 2]), (&[0, 1, 1], &[-2, 2])],
        })
    }

    /// `theta + tau(X)`: minus the adjoint of `theta` under the weight.
    pub fn weighted_theta(self) -> Operator {
        &self.theta() + &self.position().substituted_in(&pearson(self.basis).1)
    }

    /// The index that stands for `index`, or `None` if its polynomial is zero.
    pub fn fold(self, index: i64) -> Option<i64> {
        let index = if self.basis == Basis::Chebyshev {
            index.abs()
        } else {
            index
        };
        (index >= i64::from(self.derivative)).then_some(index)
    }

    /// The operator with these coefficients of the next polynomial and the previous one.
    fn neighbours(self, ratios: [Ratio; 2]) -> Operator {
        let index = Polynomial::unknown(self.slot);
        let polynomial = |coefficients: &[i64]| {
            let horner = |sum, &c: &i64| &(&sum * &index) + &c.into();
            coefficients
                .iter()
                .rev()
                .fold(Polynomial::default(), horner)
        };
        let terms = ratios
            .into_iter()
            .zip([1, -1])
            .filter_map(|((above, below), step)| {
                let shift = Monomial::default().raised(Generator::Shift(self.slot), step);
                Some((
                    shift,
                    Fraction::new(&polynomial(above), &polynomial(below))?,
                ))
            });
        terms.collect()
    }
}
