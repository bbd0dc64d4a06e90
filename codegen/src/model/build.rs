//! The order of the steps from a problem to its model.

use super::data::Model;
use super::{axes, checks, separate, split};
use crate::diagnostic::Outcome;
use crate::syntax::Problem;

/// What a model is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// A controller, so the problem must make sense as one.
    Control,
    /// The integrals alone. The plant is trimmed only if it names a set-point.
    Integrals,
}

impl Model {
    pub fn new(problem: &Problem, purpose: Purpose) -> Outcome<Self> {
        let mut graph = problem.graph.clone();
        let trimmed = purpose == Purpose::Control || problem.options.setpoint.is_some();
        let plant = split::split(&mut graph, problem, trimmed)?;
        let setpoint = match &problem.options.setpoint {
            Some(values) => values.iter().map(|&value| graph.constant(value)).collect(),
            None => vec![0.0; problem.states.len()],
        };
        let mut model = Self {
            name: problem.name.clone(),
            states: problem.states.clone(),
            inputs: problem.inputs.clone(),
            params: problem.params.clone(),
            options: problem.options.clone(),
            graph,
            setpoint,
            plant,
            axes: Vec::new(),
            factors: Vec::new(),
            terms: Vec::new(),
            expansions: Vec::new(),
        };
        separate::separate(&mut model, &problem.locations)?;
        model.axes = axes::survey(&mut model, &problem.locations)?;
        if purpose == Purpose::Control {
            checks::check(&model, &problem.locations)?;
        }
        Ok(model)
    }
}
