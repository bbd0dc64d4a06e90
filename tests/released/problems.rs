//! Problem files of the release, designed by today's macro.

use std::f32::consts::{PI, TAU};

use sga_runtime::Simulation;

use crate::known::{RotorLqr, assert_near, optimal_input, ripple_input};

#[allow(warnings)]
mod stored {
    use sga_macros::sga_problem;

    include!("stored/problems/bessel.rs");
    include!("stored/problems/ripple.rs");
    include!("stored/problems/rotor.rs");
    include!("stored/problems/tanks.rs");
}
use stored::{bessel, ripple, rotor, tanks};

/// The cost of bringing the rotor up from rest, `error` past the angle `top`, with its input held.
fn rotor_cost(controller: &rotor::Controller, length: f32, top: f32, error: f32) -> f64 {
    let dynamics = |x, u| rotor::dynamics(x, u, &rotor::Params { length });
    let cost = |[angle, rate]: [f32; 2], u| rotor::cost([angle - top, rate], u);
    let mut run = Simulation::new([top + error, 0.0]);
    for _ in 0..1000 {
        let input = controller.control(run.state);
        assert!(input[0].abs() <= 25.0);
        run.step(0.01, dynamics, cost, |_| input).unwrap();
    }
    assert!((run.state[0] - top).abs() < 1e-3, "{run:?}");
    run.cost.into()
}

#[test]
fn the_rotor_stands_up_before_and_after_a_retune() {
    let mut solver = rotor::Solver::new();
    solver.retune(&rotor::Params { length: 1.4 }).unwrap();
    let precomputed = &rotor::Controller::PRECOMPUTED;
    for (controller, length) in [(precomputed, 1.0), (solver.controller(), 1.4)] {
        let linear = |error: f64| RotorLqr::new(length).angle_cost * error * error;
        assert_near(rotor_cost(controller, length, PI, 0.1), linear(0.1), 0.01);
        // Far out gravity pulls less than its tangent does. This start is also a turn away.
        assert!(rotor_cost(controller, length, PI - TAU, -0.8) < linear(0.8));
    }
}

#[test]
fn the_ripple_is_optimal_before_and_after_a_retune() {
    let mut solver = ripple::Solver::new();
    solver.retune(&ripple::Params { pitch: 1.4 }).unwrap();
    for x in [-0.9, 0.3, 0.7] {
        assert_near(ripple::control([x])[0], ripple_input(x, 1.0), 0.01);
        assert_near(solver.control([x])[0], ripple_input(x, 1.4), 0.01);
    }
}

#[test]
fn a_declared_function_has_its_values_and_its_optimal_law() {
    let j0_of_one = 0.765_197_686_557_966_6;
    assert_near(bessel::dynamics([1.0], [0.0])[0], j0_of_one, 1e-12);
    let optimal = optimal_input(1.0, j0_of_one, 1.0);
    assert_near(bessel::control([1.0])[0], optimal, 0.01);
}

#[test]
fn the_tanks_reach_their_levels_with_one_pump_limited() {
    let trim = tanks::Controller::PRECOMPUTED.trim();
    assert_near(trim[0], 0.5, 1e-9);
    assert_near(trim[1], 0.25, 1e-9);
    assert_eq!(tanks::control([5.0, 2.25])[0], 0.0);
    for start in [[0.6, 2.65], [1.4, 2.65], [1.4, 1.85]] {
        let mut run = Simulation::new(start);
        for _ in 0..400 {
            let dynamics = |x, u| tanks::dynamics(&x, &u);
            run.step(0.05, dynamics, |_, _| 0.0, tanks::control)
                .unwrap();
        }
        assert_near(run.state[0], 1.0, 1e-3);
        assert_near(run.state[1], 2.25, 1e-3);
    }
}
