//! Each option, and each kind of plant that needs a route of its own.

use std::f64::consts::{PI, TAU};

use sga_macros::sga_problem;
use sga_runtime::Simulation;

use crate::{assert_near, closed_loop};

/// A problem with two states and one input.
macro_rules! problem {
    ($name:ident($($option:tt)*), |$a:ident, $b:ident, $u:ident| $rates:expr, $cost:expr) => {
        #[sga_problem($($option)*)]
        #[allow(unused_variables)]
        mod $name {
            pub fn dynamics([$a, $b]: [f64; 2], [$u]: [f64; 1]) -> [f64; 2] {
                $rates
            }

            pub fn cost([$a, $b]: [f64; 2], [$u]: [f64; 1]) -> f64 {
                $cost
            }
        }
    };
}

macro_rules! pendulum {
    ($name:ident($($option:tt)*)) => {
        problem!($name($($option)*), |angle, rate, u| [rate, 9.81 * angle.sin() - 0.1 * rate + u], angle * angle + rate * rate + u * u);
    };
}

pendulum!(plain(region = [1.8, 1.5]));

#[test]
fn a_setpoint_is_held_without_steady_state_error() {
    pendulum!(held(region = [1.0, 1.0], setpoint = [0.6, 0.0]));
    assert_near(&held::control([0.6, 0.0]), &[-9.81 * 0.6_f64.sin()], 1e-14);
    assert_near(&closed_loop!(held, [1.6, -1.0]).state, &[0.6, 0.0], 1e-12);
    assert_eq!(held::value([0.6, 0.0]), 0.0);
}

#[test]
fn a_wrapped_angle_gives_the_same_input_a_turn_later() {
    problem!(
        upright(region = [1.8, 1.5], setpoint = [PI, 0.0], wrap = [a]),
        |a, b, u| [b, u - 9.81 * a.sin() - 0.1 * b],
        a * a + b * b + u * u
    );
    for (angle, turns) in [(0.4, 1.0), (-1.7, -1.0), (1.0, 25.0)] {
        assert_near(
            &upright::control([PI + angle + turns * TAU, 0.3]),
            &plain::control([angle, 0.3]),
            1e-6,
        );
    }
    assert_near(
        &closed_loop!(upright, [-PI + 1.0, 0.0]).state,
        &[-PI, 0.0],
        1e-9,
    );
}

#[test]
fn asymmetric_limits_hold_while_a_cart_pole_comes_home() {
    #[sga_problem(region = [0.5, 0.55, 0.5, 1.5], degree = 4, input_limits = [-12.0..=10.0])]
    mod cart_pole {
        const CART: f64 = 0.5;
        const POLE: f64 = 0.5;
        const LENGTH: f64 = 0.3;

        pub fn dynamics([_, angle, v, rate]: [f64; 4], [force]: [f64; 1]) -> [f64; 4] {
            let (s, c) = angle.sin_cos();
            let push =
                (force + POLE * s * (LENGTH * rate * rate - 9.81 * c)) / (CART + POLE * s * s);
            [v, rate, push, (9.81 * s - c * push) / LENGTH]
        }

        pub fn cost([x, angle, v, rate]: [f64; 4], [force]: [f64; 1]) -> f64 {
            x * x + 10.0 * angle * angle + v * v + rate * rate + 0.1 * force * force
        }
    }
    for (side, limit) in [(1.0, 10.0), (-1.0, -12.0)] {
        let start = [0.5, 0.55, 0.5, 1.5].map(|x| side * x);
        assert_eq!(cart_pole::control(start), [limit]);
        assert_near(&closed_loop!(cart_pole, start).state, &[0.0; 4], 1e-4);
    }
}

#[test]
fn a_sampled_loop_settles() {
    pendulum!(sampled(region = [1.8, 1.5], sample_time = 0.2));
    let mut run = Simulation::new([1.8, 1.5]);
    for _ in 0..100 {
        let input = sampled::control(run.state);
        (0..20).for_each(|_| {
            run.step(0.01, sampled::dynamics, sampled::cost, |_| input)
                .unwrap()
        });
    }
    assert_near(&run.state, &[0.0; 2], 1e-6);
}

#[test]
fn every_basis_finds_the_same_cost() {
    pendulum!(hermite(region = [1.8, 1.5], degree = 8));
    pendulum!(legendre(region = [1.8, 1.5], degree = 8, basis = legendre));
    pendulum!(chebyshev(
        region = [1.8, 1.5],
        degree = 8,
        basis = chebyshev
    ));
    let (start, cost) = ([1.5, 1.0], closed_loop!(hermite, [1.5, 1.0]).cost);
    assert_near(
        &[
            closed_loop!(legendre, start).cost / cost,
            closed_loop!(chebyshev, start).cost / cost,
        ],
        &[1.0; 2],
        1e-5,
    );
}

#[test]
fn cross_terms_are_a_change_of_input() {
    // With w = u + 2 sin(a) this is the plain pendulum.
    problem!(
        crossed(region = [1.8, 1.5]),
        |a, b, u| [b, 11.81 * a.sin() - 0.1 * b + u],
        a * a + b * b + (u + 2.0 * a.sin()).powi(2)
    );
    assert_near(
        &[crossed::control([1.0, 0.5])[0] + 2.0 * 1.0_f64.sin()],
        &plain::control([1.0, 0.5]),
        1e-2,
    );
}

#[test]
fn a_linear_plant_with_a_semidefinite_cost_gets_exactly_lqr() {
    problem!(
        integrator(region = [1.0, 1.0]),
        |a, b, u| [b, u],
        a * a + u * u
    );
    assert_near(
        &integrator::control([0.3, -0.7]),
        &[-0.3 + 0.7 * 2.0_f64.sqrt()],
        1e-12,
    );
}

#[test]
fn units_and_tiny_coefficients_change_nothing() {
    problem!(
        rescaled(region = [1.8e-3, 1.5e3]),
        |a, b, u| [
            1e-6 * b,
            1e3 * (9.81 * (1e3 * a).sin() - 1e-4 * b + 1e-20 * u)
        ],
        1e-20 * (1e6 * a * a + 1e-6 * b * b + 1e-40 * u * u)
    );
    assert_near(
        &[1e-20 * rescaled::control([1.2e-3, -0.5e3])[0]],
        &plain::control([1.2, -0.5]),
        1e-4,
    );
}

#[test]
fn a_factor_of_two_states_is_expanded() {
    // The cost is chosen so that V = a^2 + ab + b^2 solves the HJB equation.
    problem!(
        coupled(region = [1.0, 1.0], degree = 4),
        |a, b, u| [b - a, u - (a + 2.0 * b).tanh()],
        (a + 2.0 * b).powi(2) / 4.0 + (a + 2.0 * b) * (a + 2.0 * b).tanh()
            - (2.0 * a + b) * (b - a)
            + u * u
    );
    assert_near(&coupled::control([0.8, -0.9]), &[0.5], 1e-3);
}

#[test]
fn a_declared_function_is_callable_and_controlled() {
    #[sga_problem(region = [2.0], degree = 8)]
    mod bessel {
        #[holonomic(equation = x * d2y + dy + x * y, at = 0.0, initial = [1.0, 0.0])]
        pub fn j0(x: f64) -> f64;

        pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
            [x * j0(x) + (1.5 + j0(x)) * u]
        }

        pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
            x * x + u * u
        }
    }
    assert_near(
        &[bessel::j0(1.0), bessel::j0(2.404_825_557_695_773)],
        &[0.765_197_686_557_966_6, 0.0],
        1e-14,
    );
    // One state has a closed form.
    let (x, gain) = (1.5, 1.5 + bessel::j0(1.5));
    let drift = x * bessel::j0(x);
    assert_near(
        &bessel::control([x]),
        &[-(drift + drift.hypot(gain * x)) / gain],
        2e-3,
    );
}
