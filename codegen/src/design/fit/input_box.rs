//! The box that input and rate limits leave the inputs of a tick.

use sga_ir::lanes::lanes;
use sga_ir::{LANES, Lanes};
use sga_model::Model;

/// The lower and the upper end, and for each 1 if it moves with the last input and otherwise 0.
pub type Ends = ([Lanes; 2], [Lanes; 2]);

#[derive(Clone)]
pub struct InputBox {
    limits: Vec<(f64, f64)>,
    steps: Vec<(f64, f64)>,
    /// Where the last inputs are among the states, if there are rate limits.
    pub first_last: Option<usize>,
}

impl InputBox {
    pub fn new(model: &Model) -> Self {
        let inputs = 0..model.inputs.len();
        Self {
            limits: inputs
                .clone()
                .map(|input| model.input_limits(input))
                .collect(),
            steps: inputs.map(|input| model.step_limits(input)).collect(),
            first_last: model.options.rate_limits.as_ref().map(|_| model.own_states),
        }
    }

    #[inline(always)]
    pub fn ends(&self, input: usize, x: &[Lanes], trim: &[Lanes]) -> Ends {
        let (low, high) = self.limits[input];
        let Some(first) = self.first_last else {
            return ([[low; LANES], [high; LANES]], [[0.0; LANES]; 2]);
        };
        let (down, up) = self.steps[input];
        let last = lanes!(l => x[first + input][l] + trim[input][l]);
        let ends = [
            lanes!(l => (last[l] + down).max(low)),
            lanes!(l => (last[l] + up).min(high)),
        ];
        (
            ends,
            [
                lanes!(l => f64::from(ends[0][l] > low)),
                lanes!(l => f64::from(ends[1][l] < high)),
            ],
        )
    }
}
