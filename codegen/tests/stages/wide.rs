//! Double-double functions against arbitrary precision.

use sga_codegen::ir::{Exponent, Function, Wide};

use crate::oracle::{Big, big, rounded};

fn assert_close(found: Wide, expected: Big, what: &str) {
    let high = found.to_f64();
    let error = rounded(&(big(high) + big((found - high.into()).to_f64()) - expected));
    assert!(
        error.abs() <= 1e-29 * high.abs().max(1.0),
        "{what}: {error:e}"
    );
}

#[test]
fn functions_have_29_digits() {
    type Case = (Function, fn(&Big) -> Big, f64, f64);
    let cases: [Case; 11] = [
        (Function::Sin, Big::sin, -50.0, 50.0),
        (Function::Cos, Big::cos, -50.0, 50.0),
        (Function::Tan, Big::tan, -1.5, 1.5),
        (Function::Exp, Big::exp, -100.0, 100.0),
        (Function::Ln, Big::ln, 1e-3, 1e3),
        (Function::Sinh, Big::sinh, -5.0, 5.0),
        (Function::Cosh, Big::cosh, -5.0, 5.0),
        (Function::Tanh, Big::tanh, -50.0, 50.0),
        (Function::Asin, Big::asin, -1.0, 0.99),
        (Function::Acos, Big::acos, -0.99, 1.0),
        (Function::Atan, Big::atan, -9.0, 9.0),
    ];
    for (function, exact, low, high) in cases {
        for x in (0..=64).map(|step| low + (high - low) * f64::from(step) / 64.0) {
            assert_close(
                Wide::from(x).call(function),
                exact(&big(x)),
                &format!("{function:?}({x})"),
            );
        }
    }
    for (top, bottom) in [(1, 2), (-3, 1), (5, 3), (-7, 2)] {
        let exact = big(2.75).powf(&(big(top.into()) / big(bottom.into())));
        assert_close(
            Wide::from(2.75).pow(Exponent::new(top, bottom)),
            exact,
            &format!("power {top}/{bottom}"),
        );
    }
}
