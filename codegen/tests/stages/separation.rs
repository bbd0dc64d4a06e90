//! The model's terms add up to the expressions that they were separated from.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sga_codegen::ir::Var;
use sga_codegen::model::{Kind, Model, Purpose};

use crate::{read, text};

/// The largest difference, relative to the sizes involved, between a rate and its terms.
fn mismatch(rate: &str, points: &[[f64; 3]]) -> f64 {
    let problem = read(&text(
        "region = [1.0; 3]",
        "a, b, c",
        "u",
        &format!("[{rate}, c, u]"),
        "a * a + u * u",
    ));
    let model =
        Model::new(&problem, Purpose::Integrals).unwrap_or_else(|errors| panic!("{errors:#?}"));
    let difference = |point: &[f64; 3]| {
        let terms = model
            .terms
            .iter()
            .filter(|term| term.kind == Kind::Drift(0))
            .map(|term| {
                let factors = term
                    .factors
                    .iter()
                    .zip(point)
                    .map(|(&factor, &x)| model.factors[factor].at(x.into(), &[]).to_f64());
                model.graph.constant(term.coefficient) * factors.product::<f64>()
            });
        let terms: Vec<f64> = terms.collect();
        let exact = problem.graph.evaluate(problem.dynamics[0], &|var| {
            if let Var::State(at) = var {
                point[at]
            } else {
                0.0
            }
            .into()
        });
        (terms.iter().sum::<f64>() - exact.to_f64()).abs()
            / (1.0 + terms.iter().map(|term| term.abs()).sum::<f64>())
    };
    points
        .iter()
        .map(difference)
        .fold(0.0, |most: f64, next: f64| {
            if next.is_nan() {
                f64::INFINITY
            } else {
                most.max(next)
            }
        })
}

fn separable() -> impl Strategy<Value = String> {
    let state = || prop::sample::select(vec!["a", "b", "c"]);
    let splitting = prop::sample::select(vec!["sin", "cos", "exp", "sinh", "cosh"]);
    let leaf = prop_oneof![
        state().prop_map(String::from),
        (1..30).prop_map(|tenths| format!("{:?}f64", f64::from(tenths) / 10.0)),
        (state(), state(), splitting).prop_map(|(x, y, function)| format!(
            "({x} - 2.0 * {y} + core::f64::consts::FRAC_PI_2).{function}()"
        )),
        (state(), state()).prop_map(|(x, y)| format!(
            "({x}.tanh() / ((2.0 + {x} * {x}) * (3.0 + {y}.cos())).powi(2))"
        )),
    ];
    leaf.prop_recursive(3, 8, 2, |inner| {
        let operator = prop::sample::select(vec!["+", "-", "*"]);
        (inner.clone(), operator, inner)
            .prop_map(|(left, operator, right)| format!("({left} {operator} {right})"))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn separable_expressions_split_exactly(rate in separable(), point in prop::array::uniform3(-1.0..1.0)) {
        prop_assert!(mismatch(&rate, &[point]) < 1e-14);
    }
}

#[test]
fn other_expressions_are_expanded_to_their_stated_accuracy() {
    let points = [[0.31, -0.77, 0.5], [-0.93, -0.12, -0.8], [0.6, 0.6, 0.05]];
    for (rate, tolerance) in [
        ("(2.0 + a * b).sqrt()", 1e-5),
        ("(a - b).tanh()", 1e-5),
        ("1.0 / (4.0 + a + b * c)", 1e-3),
    ] {
        assert!(mismatch(rate, &points) < tolerance, "{rate}");
    }
}
