//! The claim that a problem makes of its controller.

use std::sync::Arc;

use sga_ir::{Graph, Id, Node, Program, Var};
use sga_model::Model;
use sga_syntax::{Problem, Role};

use crate::claim::{Claim, Unsupported};

impl Claim {
    /// The plant and the constraints are the user's own, as written, and not what the design made of them.
    /// `procedures` name the law and its cost to go.
    pub fn new(
        problem: &Problem,
        model: &Model,
        program: Arc<Program>,
        procedures: [&str; 2],
    ) -> Result<Self, Unsupported> {
        Self::check(problem, model)?;
        let (options, n, m) = (&problem.options, model.states.len(), model.inputs.len());
        let mut graph = problem.graph.clone();
        let cost = absolute_cost(&mut graph, model);
        let constraints = constraints(&mut graph, problem, model);
        let side = |(axis, (&(low, high), &centre)): (usize, (&(f64, f64), &f64))| {
            // The ends have been through deviations, and a last input starts as the rounded trim.
            let share = if axis < model.own_states {
                f64::EPSILON
            } else {
                options.float.epsilon()
            };
            let error = 2.0 * share * (centre.abs() + low.abs().max(high.abs()));
            (centre + low - error, centre + high + error)
        };
        let mut state_limits = options.state_limits.clone().unwrap_or_default();
        state_limits.resize(n, (f64::NEG_INFINITY, f64::INFINITY));
        let params = problem.params.iter().map(|param| match param.role {
            Role::Uncertain => param.range,
            _ => (param.default, param.default),
        });
        Ok(Self {
            program,
            law: procedures[0].into(),
            cost_to_go: procedures[1].into(),
            graph,
            dynamics: problem.dynamics.clone(),
            cost,
            timing: model.timing,
            setpoint: model.setpoint.clone(),
            tolerance: model.tolerance.clone(),
            wrap: model.options.wrap.clone(),
            scales: model.options.region.clone(),
            region: model
                .starts
                .bounds
                .iter()
                .zip(&model.setpoint)
                .enumerate()
                .map(side)
                .collect(),
            state_limits,
            input_limits: (0..m).map(|input| model.input_limits(input)).collect(),
            constraints,
            params: params.collect(),
        })
    }

    /// Fails for what no design of this problem could be proved for.
    pub fn check(problem: &Problem, model: &Model) -> Result<(), Unsupported> {
        let options = &problem.options;
        let is_uncertain = |id: &Id| matches!(*model.graph.node(*id), Node::Var(Var::Param(at)) if problem.params[at].role == Role::Uncertain);
        let refusals = [
            (
                options.noise.is_some() || !model.estimated().is_empty(),
                "noise",
                "the regulator's filter sees unbounded noise, which can carry the state anywhere",
                "remove `noise` and any estimated parameters, to prove a law that is given the exact state",
            ),
            (
                options.delay.is_some(),
                "delay",
                "a regulator that predicts across a `delay` has a memory, which the proof does not follow",
                "remove `delay`, or write the delayed inputs as states of a discrete model",
            ),
            (
                options.quaternion.is_some(),
                "quaternion",
                "the unit values of a `quaternion` are no box of states",
                "write the attitude with three states, such as Rodrigues parameters",
            ),
            (
                model.constraints.iter().any(|own| own.touches),
                "setpoint",
                "the set-point lies on a limit or a constraint, so no set about it keeps that",
                "move the set-point inside by more than the `tolerance`",
            ),
            (
                model
                    .graph
                    .reachable(model.own(&model.plant.setpoint))
                    .iter()
                    .any(is_uncertain),
                "setpoint",
                "the set-point moves with an uncertain parameter",
                "write it as numbers, with a `tolerance` that holds the offset",
            ),
        ];
        match refusals.into_iter().find(|own| own.0) {
            Some((_, option, cause, help)) => Err(Unsupported::new(option, cause, help)),
            None => Ok(()),
        }
    }
}

fn absolute_cost(graph: &mut Graph, model: &Model) -> Id {
    let deviations = Vec::from_iter(model.setpoint.iter().enumerate().map(|(axis, &centre)| {
        let [state, centre] = [graph.var(Var::State(axis)), graph.float(centre)];
        graph.sub(state, centre)
    }));
    let inputs = graph.vars(Var::Input, model.inputs.len());
    let params = graph.vars(Var::Param, model.params.len());
    graph.import(&model.graph, &[model.plant.cost], &|var| match var {
        Var::State(at) => deviations[at],
        Var::Input(at) => inputs[at],
        Var::Param(at) => params[at],
    })[0]
}

/// The user's comparisons, and then the rate limits.
fn constraints(graph: &mut Graph, problem: &Problem, model: &Model) -> Vec<Id> {
    let entries = problem.constraints.entries.iter();
    let mut all = Vec::from_iter(entries.map(|own| graph.sub(own.lesser, own.greater)));
    let period = graph.float(model.timing.period().unwrap_or(1.0));
    for (input, &(low, high)) in problem.options.rate_limits.iter().flatten().enumerate() {
        let [now, last] =
            [Var::Input(input), Var::State(model.own_states + input)].map(|var| graph.var(var));
        for (change, rate) in [(graph.sub(now, last), high), (graph.sub(last, now), -low)] {
            if rate.is_finite() {
                let step = graph.times(period, rate);
                all.push(graph.sub(change, step));
            }
        }
    }
    all
}
