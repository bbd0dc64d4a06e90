//! The feedback of a polynomial value function, as programs.
//!
//! SGA solves in continuous time. Under a hold, the law's linear part gives way to the sampled
//! LQR's, and the rest is evaluated at the mean state that LQR predicts for the coming tick.

use std::sync::Arc;

use nalgebra::Dyn;
use serde::{Deserialize, Serialize};
use sga_ir::{Float, Graph, Id, Tape, Var};
use sga_model::{Model, Timing, times_transpose, transpose, with_states};
use sga_runtime::support::stability;

use super::gains::{Layout, hoist};
use super::horner::{Builder, Terms};
use super::limits::limit;
use super::steering::{HigherTerms, Pruning, Steering};
use crate::solve::galerkin::Space;
use crate::solve::linear::Lqr;

/// Below this product of the hold and the fastest rate, predicting the state is not worth its work.
const SHORT_HOLD: f64 = 0.05;

type Matrix = Vec<Vec<Id>>;

/// What the target makes of a *solution*: the parameters, the value function's monomial
/// coefficients, and then what the runtime's `hold` computes, if there is a hold.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GainMap {
    /// To the gains.
    pub prepare: Tape,
    /// To `A` and `B K` in continuous time, for the test of stability.
    pub linearised: Tape,
}

#[derive(Clone, Debug)]
pub struct Feedback {
    pub gain_map: Arc<GainMap>,
    /// The map's, with any declared function as it was declared.
    pub prepare: Tape,
    /// From the gains, a deviation, and an addition to each input, to the inputs within limits.
    pub inputs: Tape,
    /// From the gains and a deviation to the value.
    pub value: Tape,
    pub is_linear: bool,
}

/// Whether the polynomial is evaluated at the predicted mean state. `lqr` is that of the default
/// parameters.
pub fn looks_ahead(model: &Model, lqr: &Lqr) -> bool {
    matches!(model.timing, Timing::Held(period) if period * lqr.rates.fastest > SHORT_HOLD)
}

/// Which feedback to build.
#[derive(Clone, Copy)]
pub struct Form<'a> {
    pub space: &'a Space,
    /// Turns each monomial coefficient of a solution into that of `x / region`. Zero drops it.
    pub conversions: &'a [f64],
    /// Added to those coefficients, where the parameters are near their defaults. It may be empty.
    pub corrections: &'a [f64],
    /// For each input, or else empty.
    pub pruning: &'a [Pruning],
    /// Whether to use the input gain at the set-point, as LQR does.
    pub linear: bool,
}

/// The sampled LQR's part of a solution, in the states' own units.
struct Held {
    gain: Matrix,
    value: Matrix,
    mean: Matrix,
}

impl Held {
    fn new(builder: &mut Builder, model: &Model, space: &Space) -> Self {
        let (region, mut next) = (&model.options.region, model.params.len() + space.unknowns());
        let mut matrix = |units: &[f64]| {
            let mut entry = |factor: f64| {
                let var = builder.graph.var(Var::Param(next));
                next += 1;
                builder.graph.times(var, factor)
            };
            let row = |unit: &f64| region.iter().map(|width| entry(unit / width)).collect();
            units.iter().map(row).collect()
        };
        Self {
            gain: matrix(&vec![1.0; model.inputs.len()]),
            value: matrix(&region.iter().map(|width| 1.0 / width).collect::<Vec<_>>()),
            mean: matrix(region),
        }
    }
}

/// The polynomials that a feedback is made of.
struct Draft<'a> {
    model: &'a Model,
    builder: Builder,
    value: Terms,
    gradient: Vec<Terms>,
    hessian: Matrix,
    jacobian: Matrix,
    linearised: Tape,
    /// LQR's mean state in the coming tick, by the state, if the polynomial is evaluated there.
    mean: Option<Matrix>,
}

impl<'a> Draft<'a> {
    fn new(model: &'a Model, lqr: &Lqr, form: Form<'_>) -> Self {
        let (plant, n) = (&model.plant, model.states.len());
        let mut builder = Builder::new(
            model.graph.clone(),
            &model.options.region,
            form.space.degree,
        );
        let mut value = value_terms(&mut builder, model, form);
        let gradient: Vec<Terms> = (0..n)
            .map(|axis| builder.derivative(&value, axis))
            .collect();
        let hessian: Matrix = gradient
            .iter()
            .map(|terms| builder.jacobian(terms))
            .collect();
        let mut jacobian =
            law_jacobian(&mut builder.graph, model, &plant.linear.feedback, &hessian);
        let linearised = linearised(&mut builder, model, &jacobian);

        let held = (model.timing != Timing::Continuous)
            .then(|| Held::new(&mut builder, model, form.space));
        if let Some(held) = &held {
            jacobian.clone_from(&held.gain);
            for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let factor = builder.units[i] * builder.units[j] * if i == j { 1.0 } else { 2.0 };
                let entry = builder.graph.times(held.value[i][j], factor);
                value
                    .entry(builder.exponents(&[i, j]))
                    .and_modify(|term| *term = entry);
            }
        }

        let mean = held
            .filter(|_| looks_ahead(model, lqr))
            .map(|held| held.mean);
        Self {
            model,
            builder,
            value,
            gradient,
            hessian,
            jacobian,
            linearised,
            mean,
        }
    }

    /// Without its linear part, if the polynomial looks ahead.
    fn steering(&mut self, input: usize) -> Steering {
        let jacobian = match self.model.timing {
            Timing::Continuous => None,
            _ if self.mean.is_some() => {
                Some(vec![self.builder.graph.integer(0); self.gradient.len()])
            }
            _ => Some(self.jacobian[input].clone()),
        };
        steer(
            &mut self.builder,
            self.model,
            input,
            &self.gradient,
            &self.hessian,
            jacobian,
        )
    }

    fn ahead(&mut self, roots: &[Id]) -> Vec<Id> {
        let Some(mean) = &self.mean else {
            return roots.to_vec();
        };
        let graph = &mut self.builder.graph;
        let states = graph.vars(Var::State, mean.len());
        let mean: Vec<Id> = mean.iter().map(|row| graph.dot(row, &states)).collect();
        with_states(graph, roots, &mean)
    }

    /// One input's deviation from its trim.
    fn change(&mut self, input: usize, form: Form<'_>) -> Id {
        let states = self.builder.graph.vars(Var::State, self.gradient.len());
        if form.linear {
            return self.builder.graph.dot(&self.jacobian[input], &states);
        }
        let mut steering = self.steering(input);
        if let Some(pruning) = form.pruning.get(input) {
            steering.prune(&mut self.builder, pruning);
        }
        let sum = steering.sum(&mut self.builder);
        if self.mean.is_none() {
            return sum;
        }
        let (rest, graph) = (self.ahead(&[sum])[0], &mut self.builder.graph);
        let linear = graph.dot(&self.jacobian[input], &states);
        graph.add(linear, rest)
    }
}

impl Feedback {
    /// `lqr` is that of the default parameters.
    pub fn new(model: &Model, lqr: &Lqr, form: Form<'_>) -> Self {
        let (mut draft, mut roots) = (Draft::new(model, lqr, form), Vec::new());
        for input in 0..model.inputs.len() {
            let change = draft.change(input, form);
            let (graph, trim) = (&mut draft.builder.graph, model.plant.trim[input]);
            let extra = graph.var(Var::Input(input));
            let total = [trim, extra]
                .into_iter()
                .fold(change, |sum, part| graph.add(sum, part));
            roots.push(limit(graph, model, input, total, trim));
        }
        let Draft {
            mut builder,
            value,
            jacobian,
            linearised,
            ..
        } = draft;
        roots.push(builder.horner(&value, 0));
        let mut gains = Layout(model).leading(&mut builder.graph, &jacobian);
        let roots = hoist(&mut builder.graph, &roots, &mut gains);
        let (inputs, value) = roots.split_at(model.inputs.len());
        let program = |roots: &[Id]| Tape::new(&builder.graph, roots);
        let prepare = program(&gains);
        Self {
            gain_map: Arc::new(GainMap {
                prepare: prepare.tabulated(model.options.float),
                linearised: linearised.tabulated(model.options.float),
            }),
            prepare,
            inputs: program(inputs),
            value: program(value),
            is_linear: form.linear,
        }
    }

    /// Those of each input, before any pruning.
    pub fn higher_terms(model: &Model, lqr: &Lqr, form: Form<'_>) -> Vec<HigherTerms> {
        let mut draft = Draft::new(model, lqr, form);
        let terms = |input: usize| {
            let (features, coefficients) = draft.steering(input).higher_terms(&mut draft.builder);
            let features = draft.ahead(&features);
            let [features, coefficients] =
                [features, coefficients].map(|roots| Tape::new(&draft.builder.graph, &roots));
            HigherTerms {
                features,
                coefficients,
            }
        };
        (0..model.inputs.len()).map(terms).collect()
    }

    /// Whether SGA found the stabilising solution. The sampled LQR always is.
    pub fn is_stable(&self, solution: &[f64]) -> bool {
        let matrices = self.gain_map.linearised.run_on(Float::F64, solution);
        stability::decays(Dyn((matrices.len() / 2).isqrt()), &matrices, None)
    }
}

/// The value function in the builder's divided states.
fn value_terms(builder: &mut Builder, model: &Model, form: Form<'_>) -> Terms {
    let (mut terms, nearness) = (Terms::new(), nearness(&mut builder.graph, model));
    for (at, (function, &conversion)) in form
        .space
        .functions
        .iter()
        .zip(form.conversions)
        .enumerate()
    {
        // The gradient is pinned to zero at the set-point.
        if conversion != 0.0 && function.iter().sum::<u8>() > 1 {
            let axes = function
                .iter()
                .zip(&builder.units)
                .zip(&model.options.region);
            let factor = axes.fold(1.0, |product, ((&power, unit), width)| {
                product * (unit / width).powi(power.into())
            });
            let graph = &mut builder.graph;
            let correction = form.corrections.get(at).copied().unwrap_or(0.0);
            let factors = [conversion, correction].map(|value| graph.float(value * factor));
            let monomial = graph.var(Var::Param(model.params.len() + at));
            terms.insert(function.clone(), graph.dot(&factors, &[monomial, nearness]));
        }
    }
    terms
}

/// The Jacobian at the set-point of `offset + feedback * grad V`.
fn law_jacobian(
    graph: &mut Graph,
    model: &Model,
    feedback: &[Vec<Id>],
    hessian: &Matrix,
) -> Matrix {
    let mut jacobian = times_transpose(graph, feedback, &transpose(hessian));
    for (entry, &offset) in jacobian
        .iter_mut()
        .flatten()
        .zip(model.plant.linear.offset.iter().flatten())
    {
        *entry = graph.add(*entry, offset);
    }
    jacobian
}

fn linearised(builder: &mut Builder, model: &Model, jacobian: &Matrix) -> Tape {
    let (linear, region) = (&model.plant.linear, &model.options.region);
    let closing = times_transpose(&mut builder.graph, &linear.b, &transpose(jacobian));
    let entries = linear.a.iter().chain(&closing).flatten().enumerate();
    let n = region.len();
    let scaled: Vec<Id> = entries
        .map(|(at, &entry)| {
            builder
                .graph
                .times(entry, region[at % n] / region[at / n % n])
        })
        .collect();
    Tape::new(&builder.graph, &scaled)
}

/// One input's deviation from its trim, with `jacobian` in place of its own if that is given. The
/// gradient components with a constant input gain merge into one polynomial.
fn steer(
    builder: &mut Builder,
    model: &Model,
    input: usize,
    gradient: &[Terms],
    hessian: &Matrix,
    jacobian: Option<Vec<Id>>,
) -> Steering {
    let (mut merged, mut parts) = (Terms::new(), Vec::new());
    // The input gains at the set-point of the components that do not merge.
    let mut unmerged = model.plant.linear.feedback.clone();
    for (axis, (&gain, terms)) in model.plant.feedback[input].iter().zip(gradient).enumerate() {
        if builder.graph.uses(gain).states != 0 {
            parts.push((gain, terms.clone()));
            continue;
        }
        let graph = &mut builder.graph;
        unmerged[input][axis] = graph.integer(0);
        if !graph.is_zero(gain) {
            for (exponents, &coefficient) in terms {
                let product = graph.mul(gain, coefficient);
                merged
                    .entry(exponents.clone())
                    .and_modify(|sum| *sum = graph.add(*sum, product))
                    .or_insert(product);
            }
        }
    }
    if let Some(jacobian) = jacobian {
        let of_total =
            law_jacobian(&mut builder.graph, model, &unmerged, hessian).swap_remove(input);
        for (axis, (wanted, present)) in jacobian.into_iter().zip(of_total).enumerate() {
            let missing = builder.graph.sub(wanted, present);
            merged.insert(
                builder.exponents(&[axis]),
                builder.graph.times(missing, builder.units[axis]),
            );
        }
    }
    parts.push((builder.graph.integer(1), merged));
    Steering {
        offset: model.plant.offset[input],
        parts,
    }
}

/// 1 at the default parameters, and fading away from them, where the correction was not fitted.
fn nearness(graph: &mut Graph, model: &Model) -> Id {
    let distance = |(at, param): (usize, &sga_syntax::Param)| {
        let half_range = 0.5 * (param.range.1 - param.range.0);
        let reach = if param.default == 0.0 {
            half_range
        } else {
            half_range.min(0.3 * param.default.abs())
        };
        let (value, default, reach) = (
            graph.var(Var::Param(at)),
            graph.float(param.default),
            graph.float(reach),
        );
        let change = graph.sub(value, default);
        graph.div(change, reach)
    };
    let distances: Vec<Id> = model.params.iter().enumerate().map(distance).collect();
    let (one, squares) = (graph.integer(1), graph.dot(&distances, &distances));
    let spread = graph.add(one, squares);
    graph.pow(spread, (-2).into())
}
