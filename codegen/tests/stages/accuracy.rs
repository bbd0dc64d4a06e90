//! Tables from the emitted schedules against independent quadrature. `--nocapture` shows the errors.

use sga_codegen::api::Integrals;

use crate::oracle::{Big, Oracle, big, rounded};
use crate::{read, text};

type Function = fn(&Big) -> Big;

const FACTORS: &[(&str, Function)] = &[
    ("1.0", |_| big(1.0)),
    ("x.sin()", Big::sin),
    ("(3.0 * x).sin()", |x| (x * big(3.0)).sin()),
    ("1.0 / (1.0 + x * x)", |x| big(1.0) / (big(1.0) + x * x)),
    ("x - x.powi(3)", |x| x - x * x * x),
    ("x.exp() - 1.0", Big::exp_m1),
    ("x * x.cos() + 2.0", |x| x * x.cos() + big(2.0)),
    ("(-x * x).exp()", |x| (-(x * x)).exp()),
    ("(0.5 * x).cosh()", |x| (x / big(2.0)).cosh()),
    ("(1.0 + x * x).sqrt()", |x| (big(1.0) + x * x).sqrt()),
    ("(2.0 + x * x).ln()", |x| (big(2.0) + x * x).ln()),
    ("x.atan()", Big::atan),
    ("x.tanh()", Big::tanh),
    ("1.0 / (1.0 + x.sin().powi(2))", |x| {
        big(1.0) / (big(1.0) + x.sin().sqr())
    }),
    ("x * x.abs()", |x| x * x.sqr().sqrt()),
    ("x.sin().sin()", |x| x.sin().sin()),
    ("j0(x)", bessel),
];

/// With a pole or a branch point just outside the box.
const BOX_FACTORS: &[(&str, Function)] = &[
    ("x.tan()", Big::tan),
    ("1.0 / (1.25 + x).powi(2)", |x| {
        big(1.0) / (big(1.25) + x).sqr()
    }),
    ("(1.25 + x).powf(1.5)", |x| (big(1.25) + x).sqrt().cubic()),
    ("x.powi(4).exp()", |x| x.sqr().sqr().exp()),
];

fn bessel(x: &Big) -> Big {
    let (mut sum, mut term) = (big(1.0), big(1.0));
    for k in 1..70 {
        term = -term * x.sqr() / big(f64::from(4 * k * k));
        sum += &term;
    }
    sum
}

/// The factor is the drift, the input gain and the state cost at once. It may read `p.k` in `range`.
fn integrals(options: &str, degree: usize, factor: &str, range: Option<(f64, f64)>) -> Integrals {
    let options = format!("region = [1.0], scale = [1.0], degree = {degree}, {options}");
    let mut text = text(
        &options,
        "x",
        "u",
        &format!("[({factor}) * (1.0 + u)]"),
        &format!("{factor} + u * u"),
    );
    if let Some((low, high)) = range {
        let default = 0.5 * (low + high);
        let params = format!(
            "struct Params {{ #[param(default = {default:?}, range = {low:?}..={high:?})] k: f64 }}"
        );
        text = text
            .replace("1]) ->", "1], p: &Params) ->")
            .replace("fn dynamics", &format!("{params} fn dynamics"));
    }
    Integrals::new(&read(&text), &|| unreachable!("the scale is fixed"))
        .unwrap_or_else(|errors| panic!("{errors:#?}"))
}

/// The largest error of `a`, `b` and `c`, each relative to its largest entry in the orthonormal basis.
fn error(oracle: &Oracle, integrals: &mut Integrals, params: &[f64], values: &[f64]) -> f64 {
    let degree = integrals.degree;
    let mut worst = 0.0_f64;
    for integral in integrals.list() {
        let values: Vec<f64> = values
            .iter()
            .map(|value| {
                if integral.name == "a" {
                    value * value
                } else {
                    *value
                }
            })
            .collect();
        let expected = oracle.table(&values, &integral.integrand.derivatives, degree);
        let largest = expected
            .iter()
            .fold(0.0, |largest, entry| entry.abs().max(largest));
        let (shape, entries) = integrals.entries_for(&integral, params);
        for ((index, entry), expected) in shape.indices().zip(entries).zip(expected) {
            let entry = index
                .iter()
                .fold(entry, |entry, &at| entry / oracle.norms[at]);
            assert!(entry.is_finite());
            worst = worst.max((entry - expected).abs() / largest);
        }
    }
    worst
}

fn check(basis: &str, factors: &[(&str, Function)]) {
    let oracle = Oracle::new(basis, 60);
    for (factor, function) in factors {
        let values: Vec<f64> = oracle
            .nodes
            .iter()
            .map(|node| rounded(&function(node)))
            .collect();
        let error = |float: &str, degree| {
            let options = format!("basis = {basis}, float = {float}");
            error(
                &oracle,
                &mut integrals(&options, degree, factor, None),
                &[],
                &values,
            )
        };
        let (double, single) = (
            error("f64", 15).max(error("f64", 60)),
            error("f32", 7).max(error("f32", 20)),
        );
        println!("{basis:10} {factor:32} f64 {double:.1e}  f32 {single:.1e}");
        assert!(
            double < 1e-12 && single < 1e-5,
            "{basis} {factor}: {double:e} {single:e}"
        );
    }
}

type Family = fn(&Big, Big) -> Big;

/// Twenty values of `k` through its range, of which only the ends are among the planner's samples.
fn check_across(basis: &str, factors: &[(&str, Family, (f64, f64))]) {
    let oracle = Oracle::new(basis, 30);
    for &(factor, function, (low, high)) in factors {
        let mut tables = [("f64", 30), ("f32", 10)].map(|(float, degree)| {
            integrals(
                &format!("basis = {basis}, float = {float}"),
                degree,
                factor,
                Some((low, high)),
            )
        });
        let mut worst = [0.0_f64; 2];
        for at in 0..20 {
            let k = f64::from((low + (high - low) * f64::from(at) / 19.0) as f32);
            let values: Vec<f64> = oracle
                .nodes
                .iter()
                .map(|node| rounded(&function(node, big(k))))
                .collect();
            for (worst, integrals) in worst.iter_mut().zip(&mut tables) {
                *worst = worst.max(error(&oracle, integrals, &[k], &values));
            }
        }
        let [double, single] = worst;
        println!("{basis:10} {factor:32} f64 {double:.1e}  f32 {single:.1e}");
        assert!(
            double < 1e-11 && single < 1e-5,
            "{basis} {factor}: {double:e} {single:e}"
        );
        let routes = tables[0].routes();
        assert!(
            routes.iter().any(|route| route.2.contains("p.k")),
            "{routes:?}"
        );
    }
}

const WITH_PARAMETER: &[(&str, Family, (f64, f64))] = &[
    ("(p.k * x).sin()", |x, k| (k * x).sin(), (0.5, 3.0)),
    ("(p.k * x).exp()", |x, k| (k * x).exp(), (-1.0, 1.5)),
    (
        "1.0 / (p.k + x * x)",
        |x, k| big(1.0) / (k + x * x),
        (0.5, 3.0),
    ),
];

#[test]
fn hermite_with_a_parameter() {
    let mixed: Family = |x, k| x * (&k * x + big(0.5)).cos() * (k * x / big(4.0)).exp();
    let mixed = (
        "x * (p.k * x + 0.5).cos() * (p.k * x / 4.0).exp()",
        mixed,
        (0.0, 2.0),
    );
    check_across("hermite", &[WITH_PARAMETER, &[mixed]].concat());
}

#[test]
fn boxes_with_a_parameter() {
    let pole: Family = |x, k| big(1.0) / (k + x).sqr();
    let factors = [
        WITH_PARAMETER,
        &[("1.0 / (p.k + x).powi(2)", pole, (1.25, 3.0))],
    ]
    .concat();
    check_across("legendre", &factors);
    check_across("chebyshev", &factors);
}

#[test]
fn hermite() {
    check("hermite", FACTORS);
}

#[test]
fn legendre() {
    check("legendre", &[FACTORS, BOX_FACTORS].concat());
}

#[test]
fn chebyshev() {
    check("chebyshev", &[FACTORS, BOX_FACTORS].concat());
}
