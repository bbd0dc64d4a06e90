//! The attribute's options, and the names of states.

use sga_codegen::ir::basis::Basis;
use sga_codegen::ir::{Float, Node};

use crate::{accepted, check_refusals, module, plant};

#[test]
fn options_are_read() {
    let options = "region = [0.2; N], degree = 64, float = f32, basis = [legendre, hermite], \
        scale = [30.to_radians(), N], setpoint = [PI, 0], input_limits = [-LIMIT..=2 * LIMIT], \
        sample_time = 1.0 / 100, wrap = [a]";
    let problem = accepted(&plant(
        options,
        "const N: usize = 2; const LIMIT: f32 = 2.5;",
        "u",
    ));
    let options = &problem.options;
    assert_eq!(options.region, [0.2, 0.2]);
    assert_eq!((options.degree, options.float), (Some(64), Float::F32));
    assert_eq!(options.basis, Some(vec![Basis::Legendre, Basis::Hermite]));
    let scale = options.scale.as_ref().unwrap();
    assert!((scale[0] - 30f64.to_radians()).abs() < 1e-15 && scale[1] == 2.0);
    assert_eq!(
        *problem.graph.node(options.setpoint.as_ref().unwrap()[0]),
        Node::Pi
    );
    assert_eq!(options.input_limits, Some(vec![(-2.5, 5.0)]));
    assert_eq!(options.sample_time, Some(0.01));
    assert_eq!(options.wrap, [true, false]);
    assert_eq!(problem.locations.options.len(), 9);
}

#[test]
fn other_forms_of_options() {
    let read = |option: &str| {
        accepted(&plant(
            &format!("region = [1, 1], {option}"),
            "const B: usize = 1;",
            "u",
        ))
        .options
    };
    for entry in ["b", "\"b\"", "x[1]", "1", "B"] {
        assert_eq!(
            read(&format!("wrap = [{entry}]")).wrap,
            [false, true],
            "{entry}"
        );
    }
    for bases in ["chebyshev", "\"chebyshev\"", "[chebyshev; 2]"] {
        assert_eq!(
            read(&format!("basis = {bases}")).basis,
            Some(vec![Basis::Chebyshev; 2])
        );
    }
    let infinity = f64::INFINITY;
    for (range, ends) in [
        ("0..", (0.0, infinity)),
        ("..=3", (-infinity, 3.0)),
        ("-f64::INFINITY..=3", (-infinity, 3.0)),
        ("-1.0..=1.0; 1", (-1.0, 1.0)),
    ] {
        assert_eq!(
            read(&format!("input_limits = [{range}]")).input_limits,
            Some(vec![ends])
        );
    }
}

#[test]
fn refusals() {
    let table = "
        degree = 4 ~ `region` is missing ~ plant
        regoin = [1, 1] ~ did you mean `region`? ~ regoin
        region: [1, 1] ~ write it like ~ region: [1, 1]
        region = 1.0 ~ square brackets ~ 1.0
        region = [1] ~ has 1 entry, but the plant has 2 states ~ [1]
        region = [1, 0..] ~ two finite ends ~ 0..
        region = [1, about(1)] ~ expected a range ~ about(1)
        region = [1, 0] ~ must be positive ~ 0
        region = [1, WIDTH] ~ only the problem's module is read ~ WIDTH
        region = [1, TAU] ~ inside the module ~ TAU
        region = [1, 1 / 2] ~ write `1.0 / 2.0` ~ 1 / 2
        region = [1, f64::INFINITY] ~ not a finite number ~ f64::INFINITY
        region = [1, 1e39], float = f32 ~ not a finite number in `f32` ~ 1e39
        region = [1, 1e-60], float = f32 ~ must be positive in `f32` ~ 1e-60
    ";
    check_refusals(table, |options| plant(options, "", "u"));
    let table = "
        region = [2, 2] ~ given twice ~ region
        limits = [0..=1] ~ did you mean `input_limits`? ~ limits
        speed = 3 ~ use one of `region`, `degree` ~ speed
        degree = 1 ~ from 2 to the limit of 64 ~ 1
        degree = 10000 ~ from 2 to the limit of 64 ~ 10000
        degree = 4.0 ~ expected an integer ~ 4.0
        degree = 4 float = f32 ~ expected `,` ~ float
        float = double ~ `f32`, `f64` ~ double
        basis = Hermit ~ did you mean `hermite`? ~ Hermit
        basis = [hermite] ~ has 1 entry ~ [hermite]
        scale = [1, -2] ~ must be positive ~ -2
        setpoint = [0, 0, 0] ~ has 3 entries ~ [0, 0, 0]
        setpoint = [0, 2 * about(1)] ~ a whole entry of `setpoint` ~ about(1)
        tolerance = [0.1, 0] ~ must be positive ~ 0
        input_limits = [25.0] ~ expected a range ~ 25.0
        input_limits = [1..=-1] ~ lower end first ~ 1..=-1
        input_limits = [0..=1; 2] ~ the plant has 1 input ~ [0..=1; 2]
        sample_time = 0 ~ must be positive ~ 0
        wrap = a ~ takes a list ~ a
        wrap = [angle] ~ use one of `a`, `b` ~ angle
        wrap = [2] ~ out of range ~ 2
        wrap = [a, 0] ~ names `a` twice ~ 0
    ";
    check_refusals(table, |option| {
        plant(&format!("region = [1, 1], {option}"), "", "u")
    });
}

#[test]
fn names_come_from_patterns_then_from_lets() {
    for (in_dynamics, lets, in_cost, names) in [
        ("[a, b]", "", "[c, d]", ["a", "b"]),
        ("[_, b]", "", "[c, d]", ["c", "b"]),
        ("[_a, _b]", "", "[c, _]", ["c", "b"]),
        ("[_, b]", "", "[b, _]", ["x[0]", "b"]),
        ("x", "let [p, q] = x;", "[c, _]", ["c", "q"]),
        (
            "x",
            "let q = x[1]; let mut sum = x[0]; let one = 1.0 * x[0];",
            "_",
            ["x[0]", "q"],
        ),
        ("[θ, r#type]", "", "_", ["θ", "type"]),
    ] {
        let items = format!(
            "fn dynamics({in_dynamics}: [f64; 2], u: [f64; 1]) -> [f64; 2] {{ {lets} [u[0]; 2] }}
             fn cost({in_cost}: [f64; 2], _: [f64; 1]) -> f64 {{ 0.0 }}"
        );
        let problem = accepted(&module("region = [1, 1]", &items));
        assert_eq!(problem.states, names, "{items}");
        assert_eq!(problem.inputs, ["u[0]"]);
    }
}
