//! Controllers made by the macro, run in closed loop.

mod fill;
mod options;
mod paper;
mod plants;
mod safety;

use sga_runtime::Simulation;

/// The loop after `steps` equal steps.
fn simulate<const N: usize, const M: usize>(
    dynamics: impl Fn([f64; N], [f64; M]) -> [f64; N],
    cost: impl Fn([f64; N], [f64; M]) -> f64,
    control: impl Fn([f64; N]) -> [f64; M],
    start: [f64; N],
    (duration, steps): (f64, usize),
) -> Simulation<f64, N> {
    let mut run = Simulation::new(start);
    for _ in 0..steps {
        run.step(duration / steps as f64, &dynamics, &cost, &control)
            .unwrap();
    }
    run
}

/// Simulates a problem module for 20 s, or as long as given.
macro_rules! closed_loop {
    ($plant:ident, $start:expr) => {
        closed_loop!($plant, $start, (20.0, 4000))
    };
    ($plant:ident, $start:expr, $span:expr) => {
        $crate::simulate(
            $plant::dynamics,
            $plant::cost,
            $plant::control,
            $start,
            $span,
        )
    };
}
use closed_loop;

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = found
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(
        near && found.len() == expected.len(),
        "{found:?} is not within {tolerance} of {expected:?}"
    );
}
