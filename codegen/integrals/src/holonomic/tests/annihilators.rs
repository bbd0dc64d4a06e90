use num_traits::ToPrimitive;
use sga_ir::Var;

use super::reference::{evaluate, parse, symbol_values};
use crate::algebra::{Generator, Style};
use crate::holonomic::{Annihilator, annihilator};

fn find(text: &str) -> Option<Annihilator> {
    let (graph, factor) = parse(text);
    annihilator(&graph, factor)
}

#[test]
fn known_equations_come_out() {
    for (factor, expected) in [
        ("0", "Dx"),
        ("pi * sin(3 / 5)", "Dx"),
        ("x * x / 2", "Dx^3"),
        ("p * x + pow(x - 1, 3)", "Dx^4"),
        ("(x * x - 1) / (x - 1)", "Dx^2"),
        ("sin(x)", "Dx^2 + 1"),
        ("p * cos(3 * x / 2 + 1) + sin(3 * x / 2 + 1)", "4*Dx^2 + 9"),
        ("exp(-x * x)", "Dx + 2*x"),
        ("1 / exp(x)", "Dx + 1"),
        ("cbrt(x)", "3*x*Dx - 1"),
        ("1 / (1 + x * x)", "x^2*Dx + Dx + 2*x"),
        ("pow(cos(2 * x) + 2, 2)", "Dx^5 + 20*Dx^3 + 64*Dx"),
        ("j0(x)", "x*Dx^2 + Dx + x"),
        ("sin(p * x)", "Dx^2 + p^2"),
        ("p * exp(x / p)", "p*Dx - 1"),
        ("1 / (p + x * x)", "x^2*Dx + p*Dx + 2*x"),
        ("1 / pow(p + x, 2)", "x*Dx + p*Dx + 2"),
    ] {
        assert_eq!(
            find(factor).unwrap().text(Style::Text, vec!["p".into()]),
            expected,
            "{factor}"
        );
    }
}

#[test]
fn operators_annihilate_their_factors() {
    for (text, order) in [
        ("x * sin(x) + exp(2 * x)", 3),
        ("sin(x) * cos(2 * x)", 4),
        ("pow(sin(x), 5)", 6),
        ("sinh(x * x) - cosh(x * x) * p", 2),
        ("sin(1 / (2 + x))", 2),
        ("x / pow(1 + x * x, 3 / 2)", 1),
        ("pow(2 + x, 1 / 2) + cbrt((1 + x) / (3 - x))", 2),
        ("pow(ln(2 + x), 2)", 3),
        ("atan(x) + 1 / (1 + x * x)", 2),
        ("x * atan(2 * x) * exp(-x)", 2),
        ("asin(x / 2) * acos(x / 2)", 3),
        ("p / (3 + x) + pi", 2),
        ("exp(x / (2 + x)) - 1", 2),
        ("j0(x * x + 1) * x", 2),
        ("dj0(2 * x) + dddj0(2 * x)", 2),
        ("pow(j0(x), 2) + sin(x)", 5),
        ("x * cos(p * x + p) + exp(-p * p * x)", 3),
        ("sin(pi * p * x) * sin(exp(p) * x)", 4),
        ("pow(1 + p * x * x, 1 / 2)", 1),
        ("ln(p + 1 + x) + j0(p * x)", 4),
    ] {
        let (mut graph, factor) = parse(text);
        let found = annihilator(&graph, factor).unwrap_or_else(|| panic!("none for {text}"));
        assert_eq!(found.order(), order, "{text}");
        let mut derivatives = vec![factor];
        for n in 0..order {
            derivatives.extend(graph.derivatives(&[derivatives[n]], Var::State(0)));
        }
        for x in [-0.6f64, 0.3, 0.9] {
            let (mut sum, mut size) = (0.0, 0.0);
            for (monomial, c) in found.operator().terms() {
                let derivative = derivatives[monomial.power(Generator::Derivative(0)) as usize];
                let c = c
                    .specialised(&symbol_values(&graph, &found.symbols))
                    .unwrap();
                let term = c.value([0; 3]).unwrap().to_f64().unwrap()
                    * x.powi(monomial.power(Generator::Variable(0)))
                    * evaluate(&graph, derivative, x);
                (sum, size) = (sum + term, size + term.abs());
            }
            assert!(sum.abs() < 1e-13 * size, "{text} at {x}: {sum} of {size}");
        }
    }
}

#[test]
fn other_factors_have_none() {
    for text in [
        "abs(x)",
        "signum(x)",
        "tan(x)",
        "tanh(x)",
        "1 / cos(x)",
        "1 / ln(x)",
        "1 / (1 + pow(sin(x), 2))",
        "sin(sin(x))",
        "pow(exp(x) + 1, 1 / 2)",
        "tanh(p * x)",
        "exp(x + pi)",
        "sin(x * (sin(p) + cos(p) + exp(p) + ln(p) + p))",
        "1 / (x - x)",
        "x * y",
        "x * u",
    ] {
        assert_eq!(find(text), None, "{text}");
    }
}

#[test]
fn large_factors_meet_a_limit() {
    for text in [
        "pow(1 + x, 2000000000)",
        "pow(pow(exp(x), 2000000000), -2000000000)",
        "pow(3 + x - x, 2000000000)",
        "pow(sin(x) + cos(3 * x) + exp(x), 40)",
        "pow(sin(x), 20)",
        "pow(sin(1 / (1 + x * x)) + atan(x / (3 + x)) + ln(2 + pow(x, 5)), 3)",
    ] {
        assert_eq!(find(text), None, "{text}");
    }
}
