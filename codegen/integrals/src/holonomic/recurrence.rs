//! The two rules that eliminate `t` and `Dt` from under the integral.

use std::collections::BTreeSet;

use sga_ir::Rational;
use sga_ir::basis::Basis;

use super::family::Family;
use super::{Annihilator, Integrand};
use crate::algebra::{Integer, Operator, Polynomial};

/// The longest shift on a box, where the work grows with about its sixth power.
const BOX_REACH: usize = 24;

/// An exact operator that annihilates a table of integrals.
#[derive(Clone, Debug)]
pub struct Recurrence {
    pub(super) families: Vec<Family>,
    /// A sum of tensor products, each with one operator for each index.
    pub(super) products: Vec<Vec<Operator>>,
}

impl Recurrence {
    /// Multiplied out.
    pub(super) fn operator(&self) -> Operator {
        let expand =
            |factors: &Vec<Operator>| factors.iter().fold(Operator::scalar(1), |p, f| &p * f);
        self.products.iter().map(expand).sum()
    }
}

/// `X_first - X_second`: `t` may be absorbed by either polynomial, whatever the factor is.
pub fn ladder(integrand: &Integrand, first: usize, second: usize) -> Recurrence {
    let families = integrand.families();
    let acting_on = |slot: usize, sign: i64| {
        let operator = |family: &Family| match family.slot == slot {
            true => family.position().scaled(sign),
            false => Operator::scalar(1),
        };
        families.iter().map(operator).collect()
    };
    let products = vec![acting_on(first, 1), acting_on(second, -1)];
    Recurrence { families, products }
}

/// The recurrence that integration by parts makes of the factor's equation, with `t` and the weight
/// absorbed by the index `lead`. `None` if it could have more than `max_terms` shifts, or
/// on a box would shift an index by more than 24.
///
/// ```
/// use sga_ir::{Graph, Rational};
/// use sga_integrals::holonomic::{Integrand, annihilator, by_parts};
/// use sga_ir::basis::Basis;
///
/// let mut graph = Graph::default();
/// let one = graph.integer(1);
/// let triple = Integrand { basis: Basis::Hermite, derivatives: vec![false; 3] };
/// let equation = annihilator(&graph, one).unwrap();
/// let rule = by_parts(&triple, 2, &equation, &Rational::from_integer(1.into()), 24).unwrap();
///
/// // T(i, j, k + 1) = 2i T(i - 1, j, k) + 2j T(i, j - 1, k)
/// let shifts: Vec<_> = rule.tabulate(4).into_iter().map(|term| term.shift).collect();
/// assert_eq!(shifts, [[0, 0, 1], [0, -1, 0], [-1, 0, 0]]);
/// ```
pub fn by_parts(
    integrand: &Integrand,
    lead: usize,
    annihilator: &Annihilator,
    scale: &Rational,
    max_terms: usize,
) -> Option<Recurrence> {
    let families = integrand.families();
    let leader = *families.get(lead)?;
    let others: Vec<Family> = families
        .iter()
        .filter(|f| f.slot != lead)
        .copied()
        .collect();
    let fits = |support: &[(usize, usize)]| {
        let near = support.iter().all(|(power, n)| power + n <= BOX_REACH);
        (near || integrand.basis == Basis::Hermite)
            && stencil_size(integrand.basis, others.len(), support) <= max_terms
    };
    let order = annihilator.order();
    if !fits(&[(0, order)]) {
        return None;
    }
    let coefficients = annihilator.in_theta(integrand.basis, scale)?;
    if !fits(&support(&coefficients)) {
        return None;
    }

    let (position, adjoint) = (leader.position(), leader.weighted_theta());
    let multipliers: Vec<Operator> = coefficients
        .iter()
        .map(|c| position.substituted_in(c))
        .collect();
    let thetas: Vec<Vec<Operator>> = others.iter().map(|f| f.theta().powers(order)).collect();
    let mut products = Vec::new();
    // Leibniz's rule: of the n derivatives taken off the factor, `passed` go to the other indices.
    for passed in 0..=if others.is_empty() { 0 } else { order } {
        let own = (passed..=order).rev().fold(Operator::default(), |sum, n| {
            let count = Integer::binomial(n, passed);
            let count = if n % 2 == order % 2 { count } else { -&count };
            &(&sum * &adjoint) + &multipliers[n].scaled(count)
        });
        for shares in shares(passed, others.len()) {
            let mut product: Vec<Operator> = thetas
                .iter()
                .zip(&shares)
                .map(|(t, &n)| t[n].clone())
                .collect();
            let ways = Integer::binomial(passed, shares.first().copied().unwrap_or(0));
            product.insert(lead, own.scaled(ways));
            products.push(product);
        }
    }
    Some(Recurrence { families, products })
}

/// The ways to share out derivatives among up to two indices.
fn shares(total: usize, among: usize) -> Vec<Vec<usize>> {
    match among {
        0 if total > 0 => Vec::new(),
        0 | 1 => vec![vec![total; among]],
        _ => (0..=total)
            .map(|first| vec![first, total - first])
            .collect(),
    }
}

/// The powers of `t` and of `theta` in each term.
fn support(coefficients: &[Polynomial]) -> Vec<(usize, usize)> {
    let rows = coefficients.iter().enumerate();
    rows.flat_map(|(n, c)| c.terms().map(move |([power, ..], _)| (power, n)))
        .collect()
}

/// The number of shifts if none cancel. `X` steps both ways, and so does `theta` on a box;
/// for Hermite `theta` steps one way.
fn stencil_size(basis: Basis, others: usize, support: &[(usize, usize)]) -> usize {
    let spread = |steps: usize| if basis == Basis::Hermite { 0 } else { steps };
    let order = support.iter().map(|term| term.1).max().unwrap_or(0);
    let sizes = (0..=order).map(|passed| {
        let reaching = support.iter().filter(|term| term.1 >= passed);
        let own = reaching.flat_map(|&(power, n)| {
            let highest = (power + n - passed) as i64;
            (0..=(power + spread(n - passed)) as i64).map(move |down| highest - 2 * down)
        });
        let size = |shares: Vec<usize>| shares.iter().map(|&n| spread(n) + 1).product::<usize>();
        match shares(passed, others).into_iter().map(size).sum::<usize>() {
            0 => 0,
            rest => own.collect::<BTreeSet<_>>().len() * rest,
        }
    });
    sizes.sum()
}
