//! The Dormand-Prince 5(4) pair, with a step size for each lane.

use sga_ir::lanes::{add_product, lanes};
use sga_ir::{LANES, Lanes};

use super::closed_loop::{Attempt, ClosedLoop, combine};

const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[
        19372.0 / 6561.0,
        -25360.0 / 2187.0,
        64448.0 / 6561.0,
        -212.0 / 729.0,
    ],
    &[
        9017.0 / 3168.0,
        -355.0 / 33.0,
        46732.0 / 5247.0,
        49.0 / 176.0,
        -5103.0 / 18656.0,
    ],
    &[
        35.0 / 384.0,
        0.0,
        500.0 / 1113.0,
        125.0 / 192.0,
        -2187.0 / 6784.0,
        11.0 / 84.0,
    ],
];
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];

pub struct Explicit {
    /// Stage by stage.
    derivatives: Vec<Lanes>,
    /// The state at the last stage but one.
    nearly: Vec<Lanes>,
    pub attempt: Attempt,
}

impl Explicit {
    pub fn new(size: usize) -> Self {
        Self {
            derivatives: vec![[0.0; LANES]; 7 * size],
            nearly: vec![[0.0; LANES]; size],
            attempt: Attempt::new(size),
        }
    }

    #[inline(always)]
    pub fn attempt(
        &mut self,
        field: &mut ClosedLoop,
        state: &[Lanes],
        derivative: &[Lanes],
        h: &Lanes,
    ) {
        let (size, attempt) = (state.len(), &mut self.attempt);
        self.derivatives[..size].copy_from_slice(derivative);
        for (stage, weights) in STAGES.into_iter().enumerate() {
            std::mem::swap(&mut self.nearly, &mut attempt.state);
            combine(
                &mut attempt.state,
                Some(state),
                weights,
                &self.derivatives,
                h,
            );
            field.rates(
                &attempt.state,
                &mut self.derivatives[(stage + 1) * size..][..size],
            );
        }
        combine(&mut attempt.error, None, &ERROR, &self.derivatives, h);
        attempt
            .derivative
            .copy_from_slice(&self.derivatives[6 * size..]);

        // The last two stages are at the same time, so their difference shows the fastest mode.
        let (mut rise, mut run) = ([0.0; LANES], [0.0; LANES]);
        for (axis, width) in field.region.iter().enumerate() {
            let (unit, before) = (1.0 / width, &self.derivatives[5 * size + axis]);
            let derivatives = lanes!(l => (attempt.derivative[axis][l] - before[l]) * unit);
            let states = lanes!(l => (attempt.state[axis][l] - self.nearly[axis][l]) * unit);
            add_product(&mut rise, &derivatives, &derivatives);
            add_product(&mut run, &states, &states);
        }
        attempt.stiffness = lanes!(l => h[l] * (rise[l] / run[l]).sqrt());
    }
}
