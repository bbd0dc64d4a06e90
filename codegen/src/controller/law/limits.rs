//! Keeps values finite and within their limits.

use sga_ir::{Function, Graph, Id, Op};
use sga_model::Model;

/// Rounded inwards, so that the limits hold as the user wrote them.
fn emitted_limits(model: &Model) -> Option<Vec<(f64, f64)>> {
    let float = model.options.float;
    let below = |end: f64| match float.round(end.min(float.largest())) {
        rounded if rounded > end => f64::from((rounded as f32).next_down()),
        rounded => rounded,
    };
    let limits = model.options.input_limits.as_ref()?.iter();
    Some(
        limits
            .map(|&(low, high)| (-below(-low), below(high)))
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

/// Clamps an input to its limits or to the finite numbers, and turns NaN into `trim`.
pub fn limit(graph: &mut Graph, model: &Model, input: usize, value: Id, trim: Id) -> Id {
    let Some((low, high)) = emitted_limits(model).map(|limits| limits[input]) else {
        let size = graph.call(Function::Abs, value);
        let largest = graph.float(model.options.float.largest());
        return graph.if_at_most([size, largest], value, trim);
    };
    let ends = [low, high].map(|end| graph.float(end));
    // A trim that lies on a limit may round to just beyond it.
    let trim = clamp(graph, trim, ends.into(), ends[0]);
    clamp(graph, value, ends.into(), trim)
}

/// `value` within its ends, or `otherwise` for NaN.
pub fn clamp(graph: &mut Graph, value: Id, (low, high): (Id, Id), otherwise: Id) -> Id {
    let (above_low, below_high) = (
        graph.binary(Op::AtMost, low, value),
        graph.binary(Op::AtMost, value, high),
    );
    let (capped, floored) = (
        graph.select(below_high, value, high),
        graph.select(below_high, low, otherwise),
    );
    graph.select(above_low, capped, floored)
}
