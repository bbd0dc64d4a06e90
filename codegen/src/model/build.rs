//! The order of the steps from a problem to its model.

use super::centred::{Centred, Purpose, variables};
use super::data::Model;
use super::region::Survey;
use super::smooth::Fidelity;
use super::timing::Timing;
use super::{checks, limits, sticking};
use crate::diagnostic::Outcome;
use crate::expr::Var;
use crate::syntax::Problem;
use crate::text;

impl Model {
    pub fn new(problem: &Problem, purpose: Purpose) -> Outcome<Self> {
        let timing = Timing::of(problem);
        let problem = &in_rates(problem, timing);
        let centred = Centred::new(problem, purpose, timing)?;
        let mut model = centred
            .model(Fidelity::Close)
            .or_else(|errors| match purpose {
                Purpose::Control if centred.has_local_form() => {
                    centred.model(Fidelity::Local).map_err(|_| errors)
                }
                _ => Err(errors),
            })?;
        limits::check_states(&model, &problem.locations)?;
        if purpose == Purpose::Control {
            checks::check(&model, &problem.locations)?;
            limits::check_trim(&model, &problem.locations)?;
            if !problem.discrete {
                add_sticking(&mut model, problem)?;
            }
        }
        Ok(model)
    }
}

fn add_sticking(model: &mut Model, problem: &Problem) -> Outcome<()> {
    let surveys: Vec<Survey> = model
        .param_samples()
        .iter()
        .map(|params| {
            Survey::new(
                &model.options,
                &model.bounds,
                &model.values(&model.plant.trim, params),
                params,
            )
        })
        .collect();
    let (rates, gaps) = sticking::stick(
        &mut model.graph,
        &model.plant.rates,
        &surveys,
        problem.locations.dynamics,
    )?;
    model.plant.rates = rates;
    if !gaps.is_empty() {
        let names = variables(model, &gaps);
        model.notes.push(format!(
            "In simulations, the plant can stick on a jump in {names}."
        ));
    }
    Ok(())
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
