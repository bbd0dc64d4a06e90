//! Soft limits of the states, as terms of the running cost.

use sga_ir::text::short;
use sga_ir::{Graph, Id, Var};
use sga_syntax::Problem;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::matrix::values;
use super::params;
use super::timing::Timing;

/// The problem's cost with their penalties, in deviations from `setpoint`.
pub fn cost(graph: &mut Graph, problem: &Problem, timing: Timing, setpoint: &[Id]) -> Outcome<Id> {
    let mut cost = problem.cost;
    for (axis, soft) in problem.options.soft_limits.iter().enumerate() {
        let Some(soft) = soft else { continue };
        let (name, (low, high)) = (&problem.states[axis], soft.ends);
        let refuse = |message: String, help: &str| {
            Err(
                Diagnostic::new(problem.locations.option("state_limits"), message)
                    .help(help)
                    .into(),
            )
        };
        if problem.options.wrap[axis] {
            return refuse(
                format!("`{name}` is in `wrap`, so it may turn freely, but it also has limits"),
                "remove it from `wrap`, or write `..` for its limits",
            );
        }
        for params in params::samples(&problem.params) {
            let centre = values(graph, &[setpoint[axis]], &params)[0];
            let slack = 1e-9 * problem.options.region[axis];
            if centre < low - slack || high + slack < centre {
                let [low, high, centre] = [low, high, centre].map(short);
                let when = params::describe(&problem.params, &params);
                return refuse(
                    format!(
                        "the soft limits of `{name}`, {low}..={high}, exclude its set-point {centre}{when}"
                    ),
                    "the limits are absolute values, not deviations: widen them, or move the set-point",
                );
            }
        }
        let deviation = graph.var(Var::State(axis));
        let state = graph.add(setpoint[axis], deviation);
        let nearest = graph.saturate(state, soft.ends);
        let excess = graph.sub(state, nearest);
        let square = graph.mul(excess, excess);
        cost = graph.weighted([1.0, soft.weight * timing.per_second()], &[cost, square]);
    }
    Ok(cost)
}
