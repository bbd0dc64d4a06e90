//! Set-points and trims that are solved for.

use sga_codegen::ir::Node;
use sga_codegen::model::Model;

use crate::{accepted, assert_close, discrete, refused, text};

fn equilibrium(model: &Model, params: &[f64]) -> Vec<f64> {
    model.values(
        &[&model.plant.setpoint[..], &model.plant.trim].concat(),
        params,
    )
}

/// At rest, `a = sqrt(b)` and `u = b`.
fn cascade(setpoint: &str) -> String {
    let options = format!("region = [1, 1], setpoint = [{setpoint}]");
    text(
        &options,
        "a, b; u",
        "",
        "[b - a * a, u - b]",
        "a * a + u * u",
    )
}

#[test]
fn about_solves_for_a_state() {
    let model = accepted(&cascade("about(1), 2"));
    assert_close(&equilibrium(&model, &[]), &[2f64.sqrt(), 2.0, 2.0], 1e-14);
    assert_eq!(model.notes, [""; 0]);
    assert_close(
        &accepted(&cascade("about(-1), 2")).setpoint,
        &[-(2f64.sqrt()), 2.0],
        1e-14,
    );
    assert_close(
        &accepted(&cascade("about(1.5), about(2)")).setpoint,
        &[2f64.sqrt(), 2.0],
        1e-14,
    );
    refused(
        &cascade("about(1), -2"),
        "no equilibrium near a = 1, b = -2",
    );
    refused(&cascade("about(1), 1e4"), "no equilibrium near");
    let steps = text(
        "region = [1, 1], setpoint = [about(1), 3]",
        "a, b; u",
        "",
        "[0.5 * a + b, u]",
        "a * a + u * u",
    );
    assert_close(
        &equilibrium(&accepted(&discrete(&steps)), &[]),
        &[6.0, 3.0, 3.0],
        1e-14,
    );
}

#[test]
fn a_guess_that_is_right_for_the_defaults_still_follows_the_parameters() {
    let model = accepted(&text(
        "region = [0.5, 0.5, 0.1], setpoint = [0.0, 0.0, about(0.0)]",
        "vx, vz, tilt; thrust, turn",
        "wind = 0.0 in -5.0..=5.0",
        "[thrust * tilt.sin() - p.wind, thrust * tilt.cos() - 9.81, turn]",
        "vx * vx + vz * vz + tilt * tilt + thrust * thrust + turn * turn",
    ));
    for wind in [-5.0, 0.0, 1.3_f64] {
        let exact = [0.0, 0.0, wind.atan2(9.81), wind.hypot(9.81), 0.0];
        assert_close(&equilibrium(&model, &[wind]), &exact, 1e-8);
    }
}

#[test]
fn a_moved_setpoint_does_not_push_its_region_past_the_limits() {
    let limited = |high: &str| {
        let options = format!("state_limits = [0.414..={high}, ..], region");
        cascade("1.414, 2").replace("region", &options)
    };
    let (below, above) = accepted(&limited("2.414")).bounds[0];
    assert_close(&[below, above], &[-1.0, 2.414 - 2f64.sqrt()], 1e-14);
    let (_, above) = accepted(&limited("2.4139")).bounds[0];
    assert_close(&[above], &[2.4139 - 2f64.sqrt()], 1e-14);
}

#[test]
fn a_rounded_setpoint_moves_as_few_states_as_it_can() {
    let model = accepted(&cascade("1.414, 2"));
    assert_close(&model.setpoint, &[2f64.sqrt(), 2.0], 1e-14);
    assert!(
        model.notes[0].contains("moved to the equilibrium [1.414214, 2.0]"),
        "{:?}",
        model.notes
    );
    let hanging = text(
        "region = [1, 1], setpoint = [3.141, 0]",
        "a, b; u",
        "",
        "[a.sin(), u]",
        "a * a + u * u",
    );
    let model = accepted(&hanging);
    assert_eq!(*model.graph.node(model.plant.setpoint[0]), Node::Pi);
}

#[test]
fn a_setpoint_further_off_is_refused_with_one_to_paste() {
    let message = refused(&cascade("1.3, 2"), "is no equilibrium for any input");
    let pasted = message
        .split_once("`setpoint = [")
        .unwrap()
        .1
        .split_once(']')
        .unwrap()
        .0;
    let found = accepted(&cascade(pasted)).setpoint;
    assert!(
        (found[0] * found[0] - found[1]).abs() < 1e-5 && (found[0] - 1.3).abs() < 0.12,
        "{found:?}"
    );
}

#[test]
fn solved_states_follow_the_parameters() {
    let bend = text(
        "region = [0.08, 0.2, 0.1], setpoint = [0.0, about(0.0), about(0.0)]",
        "e, h, s; u",
        "v = 1.0 in 0.5..=2.0; k = 2.0 in -4.0..=4.0",
        "let c = h + 0.5 * s; [p.v * c.sin(), 15.5 * p.v * s - p.k * p.v * c.cos() / (1.0 - p.k * e), u]",
        "e * e + s * s + u * u",
    );
    let straight = bend.replace("default = 2.0", "default = 0.0");
    for (problem, [v, k]) in [
        (&bend, [1.0, 0.0]),
        (&bend, [0.6, -3.3]),
        (&straight, [2.0, 4.0]),
    ] {
        let model = accepted(problem);
        assert_close(
            &equilibrium(&model, &[v, k]),
            &[0.0, -k / 31.0, k / 15.5, 0.0],
            1e-9,
        );
    }
    let wide = |setpoint: &str| {
        let options = format!("region = [0.05, 1], setpoint = [{setpoint}, 1]");
        text(
            &options,
            "a, b; u",
            "k = 1.0 in 0.01..=400.0",
            "[p.k * b - a.exp(), u - b]",
            "a * a + u * u",
        )
    };
    let model = accepted(&wide("about(0.1)"));
    for k in [0.01, 0.37, 1.0, 55.0, 400.0_f64] {
        assert_close(&equilibrium(&model, &[k]), &[k.ln(), 1.0, 1.0], 1e-7);
    }
    refused(&wide("0"), "about(..)");
    refused(&wide("0.00001"), "about(..)");
    refused(
        &wide("about(0)").replace("0.01..", "-1.0.."),
        "cannot be followed",
    );
}

#[test]
fn the_trim_of_a_nonlinear_input_follows_the_parameters() {
    let rotor = |limits: &str| {
        let options = format!("region = [1, 1], {limits}");
        text(
            &options,
            "z, v; w",
            "m = 1.0 in 0.5..=3.0",
            "[v, 1e-5 * w * w / p.m - 9.81]",
            "z * z + 1e-4 * w * w",
        )
    };
    for (limits, sign) in [
        ("", 1.0),
        ("input_limits = [0..=2000]", 1.0),
        ("input_limits = [..=0]", -1.0),
    ] {
        let model = accepted(&rotor(limits));
        for m in [0.5, 1.0, 2.2, 3.0_f64] {
            let trim = sign * (9.81e5 * m).sqrt();
            assert_close(&equilibrium(&model, &[m]), &[0.0, 0.0, trim], 1e-7);
            assert_close(
                &model.values(&model.plant.linear.b[1], &[m]),
                &[2e-5 * trim / m],
                1e-7,
            );
        }
    }
    refused(&rotor("input_limits = [0..=1500]"), "trim input 1716");
    let weak = text(
        "region = [1]",
        "x; u",
        "",
        "[u.tanh() - 2.0]",
        "x * x + u * u",
    );
    refused(&weak, "no equilibrium for any input");
}

#[test]
fn spare_inputs_share_the_load() {
    let pair = text(
        "region = [1]",
        "v; a, b",
        "",
        "[a * a + b * b - 8.0]",
        "v * v + a * a + b * b",
    );
    assert_close(&equilibrium(&accepted(&pair), &[]), &[0.0, 2.0, 2.0], 1e-9);
}
