//! The order of the steps from a problem to its model.

use super::data::Model;
use super::timing::Timing;
use super::{axes, checks, limits, separate, split};
use crate::diagnostic::Outcome;
use crate::expr::Var;
use crate::syntax::Problem;
use crate::text;

/// The share of the region that counts as home, unless `tolerance` is given.
const TOLERANCE: f64 = 1e-3;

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
        let timing = Timing::of(problem);
        let problem = &in_rates(problem, timing);
        let mut graph = problem.graph.clone();
        let trimmed = purpose == Purpose::Control || problem.options.setpoint.is_some();
        let plant = split::split(&mut graph, problem, trimmed)?;
        let setpoint = plant
            .setpoint
            .iter()
            .map(|&id| graph.constant(id))
            .collect();
        let region = &problem.options.region;
        let tolerance = problem.options.tolerance.clone();
        let mut model = Self {
            name: problem.name.clone(),
            states: problem.states.clone(),
            inputs: problem.inputs.clone(),
            params: problem.params.clone(),
            options: problem.options.clone(),
            graph,
            timing,
            setpoint,
            bounds: region.iter().map(|&width| (-width, width)).collect(),
            tolerance: tolerance
                .unwrap_or_else(|| region.iter().map(|width| TOLERANCE * width).collect()),
            notes: Vec::new(),
            plant,
            axes: Vec::new(),
            factors: Vec::new(),
            terms: Vec::new(),
            expansions: Vec::new(),
        };
        limits::check_states(&model, &problem.locations)?;
        separate::separate(&mut model, &problem.locations)?;
        model.axes = axes::survey(&mut model, &problem.locations)?;
        if purpose == Purpose::Control {
            checks::check(&model, &problem.locations)?;
        }
        Ok(model)
    }
}

/// Turns a discrete model into the rates of which it is one Euler step.
fn in_rates(problem: &Problem, timing: Timing) -> Problem {
    let mut problem = problem.clone();
    if let Timing::Discrete(period) = timing {
        let graph = &mut problem.graph;
        let period = graph.exact(text::decimal(period));
        for (axis, next) in problem.dynamics.iter_mut().enumerate() {
            let state = graph.var(Var::State(axis));
            let step = graph.sub(*next, state);
            *next = graph.div(step, period);
        }
        problem.cost = graph.div(problem.cost, period);
    }
    problem
}
