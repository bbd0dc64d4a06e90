use std::collections::HashMap;

use num_traits::{ToPrimitive, Zero};
use sga_ir::Rational;
use sga_ir::basis::Basis;

use super::reference::*;
use crate::holonomic::{Annihilator, Integrand, StencilTerm, annihilator, by_parts, ladder};

const DEGREE: usize = 3;

fn equation(text: &str) -> Annihilator {
    let (graph, factor) = parse(text);
    annihilator(&graph, factor).unwrap()
}

/// Each ladder and each choice of lead, applied at each base index: weights and entries' indices.
fn relations(
    integrand: &Integrand,
    text: &str,
    scale: &Rational,
) -> Vec<Vec<(Rational, Vec<usize>)>> {
    let (count, equation) = (integrand.derivatives.len(), equation(text));
    let ladders = (1..count).map(|slot| ladder(integrand, slot - 1, slot));
    let parts = (0..count).map(|lead| by_parts(integrand, lead, &equation, scale, 1000).unwrap());
    let (mut relations, symbols) = (Vec::new(), symbol_values(&parse(text).0, &equation.symbols));
    for rule in ladders.chain(parts) {
        let stencil = rule.tabulate(DEGREE);
        for base in indices(count, 0..=DEGREE) {
            let terms = stencil
                .iter()
                .filter_map(|term| apply(integrand, term, &base, &symbols));
            relations.push(terms.collect::<Vec<_>>());
        }
        assert!(
            !relations.last().unwrap().is_empty(),
            "{text}, {integrand:?}"
        );
    }
    relations
}

fn apply(
    integrand: &Integrand,
    term: &StencilTerm,
    base: &[usize],
    symbols: &[Rational],
) -> Option<(Rational, Vec<usize>)> {
    let weight: Rational = term.weights.iter().zip(base).map(|(w, &n)| &w[n]).product();
    let weight = weight * term.coefficient.specialised(symbols)?.value([0; 3])?;
    let target = (0..base.len()).map(|slot| {
        let index = base[slot] as i32 + term.shift[slot];
        assert!(index >= i32::from(integrand.derivatives[slot]));
        index as usize
    });
    (!weight.is_zero()).then(|| (weight, target.collect()))
}

#[test]
fn stencils_are_exact_on_polynomial_factors() {
    let factors = [
        ("1", vec![ratio(1, 1)]),
        (
            "x * x - 2 * x + 1",
            vec![ratio(1, 1), ratio(-3, 1), ratio(9, 4)],
        ),
    ];
    for integrand in integrands() {
        let basis = integrand.basis;
        let families = [false, true].map(|derivative| polynomials(basis, derivative, DEGREE + 4));
        for (text, factor) in &factors {
            let entry = |index: &Vec<usize>| {
                let slots = integrand.derivatives.iter().zip(index);
                let times = |p: Vec<Rational>, (&d, &n): (&bool, &usize)| {
                    multiply(&p, &families[usize::from(d)][n])
                };
                mean(basis, &slots.fold(factor.clone(), times))
            };
            let mut table = HashMap::new();
            for relation in relations(&integrand, text, &ratio(3, 2)) {
                let terms = relation
                    .into_iter()
                    .map(|(w, at)| w * &*table.entry(at).or_insert_with_key(entry));
                assert!(terms.sum::<Rational>().is_zero(), "{text}, {integrand:?}");
            }
        }
    }
}

fn check_by_quadrature(text: &str, basis: Basis) {
    let (graph, factor) = parse(text);
    let quadrature = Quadrature::new(basis, DEGREE + 12, |t| evaluate(&graph, factor, 0.6 * t));
    for integrand in integrands().filter(|integrand| integrand.basis == basis) {
        let mut table = HashMap::new();
        for relation in relations(&integrand, text, &ratio(3, 5)) {
            let (mut sum, mut size) = (0.0, 0.0);
            for (weight, at) in relation {
                let entry = table
                    .entry(at)
                    .or_insert_with_key(|at| quadrature.entry(&integrand.derivatives, at));
                let weight = weight.to_f64().unwrap();
                (sum, size) = (sum + weight * entry.0, size + weight.abs() * entry.1);
            }
            assert!(
                sum.abs() <= 1e-12 * size,
                "{text}, {integrand:?}: {sum} of {size}"
            );
        }
    }
}

#[test]
fn stencils_agree_with_quadrature() {
    for basis in BASES {
        for text in [
            "sin(2 * x + 1)",
            "exp(x) - p",
            "(1 + x) / (1 + x * x)",
            "atan(x)",
            "j0(x)",
            "cos(p * x)",
            "1 / (p + x * x)",
        ] {
            check_by_quadrature(text, basis);
        }
    }
    for basis in [Basis::Legendre, Basis::Chebyshev] {
        check_by_quadrature("ln(1 + x)", basis);
        check_by_quadrature("asin(x)", basis);
    }
}

#[test]
fn stencils_hold_across_kinks_and_jumps() {
    for basis in BASES {
        for text in [
            "cbrt(x)",
            "pow(x * x, 1 / 2) + 1",
            "pow(x * x, 1 / 2) / x",
            "atan(1 / x)",
            "pow(p * x * x, 1 / 2) + 1",
        ] {
            check_by_quadrature(text, basis);
        }
    }
}

#[test]
fn the_term_limit_is_kept() {
    let scale = ratio(1, 2);
    for text in ["1", "sin(x)", "1 / (1 + x * x)"] {
        let equation = equation(text);
        for integrand in integrands() {
            let within = |limit| by_parts(&integrand, 0, &equation, &scale, limit);
            let terms = within(usize::MAX).unwrap().tabulate(8).len();
            assert!(within(terms - 1).is_none(), "{text}, {integrand:?}");
            assert!(within(2 * terms + 2).is_some(), "{text}, {integrand:?}");
        }
    }
}

#[test]
fn terms_of_one_shift_merge() {
    let integrand = Integrand {
        basis: Basis::Legendre,
        derivatives: vec![true, false],
    };
    assert!(ladder(&integrand, 1, 1).tabulate(5).is_empty());
}

#[test]
fn a_missing_lead_or_zero_scale_gives_none() {
    let integrand = Integrand {
        basis: Basis::Hermite,
        derivatives: vec![false],
    };
    assert!(by_parts(&integrand, 1, &equation("x"), &ratio(1, 1), 24).is_none());
    assert!(by_parts(&integrand, 0, &equation("x"), &ratio(0, 1), 24).is_none());
}
