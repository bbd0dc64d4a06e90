//! A trajectory with its feedback, which leads a nearby start the same way even if the plant is unstable.

use sga_runtime::support::Real;

/// Tick by tick.
#[derive(Clone, Debug, Default)]
pub struct Guide {
    pub states: Vec<f64>,
    pub inputs: Vec<f64>,
    /// Those of all inputs on each state in turn.
    pub gains: Vec<f64>,
}

impl Guide {
    /// It has no feedback.
    pub fn replay(inputs: Vec<f64>) -> Self {
        Self {
            inputs,
            ..Self::default()
        }
    }

    /// Its first ticks, for so many states and inputs.
    pub fn first(&self, ticks: usize, [n, m]: [usize; 2]) -> Self {
        let first = |all: &[f64], each: usize| all[..all.len().min(ticks * each)].to_vec();
        Self {
            states: first(&self.states, n),
            inputs: first(&self.inputs, m),
            gains: first(&self.gains, n * m),
        }
    }

    /// Writes the inputs for a state at one of its ticks. False if it has ended by then.
    pub fn steer(&self, tick: usize, x: &[f64], wrap: &[bool], inputs: &mut [f64]) -> bool {
        let (n, m) = (x.len(), inputs.len());
        let Some(planned) = self.inputs.get(tick * m..(tick + 1) * m) else {
            return false;
        };
        inputs.copy_from_slice(planned);
        for (axis, gains) in self.gains.chunks(m).skip(tick * n).take(n).enumerate() {
            let error = x[axis] - self.states[tick * n + axis];
            let error = if wrap[axis] { error.wrap() } else { error };
            for (input, gain) in inputs.iter_mut().zip(gains) {
                *input += gain * error;
            }
        }
        true
    }
}
