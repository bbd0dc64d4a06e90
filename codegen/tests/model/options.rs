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
fn state_limits_hold_the_setpoint_and_cut_the_region() {
    let problem =
        |option: &str| pendulum(&format!("region = [0.2, 1], setpoint = [0.1, 0], {option}"));
    accepted(&problem("state_limits = [-0.1..=0.3, ..]"));
    accepted(&problem("state_limits = [.., -1..], wrap = [a]"));
    refused(
        &problem("state_limits = [0.2..=1, ..]"),
        "exclude its set-point 0.1",
    );
    assert!(accepted(&problem("state_limits = [0.1..=1, ..]")).constraints[0].touches);
    let cut = accepted(&problem("state_limits = [.., ..=0.5]"));
    assert_eq!(cut.starts.bounds[1], (-1.0, 0.5));
    assert!(cut.notes[0].contains("cut to its limits, and is -1..=0.5"));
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

#[test]
fn a_wrapped_angle_must_repeat_for_every_input() {
    let problem = |rates| {
        text(
            "region = [3, 3], wrap = [a]",
            "a, b; u",
            "",
            rates,
            "a * a + u * u",
        )
    };
    accepted(&problem("[b, a.sin() + u * (2.0 + a.cos())]"));
    refused(
        &problem("[b, a.sin() + u / (1.0 + 0.1 * a * a)]"),
        "grows by 2 pi",
    );
    accepted(&discrete(&problem("[a + 0.1 * b, b + a.sin() + u]")));
    accepted(&discrete(&problem(
        "[0.1 * b + if a > PI { a - TAU } else { a }, b + u]",
    )));
    refused(&discrete(&problem("[0.9 * a + b, b + u]")), "grows by 2 pi");
}

#[test]
fn the_trim_stays_within_its_limits_across_the_parameters() {
    // The trim is 9.81 m sin(t), which is greatest inside the range of t.
    let arm = |limit: f64| {
        let options = format!("region = [0.1, 0.1], input_limits = [-{limit}..={limit}]");
        let params = "m = 1.0 in 0.5..=2.0; t = 0.0 in 0.0..=2.9";
        text(
            &options,
            "a, b; u",
            params,
            "[b, u / p.m - 9.81 * (p.t + a).sin()]",
            "a * a + u * u",
        )
    };
    refused(
        &arm(19.619),
        "trim input 19.62 that holds the set-point with m = 2, t = 1.571",
    );
    accepted(&arm(19.62));
}

#[test]
fn a_trim_may_lie_on_its_limit() {
    let heater = |limits| {
        text(
            &format!("region = [1], setpoint = [0.3], input_limits = [{limits}]"),
            "x; u",
            "",
            "[u - 0.1 * x]",
            "x * x + u * u",
        )
    };
    accepted(&heater("0.03..=1"));
    accepted(&heater("..=0.03"));
    refused(&heater("0.0301..=1"), "exclude the trim input 0.03");
}

#[test]
fn a_region_of_ranges_is_not_mirrored() {
    let tank = |region: &str, rate| {
        text(
            &format!("region = [{region}, 1], setpoint = [1, 0]"),
            "h, c; u, w",
            "",
            rate,
            "h * h + c * c + u * u + w * w",
        )
    };
    for rate in [
        "[u - h.sqrt(), w - c / h]",
        "[u, w - c / (h + 0.1 * c * c)]",
    ] {
        let model = accepted(&tank("0.25..=5", rate));
        assert_eq!(model.bounds, [(-0.75, 4.0), (-1.0, 1.0)]);
        assert_eq!(model.options.region, [4.0, 1.0]);
        assert!(model.axes[0].widest < 1.0);
        refused(&tank("-0.5..=5", rate), "the region");
        refused(&tank("4", rate), "region");
    }
    let notes = accepted(&tank("2..=5", "[u, w]")).notes.join("\n");
    assert!(notes.contains("does not hold its set-point 1"), "{notes}");
}

#[test]
fn a_range_may_end_where_the_plant_does() {
    let tank = |rate| {
        text(
            "region = [0..=2], setpoint = [1]",
            "h; q",
            "",
            rate,
            "h * h + q * q",
        )
    };
    assert_eq!(accepted(&tank("[q - h.sqrt()]")).bounds, [(-1.0, 1.0)]);
    refused(&tank("[q - 1.0 / h]"), "is -inf at h = 0");
}
