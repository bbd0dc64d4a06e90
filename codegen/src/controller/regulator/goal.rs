//! The nearest targets whose equilibrium keeps the limits.

use sga_ir::{Function, Graph, Id, Var};
use sga_model::{Model, Source};

/// Newton steps for each curved or coupled limit.
const ROUNDS: usize = 3;
/// The share of an input's room that a set-point leaves for control.
const INPUT_RESERVE: f64 = 0.03;

/// Each value at the equilibrium that a target can push past its ends, with those.
fn limits(graph: &mut Graph, model: &Model, reserves: &[f64]) -> Vec<(Id, (f64, f64))> {
    let trims = model.values(&model.plant.trim, &model.defaults());
    let mut limits = Vec::from_iter(trims.into_iter().enumerate().map(|(input, usual)| {
        let (low, high) = model.input_limits(input);
        let inside = |end: f64| (1.0 - INPUT_RESERVE) * end + INPUT_RESERVE * usual;
        (model.plant.trim[input], (inside(low), inside(high)))
    }));
    for (at, constraint) in model.constraints.iter().enumerate() {
        if matches!(constraint.source, Source::Rate(_) | Source::Implied(_)) {
            continue;
        }
        let reserve = reserves.get(at).copied().unwrap_or(0.0);
        let ends = (constraint.low + reserve, constraint.high - reserve);
        limits.push((model.at_equilibrium(graph, constraint.value), ends));
    }
    limits.retain(|&(value, (low, high))| {
        let moved = |&at: &usize| {
            let derivative = graph.derivatives(&[value], Var::Param(at))[0];
            !graph.is_zero(derivative)
        };
        (low.is_finite() || high.is_finite()) && model.targets().iter().any(moved)
    });
    limits
}

/// The parameters, with the targets moved along the limits' gradients until those hold, and 1 if they
/// had to move. `graph` extends the model's own, and `reserves` are the governor's.
pub fn nearest_goal(
    graph: &mut Graph,
    model: &Model,
    reserves: &[f64],
    wanted: &[Id],
) -> (Vec<Id>, Id) {
    let (targets, mut goal) = (model.targets(), wanted.to_vec());
    let [zero, one, tiny] = [0.0, 1.0, 1e-30].map(|value| graph.float(value));
    if !model.has_unreachable_targets() {
        return (goal, zero);
    }
    let limits = limits(graph, model, reserves);
    let mut limited = zero;
    for round in 0..ROUNDS {
        let mut is_exact = limits.len() == 1;
        for &(value, ends) in &limits {
            let gradient = targets
                .iter()
                .map(|&at| graph.derivatives(&[value], Var::Param(at))[0]);
            let gradient = Vec::from_iter(gradient);
            is_exact &= gradient.iter().all(|&entry| graph.is_constant(entry));
            let mut gradient = graph.substitute(&[vec![value], gradient].concat(), &|var| {
                Some(goal[var.index()])
            });
            let value = gradient.remove(0);
            let allowed = graph.saturate(value, ends);
            let excess = graph.sub(value, allowed);
            if round == 0 {
                let size = graph.call(Function::Abs, excess);
                limited = graph.if_at_most([size, zero], limited, one);
            }
            let direction = Vec::from_iter(targets.iter().zip(&gradient).map(|(&at, &entry)| {
                let (low, high) = model.written_ranges[at];
                graph.times(entry, (high - low).powi(2))
            }));
            let effect = graph.dot(&direction, &gradient);
            let effect = graph.add(effect, tiny);
            let length = graph.div(excess, effect);
            for (&at, direction) in targets.iter().zip(direction) {
                let change = graph.mul(length, direction);
                let moved = graph.sub(goal[at], change);
                let [low, high] = model.given_ends(at).map(|end| graph.float(end));
                let default = graph.float(model.params[at].default);
                goal[at] = graph.clamp(moved, (low, high), default);
            }
        }
        if is_exact {
            break;
        }
    }
    (goal, limited)
}
