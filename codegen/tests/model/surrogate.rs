//! The smooth surrogate that SGA gets, beside the true problem.

use sga_codegen::model::{Kind, Model};

use crate::{accepted, assert_close, at, discrete, refused, text};

const COST: &str = "a * a + b * b + u * u";

fn plant(rate: &str, cost: &str) -> Model {
    accepted(&text(
        "region = [1, 1]",
        "a, b; u",
        "",
        &format!("[b, {rate}]"),
        cost,
    ))
}

/// The second rate of the surrogate, as the sum of its terms.
fn drift(model: &Model, point: [f64; 2]) -> f64 {
    let terms = model
        .terms
        .iter()
        .filter(|term| term.kind == Kind::Drift(1));
    let value = |term: &sga_codegen::model::Term| {
        let factors = term.factors.iter().zip(point);
        let factors = factors.map(|(&factor, x)| model.factors[factor].at(x.into(), &[]).to_f64());
        model.graph.constant(term.coefficient) * factors.product::<f64>()
    };
    terms.map(value).sum()
}

fn derivatives(model: &Model) -> Vec<f64> {
    let linear = &model.plant.linear;
    at(model, &[&linear.a[1][..], &linear.b[1]].concat(), &[], &[])
}

#[test]
fn branches_away_from_the_setpoint_are_kept() {
    type Force = fn(f64, f64) -> f64;
    let cases: [(&str, Force); 6] = [
        (
            "if a > 0.3 { 40.0 * (a - 0.3) + b } else { 0.0 }",
            |a, b| if a > 0.3 { 40.0 * (a - 0.3) + b } else { 0.0 },
        ),
        ("if a > 0.3 { (a - 0.3).powf(1.5) } else { 0.0 }", |a, _| {
            (a - 0.3).max(0.0).powf(1.5)
        }),
        ("if a.abs() > 0.5 { 1.0 / a } else { 4.0 * a }", |a, _| {
            if a.abs() > 0.5 { 1.0 / a } else { 4.0 * a }
        }),
        (
            "interpolate(a, &[-0.5, 0.5, 2.0], &[-1.0, 1.0, 1.3])",
            |a, _| {
                if a < 0.5 {
                    (2.0 * a).max(-1.0)
                } else {
                    0.9 + 0.2 * a
                }
            },
        ),
        ("(a * a * a).clamp(-1e38, 1e38)", |a, _| a * a * a),
        ("b * b.abs()", |_, b| b * b.abs()),
    ];
    for (force, expected) in cases {
        let model = plant(&format!("u - ({force})"), COST);
        assert_eq!(model.notes, [""; 0], "{force}");
        for [a, b] in [[-0.8, 0.4], [0.1, -0.7], [0.9, 0.6]] {
            let found = [
                drift(&model, [a, b]),
                at(&model, &model.plant.rates, &[a, b], &[0.0])[1],
            ];
            assert_close(&found, &[-expected(a, b); 2], 1e-12);
        }
    }
    let distant = plant("u + (a * a * a).clamp(-1e38, 1e38)", COST);
    assert!(distant.factors.iter().all(|factor| factor.degree.is_some()));
    let bumper = plant("u - (a - 0.3).max(0.0)", COST);
    let kinks: Vec<f64> = bumper
        .factors
        .iter()
        .flat_map(|factor| factor.kinks.clone())
        .collect();
    assert_close(&kinks, &[0.3], 1e-12);
}

#[test]
fn a_branch_that_does_not_separate_gives_way_to_the_setpoints() {
    let model = plant("u - a + if a * a + b * b > 0.5 { 3.0 } else { b }", COST);
    assert!(model.notes[0].contains("only the set-point's branches"));
    assert_close(&[drift(&model, [0.9, 0.8])], &[-0.1], 1e-14);
    assert_close(
        &at(&model, &model.plant.rates, &[0.9, 0.8], &[0.0]),
        &[0.8, 2.1],
        1e-14,
    );
}

#[test]
fn a_kink_at_the_setpoint_gets_the_mean_derivative() {
    for (rate, expected) in [
        ("u - 4.0 * a.max(0.0)", [-2.0, 0.0, 1.0]),
        ("u - if a < 0.0 { a } else { 5.0 * a }", [-3.0, 0.0, 1.0]),
        (
            "u + interpolate(a, &[-1.0, 0.0, 1.0], &[-1.0, 0.0, 3.0])",
            [2.0, 0.0, 1.0],
        ),
        ("a + if u > 0.0 { 3.0 * u } else { u }", [1.0, 0.0, 2.0]),
    ] {
        let model = plant(rate, COST);
        assert_close(&derivatives(&model), &expected, 1e-12);
        assert!(model.notes[0].contains("rounded off"), "{rate}");
    }
}

#[test]
fn cusps_and_kinked_costs_get_finite_derivatives_of_the_right_sign() {
    for rate in [
        "u - b.signum() * b.abs().sqrt()",
        "u - b.cbrt()",
        "u - b * a.hypot(b)",
    ] {
        let model = plant(rate, COST);
        assert!((-5.0..0.0).contains(&derivatives(&model)[1]), "{rate}");
        assert_close(&[drift(&model, [0.0, 0.0])], &[0.0], 1e-6);
    }
    for (cost, value) in [
        ("a.abs() + u * u", 0.6),
        ("a.hypot(b) + u * u", 1.0),
        ("a.abs().powf(1.5) + u * u", 0.6f64.powf(1.5)),
    ] {
        let model = plant("u", cost);
        let plant = &model.plant;
        let found = at(&model, &[plant.linear.q[0][0], plant.state_cost], &[], &[]);
        assert!(
            (0.5..10.0).contains(&found[0]) && found[1].abs() < 1e-15,
            "{cost}: {found:?}"
        );
        assert_close(
            &at(&model, &[plant.cost], &[0.6, 0.8], &[0.0]),
            &[value],
            1e-14,
        );
    }
}

#[test]
fn inputs_are_expanded_about_the_trim() {
    let model = plant(
        "(2.0 + a) * u.tan() - 2.0",
        "a * a + (1.0 + b * b) * (u.cosh() - 1.0)",
    );
    let plant = &model.plant;
    assert_close(
        &at(&model, &plant.trim, &[], &[]),
        &[std::f64::consts::FRAC_PI_4],
        1e-12,
    );
    assert_close(&derivatives(&model), &[1.0, 0.0, 4.0], 1e-12);
    // g = 2 (2 + a), and R = (1 + b^2) / 2.
    let found = at(
        &model,
        &[plant.drift[1], plant.gain[1][1], plant.linear.r[0][0]],
        &[0.5, 1.0],
        &[],
    );
    assert_close(&found, &[0.5, 25.0, 0.5], 1e-12);
    assert_close(
        &at(&model, &plant.rates, &[0.5, 1.0], &[0.3]),
        &[1.0, 2.5 * 0.3f64.tan() - 2.0],
        1e-14,
    );
    let falling = text(
        "region = [1], input_limits = [-3..=3]",
        "x; u",
        "",
        "[u]",
        "x * x + u * u - u.powi(4)",
    );
    refused(&falling, "the cost goes negative");
}

#[test]
fn a_branch_on_a_parameter_follows_it() {
    let model = accepted(&text(
        "region = [1]",
        "x; u",
        "k = 0.0 in -1.0..=1.0",
        "[if p.k > 0.5 { x + 2.0 * u } else { u - x }]",
        "x * x + u * u",
    ));
    let linear = [model.plant.linear.a[0][0], model.plant.linear.b[0][0]];
    assert_eq!(model.values(&linear, &[0.0]), [-1.0, 1.0]);
    assert_eq!(model.values(&linear, &[0.7]), [1.0, 2.0]);
}

#[test]
fn a_state_that_nothing_sees_is_left_free() {
    let cart = |options: &str, rate: &str| {
        text(
            &format!("region = [1, 1], {options}"),
            "x, v; u",
            "",
            &format!("[{rate}, u]"),
            "9.0 * v * v + u * u",
        )
    };
    for options in ["", "setpoint = [0, 5]"] {
        let model = accepted(&cart(options, "v + u"));
        assert_eq!(model.tolerance, [f64::INFINITY, 1e-3]);
        assert!(model.notes[0].contains("`x`: left free"));
        // LQR's pole for the speed is at -3.
        let linear = &model.plant.linear;
        assert_eq!(
            at(
                &model,
                &[linear.a[0][0], linear.a[0][1], linear.b[0][0]],
                &[],
                &[]
            ),
            [-3.0, 0.0, 0.0]
        );
        assert_eq!(
            at(&model, &model.plant.rates, &[7.0, 1.0], &[2.0])[0],
            3.0 + model.setpoint[1]
        );
    }
    assert_eq!(
        accepted(&discrete(&cart("", "x + v"))).tolerance[0],
        f64::INFINITY
    );
    for kept in [
        cart("", "v - x"),
        cart("", "v + x"),
        cart("state_limits = [-2..=2, ..]", "v"),
        discrete(&cart("", "v - 1.5 * x")),
    ] {
        assert_eq!(accepted(&kept).tolerance, [1e-3; 2], "{kept}");
    }
}

#[test]
fn a_dead_zone_is_bridged() {
    let model = plant("u - u.clamp(-0.05, 0.1)", COST);
    assert!(
        (0.5..1.0).contains(&derivatives(&model)[2]),
        "{:?}",
        derivatives(&model)
    );
    assert_close(&[drift(&model, [0.0, 0.0])], &[0.0], 1e-15);
    assert_eq!(at(&model, &model.plant.rates, &[], &[0.08])[1], 0.0);
    let rates = "[u, a - b - (a - b).clamp(-0.02, 0.02)]";
    let backlash = accepted(&text("region = [1, 1]", "a, b; u", "", rates, COST));
    assert!(
        (0.5..1.0).contains(&derivatives(&backlash)[0]),
        "{:?}",
        derivatives(&backlash)
    );
    assert!(backlash.expansions.is_empty());
}

#[test]
fn a_flow_that_can_reverse_keeps_its_derivative() {
    let rates =
        "let flow = (a - b).signum() * (a - b).abs().sqrt(); [u - flow, flow - b.max(0.0).sqrt()]";
    let model = accepted(&text(
        "region = [0..=3, 0..=3], setpoint = [about(1.5), 1]",
        "a, b; u",
        "",
        rates,
        COST,
    ));
    assert_close(&model.setpoint, &[2.0, 1.0], 1e-14);
    assert_close(&derivatives(&model), &[0.5, -1.0, 0.0], 1e-12);
}

#[test]
fn a_slight_charge_for_fuel_is_rounded_off() {
    let model = plant("u", "100.0 * a * a + u * u + 0.1 * u.abs()");
    assert_close(
        &at(&model, &model.plant.linear.r[0], &[], &[]),
        &[1.2],
        0.01,
    );
}

#[test]
fn rates_that_do_not_separate_give_way_to_their_taylor_polynomial() {
    let model = accepted(&text(
        "region = [0.5; 4]",
        "a, b, c, d; u",
        "",
        "[b, (a + 2.0 * b + c + d).tanh().exp() - 1.0 + u, d, a]",
        "a * a + b * b + c * c + u * u",
    ));
    assert!(model.notes[0].contains("second order"), "{:?}", model.notes);
    let (point, sum) = ([0.1, -0.3, 0.2, 0.05], -0.25_f64);
    let surrogate = at(&model, &model.plant.drift[1..2], &point, &[]);
    assert_close(&surrogate, &[sum + 0.5 * sum * sum], 1e-14);
    let exact = at(&model, &model.plant.rates[1..2], &point, &[]);
    assert_close(&exact, &[sum.tanh().exp() - 1.0], 1e-14);
}
