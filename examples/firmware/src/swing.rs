//! Swings up from hanging at rest, and measures the fitted laws' steps.

use core::f32::consts::{PI, TAU};

use firmware::{cart_swing_up, swing_up};
use sga_runtime::Simulation;

use crate::measure::{Plant, TICK, print, worst_step};
use crate::probe;

pub fn swing_both() {
    let rod = Plant {
        dynamics: swing_up::dynamics,
        cost: swing_up::cost,
    };
    swing(
        "swing_up",
        &rod,
        0.05,
        [PI, 0.0],
        [PI, 8.0],
        swing_up::control,
    );
    let cart = Plant {
        dynamics: cart_swing_up::dynamics,
        cost: cart_swing_up::cost,
    };
    swing(
        "cart_swing_up",
        &cart,
        0.04,
        [0.0, PI, 0.0, 0.0],
        [2.0, PI, 4.0, 8.0],
        cart_swing_up::control,
    );
}

fn swing<D: Fn([f32; N], [f32; 1]) -> [f32; N], const N: usize>(
    name: &str,
    plant: &Plant<D, N>,
    period: f32,
    start: [f32; N],
    reach: [f32; N],
    control: impl Fn([f32; N]) -> [f32; 1] + Copy,
) {
    let (mut run, mut worst, mut input) =
        (Simulation::new(start), worst_step(reach, control), [0.0]);
    while run.time < 15.0 {
        worst = worst.max(probe::instructions(|| input = control(run.state)));
        for _ in 0..(period / TICK + 0.5) as u32 {
            plant.tick(&mut run, input);
        }
    }
    let is_home = |x: &f32| (x.abs() + 0.01) % TAU < 0.02;
    assert!(run.state.iter().all(is_home), "it did not swing up");
    print(name, "step_instructions", worst);
}
