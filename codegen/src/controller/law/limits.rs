//! Keeps values finite and within their limits.

use sga_ir::{Float, Function, Graph, Id, Var};
use sga_model::Model;

use super::gains::Layout;

/// Finite ends in `float`, rounded inwards so that limits hold as the user wrote them.
pub fn inwards(float: Float, (low, high): (f64, f64)) -> (f64, f64) {
    let below = |end: f64| match float.round(end.min(float.largest())) {
        rounded if rounded > end => f64::from((rounded as f32).next_down()),
        rounded => rounded,
    };
    (-below(-low), below(high))
}

fn emitted_limits(model: &Model) -> Option<Vec<(f64, f64)>> {
    let limits = model.options.input_limits.as_ref()?.iter();
    Some(
        limits
            .map(|&ends| inwards(model.options.float, ends))
            .collect(),
    )
}

/// The limits, with room for the rounding of a trim that lies on one.
pub fn trim_limits(model: &Model) -> Option<Vec<(f64, f64)>> {
    let widened = |(low, high): (f64, f64)| {
        let ends = [low, high]
            .into_iter()
            .filter(|end| end.abs() < model.options.float.largest());
        let slack = 1e-5 * ends.fold(0.0, |most: f64, end| most.max(end.abs()));
        (low - slack, high + slack)
    };
    Some(emitted_limits(model)?.into_iter().map(widened).collect())
}

pub fn finite_or(graph: &mut Graph, model: &Model, value: Id, otherwise: Id) -> Id {
    let size = graph.call(Function::Abs, value);
    let largest = graph.float(model.options.float.largest());
    graph.if_at_most([size, largest], value, otherwise)
}

/// Clamps an input to its limits or to the finite numbers, and turns NaN into `trim`.
pub fn limit(graph: &mut Graph, model: &Model, input: usize, value: Id, trim: Id) -> Id {
    let Some((low, high)) = emitted_limits(model).map(|limits| limits[input]) else {
        return finite_or(graph, model, value, trim);
    };
    let ends = [low, high].map(|end| graph.float(end));
    // A trim that lies on a limit may round to just beyond it.
    let trim = graph.clamp(trim, ends.into(), ends[0]);
    graph.clamp(value, ends.into(), trim)
}

/// Brings inputs that are within their limits within the constraints and the rate limits too. `graph`
/// extends the model's own, and reads the gains as its parameters.
pub fn constrain(graph: &mut Graph, model: &Model, deviation: &[Id], inputs: &[Id]) -> Vec<Id> {
    if !model.has_projection() {
        return inputs.to_vec();
    }
    let allowed = model.project(graph);
    Layout(model).adopt(graph, &allowed, deviation, inputs)
}

/// The same as a law's last step, after which neither rounding nor NaN may be left to pass a limit.
pub fn constrain_finally(
    graph: &mut Graph,
    model: &Model,
    deviation: &[Id],
    inputs: &[Id],
) -> Vec<Id> {
    let mut inputs = constrain(graph, model, deviation, inputs);
    for (at, input) in inputs
        .iter_mut()
        .enumerate()
        .filter(|_| model.has_projection())
    {
        let trim = graph.var(Var::Param(Layout(model).trim(at)));
        *input = limit(graph, model, at, *input, trim);
    }
    inputs
}
