//! Generated laws with constraints, rate limits and a quaternion, against optima from multiple shooting.

use sga_codegen::Output;

use crate::Package;

/// The constants `STARTS` and `OPTIMAL`, from a benchmark's reference.
fn reference(text: &str) -> String {
    let reference: serde_json::Value = serde_json::from_str(text).unwrap();
    let (starts, optimal) = (&reference["starts"], &reference["optimal"]);
    let states = starts[0].as_array().unwrap().len();
    format!("const STARTS: &[[f64; {states}]] = &{starts}; const OPTIMAL: &[f64] = &{optimal};")
}

const SLEWED: &str = r#"
include!("slewed.rs");

fn main() {
    let mut solver = slewed::Solver::new();
    solver.retune(&Default::default()).unwrap();
    let mut excess = 0.0;
    for (mut x, optimal) in STARTS.iter().copied().zip(OPTIMAL) {
        let (mut last, mut cost) = ([0.0], 0.0);
        for _ in 0..400 {
            let state = x.map(|x| x as f32);
            let next = slewed::control(state, last);
            assert!((solver.control(state, last)[0] - next[0]).abs() < 1e-3);
            let rate = (f64::from(next[0]) - f64::from(last[0])) / 0.05;
            assert!(rate.abs() <= 1.5 && next[0].abs() <= 1.0);
            cost += oracle::step(&|x, u| (slewed::dynamics(x, [u]), slewed::cost(x, [u]) + 0.002 * rate * rate), &mut x, next[0].into(), 0.05);
            last = next;
        }
        excess += (cost / optimal - 1.0) / OPTIMAL.len() as f64;
    }
    assert!(excess.abs() < 0.005 && slewed::is_inside([0.1, 0.0]) && slewed::value([0.1, 0.0]) > 0.0, "{excess}");
    for last in [-1.0, 0.3] {
        println!("{}", slewed::control([0.02, -0.1], [last])[0].to_bits());
    }
}"#;

const SLEWED_C: &str = r#"
#include <stdio.h>
#include <string.h>
#include "src/slewed.h"

int main(void) {
    for (int at = 0; at < 2; at++) {
        float x[2] = { 0.02f, -0.1f }, u[1] = { at ? 0.3f : -1.0f };
        unsigned bits;
        slewed_control(x, u, u);
        memcpy(&bits, u, sizeof bits);
        printf("%u\n", bits);
    }
    return 0;
}
"#;

#[test]
fn a_slow_valve_keeps_its_rate_at_nearly_the_least_cost_in_rust_and_c() {
    let package = Package::new("valve");
    for output in [Output::RustModule, Output::C] {
        package
            .generate(
                include_str!("../../../benches/constrained/slewed.rs"),
                output,
            )
            .unwrap();
    }
    let reference = reference(include_str!("../../../benches/constrained/slewed.json"));
    assert_eq!(
        package.run(&(reference + SLEWED)),
        package.run_c(SLEWED_C, "slewed")
    );
}

const STOP: &str = r#"
include!("stop.rs");

fn cost(mut x: [f64; 3]) -> f64 {
    let mut cost = 0.0;
    for _ in 0..2400 {
        let jerk = stop::control(x.map(|x| x as f32))[0].into();
        for _ in 0..4 {
            cost += oracle::step(&|[gap, v, a], u| (stop::dynamics([gap, v, a], [u]), stop::cost([gap - 6.0, v, a], [u])), &mut x, jerk, 0.0125);
            let is_near = (x[0] - 6.0).abs() <= 0.034 && x[1].abs() <= 0.008;
            assert!((x[1] >= 0.0 || is_near) && (-3.5..=1.2).contains(&x[2]), "{x:?}");
        }
    }
    assert!((x[0] - 6.0).abs() <= 0.034, "{x:?}");
    cost
}

fn main() {
    let excess: f64 = STARTS.iter().zip(OPTIMAL).map(|(&start, optimal)| cost(start) / optimal - 1.0).sum();
    assert!(excess.abs() < 0.03 * OPTIMAL.len() as f64, "{excess}");
    let mut random = oracle::Random(4);
    for _ in 0..50 {
        cost([(20.0, 40.0), (0.0, 8.0), (0.0, 1.0)].map(|(low, high)| random.towards_ends(low, high)));
    }
}"#;

#[test]
fn a_car_stops_on_its_limit_from_afar() {
    let package = Package::new("car");
    package
        .generate(
            include_str!("../../../benches/constrained/stop.rs"),
            Output::RustModule,
        )
        .unwrap();
    package.run(&(reference(include_str!("../../../benches/constrained/stop.json")) + STOP));
}

const ATTITUDE: &str = "#[sga_problem(setpoint = [0.8, 0.0, 0.6, 0.0], region = [0.6; 4], quaternion = [w, a, b, c],
    constraints = allowed, sample_time = 0.05, degree = 2)]
pub mod turn {
    pub fn dynamics([w, a, b, c]: [f64; 4], [p, q, r]: [f64; 3]) -> [f64; 4] {
        [-p * a - q * b - r * c, p * w + r * b - q * c, q * w - r * a + p * c, r * w + q * a - p * b].map(|twice| 0.5 * twice)
    }
    pub fn cost([w, a, b, c]: [f64; 4], [p, q, r]: [f64; 3]) -> f64 {
        4.0 * (w * w + a * a + b * b + c * c) + p * p + q * q + r * r
    }
    pub fn allowed(_: [f64; 4], [p, q, r]: [f64; 3]) -> [bool; 1] {
        [p.hypot(q).hypot(r) <= 1.0]
    }
}";

const TURN: &str = r#"
include!("turn.rs");

fn main() {
    let mut random = oracle::Random(6);
    let angle = |q: [f64; 4]| 2.0 * ((0.8 * q[0] + 0.6 * q[2]).abs() / q.iter().map(|x| x * x).sum::<f64>().sqrt()).min(1.0).acos();
    for _ in 0..40 {
        let mut q = [0.8, 0.0, 0.6, 0.0].map(|x| x + random.between(-0.4, 0.4));
        for _ in 0..300 {
            let (rates, before) = (turn::control(q), angle(q));
            assert!(turn::allowed(q, rates)[0]);
            let other = turn::control(q.map(|x| -1.07 * x));
            assert!((0..3).all(|at| (other[at] - rates[at]).abs() < 1e-9), "{q:?}");
            oracle::step(&|q, _| (turn::dynamics(q, rates), 0.0), &mut q, 0.0, 0.05);
            assert!(angle(q) < before + 1e-7, "it must turn the short way");
        }
        assert!(angle(q) < 1e-4);
    }
}"#;

#[test]
fn an_attitude_turns_the_short_way_whatever_its_sign_and_length() {
    let package = Package::new("attitude");
    package.generate(ATTITUDE, Output::RustModule).unwrap();
    package.run(TURN);
}
