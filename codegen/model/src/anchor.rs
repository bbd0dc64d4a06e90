//! The *anchor*: inputs that satisfy the user's comparisons, towards which a demand is drawn until it does too.

use sga_ir::{Float, Graph, Id, Point, Tape, Var};
use sga_syntax::Locations;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::constraints::{Constraint, Source};
use super::data::Model;
use super::degree;
use super::matrix::{jacobian, with_inputs};

/// "Any state" is tested at these multiples of the region.
const REACHES: [f64; 4] = [1.0, 4.0, 30.0, 1000.0];
/// An anchor lies at least this share of each constraint's size inside it.
const LEAST_DEPTH: f64 = 1e-4;
/// An anchor that follows the state aims at such a share, in so many rounds of Newton steps.
const DEPTHS: [f64; 3] = [0.3, 0.05, 0.005];
const ROUNDS: [usize; 3] = [1, 2, 5];

/// How a candidate does: for each constraint, its greatest value in units of its size.
struct Trial {
    anchor: Vec<Id>,
    at_rest: f64,
    in_region: Vec<f64>,
    anywhere: Vec<f64>,
}

impl Constraint {
    /// Whether the projection keeps it.
    pub fn is_projected(&self) -> bool {
        self.uses_inputs && matches!(self.source, Source::Entry(_))
    }
}

/// Sets the model's anchor, and marks the constraints that hold by construction.
pub fn choose(model: &mut Model, locations: &Locations) -> Outcome<()> {
    let projected = model.constraints.iter().filter(|own| own.is_projected());
    let values = Vec::from_iter(projected.map(|own| own.value));
    let shared = model.graph.reachable(&values);
    for constraint in &mut model.constraints {
        // Where the two conflict, a comparison goes before a rate limit.
        if let Source::Rate(input) = constraint.source {
            constraint.is_immediate = !shared.contains(&model.graph.var(Var::Input(input)));
        }
    }
    if values.is_empty() {
        return Ok(());
    }
    let sizes = Vec::from_iter(values.iter().map(|&value| model.size_of(value)));
    let best = best(model, &values, &sizes);
    if best.at_rest > 0.0 {
        let message = "the constraints leave the inputs no room at the set-point: no inputs were found that satisfy them all with a margin";
        return Err(Diagnostic::new(locations.option("constraints"), message)
            .help("relax one. Where two make an equality, solve that for an input, and remove the input")
            .into());
    }
    let projected = model
        .constraints
        .iter_mut()
        .filter(|own| own.is_projected());
    for (constraint, most) in projected.zip(best.anywhere) {
        let is_affine = degree::is_at_most(&model.graph, &[constraint.value], 1);
        constraint.is_immediate = most <= if is_affine { 0.0 } else { -LEAST_DEPTH };
    }
    model.anchor = best.anchor;
    Ok(())
}

fn most(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// The deepest constant that serves everywhere, or else the cheapest that follows the state.
fn best(model: &mut Model, values: &[Id], sizes: &[f64]) -> Trial {
    let limits = Vec::from_iter((0..model.inputs.len()).map(|input| model.input_limits(input)));
    let zero = limits.iter().map(|&(low, high)| 0.0_f64.clamp(low, high));
    let middle = limits.iter().zip(zero.clone()).map(|((low, high), zero)| {
        Some(0.5 * (low + high))
            .filter(|middle| middle.is_finite())
            .unwrap_or(zero)
    });
    let [zero, middle] = [Vec::from_iter(zero), middle.collect()]
        .map(|all| Vec::from_iter(all.into_iter().map(|value| model.graph.float(value))));
    let constants = [zero, model.plant.trim.clone(), middle];
    let mut trials = Vec::from(constants.map(|anchor| trial(model, anchor, values, sizes)));
    trials.sort_by(|a, b| most(&a.in_region).total_cmp(&most(&b.in_region)));
    let serves = |trial: &Trial| most(&trial.anywhere) <= -LEAST_DEPTH;
    let (first, scales) = (
        trials[0].anchor.clone(),
        model.survey(&model.defaults()).scales.inputs,
    );
    for (rounds, depth) in ROUNDS
        .into_iter()
        .flat_map(|rounds| DEPTHS.map(|depth| (rounds, depth)))
    {
        if trials.iter().any(serves) {
            break;
        }
        let mut anchor = first.clone();
        for (&value, size) in values.iter().zip(sizes).cycle().take(rounds * values.len()) {
            newton_step(
                &mut model.graph,
                &mut anchor,
                (value, depth * size),
                &scales,
            );
            for (input, &limits) in anchor.iter_mut().zip(&limits) {
                *input = model.graph.saturate(*input, limits);
            }
        }
        trials.push(trial(model, anchor, values, sizes));
    }
    let rank = |trial: &Trial| {
        let failures = |all: &[f64]| all.iter().filter(|&&value| value > 0.0).count();
        (
            !serves(trial),
            trial.at_rest > 0.0,
            failures(&trial.anywhere),
            failures(&trial.in_region),
            trial.at_rest > -LEAST_DEPTH,
        )
    };
    let at = (0..trials.len()).min_by_key(|&at| {
        (
            rank(&trials[at]),
            if most(&trials[at].in_region) > 0.0 {
                at < 3
            } else {
                false
            },
        )
    });
    trials.swap_remove(at.unwrap_or(0))
}

/// Moves the inputs to where the linearised `value` is at most `-depth`.
fn newton_step(graph: &mut Graph, inputs: &mut [Id], (value, depth): (Id, f64), scales: &[f64]) {
    let mut roots = jacobian(graph, &[value], inputs.len(), Var::Input).remove(0);
    roots.push(value);
    let mut gradient = with_inputs(graph, &roots, inputs);
    let value = gradient.split_off(inputs.len())[0];
    let direction = gradient.iter().zip(scales);
    let direction =
        Vec::from_iter(direction.map(|(&entry, scale)| graph.times(entry, scale * scale)));
    let [depth, tiny] = [depth, 1e-30].map(|number| graph.float(number));
    let (wanted, effect) = (graph.add(value, depth), graph.dot(&direction, &gradient));
    let (wanted, effect) = (
        graph.saturate(wanted, (0.0, f64::INFINITY)),
        graph.add(effect, tiny),
    );
    for (input, direction) in inputs.iter_mut().zip(direction) {
        let rate = graph.div(direction, effect);
        let change = graph.mul(wanted, rate);
        *input = graph.sub(*input, change);
    }
}

fn trial(model: &mut Model, anchor: Vec<Id>, values: &[Id], sizes: &[f64]) -> Trial {
    let values = with_inputs(&mut model.graph, values, &anchor);
    let tape = Tape::new(&model.graph, &values);
    let worst = |reaches: &[f64]| {
        let mut worst = vec![f64::NEG_INFINITY; values.len()];
        for params in &model.param_samples() {
            let centre = model.values(&model.plant.setpoint, params);
            for (deviation, reach) in super::region::samples(&model.bounds)
                .iter()
                .flat_map(|own| reaches.iter().map(move |reach| (own, reach)))
            {
                let states = &Vec::from_iter(
                    deviation
                        .iter()
                        .zip(&centre)
                        .map(|(x, centre)| reach * x + centre),
                );
                let found = tape.run(
                    Float::F64,
                    Point {
                        states,
                        inputs: &[],
                        params,
                    },
                );
                for ((worst, value), size) in worst.iter_mut().zip(found).zip(sizes) {
                    *worst = worst.max(if value.is_nan() {
                        f64::INFINITY
                    } else {
                        value / size
                    });
                }
            }
        }
        worst
    };
    Trial {
        at_rest: most(&worst(&[0.0])),
        in_region: worst(&[1.0]),
        anywhere: worst(&[REACHES, REACHES.map(|reach| -reach)].concat()),
        anchor,
    }
}
