//! What the front end reads is what the compiler computes.

use sga_codegen::ir::{Exponent, Node, Rational};

use crate::{accepted, marked, second_rate, with_body};

/// Gives each block to both.
macro_rules! agree {
    ($a:ident, $b:ident: $($body:block)*) => {$(
        let problem = accepted(&with_body("", stringify!($body)));
        for [$a, $b] in [[0.3_f64, 0.8_f64], [0.9, 0.2]] {
            let (found, expected): (f64, f64) = (second_rate(&problem, [$a, $b, 0.0]), $body);
            let text = stringify!($body);
            assert!((found - expected).abs() <= 1e-14 * expected.abs(), "{text}: {found}, not {expected}");
        }
    )*};
}

#[test]
fn float_methods() {
    agree! { a, b:
        { a.sin() + 2.0 * b.cos() + 3.0 * a.tan() }
        { a.asin() + 2.0 * b.acos() + 3.0 * a.atan() }
        { a.sinh() + 2.0 * b.cosh() + 3.0 * a.tanh() }
        { (-a).asinh() + 2.0 * (1.0 + b).acosh() + 3.0 * a.atanh() }
        { a.exp() + 2.0 * b.exp2() + 3.0 * a.exp_m1() }
        { a.ln() + 2.0 * b.log2() + 3.0 * a.log10() + 4.0 * b.ln_1p() + a.log(b) }
        { a.sqrt() + (-b).cbrt() + a.recip() + a.hypot(b) }
        { a.powi(-3) + b.powf(1.5) + a.powf(b) + (-b).powf(3.0) + b.powf(0.123456) }
        { (a - b).abs() + (a - b).signum() + a.copysign(a - b) }
        { a.min(b) + 2.0 * a.max(b) + a.clamp(0.4, 0.7) + b.clamp(0.1, 0.5) }
        { a.clamp(-1e38, 1e38) + b.min(1e300) + 2.0 * a.max(-1e38) }
        { a.atan2(b) + 2.0 * a.atan2(-b) + 4.0 * (-a).atan2(-b) }
        { a.to_degrees() + b.to_radians() + a.mul_add(b, 2.0) }
        { a * 2.5_f64.round() + b * (-2.5_f64).floor() + 2.1_f64.ceil() + (-2.7_f64).trunc() }
    }
}

#[test]
fn constants() {
    agree! { a, b:
        { use core::f64::consts::*; a * PI + b * TAU + FRAC_PI_2 * FRAC_PI_3 + FRAC_PI_4 / FRAC_PI_6 + FRAC_PI_8 }
        { use core::f64::consts::*; a * FRAC_1_PI + b * FRAC_2_PI + FRAC_2_SQRT_PI * SQRT_2 + FRAC_1_SQRT_2 }
        { use std::f64::consts::*; a * E + b * LN_2 + LN_10 / LOG2_E + LOG10_E * LOG2_10 + LOG10_2 }
        { const PI: f64 = 3.0; a * PI + b }
        { use core::f64::{self, consts::E as BASE}; f64::powf(BASE, a) * f64::consts::PI + b * f64::EPSILON * 1e15 }
    }
}

#[test]
fn integers() {
    agree! { a, b:
        { a * (7 / 2) as f64 + b * (-7 / 2) as f64 + (-7 % 4) as f64 + (-7_i32).rem_euclid(4) as f64 }
        { a * (300_i32 as u8) as f64 + b * (200_u8 as i8) as f64 + (true as u8) as f64 }
        { a * (2.9 as i32) as f64 + b * (-2.9 as u8) as f64 + (1e9 as i16) as f64 }
        { let n = 5_000_000_000; let m: u64 = n; a * n as f64 + b * (m / 3_000_000_000) as f64 }
        { a * 2_i32.pow(5) as f64 + b * 3_usize.abs_diff(7).min(9) as f64 + (0.3_f64 / 0.1).round() }
    }
}

#[test]
fn variables_and_control_flow() {
    agree! { a, b:
        { let mut k = a; let copy = move || k; k += b; copy() * k }
        { let mut k = a; let mut grow = |by: f64| k *= by; grow(b); grow(3.0); k }
        { let k = a; let first = || k; let k = b; first() / k }
        { let mut m = [[a; 2]; 2]; let copy = m; m[0][1] = b; m[0][1] - copy[0][1] + 5.0 * m[1][1] }
        { let mut m = [a, b, 1.0]; let [p, .., q] = &mut m; *p += *q; m[1..].fill(3.0); m[0] * m[2] }
        { let mut m = [a, b, 1.0]; for v in &mut m[1..=2] { *v *= a; } m.iter().product::<f64>() }
        { let [p, rest @ ..] = [a, b, 2.0]; p / rest[0] + rest[1] }
        { let (k, n); (n, k) = (2, a); let skip = n > 2 && [0][n - 2] == 0; if n as f64 * 0.25 < 0.25 || !skip { k } else { b } }
        { let (mut k, mut n) = (a, 0); loop { n += 1; if n == 4 { break; } k *= b; } k }
        { (0..6).map(|i| match i { 0 | 5 => a, 1..3 => b, n if n % 2 == 1 => a * b, _ => 7.0 }).sum() }
        { (1..9).filter(|i| i % 3 != 0).skip(1).take(4).chain(0..1).fold(a, |s, i| s * b + i as f64) }
        { let m = core::array::from_fn::<_, 3, _>(|i| a * i as f64); m[2] + b }
        { fn twice(f: impl Fn(f64) -> f64, x: f64) -> f64 { f(f(x)) } twice(|x| x * b + 1.0, a) }
        { fn find(x: f64) -> f64 { for i in 0..9 { if i == 3 { return x * i as f64; } } x } find(a) + b }
    }
}

#[test]
fn libm_has_its_own_names() {
    let body = "libm::sin(a) + libm::log(b) + pow(a, b) + libm::fabsf(-2.0) as f64";
    let problem = accepted(&with_body("use libm::pow;", body));
    let expected = 0.3_f64.sin() + 0.8_f64.ln() + 0.3_f64.powf(0.8) + 2.0;
    assert!((second_rate(&problem, [0.3, 0.8, 0.0]) - expected).abs() < 1e-14);
}

#[test]
fn decimals_and_short_exponents_stay_exact() {
    let root = |body| {
        let problem = accepted(&with_body("", body));
        problem.graph.node(problem.dynamics[1]).clone()
    };
    assert_eq!(
        root("0.1 + 2e-1"),
        Node::Exact(Rational::new(3.into(), 10.into()))
    );
    assert!(matches!(root("a.powf(2.0 / 3.0)"), Node::Pow(_, e) if e == Exponent::new(2, 3)));
}

#[test]
fn nodes_point_at_their_expressions() {
    let text = with_body("", "1.5 + a * u.tanh() - b");
    let problem = accepted(&text);
    let nodes = problem.graph.reachable(&problem.dynamics).into_iter();
    let compound = nodes.filter(|&id| problem.graph.node(id).operands().count() > 0);
    let places: Vec<_> = compound
        .map(|id| marked(&text, problem.locations.nodes[&id]))
        .collect();
    assert_eq!(
        places,
        [
            "u.tanh()",
            "a * u.tanh()",
            "1.5 + a * u.tanh()",
            "1.5 + a * u.tanh() - b"
        ]
    );
}
