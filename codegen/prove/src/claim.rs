//! What is to be proved.

use std::sync::Arc;

use sga_ir::{Graph, Id, Program};
use sga_model::Timing;

/// States and inputs are absolute. A list has an entry for each state, unless it is of inputs or parameters.
#[derive(Clone, Debug)]
pub struct Claim {
    pub program: Arc<Program>,
    /// The procedure from a state to the inputs, and that from a deviation to the cost to go.
    pub law: String,
    pub cost_to_go: String,
    pub graph: Graph,
    /// The rates or the next values of the user's states. Any further states take the last inputs.
    pub dynamics: Vec<Id>,
    pub cost: Id,
    pub timing: Timing,
    pub setpoint: Vec<f64>,
    /// Infinite for a state that is left free.
    pub tolerance: Vec<f64>,
    pub wrap: Vec<bool>,
    /// A typical deviation.
    pub scales: Vec<f64>,
    pub region: Vec<(f64, f64)>,
    pub state_limits: Vec<(f64, f64)>,
    pub input_limits: Vec<(f64, f64)>,
    /// Values that may not be positive at any tick. Those without inputs also cut the region.
    pub constraints: Vec<Id>,
    /// The values that the plant's parameters may have. Each keeps its own throughout.
    pub params: Vec<(f64, f64)>,
}

/// What the prover cannot treat.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unsupported {
    /// The option that brings it in, if there is one.
    pub option: &'static str,
    pub cause: String,
    pub help: &'static str,
}

impl Unsupported {
    pub(crate) fn new(option: &'static str, cause: impl Into<String>, help: &'static str) -> Self {
        Self {
            option,
            cause: cause.into(),
            help,
        }
    }
}
