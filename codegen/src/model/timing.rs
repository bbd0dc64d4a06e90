//! When the input may change.

use crate::syntax::Problem;

/// Each number is the period.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    Continuous,
    /// A continuous plant whose input is held.
    Held(f64),
    /// A model of steps. One Euler step of its rates is the model, exactly.
    Discrete(f64),
}

impl Timing {
    pub(super) fn of(problem: &Problem) -> Self {
        match (problem.discrete, problem.options.sample_time) {
            (true, period) => Self::Discrete(period.unwrap_or(1.0)),
            (false, Some(period)) => Self::Held(period),
            (false, None) => Self::Continuous,
        }
    }

    pub fn period(self) -> Option<f64> {
        match self {
            Self::Continuous => None,
            Self::Held(period) | Self::Discrete(period) => Some(period),
        }
    }
}
