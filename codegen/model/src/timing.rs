//! When the input may change.

use sga_syntax::Problem;

/// Each number is the period.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    Continuous,
    /// A continuous plant whose input is held.
    Held(f64),
    /// A model of steps. One Euler step of its rates is the model, exactly.
    Discrete(f64),
}

/// How late an input acts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Delay {
    pub ticks: usize,
    /// The seconds beyond those, less than a tick.
    pub rest: f64,
}

impl Delay {
    pub(super) fn of(problem: &Problem, timing: Timing) -> Self {
        let Some((delay, period)) = problem.options.delay.zip(timing.period()) else {
            return Self::default();
        };
        let ticks = (delay / period + 1e-6).floor();
        let rest = delay - ticks * period;
        Self {
            ticks: ticks as usize,
            rest: if rest > 1e-6 * period { rest } else { 0.0 },
        }
    }
}

impl Timing {
    pub(super) fn of(problem: &Problem) -> Self {
        match (problem.discrete, problem.options.sample_time) {
            (true, period) => Self::Discrete(period.unwrap_or(1.0)),
            (false, Some(period)) => Self::Held(period),
            (false, None) => Self::Continuous,
        }
    }

    /// The factor from a cost as the user writes it to one for each second.
    pub(super) fn per_second(self) -> f64 {
        match self {
            Self::Discrete(period) => 1.0 / period,
            _ => 1.0,
        }
    }

    pub fn period(self) -> Option<f64> {
        match self {
            Self::Continuous => None,
            Self::Held(period) | Self::Discrete(period) => Some(period),
        }
    }
}
