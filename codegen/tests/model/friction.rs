//! Jumps that hold the state.

use sga_codegen::ir::{Float, Point, Tape};
use sga_codegen::model::Model;

use crate::{accepted, assert_close, at, discrete, text};

fn block(friction: &str) -> String {
    text(
        "region = [1, 1]",
        "x, v; u",
        "",
        &format!("[v, u - x - ({friction})]"),
        "x * x + u * u",
    )
}

fn push(model: &Model, speed: f64, force: f64) -> f64 {
    at(model, &model.plant.rates, &[0.0, speed], &[force])[1]
}

#[test]
fn every_spelling_of_dry_friction_sticks_until_it_is_overcome() {
    for friction in [
        "0.2 * v.signum()",
        "0.2f64.copysign(v)",
        "-0.2 * (-v).signum()",
        "if v > 0.0 { 0.2 } else if v < 0.0 { -0.2 } else { 0.0 }",
        "if v == 0.0 { 0.0 } else { 0.2 * v.signum() }",
    ] {
        let model = accepted(&block(friction));
        assert_eq!(at(&model, &model.plant.trim, &[], &[]), [0.0], "{friction}");
        let cases = [
            (0.0, 0.15),
            (0.0, -0.19),
            (0.0, 0.5),
            (0.0, -0.5),
            (0.01, 0.1),
            (-0.01, 0.1),
        ];
        let found = cases.map(|(speed, force)| push(&model, speed, force));
        assert_close(&found, &[0.0, 0.0, 0.3, -0.3, -0.1, 0.3], 1e-15);
        let sweep: Vec<f64> = (-300..300)
            .map(|k| push(&model, 1e-5 * f64::from(k), 0.1))
            .collect();
        assert!(
            sweep
                .windows(2)
                .all(|pair| (pair[0] - pair[1]).abs() < 0.003),
            "{friction}"
        );
    }
}

#[test]
fn a_block_on_a_spring_stops_where_coulomb_says() {
    // Each half swing is shorter by twice the friction: 0.9, -0.5, 0.1.
    let model = accepted(&block("0.2 * v.signum()"));
    let program = Tape::new(&model.graph, &model.plant.rates);
    let mut state = [0.9, 0.0];
    for _ in 0..10_000 {
        let point = Point {
            states: &state,
            ..Default::default()
        };
        state[1] += 1e-3 * program.run(Float::F64, point)[1];
        state[0] += 1e-3 * state[1];
    }
    assert!(
        (state[0] - 0.1).abs() < 2e-3 && state[1].abs() < 1e-12,
        "{state:?}"
    );
}

#[test]
fn the_trim_is_in_the_middle_of_uneven_friction() {
    let model = accepted(&block("if v > 0.0 { 0.5 } else { -0.1 }"));
    assert_close(&at(&model, &model.plant.trim, &[], &[]), &[0.2], 1e-15);
}

#[test]
fn two_coupled_joints_stick_together() {
    let rates = "let (f, g) = (u - v.signum(), t - 2.0 * w.signum()); [2.0 * f + g, f + 3.0 * g]";
    let model = accepted(&text(
        "region = [1, 1]",
        "v, w; u, t",
        "",
        rates,
        "v * v + w * w + u * u + t * t",
    ));
    let program = Tape::new(&model.graph, &model.plant.rates);
    let mut states = [0.05, -0.08];
    for _ in 0..3000 {
        let point = Point {
            states: &states,
            inputs: &[0.6, -1.5],
            params: &[],
        };
        let rates = program.run(Float::F64, point);
        states = [0, 1].map(|at| states[at] + 1e-4 * rates[at]);
    }
    assert_close(&states, &[0.0, 0.0], 1e-4);
    assert_close(
        &at(&model, &model.plant.rates, &states, &[0.6, -1.5]),
        &[0.0, 0.0],
        1e-9,
    );
    // With the first held, f = -g / 2.
    assert_close(
        &at(&model, &model.plant.rates, &[0.0, 0.5], &[0.0, 3.0]),
        &[0.0, 2.5],
        1e-12,
    );
}

#[test]
fn other_jumps_stay_as_written() {
    let repelling = accepted(&block("-0.2 * v.signum()"));
    assert_eq!(
        [1e-9, -1e-9].map(|speed| push(&repelling, speed, 0.0)),
        [0.2, -0.2]
    );
    let steps = accepted(&discrete(&block("0.2 * v.signum()")));
    assert_close(&[push(&steps, 1e-9, 0.0)], &[-0.2], 1e-8);
}
