//! From a factor to the exact recurrences of its integrals.

use crate::expr::{Graph, Id, Rational};
use crate::syntax::Basis;

/// The polynomials under one integral, in the standard variable `t = x / scale`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Integrand {
    pub basis: Basis,
    /// One entry for each index (1 to 3): whether that polynomial is differentiated.
    pub derivatives: Vec<bool>,
}

/// `weights[0][i] * weights[1][j] * .. * T(i + shift[0], j + shift[1], ..)`.
#[derive(Clone, Debug)]
pub struct StencilTerm {
    pub shift: Vec<i32>,
    pub weights: Vec<Vec<Rational>>,
}

pub struct Annihilator;
pub struct Recurrence;

pub fn annihilator(_: &Graph, _factor: Id) -> Option<Annihilator> {
    None
}

pub fn ladder(_: &Integrand, _first: usize, _second: usize) -> Recurrence {
    Recurrence
}

pub fn by_parts(
    _: &Integrand,
    _lead: usize,
    _: &Annihilator,
    _scale: &Rational,
    _max_terms: usize,
) -> Option<Recurrence> {
    None
}

impl Recurrence {
    pub fn tabulate(&self, _degree: usize) -> Vec<StencilTerm> {
        Vec::new()
    }
}
