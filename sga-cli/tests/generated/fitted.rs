//! A fitted law in Rust and in C, against optima from multiple shooting.

use sga_codegen::Output;

use crate::Package;

/// With a mass of 1, which is not its default, this is the benchmark `speed_limit`.
const PROBLEM: &str = "#[sga_problem(region = [5.0, 0.9], input_limits = [-1.0..=1.0],
    state_limits = [-6.0..=6.0, -1.0..=1.0], sample_time = 0.1, float = f32)]
pub mod slide {
    pub struct Params { #[param(default = 1.2, range = 0.9..=1.3)] pub mass: f64 }
    pub fn dynamics([_place, speed]: [f64; 2], [force]: [f64; 1], p: &Params) -> [f64; 2] {
        [speed, force / p.mass]
    }
    pub fn cost([place, speed]: [f64; 2], [force]: [f64; 1]) -> f64 {
        place * place + 0.1 * speed * speed + 0.01 * force * force
    }
}";

const RUST: &str = r#"
include!("slide.rs");

fn main() {
    let (mut solver, params) = (slide::Solver::new(), slide::Params { mass: 1.0 });
    solver.retune(&params).unwrap();
    let closed = oracle::Loop {
        plant: &|x, u| (slide::dynamics(x, [u], &params), slide::cost(x, [u])),
        control: &|x| solver.control(x.map(|x| x as f32))[0].into(),
        period: 0.1,
        region: [5.0, 0.9],
        limits: [6.0, 1.0],
    };
    let [mut excess, mut misjudged] = [0.0; 2];
    for (start, optimal) in STARTS.into_iter().zip(OPTIMAL) {
        let (cost, state) = (closed.cost(start).unwrap(), start.map(|x| x as f32));
        let value = f64::from(solver.controller().value(state));
        assert!(slide::is_inside(state) && (value / cost - 1.0).abs() < 0.35, "{start:?} {value} {cost}");
        misjudged += (value / cost - 1.0).abs() / OPTIMAL.len() as f64;
        excess += (cost / optimal - 1.0) / OPTIMAL.len() as f64;
    }
    assert!(excess.abs() < 0.01 && misjudged < 0.05, "{excess} {misjudged}");
    let mut random = oracle::Random(3);
    for _ in 0..1000 {
        closed.cost(closed.region.map(|w| random.towards_ends(-w, w))).unwrap();
    }
    assert!(!slide::is_inside([20.0, 0.0]) && slide::control([0.0; 2]) == [0.0]);

    let values = [0.0, 0.01, -0.04, 0.1, -0.7, 3.0, 1e20, f32::NEG_INFINITY, f32::NAN];
    for state in values.into_iter().flat_map(|a| values.map(|b| [a, b])) {
        let value = if slide::is_inside(state) { slide::value(state) } else { -1.0 };
        println!("{} {value}", slide::control(state)[0]);
    }
}"#;

const C: &str = r#"
#include <math.h>
#include <stdio.h>
#include "src/slide.h"

int main(void) {
    const float values[] = { 0, 0.01f, -0.04f, 0.1f, -0.7f, 3, 1e20f, -INFINITY, NAN };
    for (int at = 0; at < 81; at++) {
        float x[2] = { values[at / 9], values[at % 9] }, u[1];
        slide_control(x, u);
        printf("%.9g %.9g\n", (double)u[0], (double)(slide_is_inside(x) ? slide_value(x) : -1));
    }
    return 0;
}
"#;

#[test]
fn a_fitted_law_is_near_optimal_after_a_retune_and_the_same_in_c() {
    let reference: serde_json::Value =
        serde_json::from_str(include_str!("../../../benches/limited/speed_limit.json")).unwrap();
    let package = Package::new("fitted");
    for output in [Output::RustModule, Output::C] {
        package.generate(PROBLEM, output).unwrap();
    }
    let (starts, optimal) = (&reference["starts"], &reference["optimal"]);
    let rust = package.run(&format!(
        "const STARTS: [[f64; 2]; 24] = {starts}; const OPTIMAL: [f64; 24] = {optimal};{RUST}"
    ));

    let c = package.run_c(C, "slide");
    let [rust, c] = [rust, c].map(|text| {
        Vec::from_iter(
            text.split_whitespace()
                .map(|word| word.parse::<f64>().unwrap()),
        )
    });
    assert_eq!([rust.len(), c.len()], [162; 2]);
    assert!(
        rust.iter().step_by(2).all(|input| input.abs() <= 1.0),
        "{rust:?}"
    );
    assert!(
        rust.iter()
            .zip(&c)
            .all(|(a, b)| (a - b).abs() <= 1e-5 * (1.0 + a.abs())),
        "{rust:?} {c:?}"
    );
}

#[test]
fn a_rod_is_swung_up_from_everywhere_at_nearly_the_least_cost() {
    let reference: serde_json::Value =
        serde_json::from_str(include_str!("../../../benches/limited/swing_up.json")).unwrap();
    let package = Package::new("swing");
    let problem = include_str!("../../../benches/limited/swing_up.rs");
    package.generate(problem, Output::RustModule).unwrap();
    let (starts, optimal) = (&reference["starts"], &reference["optimal"]);
    package.run(&format!(
        "const STARTS: [[f64; 2]; 24] = {starts}; const OPTIMAL: [f64; 24] = {optimal};{SWING}"
    ));
}

const SWING: &str = r#"
use std::f64::consts::{PI, TAU};

include!("swing_up.rs");

/// By the midpoint rule, with the input held. It must end upright.
fn cost([mut angle, mut rate]: [f64; 2]) -> f64 {
    let (mut total, h) = (0.0, 0.001);
    let wrapped = |angle: f64| (angle + PI).rem_euclid(TAU) - PI;
    for _ in 0..400 {
        let torque = swing_up::control([angle, rate]);
        assert!(torque[0].abs() <= 2.0);
        for _ in 0..50 {
            let first = swing_up::dynamics([angle, rate], torque);
            let middle = [wrapped(angle + 0.5 * h * first[0]), rate + 0.5 * h * first[1]];
            let second = swing_up::dynamics(middle, torque);
            total += h * swing_up::cost(middle, torque);
            [angle, rate] = [angle + h * second[0], rate + h * second[1]];
        }
    }
    assert!(wrapped(angle).abs() + rate.abs() < 1e-6);
    total
}

fn main() {
    let mut excesses = Vec::from_iter(STARTS.iter().zip(OPTIMAL).map(|(&start, least)| cost(start) / least - 1.0));
    excesses.sort_by(f64::total_cmp);
    // A start at the very edge of a fork may take the other route.
    assert!(excesses[0] > -0.002 && excesses[22] < 0.02 && excesses[23] < 1.0, "{excesses:?}");
    let mut random = oracle::Random(5);
    for start in (0..300).map(|_| [PI, 1.0].map(|w| random.towards_ends(-w, w))).chain([[PI, 0.0]]) {
        assert!(cost(start) < 25.0, "{start:?}");
    }
}"#;
