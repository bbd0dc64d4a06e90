//! A problem that cannot work is refused with its cause.

use sga_codegen::api::{self, Cache};

use crate::{read, text};

const PENDULUM: &str = "[b, 9.81 * a.sin() - 0.1 * b + u]";
const COST: &str = "a * a + b * b + u * u";

/// The design's figures.
fn design(text: &str) -> Result<serde_json::Value, String> {
    api::design(&read(text), &Cache::default(), &|_| {})
        .map(|file| file.summary.figures)
        .map_err(|errors| errors.iter().map(ToString::to_string).collect())
}

#[track_caller]
fn assert_refused(text: &str, expected: &[&str]) -> String {
    let message = design(text)
        .err()
        .unwrap_or_else(|| panic!("accepted: {text}"));
    assert!(
        expected.iter().all(|part| message.contains(part)),
        "{expected:?} not in: {message}"
    );
    message
}

#[test]
fn a_linearisation_that_cannot_be_stabilised() {
    let unicycle = text(
        "region = [1; 3]",
        "x, y, t",
        "v, w",
        "[v * t.cos(), v * t.sin(), w]",
        "x * x + y * y + t * t + v * v + w * w",
    );
    assert_refused(
        &unicycle,
        &[
            "cannot be stabilised",
            "a mode of `y` that",
            "such as a moving one",
        ],
    );
    let rates = "[-(x * p + y * q + z * r), w * p + y * r - z * q, w * q + z * p - x * r, w * r + x * q - y * p]";
    let cost = "w * w + x * x + y * y + z * z + p * p + q * q + r * r";
    let quaternion = text(
        "region = [0.2; 4], setpoint = [1, 0, 0, 0]",
        "w, x, y, z",
        "p, q, r",
        rates,
        cost,
    );
    assert_refused(&quaternion, &["cannot be stabilised", "a mode of `w` that"]);
}

#[test]
fn a_cost_at_fault() {
    for (rates, cost, expected) in [
        (
            "[a + u, u - b]",
            "b * b + u * u",
            "does not see an unstable or undamped mode of `a`,",
        ),
        (
            PENDULUM,
            "a * a + b * b",
            "R is not positive definite: the cost does not grow with `u`",
        ),
        (
            PENDULUM,
            "a * a - a.powi(4) + b * b + u * u",
            "goes negative along `a`:",
        ),
        (
            PENDULUM,
            "a * a + b * b + u * u + 3.0 * b * u",
            "goes negative along `b`:",
        ),
        (
            PENDULUM,
            "(a - 1.0).powi(2) + u * u",
            "the cost at the set-point is 1",
        ),
        (PENDULUM, "a * a + u * u + u", "linear in `u`"),
        (PENDULUM, "a * a + u.powi(4)", "R is not positive definite"),
    ] {
        assert_refused(
            &text("region = [2, 2]", "a, b", "u", rates, cost),
            &[expected],
        );
    }
}

#[test]
fn options_at_fault() {
    for (options, rates, expected) in [
        (
            "setpoint = [0.6, 0], input_limits = [-2.0..=2.0]",
            PENDULUM,
            "the trim input -5.539",
        ),
        ("setpoint = [0.6, 1]", PENDULUM, "the rate of `a` is 1"),
        (
            "sample_time = 3.141592653589793",
            "[b, u - a]",
            "held for 3.142 s, the linearisation cannot be stabilised",
        ),
        ("wrap = [b]", PENDULUM, "`b` is no angle"),
        (
            "degree = 4, scale = [3.0, 3.0]",
            "[b, (a * a).exp() * a + u]",
            "do not exist",
        ),
        (
            "basis = hermite",
            "[b, a.powi(4).exp() + u]",
            "grows faster than any Gaussian",
        ),
        ("basis = hermite", "[b, a.tan() + u]", "at a = -1.571"),
        (
            "setpoint = [1, 0]",
            "[b, a.tan() + u]",
            "a tangent in `a` has a pole",
        ),
        (
            "scale = [2.0, 2.0]",
            "[b, a.tan() + u]",
            "nor on a box this wide",
        ),
    ] {
        assert_refused(
            &text(
                &format!("region = [1, 1], {options}"),
                "a, b",
                "u",
                rates,
                COST,
            ),
            &[expected],
        );
    }
}

#[test]
fn an_input_that_is_too_cheap_is_named_as_the_cause() {
    let cost = "a * a + b * b + 1e-16 * u * u";
    let problem = text("region = [1, 1]", "a, b", "u", PENDULUM, cost);
    assert_refused(&problem, &["weight the inputs more"]);
}

#[test]
fn dynamics_at_fault() {
    for (rates, expected) in [
        ("[b, a / (0.5 + a) + u]", "at a = -0.5, inside the region"),
        (
            "[b, a / (a * a - a + 0.25) + u]",
            "at a = 0.5, inside the region",
        ),
        (
            "[b, (0.5 + a * b).sqrt() + u]",
            "pole or branch point in the region",
        ),
        ("[b, u * u]", "cannot be stabilised"),
        ("[1e9 * (b - a), u]", "on their ratio"),
    ] {
        assert_refused(
            &text("region = [1, 1]", "a, b", "u", rates, COST),
            &[expected],
        );
    }
}

#[test]
fn limits_are_named() {
    let squared = |first: &str, step: &str| {
        format!(
            "let y = {first}; {} [b, c, d, y + u]",
            format!("let y = {step};").repeat(60)
        )
    };
    for (options, rates, expected) in [
        (
            "",
            "[b, c, d, (a + b + c + d).powi(500) + u]".into(),
            "limit on the degree",
        ),
        (
            "",
            "[b, c, d, (a + b + c + d).powi(100) + u]".into(),
            "limit on expanded terms",
        ),
        ("", squared("a + b + c", "y * y"), "limit on expanded terms"),
        ("", squared("a", "y * y + a"), "limit on the degree"),
        (
            "",
            "[b, c, d, (a + b + c + d).tanh() + u]".into(),
            "limit of 3 states",
        ),
        (
            "degree = 40",
            "[b, c, d, a.sin() + u]".into(),
            "limit of 3000 unknowns",
        ),
    ] {
        assert_refused(
            &text(
                &format!("region = [1; 4], scale = [1; 4], {options}"),
                "a, b, c, d",
                "u",
                &rates,
                COST,
            ),
            &[expected],
        );
    }
}

#[test]
fn a_region_that_is_too_large_comes_with_one_that_works() {
    // No input within the limits settles a start beyond 1.
    let problem = |options: &str| {
        text(
            &format!("{options}, input_limits = [-1.0..=1.0]"),
            "a",
            "u",
            "[a.powi(3) + u]",
            "a * a + u * u",
        )
    };
    let message = assert_refused(
        &problem("region = [2.0]"),
        &[
            "sampled check",
            "the start a = ",
            "diverges",
            "widen `input_limits`",
        ],
    );
    let suggestion = message
        .split('`')
        .find(|part| part.starts_with("region = "))
        .unwrap();
    let width: f64 = suggestion
        .trim_matches(|c: char| !c.is_numeric())
        .parse()
        .unwrap();
    assert!((0.8..1.0).contains(&width), "{message}");
    assert_eq!(
        design(&problem(suggestion)).unwrap()["check"]["passed"],
        true
    );

    let fixed = design(&problem("region = [2.0], scale = [0.2], degree = 4")).unwrap();
    assert!(
        fixed["check"]["failure"]
            .as_str()
            .unwrap()
            .contains("diverges")
    );
}

#[test]
fn a_plant_that_is_linear_only_by_default_is_not_left_to_lqr() {
    let problem = "#[sga_problem(region = [1.0, 1.0], degree = 4)] mod plant {
        pub struct Params { #[param(default = 0.0, range = -1.0..=1.0)] pub k: f64 }
        fn dynamics([a, b]: [f64; 2], [u]: [f64; 1], p: &Params) -> [f64; 2] { [b, a + p.k * a.powi(3) + u] }
        fn cost([a, b]: [f64; 2], [u]: [f64; 1]) -> f64 { a * a + b * b + u * u } }";
    assert_eq!(design(problem).unwrap()["law"], "sga");
}

#[test]
fn a_parameter_range_that_cannot_work_is_named() {
    let problem = "#[sga_problem(region = [1.0], degree = 4)] mod plant {
        pub struct Params { #[param(default = 1.0, range = 0.0..=2.0)] pub gain: f64 }
        fn dynamics([x]: [f64; 1], [u]: [f64; 1], p: &Params) -> [f64; 1] { [x + p.gain * u] }
        fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 { x * x + u * u } }";
    assert_refused(
        problem,
        &["cannot be stabilised with gain = 0", "narrow the ranges"],
    );
}
