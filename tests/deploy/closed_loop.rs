//! Closed-loop costs, and those of `f32` controllers against `f64` ones.

use sga_runtime::Simulation;

use crate::plants::{cart_pole, pendulum, single_cart_pole, single_pendulum};

pub const PENDULUM_STARTS: &[[f64; 2]] = &[[1.8, 1.5], [-1.8, 1.5], [0.9, 0.0], [0.0, -0.1]];
pub const CART_POLE_STARTS: &[[f64; 4]] = &[
    [0.8, 0.7, 0.8, 1.2],
    [-1.0, 0.7, 0.5, -1.5],
    [0.3, -0.5, 1.0, 0.0],
    [0.2, 0.0, 0.0, 0.0],
];

/// The cost from each start, after which the plant must be at rest.
pub fn costs<const N: usize>(
    starts: &[[f64; N]],
    dynamics: impl Fn([f64; N], [f64; 1]) -> [f64; N],
    cost: impl Fn([f64; N], [f64; 1]) -> f64,
    control: impl Fn([f64; N]) -> [f64; 1],
) -> Vec<f64> {
    let total = |&start| {
        let mut run = Simulation::new(start);
        while run.time < 20.0 {
            run.step(0.005, &dynamics, &cost, &control).unwrap();
        }
        assert!(cost(run.state, control(run.state)) < 1e-8, "{run:?}");
        run.cost
    };
    starts.iter().map(total).collect()
}

/// The largest relative difference.
pub fn gap(costs: &[f64], reference: &[f64]) -> f64 {
    let gaps = costs
        .iter()
        .zip(reference)
        .map(|(a, b)| (a / b - 1.0).abs());
    gaps.fold(0.0, f64::max)
}

pub fn widened<const N: usize>(
    control: impl Fn([f32; N]) -> [f32; 1],
) -> impl Fn([f64; N]) -> [f64; 1] {
    move |x| control(x.map(|x| x as f32)).map(f64::from)
}

#[test]
fn the_pendulum_costs_the_same_in_both_floats() {
    use pendulum::{control, cost, dynamics};
    let single = widened(single_pendulum::control);
    let gap = gap(
        &costs(PENDULUM_STARTS, dynamics, cost, single),
        &costs(PENDULUM_STARTS, dynamics, cost, control),
    );
    assert!(gap < 1e-3, "{gap}");
}

#[test]
fn the_cart_pole_costs_the_same_in_both_floats() {
    use cart_pole::{control, cost, dynamics};
    let single = widened(single_cart_pole::control);
    let gap = gap(
        &costs(CART_POLE_STARTS, dynamics, cost, single),
        &costs(CART_POLE_STARTS, dynamics, cost, control),
    );
    assert!(gap < 1e-3, "{gap}");
}
