//! Timing, tolerances and limits.

use sga_codegen::model::Timing;

use crate::{accepted, assert_close, at, discrete, read, refused, text};

fn pendulum(options: &str) -> String {
    text(options, "a, b; u", "", "[b, a.sin() + u]", "a * a + u * u")
}

#[test]
fn one_euler_step_of_the_rates_is_the_discrete_model() {
    for (option, period) in [("", 1.0), ("sample_time = 0.25", 0.25)] {
        let options = format!("region = [1], setpoint = [2], {option}");
        let problem = text(&options, "x; u", "", "[0.5 * x * x + u]", "x * x + u * u");
        let model = accepted(&discrete(&problem));
        assert_eq!(model.timing, Timing::Discrete(period));
        let found = at(
            &model,
            &[model.plant.rates[0], model.plant.cost],
            &[1.0],
            &[0.5],
        );
        assert_close(
            &[3.0 + period * found[0], period * found[1]],
            &[5.0, 1.25],
            1e-15,
        );
    }
}

#[test]
fn next_state_is_a_helper_beside_dynamics() {
    let problem = pendulum("region = [1, 1], sample_time = 0.1");
    let problem = problem.replace("fn cost", "fn next_state() {} fn cost");
    assert_eq!(accepted(&problem).timing, Timing::Held(0.1));
}

#[test]
fn the_tolerance_is_a_thousandth_of_the_region_unless_given() {
    assert_eq!(
        accepted(&pendulum("region = [1, 2]")).tolerance,
        [1e-3, 2e-3]
    );
    let given = pendulum("region = [1, 2], tolerance = [0.1, 0.3]");
    assert_eq!(accepted(&given).tolerance, [0.1, 0.3]);
}

#[test]
fn state_limits_hold_the_region_and_the_setpoint() {
    let problem =
        |option: &str| pendulum(&format!("region = [0.2, 1], setpoint = [0.1, 0], {option}"));
    accepted(&problem("state_limits = [-0.1..=0.3, ..]"));
    accepted(&problem("state_limits = [.., -1..], wrap = [a]"));
    refused(
        &problem("state_limits = [0.1..=1, ..]"),
        "touch its set-point 0.1",
    );
    refused(
        &problem("state_limits = [.., ..=0.5]"),
        "part of its region, -1..=1",
    );
    refused(
        &problem("state_limits = [-1..=1, ..], wrap = [a]"),
        "may turn freely",
    );
}

#[test]
fn the_fingerprint_follows_the_meaning_alone() {
    let plain = pendulum("region = [1, 1], setpoint = [PI, 0]");
    let print = |text: &str| read(text).fingerprint();
    assert_eq!(
        print(&plain),
        print(&plain.replace("[b, a", "let _ = a.exp(); [b, a"))
    );
    for other in [
        discrete(&plain),
        plain.replace("[PI, 0]", "[0, PI]"),
        plain.replace("region", "tolerance = [0.1, 0.1], region"),
        plain.replace("region", "state_limits = [0.., ..], region"),
    ] {
        assert_ne!(print(&plain), print(&other), "{other}");
    }
}
