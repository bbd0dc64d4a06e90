//! With a rate option, the last inputs are further states.
//!
//! In the true plant they stand still during a tick, and take the inputs' values at its end. In the
//! surrogate they follow the inputs with a short lag, under a weight that gives a tick the same cost.
//! So the sampled LQR is exact, on the target too.

use sga_ir::basis::Basis;
use sga_ir::{Float, Graph, Id, Point, Tape, Var, text};
use sga_syntax::Problem;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::equilibrium::Equilibrium;
use super::matrix::values;
use super::split::Smooth;
use super::timing::Timing;
use super::{params, region, weight};

/// The lags in a tick. What is left of a step after them is below `f32`'s precision.
const LAGS: f64 = 18.0;

pub fn check(problem: &Problem, timing: Timing) -> Outcome<()> {
    let mut given = ["rate_limits", "rate_weights"].into_iter();
    match given.find(|name| problem.locations.options.contains_key(name)) {
        Some(name) if timing == Timing::Continuous => Err(Diagnostic::new(
            problem.locations.option(name),
            format!("`{name}` needs a loop that runs in ticks"),
        )
        .help("give their length, as in `sample_time = 0.01`")
        .into()),
        _ => Ok(()),
    }
}

/// The running cost of these changes of the inputs.
pub fn cost(graph: &mut Graph, problem: &Problem, timing: Timing, changes: &[Id]) -> Id {
    let factor = timing.per_second() / timing.period().unwrap_or(1.0).powi(2);
    let weights = problem.options.rate_weights.iter().flatten();
    let squares = Vec::from_iter(changes.iter().map(|&change| graph.mul(change, change)));
    graph.weighted(weights.map(|weight| weight * factor), &squares)
}

/// Each input less its last value, both as deviations. `own` is the number of the user's states.
pub fn changes(graph: &mut Graph, problem: &Problem, own: usize) -> Vec<Id> {
    let change = |axis: usize| {
        let [now, last] = [Var::Input(axis - own), Var::State(axis)].map(|var| graph.var(var));
        graph.sub(now, last)
    };
    (own..problem.states.len()).map(change).collect()
}

/// Adds the states, whose set-point is the trim. `bounds` gains how far they go.
pub fn add(
    graph: &mut Graph,
    problem: &mut Problem,
    equilibrium: &mut Equilibrium,
    bounds: &mut Vec<(f64, f64)>,
) {
    let defaults = params::defaults(&problem.params);
    let trim = values(graph, &equilibrium.trim, &defaults);
    for (input, size) in sizes(graph, problem, bounds).into_iter().enumerate() {
        let options = &mut problem.options;
        let none = (f64::NEG_INFINITY, f64::INFINITY);
        let (low, high) = options.input_limits.as_ref().map_or(none, |all| all[input]);
        let ends = (
            (low - trim[input]).clamp(-size, 0.0),
            (high - trim[input]).clamp(0.0, size),
        );
        let scale = region::scales(&[ends])[0];
        bounds.push(ends);
        options.region.push(scale);
        options.ranges.push(None);
        options.about.push(false);
        options.wrap.push(false);
        options
            .basis
            .iter_mut()
            .for_each(|all| all.push(Basis::Hermite));
        options
            .scale
            .iter_mut()
            .for_each(|all| all.push(0.3 * scale));
        let name = problem.inputs[input].trim_start_matches("r#");
        let mut name = format!("last_{name}");
        while problem.states.contains(&name) {
            name.push('_');
        }
        problem.states.push(name);
        problem.dynamics.push(graph.integer(0));
        equilibrium.setpoint.push(equilibrium.trim[input]);
    }
}

/// For each input, the size at which it costs as much as the worst state of the region.
fn sizes(graph: &mut Graph, problem: &Problem, bounds: &[(f64, f64)]) -> Vec<f64> {
    let (m, params) = (problem.inputs.len(), &params::defaults(&problem.params));
    let tape = Tape::new(graph, &[problem.cost]);
    let cost = |states: &Vec<f64>| {
        tape.run(
            Float::F64,
            Point {
                states,
                inputs: &[],
                params,
            },
        )[0]
    };
    let most = region::samples(bounds).iter().map(cost).fold(0.0, f64::max);
    let weight = weight::of(graph, problem.cost, m);
    let size = |input: usize| {
        let rated = problem
            .options
            .rate_weights
            .as_ref()
            .map_or(0.0, |all| all[input]);
        let rated = rated / (10.0 * problem.options.sample_time.unwrap_or(1.0)).powi(2);
        let size = (most / (values(graph, &[weight[input][input]], params)[0] + rated)).sqrt();
        if size.is_normal() {
            text::significant(size, 2)
        } else {
            1.0
        }
    };
    (0..m).map(size).collect()
}

/// Gives the surrogate its lags, and their cost.
pub fn add_lags(
    graph: &mut Graph,
    smooth: &mut Smooth,
    problem: &Problem,
    (own, timing): (usize, Timing),
    trim: &[Id],
) {
    let (lags, factor) = match timing {
        Timing::Held(_) => (LAGS, 2.0 * LAGS),
        _ => (1.0, 1.0),
    };
    let changes = changes(graph, problem, own);
    let rate = graph.float(lags / timing.period().unwrap_or(1.0));
    for ((lag, &change), &trim) in smooth.rates[own..].iter_mut().zip(&changes).zip(trim) {
        // Rates take absolute inputs.
        let change = graph.sub(change, trim);
        *lag = graph.mul(rate, change);
    }
    let cost = cost(graph, problem, timing, &changes);
    smooth.cost = graph.weighted([1.0, factor], &[smooth.cost, cost]);
}
