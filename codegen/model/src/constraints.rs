//! The one list of conditions on the state, which the tick measures and the guard keeps.

use sga_ir::{Graph, Id, Var};

use super::data::Model;

/// `low <= value <= high`, at all times. One end may be infinite.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    /// In absolute states.
    pub value: Id,
    pub low: f64,
    pub high: f64,
}

impl Model {
    /// `graph` extends the model's own.
    pub fn constraints(&self, graph: &mut Graph) -> Vec<Constraint> {
        let limits = self.options.state_limits.iter().flatten().enumerate();
        limits
            .filter(|(_, (low, high))| low.is_finite() || high.is_finite())
            .map(|(axis, &(low, high))| Constraint {
                value: graph.var(Var::State(axis)),
                low,
                high,
            })
            .collect()
    }
}
