use std::collections::HashMap;

use num_traits::ToPrimitive;
use sga_ir::basis::Basis;

use super::reference::*;
use crate::algebra::{Generator, Operator, WorkLimit};
use crate::holonomic::Integrand;
use crate::holonomic::derivation::{CHECKED_DEGREE, Derivation};

pub fn derive(integrand: &Integrand, text: &str, scale: (i64, i64)) -> Derivation {
    let (graph, factor) = parse(text);
    let names = ["k", "ik", "ijk"][integrand.derivatives.len() - 1];
    let symbol = |id| ("p".to_owned(), symbol_values(&graph, &[id]).remove(0));
    Derivation::new(
        integrand,
        &graph,
        factor,
        &ratio(scale.0, scale.1),
        names,
        &symbol,
    )
}

fn quadrature(derivation: &Derivation, text: &str) -> Quadrature {
    let ((graph, factor), scale) = (parse(text), derivation.scale.to_f64().unwrap());
    Quadrature::new(derivation.integrand.basis, CHECKED_DEGREE, |t| {
        evaluate(&graph, factor, scale * t)
    })
}

pub fn reduce(derivation: &mut Derivation, text: &str) -> Result<(), WorkLimit> {
    let (table, derivatives) = (
        quadrature(derivation, text),
        derivation.integrand.derivatives.clone(),
    );
    derivation.reduce(&|index| table.entry(&derivatives, index).0)
}

/// Applies an operator at low indices. `entry` gives a term's value and a bound on its size.
fn assert_annihilates(
    operator: &Operator,
    slots: usize,
    entry: impl Fn(&[usize], [i32; 2]) -> (f64, f64),
) {
    assert!(!operator.is_zero());
    for base in indices(slots, 1..=3) {
        let point = std::array::from_fn(|n| base.get(n).map_or(0, |&n| n as i64));
        let (mut sum, mut size) = (0.0, 0.0);
        for (monomial, coefficient) in operator.terms() {
            let shifts = monomial.shifts().map(|n| usize::try_from(n).unwrap());
            let target: Vec<usize> = base
                .iter()
                .zip(shifts)
                .map(|(n, shift)| n + shift)
                .collect();
            let powers =
                [Generator::Variable(0), Generator::Derivative(0)].map(|g| monomial.power(g));
            let (value, bound) = entry(&target, powers);
            let weight = coefficient.value(point).unwrap().to_f64().unwrap();
            (sum, size) = (sum + weight * value, size + weight.abs() * bound);
        }
        assert!(sum.abs() <= 1e-11 * size, "at {base:?}: {sum} of {size}");
    }
}

fn assert_true_of(derivation: &Derivation, table: &Quadrature) {
    let derivatives = &derivation.integrand.derivatives;
    for operator in derivation.operators().iter().chain(&derivation.exchange) {
        let values: Vec<_> = derivation
            .symbols
            .iter()
            .map(|symbol| symbol.1.clone())
            .collect();
        assert!(operator.terms().all(|term| term.1.denom().is_one()));
        let terms = operator
            .terms()
            .map(|(monomial, c)| (monomial, c.specialised(&values).unwrap()));
        assert_annihilates(&terms.collect(), derivatives.len(), |index, _| {
            table.entry(derivatives, index)
        });
    }
}

#[test]
fn generators_annihilate_the_integral() {
    for text in [
        "1",
        "x * x",
        "sin(x)",
        "1 / (1 + x * x)",
        "tanh(x)",
        "sin(p * x)",
        "1 / (p + x * x)",
    ] {
        let mut tables = HashMap::new();
        for integrand in integrands() {
            let derivation = derive(&integrand, text, (3, 5));
            let by_parts = usize::from(derivation.notes.is_empty());
            assert_eq!(
                derivation.generators.len(),
                integrand.derivatives.len() - 1 + by_parts
            );
            assert_eq!(derivation.annihilator.is_none(), text == "tanh(x)");
            assert!(derivation.holonomic_transforms, "{integrand:?}");
            let table = tables
                .entry(integrand.basis)
                .or_insert_with(|| quadrature(&derivation, text));
            assert_true_of(&derivation, table);
            if integrand.derivatives.len() < 3 {
                let differential = derivation.differential_operators();
                let back: Vec<_> = differential.iter().map(Operator::mellin).collect();
                assert_eq!(back, derivation.generators);
            }
        }
    }
}

#[test]
fn integrand_operators_annihilate_the_integrand() {
    for (basis, weight) in BASES
        .into_iter()
        .zip(["exp(-x * x)", "1", "pow(1 - x * x, -1 / 2)"])
    {
        let integrand = Integrand {
            basis,
            derivatives: vec![true, false],
        };
        let derivation = derive(&integrand, "sin(x)", (1, 2));
        assert_eq!(derivation.integrand_operators.len(), 3);
        let families = [true, false].map(|derivative| polynomials(basis, derivative, 8));
        for operator in &derivation.integrand_operators {
            assert_annihilates(operator, 2, |index, [power, order]| {
                let product = multiply(&families[0][index[0]], &families[1][index[1]]);
                let horner = product
                    .iter()
                    .rev()
                    .fold("0".to_owned(), |sum, c| format!("({sum} * x + {c})"));
                let (mut graph, mut root) = parse(&format!("{weight} * sin(x / 2) * {horner}"));
                for _ in 0..order {
                    root = graph.derivatives(&[root], sga_ir::Var::State(0))[0];
                }
                let value = 0.3f64.powi(power) * evaluate(&graph, root, 0.3);
                (value, value.abs())
            });
        }
    }
}

fn drift(basis: Basis) -> Integrand {
    Integrand {
        basis,
        derivatives: vec![true, false],
    }
}

#[test]
fn reduced_bases_annihilate_the_integral() {
    for basis in BASES {
        for text in ["exp(x)", "sin(x)"] {
            let mut derivation = derive(&drift(basis), text, (3, 5));
            reduce(&mut derivation, text).unwrap();
            assert!(
                derivation
                    .reduced
                    .as_ref()
                    .is_some_and(|r| *r != derivation.generators)
            );
            assert_true_of(&derivation, &quadrature(&derivation, text));
        }
    }
}

#[test]
fn a_basis_that_is_false_on_the_table_is_dropped() {
    // The first two tables are banded. The third has a band added to it.
    for text in ["x", "x * x * x - x", "pow(cos(2 * x) + 2, 2)"] {
        let mut derivation = derive(&drift(Basis::Hermite), text, (1, 1));
        reduce(&mut derivation, text).unwrap();
        assert_eq!(derivation.operators(), derivation.generators, "{text}");
        assert!(derivation.text().contains("fails on the table"), "{text}");
        assert_eq!(derivation.json()["reduced"], false);
    }
}

#[test]
fn a_table_of_another_factor_or_of_nans_is_noticed() {
    let mut wrong = derive(&drift(Basis::Hermite), "sin(x)", (1, 1));
    let mut undefined = wrong.clone();
    reduce(&mut wrong, "sin(1001 * x / 1000)").unwrap();
    undefined.reduce(&|_| f64::NAN).unwrap();
    assert_eq!((wrong.reduced, undefined.reduced), (None, None));
}

#[test]
fn reduction_stops_at_its_work_limit() {
    let text = "1 / (3 + pow(x, 20))";
    let mut derivation = derive(&drift(Basis::Legendre), text, (3, 5));
    assert_eq!(reduce(&mut derivation, text), Err(WorkLimit));
    assert_eq!(derivation.operators().len(), 2);
}

#[test]
fn a_long_recurrence_is_left_out() {
    let moments = Integrand {
        basis: Basis::Legendre,
        derivatives: vec![false],
    };
    let derivation = derive(&moments, "pow(x, 40)", (1, 1));
    assert!(derivation.operators().is_empty() && derivation.text().contains("too long"));
}
