//! Functions declared by a differential equation.

use crate::{accepted, check_refusals, second_rate, with_body};

#[test]
fn bessel_j0_has_its_known_values() {
    for settings in [
        "equation = x * d2y + dy + x * y, at = 0.0, initial = [1.0, 0.0]",
        "initial = [1, 0], equation = x.powi(2) * (d2y + y) / 2 == -0.5 * x * dy",
    ] {
        let items = format!("#[holonomic({settings})] fn j0(x: f64) -> f64;");
        let problem = accepted(&with_body(&items, "j0(a)"));
        for (x, expected) in [
            (1.0, 0.765_197_686_557_966_6),
            (2.404_825_557_695_773, 0.0),
            (-5.0, -0.177_596_771_314_338_3),
            (10.0, -0.245_935_764_451_348_3),
        ] {
            let found = second_rate(&problem, [x, 0.0, 0.0]);
            assert!((found - expected).abs() < 1e-15, "J0({x}) = {found}");
        }
    }
}

#[test]
fn several_functions_keep_apart() {
    let items = "const RATE: f64 = 2.0;
        #[holonomic(equation = dy == RATE * y, initial = [1])] fn grow(t: f32) -> f32;
        #[holonomic(equation = d2y + y, at = PI, initial = [0, -1])] pub fn sine(t: f64) -> f64;";
    let problem = accepted(&with_body(items, "grow(a as f32) as f64 * RATE + sine(b)"));
    let expected = 2.0 * 0.6_f64.exp() + 0.8_f64.sin();
    assert!((second_rate(&problem, [0.3, 0.8, 0.0]) - expected).abs() < 1e-14);
}

#[test]
fn refusals() {
    let table = "
        equation = dy - y ~ `initial` is missing ~ #[holonomic(equation = dy - y)]
        equation = dy - y * y, initial = [1] ~ not linear ~ dy - y * y
        equation = dy - 1, initial = [1] ~ not homogeneous ~ dy - 1
        equation = dy - x.sin() * y, initial = [1] ~ not exact polynomials ~ dy - x.sin() * y
        equation = dy - y / x, initial = [1] ~ not exact polynomials ~ dy - y / x
        equation = dy - x.powi(17) * y, initial = [1] ~ limit of degree 16 ~ dy - x.powi(17) * y
        equation = x * y, initial = [1] ~ no derivative ~ x * y
        equation = dy - f(x) * y, initial = [1] ~ cannot be used here ~ f
        equation = d9y - y, initial = [1] ~ cannot find `d9y` ~ d9y
        equation = d2y + y, initial = [1] ~ leaves derivative 1 at 0 open ~ [1]
        equation = dy - y, initial = [1, 2] ~ contradicts ~ [1, 2]
        equation = dy - y, initial = [] ~ from 1 to ~ []
    ";
    check_refusals(table, |settings| {
        with_body(
            &format!("#[holonomic({settings})] fn f(x: f64) -> f64;"),
            "f(a)",
        )
    });
    let table = "
        fn f(x: f64) -> f64 { x } ~ without a body ~ #[holonomic(equation = dy, initial = [1])]
        fn f(x: f64, z: f64) -> f64; ~ takes one float ~ f
        fn f(y: f64) -> f64; ~ stands for the function ~ y
    ";
    check_refusals(table, |item| {
        with_body(
            &format!("#[holonomic(equation = dy, initial = [1])] {item}"),
            "a",
        )
    });
}
