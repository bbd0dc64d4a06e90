//! The feedback law of a polynomial value function, as programs.
//!
//! Whatever does not depend on the state is computed once, by `prepare`, into a list of *gains*.
//! The precomputed controller and a retuned one differ in their gains alone.

use std::collections::{BTreeMap, HashMap};

use nalgebra::Dyn;
use sga_runtime::support::stability;

use crate::expr::{Float, Function, Graph, Id, Node, Op, Point, Program, Var};
use crate::galerkin::space::Space;
use crate::model::{Model, times_transpose};

/// Coefficients by their exponents.
type Terms = BTreeMap<Vec<u8>, Id>;

/// A *solution* is the parameters followed by the value function's monomial coefficients.
#[derive(Clone, Debug)]
pub struct Law {
    /// From a solution to the gains. They start with the law's slope at the set-point, by rows,
    /// and then the trim input.
    pub prepare: Program,
    /// From a solution to `A` and `B K`, for the test of stability.
    pub linearised: Program,
    /// From the gains, a deviation, and an addition to each input, to the inputs within limits.
    pub feedback: Program,
    /// From the gains and a deviation to the value.
    pub value: Program,
}

/// Which law to build.
#[derive(Clone, Copy)]
pub struct Form<'a> {
    pub space: &'a Space,
    /// Turns each monomial coefficient of a solution into that of `x / region`. Zero drops it.
    pub conversions: &'a [f64],
    /// Added to those coefficients, where the parameters are near their defaults. It may be empty.
    pub corrections: &'a [f64],
    /// Whether to use the input gain at the set-point, as LQR does.
    pub linear: bool,
}

impl Law {
    pub fn new(model: &Model, form: Form<'_>) -> Self {
        let (plant, n, m) = (&model.plant, model.states.len(), model.inputs.len());
        let mut builder = Builder::new(model, form);
        let gradient: Vec<Terms> = (0..n).map(|axis| builder.derivative(axis)).collect();
        let graph = &mut builder.graph;
        let zero = graph.integer(0);
        let hessian: Vec<Vec<Id>> = (0..n)
            .map(|axis| {
                let (unit, exponents) = (
                    graph.float(1.0 / builder.units[axis]),
                    Vec::from_iter((0..n).map(|at| u8::from(at == axis))),
                );
                gradient
                    .iter()
                    .map(|terms| graph.mul(terms.get(&exponents).copied().unwrap_or(zero), unit))
                    .collect()
            })
            .collect();
        let mut slope = times_transpose(graph, &plant.linear.feedback, &hessian);
        for (entry, &offset) in slope
            .iter_mut()
            .flatten()
            .zip(plant.linear.offset.iter().flatten())
        {
            *entry = graph.add(*entry, offset);
        }
        let closing = times_transpose(graph, &plant.linear.b, &crate::model::transpose(&slope));
        let region = &model.options.region;
        let entries = plant
            .linear
            .a
            .iter()
            .flatten()
            .chain(closing.iter().flatten())
            .enumerate();
        let linearised: Vec<Id> = entries
            .map(|(at, &entry)| {
                let ratio = graph.float(region[at % n] / region[at / n % n]);
                graph.mul(entry, ratio)
            })
            .collect();
        let linearised = Program::new(graph, &linearised);

        let states: Vec<Id> = (0..n).map(|axis| graph.var(Var::State(axis))).collect();
        let mut roots = Vec::new();
        for (input, slope) in slope.iter().enumerate() {
            let change = if form.linear {
                builder.graph.dot(slope, &states)
            } else {
                builder.steer(model, input, &gradient)
            };
            let graph = &mut builder.graph;
            let extra = graph.var(Var::Input(input));
            let total = [plant.trim[input], extra]
                .into_iter()
                .fold(change, |sum, part| graph.add(sum, part));
            roots.push(limit(graph, model, input, total));
        }
        let terms = builder.terms.clone();
        roots.push(builder.horner(&terms, 0));
        let mut gains = [slope.concat(), plant.trim.clone()].concat();
        let roots = hoist(&mut builder.graph, &roots, &mut gains);
        let program = |roots: &[Id]| Program::new(&builder.graph, roots);
        Self {
            prepare: program(&gains),
            linearised,
            feedback: program(&roots[..m]),
            value: program(&roots[m..]),
        }
    }

    pub fn gains(&self, float: Float, solution: &[f64]) -> Vec<f64> {
        self.prepare.run(
            float,
            Point {
                params: solution,
                ..Point::default()
            },
        )
    }

    pub fn is_stable(&self, solution: &[f64], sample_time: Option<f64>) -> bool {
        let matrices = self.linearised.run(
            Float::F64,
            Point {
                params: solution,
                ..Point::default()
            },
        );
        stability::decays(Dyn((matrices.len() / 2).isqrt()), &matrices, sample_time)
    }
}

struct Builder {
    graph: Graph,
    /// What each state is divided by: 1, unless its powers would leave the range of `f32`.
    units: Vec<f64>,
    /// The value function in the divided states.
    terms: Terms,
}

impl Builder {
    fn new(model: &Model, form: Form<'_>) -> Self {
        let (mut graph, region) = (model.graph.clone(), &model.options.region);
        let unit = |width: &f64| {
            if width.log2().abs() * form.space.degree as f64 <= 32.0 {
                1.0
            } else {
                width.log2().round().exp2()
            }
        };
        let units: Vec<f64> = region.iter().map(unit).collect();
        let (mut terms, nearness) = (Terms::new(), nearness(&mut graph, model));
        for (at, (function, &conversion)) in form
            .space
            .functions
            .iter()
            .zip(form.conversions)
            .enumerate()
        {
            // The gradient is pinned to zero at the set-point.
            if conversion != 0.0 && function.iter().sum::<u8>() > 1 {
                let axes = function.iter().zip(&units).zip(region);
                let factor = axes.fold(1.0, |product, ((&power, unit), width)| {
                    product * (unit / width).powi(power.into())
                });
                let correction = form.corrections.get(at).copied().unwrap_or(0.0);
                let factors = [conversion, correction].map(|value| graph.float(value * factor));
                let monomial = graph.var(Var::Param(model.params.len() + at));
                terms.insert(function.clone(), graph.dot(&factors, &[monomial, nearness]));
            }
        }
        Self {
            graph,
            units,
            terms,
        }
    }

    fn derivative(&mut self, axis: usize) -> Terms {
        let varying = self
            .terms
            .iter()
            .filter(|(exponents, _)| exponents[axis] > 0);
        let lowered = varying.map(|(exponents, &coefficient)| {
            let (factor, mut exponents) = (
                self.graph
                    .float(f64::from(exponents[axis]) / self.units[axis]),
                exponents.clone(),
            );
            exponents[axis] -= 1;
            (exponents, self.graph.mul(factor, coefficient))
        });
        lowered.collect()
    }

    /// One input's deviation from its trim. The gradient components with a constant input gain
    /// merge into one polynomial.
    fn steer(&mut self, model: &Model, input: usize, gradient: &[Terms]) -> Id {
        let (mut merged, mut total) = (Terms::new(), model.plant.offset[input]);
        for (&gain, terms) in model.plant.feedback[input].iter().zip(gradient) {
            if self.graph.uses(gain).states != 0 {
                let component = self.horner(terms, 0);
                let product = self.graph.mul(gain, component);
                total = self.graph.add(total, product);
            } else if !self.graph.is_zero(gain) {
                for (exponents, &coefficient) in terms {
                    let product = self.graph.mul(gain, coefficient);
                    merged
                        .entry(exponents.clone())
                        .and_modify(|sum| *sum = self.graph.add(*sum, product))
                        .or_insert(product);
                }
            }
        }
        let merged = self.horner(&merged, 0);
        self.graph.add(merged, total)
    }

    /// Horner's rule on each axis in turn, which takes one product for each term.
    fn horner(&mut self, terms: &Terms, axis: usize) -> Id {
        if axis == self.units.len() || terms.is_empty() {
            return terms
                .values()
                .next()
                .copied()
                .unwrap_or_else(|| self.graph.integer(0));
        }
        let mut groups: BTreeMap<u8, Terms> = BTreeMap::new();
        for (exponents, &coefficient) in terms {
            groups
                .entry(exponents[axis])
                .or_default()
                .insert(exponents.clone(), coefficient);
        }
        let (state, inverse) = (
            self.graph.var(Var::State(axis)),
            self.graph.float(1.0 / self.units[axis]),
        );
        let (x, mut sum) = (self.graph.mul(state, inverse), self.graph.integer(0));
        while let Some((power, group)) = groups.pop_last() {
            let inner = self.horner(&group, axis + 1);
            let gap = power - groups.last_key_value().map_or(0, |(&lower, _)| lower);
            let (total, raised) = (
                self.graph.add(sum, inner),
                self.graph.pow(x, i32::from(gap).into()),
            );
            sum = self.graph.mul(total, raised);
        }
        sum
    }
}

/// 1 at the default parameters, and fading away from them, where the correction was not fitted.
fn nearness(graph: &mut Graph, model: &Model) -> Id {
    let distance = |(at, param): (usize, &crate::syntax::Param)| {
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

/// Clamps an input to its limits or to the finite numbers, and turns NaN into the trim input.
fn limit(graph: &mut Graph, model: &Model, input: usize, value: Id) -> Id {
    let (float, trim) = (model.options.float, model.plant.trim[input]);
    let Some((low, high)) = model
        .options
        .input_limits
        .as_ref()
        .map(|limits| limits[input])
    else {
        let (size, largest) = (
            graph.call(Function::Abs, value),
            graph.float(float.largest()),
        );
        let finite = graph.binary(Op::AtMost, size, largest);
        return graph.select(finite, value, trim);
    };
    // Rounded inwards, so that the limits hold as the user wrote them.
    let below = |end: f64| match float.round(end.min(float.largest())) {
        rounded if rounded > end => f64::from((rounded as f32).next_down()),
        rounded => rounded,
    };
    let (low, high) = (graph.float(-below(-low)), graph.float(below(high)));
    crate::law::envelope::clamp(graph, value, (low, high), trim)
}

/// Replaces each largest expression in the solution alone by a gain, which it adds to `gains`.
fn hoist(graph: &mut Graph, roots: &[Id], gains: &mut Vec<Id>) -> Vec<Id> {
    let varies = |graph: &Graph, id: Id| graph.uses(id).states != 0 || graph.uses(id).inputs;
    let users = graph
        .reachable(roots)
        .into_iter()
        .filter(|&id| varies(graph, id));
    let operands = users
        .flat_map(|id| graph.node(id).operands())
        .chain(roots.iter().copied());
    let fixed: Vec<Id> = operands
        .filter(|&id| graph.uses(id).params && !varies(graph, id))
        .collect();
    let mut slots: HashMap<Id, Id> = HashMap::new();
    for id in fixed {
        slots.entry(id).or_insert_with(|| {
            gains.push(id);
            graph.var(Var::Param(gains.len() - 1))
        });
    }
    graph.rewrite(roots, &|_: &Node, id| slots.get(&id).copied())
}
