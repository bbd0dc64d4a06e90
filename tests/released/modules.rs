//! Modules that the release generated, on today's runtime.

use std::f32::consts::{PI, TAU};

use sga_runtime::{Error, Progress};

use crate::known::{RotorLqr, assert_near, ripple_input};

#[allow(warnings)]
mod stored {
    include!("stored/modules/ripple.rs");
    include!("stored/modules/rotor.rs");
}
use stored::{ripple, rotor};

#[track_caller]
fn assert_optimal(controller: &ripple::Controller, pitch: f64) {
    for x in [-0.9, -0.5, 0.3, 0.7] {
        assert_near(controller.control([x])[0], ripple_input(x, pitch), 5e-3);
    }
}

#[track_caller]
fn assert_tangent_to_lqr(controller: &rotor::Controller, length: f32) {
    let lqr = RotorLqr::new(length);
    let gain = |x| f64::from(controller.control(x)[0]) / -0.05;
    assert_near(gain([PI + 0.05, 0.0]), lqr.angle_gain, 0.01);
    assert_near(gain([PI + 0.05 - 2.0 * TAU, 0.0]), lqr.angle_gain, 0.01);
    assert_near(gain([PI, 0.05]), lqr.rate_gain, 0.01);
}

#[test]
fn they_control() {
    assert_optimal(&ripple::Controller::PRECOMPUTED, 1.0);
    assert_tangent_to_lqr(&rotor::Controller::PRECOMPUTED, 1.0);
    assert_eq!(rotor::control([PI + 1.0, 50.0]), [-25.0]);
}

#[test]
fn a_parameter_inside_a_factor_retunes() {
    let mut solver = ripple::Solver::new();
    solver.retune(&ripple::Params { pitch: 1.4 }).unwrap();
    assert_optimal(solver.controller(), 1.4);
    let params = ripple::Params { pitch: 0.6 };
    solver.solve_from_lqr(&params).unwrap();
    assert_optimal(solver.controller(), 0.6);
}

#[test]
fn a_sampled_loop_in_f32_retunes_in_steps() {
    let mut solver = rotor::Solver::new();
    solver.begin(&rotor::Params { length: 1.4 }).unwrap();
    while solver.step().unwrap() == Progress::Working {
        assert_eq!(*solver.controller(), rotor::Controller::PRECOMPUTED);
    }
    assert_tangent_to_lqr(solver.controller(), 1.4);

    let refused = solver.retune(&rotor::Params { length: 2.0 });
    assert_eq!(refused, Err(Error::OutOfRange { param: 0 }));
    assert_tangent_to_lqr(solver.controller(), 1.4);
}

#[allow(warnings)]
mod second {
    include!("stored/format2/modules/crane.rs");
    include!("stored/format2/modules/slider.rs");
    include!("stored/format2/program.rs");
}

#[test]
fn a_regulator_of_the_second_release_runs() {
    second::run();
}

#[test]
fn a_fitted_law_of_the_second_release_settles_within_its_limit() {
    let [mut place, mut speed] = [5.0, 2.0];
    for _ in 0..200 {
        let [force] = second::slider::control([place, speed]);
        assert!(force.abs() <= 1.0);
        place += 0.1 * speed + 0.005 * force;
        speed += 0.1 * force;
    }
    assert!(place.abs() < 1e-3);
}
