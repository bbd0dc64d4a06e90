//! Constraints, rate limits, soft limits, quaternions, and the starts that they leave.

use std::f64::consts::PI;

use sga_codegen::ir::sampling::Random;
use sga_codegen::ir::{Float, Point};
use sga_codegen::model::{Model, Source};

use crate::{accepted, assert_close, at, refused, text};

/// Two states that two inputs move, with these entries for `constraints`.
fn constrained(options: &str, entries: &[&str]) -> String {
    let options = format!("region = [1, 1], constraints = allowed, float = f32, {options}");
    let allowed = format!(
        "fn allowed([x, y]: [f64; 2], [u, v]: [f64; 2], p: &Params) -> [bool; {}] {{ [{}] }} fn cost",
        entries.len(),
        entries.join(", ")
    );
    let cost = "x * x + y * y + u * u + v * v";
    text(
        &options,
        "x, y; u, v",
        "bus = 2.0 in 1.0..=3.0",
        "[u, v]",
        cost,
    )
    .replace("fn cost", &allowed)
}

fn projected(model: &Model, states: &[f64], inputs: &[f64], bus: f64) -> Vec<f64> {
    let point = Point {
        states,
        inputs,
        params: &[bus],
    };
    model.projection(true).run(Float::F32, point)
}

#[test]
fn a_projection_keeps_its_constraint_after_rounding_and_leaves_allowed_inputs_alone() {
    type Margin = fn([f64; 2], f64, f64) -> f64;
    let cases: [(&str, Margin); 6] = [
        ("u.hypot(v) <= p.bus", |[u, v], _, bus| bus - u.hypot(v)),
        ("u * u + 4.0 * v * v < 1.0", |[u, v], _, _| {
            1.0 - u * u - 4.0 * v * v
        }),
        (
            "v.abs().max(0.866 * u.abs() + 0.5 * v.abs()) <= p.bus",
            |[u, v], _, bus| bus - v.abs().max(0.866 * u.abs() + 0.5 * v.abs()),
        ),
        ("(u * u).sqrt() <= 0.3 * (v + 2.0)", |[u, v], _, _| {
            0.3 * (v + 2.0) - u.abs()
        }),
        ("u * x <= 3.0", |[u, _], x, _| 3.0 - u * x),
        ("(u * v).sin() + 0.1 * u.powi(4) <= 0.5", |[u, v], _, _| {
            0.5 - (u * v).sin() - 0.1 * u.powi(4)
        }),
    ];
    let random = &mut Random(1);
    for (entry, margin) in cases {
        let model = accepted(&constrained("", &[entry]));
        assert!(
            model.constraints.iter().all(|own| own.is_immediate),
            "{entry}"
        );
        let (tape, mut nearest) = (model.projection(true), f64::MAX);
        for _ in 0..4000 {
            let mut draw = |decades: f64| {
                f64::from((random.normal() * 10f64.powf(decades * random.unit() - 1.0)) as f32)
            };
            let (wanted, x, bus) = (
                [draw(5.0), draw(5.0)],
                draw(4.0),
                f64::from(draw(1.0).abs().clamp(1.0, 3.0) as f32),
            );
            let point = Point {
                states: &[x, 0.0],
                inputs: &wanted,
                params: &[bus],
            };
            let inputs: [f64; 2] = tape.run(Float::F32, point).try_into().unwrap();
            assert!(margin(inputs, x, bus) >= 0.0, "{entry}: {wanted:?} at {x}");
            match margin(wanted, x, bus) > 0.01 {
                true => assert_eq!(inputs, wanted, "{entry}"),
                false => nearest = nearest.min(margin(inputs, x, bus)),
            }
        }
        assert!(nearest < 1e-3, "{entry} wastes {nearest}");
    }
}

#[test]
fn rate_limits_and_a_circle_hold_together() {
    let model = accepted(&constrained(
        "sample_time = 0.1, rate_limits = [-1..=2, -3..=3]",
        &["u.hypot(v) <= p.bus"],
    ));
    let (random, mut last) = (&mut Random(2), vec![0.0; 2]);
    for _ in 0..20 {
        let wanted = [5.0 * random.normal(), 5.0 * random.normal()];
        for _ in 0..45 {
            let next = projected(&model, &[0.0, 0.0, last[0], last[1]], &wanted, 2.0);
            assert!(
                (-0.1..=0.2).contains(&(next[0] - last[0])) && (next[1] - last[1]).abs() <= 0.3
            );
            assert!(next[0].hypot(next[1]) <= 2.0);
            last = next;
        }
        let share = (2.0 / wanted[0].hypot(wanted[1])).min(1.0);
        assert!((last[0] - share * wanted[0]).hypot(last[1] - share * wanted[1]) < 1e-3);
    }
}

#[test]
fn bad_constraints_are_refused_by_name() {
    refused(
        &constrained("", &["x >= 0.5"]),
        "`allowed[0]` excludes the set-point x = 0, y = 0",
    );
    refused(
        &constrained("", &["u <= 1.0", "u >= 2.0"]),
        "`allowed[1]` and `allowed[0]` exclude each other",
    );
    refused(
        &constrained("", &["u + v <= 0.0", "u + v >= 0.0", "u.hypot(v) <= 0.0"]),
        "no room",
    );
    refused(
        &text(
            "region = [1], rate_limits = [-1..=1]",
            "x; u",
            "",
            "[u]",
            "x * x + u * u",
        ),
        "`rate_limits` needs a loop that runs in ticks",
    );
}

#[test]
fn the_starts_keep_the_constraints() {
    let model = accepted(&constrained("", &["(x - 0.6).hypot(y) >= 0.3"]));
    for point in Random(3).spread(2, 400) {
        let start = model.start_at(&point, &[2.0]);
        assert!((start[0] - 0.6).hypot(start[1]) >= 0.3 - 1e-9);
        assert!((point[0] - 0.6).hypot(point[1]) < 0.3 || start == point);
    }
}

#[test]
fn a_soft_limit_and_a_rate_weight_add_their_squares() {
    let options = "region = [5], setpoint = [1], state_limits = [soft(0..=2, 100)], rate_weights = [0.5], sample_time = 0.1";
    let model = accepted(&text(options, "x; u", "", "[u]", "x * x + u * u"));
    let cost = at(&model, &[model.plant.cost], &[3.0, 0.2], &[0.5]);
    assert_close(&cost, &[9.0 + 0.25 + 100.0 * 4.0 + 0.5 * 9.0], 1e-12);
}

#[test]
fn a_car_that_may_not_reverse_must_not_pass_its_mark() {
    let implied = |limits: &str| {
        let options = format!("region = [2..=5, 0..=1], state_limits = [.., {limits}]");
        let model = accepted(&text(
            &options,
            "gap, v; u",
            "",
            "[-v, u]",
            "gap * gap + u * u",
        ));
        model
            .constraints
            .iter()
            .any(|own| own.source == Source::Implied(0))
    };
    assert!(implied("0..") && !implied("-0.1.."));
}

#[test]
fn a_quaternion_must_keep_its_length_and_its_starts_have_it() {
    let problem = |sign: &str| {
        let rates = format!(
            "[-0.5 * (p * a + q * b + r * c), 0.5 * (p * w + r * b - q * c), 0.5 * (q * w - r * a + p * c), 0.5 * (r * w + q * a {sign} p * b)]"
        );
        let cost = "a * a + b * b + c * c + p * p + q * q + r * r";
        text(
            "region = [0.3, 0.5, 0.5, 0.5], quaternion = [w, a, b, c]",
            "w, a, b, c; p, q, r",
            "",
            &rates,
            cost,
        )
    };
    refused(&problem("+"), "does not keep the quaternion's length");
    let model = accepted(&problem("-"));
    for point in Random(4).spread(4, 100) {
        let [w, a, b, c] = model.start_at(&point, &[])[..] else {
            panic!()
        };
        assert_close(&[(1.0 + w).powi(2) + a * a + b * b + c * c], &[1.0], 1e-12);
        assert!(w >= -0.3 && a.abs().max(b.abs()).max(c.abs()) <= 0.5);
    }
}

#[test]
fn a_conserved_total_is_refused_by_name() {
    let tanks = |leak: &str| {
        text(
            "region = [1, 1]",
            "a, b; u",
            "",
            &format!("[2.0 * (u + b - a), a - b - u {leak}]"),
            "a * a + b * b + u * u",
        )
    };
    refused(&tanks(""), "conserves `a + 2 * b`");
    accepted(&tanks("- 0.001 * b"));
}

#[test]
fn a_hanging_pendulum_is_a_landmark() {
    let model = accepted(&text(
        "region = [3.1416, 1], wrap = [a]",
        "a, b; u",
        "",
        "[b, a.sin() + u]",
        "a * a + u * u",
    ));
    let landmarks = model.landmarks();
    assert!(!landmarks.is_empty());
    for landmark in landmarks {
        assert_close(&[landmark[0].abs(), 1.0 + landmark[1]], &[PI, 1.0], 1e-8);
    }
}
