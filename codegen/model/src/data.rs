//! What the later stages know of a problem.

use sga_integrals::Factor;
use sga_ir::basis::Basis;
use sga_ir::{Function, Graph, Id, Node, Op, Var, text};
use sga_syntax::{Constraints, Options, Param, Role};

use super::constraints::Constraint;
use super::plant::Plant;
use super::region::Starts;
use super::region::Survey;
use super::sticking::Slide;
use super::term::Term;
use super::timing::{Delay, Timing};
use super::{matrix, params};

/// Everything here is in deviations of the states from the set-point.
#[derive(Clone, Debug)]
pub struct Model {
    pub name: String,
    /// The user's own, and then any last inputs.
    pub states: Vec<String>,
    pub own_states: usize,
    pub inputs: Vec<String>,
    /// A target's range ends where its region would pass a limit.
    pub params: Vec<Param>,
    /// Each parameter's range as it was written.
    pub written_ranges: Vec<(f64, f64)>,
    /// Its `region` is the larger distance from the set-point to each state's `bounds`.
    pub options: Options,
    pub timing: Timing,
    pub graph: Graph,
    /// In absolute values, for the default parameters.
    pub setpoint: Vec<f64>,
    /// The least box that holds the starts and the set-point.
    pub bounds: Vec<(f64, f64)>,
    pub starts: Starts,
    pub constraints: Vec<Constraint>,
    /// The user's comparisons, of which some of those are pieces.
    pub written: Constraints,
    /// Inputs that satisfy those comparisons, in absolute states. Empty if none involves an input.
    pub anchor: Vec<Id>,
    /// Half-widths of the target set. Infinite for a state that is left free.
    pub tolerance: Vec<f64>,
    /// Sentences for the summary, on what was moved, smoothed or left free.
    pub notes: Vec<String>,
    pub plant: Plant,
    /// The jumps on which its rates can stick.
    pub slides: Vec<Slide>,
    /// The rates as they were written, in absolute states and inputs.
    pub dynamics: Vec<Id>,
    pub sensors: Vec<Sensor>,
    pub delay: Delay,
    pub axes: Vec<Axis>,
    pub factors: Vec<Factor>,
    /// In the order cost, drift, gain.
    pub terms: Vec<Term>,
    pub expansions: Vec<Expansion>,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub basis: Basis,
    /// The deviations between the nearest singularities.
    pub domain: (f64, f64),
    /// The largest usable half-width of a box.
    pub widest: f64,
}

#[derive(Clone, Debug)]
pub struct Sensor {
    /// In absolute states and inputs.
    pub reading: Id,
    /// Its standard deviation. It is zero where the state is known exactly.
    pub noise: f64,
    /// For the reading of an angle, what a whole turn adds to it.
    pub turn: Option<f64>,
}

/// A factor that was replaced by a sum of products.
#[derive(Clone, Debug)]
pub struct Expansion {
    pub id: Id,
    pub terms: usize,
    /// The largest error on fresh samples, relative to the factor's largest value.
    pub error: f64,
    /// Each of its states, with the half-width over which the error holds.
    pub half_widths: Vec<(usize, f64)>,
}

impl Model {
    pub fn defaults(&self) -> Vec<f64> {
        params::defaults(&self.params)
    }

    pub fn param_ranges(&self) -> Vec<sga_ir::ranges::Range> {
        params::ranges(&self.params)
    }

    pub fn param_samples(&self) -> Vec<Vec<f64>> {
        params::samples(&self.params)
    }

    /// The positions of the parameters that the filter finds.
    pub fn estimated(&self) -> Vec<usize> {
        let all = 0..self.params.len();
        all.filter(|&at| self.params[at].role == Role::Estimated)
            .collect()
    }

    /// The positions of the live parameters that move the set-point, and that the plant does not feel.
    pub fn targets(&self) -> Vec<usize> {
        let [felt, aimed] = [
            &[&self.readings()[..], &self.dynamics].concat(),
            &self.plant.setpoint,
        ]
        .map(|roots| self.graph.reachable(roots));
        let is_target = |&at: &usize| {
            let is_own = |&id: &Id| *self.graph.node(id) == Node::Var(Var::Param(at));
            self.params[at].role == Role::Live
                && aimed.iter().any(is_own)
                && !felt.iter().any(is_own)
        };
        (0..self.params.len()).filter(is_target).collect()
    }

    /// Whether a state may end up anywhere.
    pub fn is_free(&self, axis: usize) -> bool {
        self.tolerance[axis].is_infinite()
    }

    pub fn readings(&self) -> Vec<Id> {
        self.sensors.iter().map(|sensor| sensor.reading).collect()
    }

    pub fn has_live_params(&self) -> bool {
        self.params.iter().any(Param::is_live)
    }

    /// Whether the generated code has a `Regulator`.
    pub fn has_regulator(&self) -> bool {
        let wanted =
            self.options.noise.is_some() || self.options.delay.is_some() || self.has_live_params();
        wanted && self.timing != Timing::Continuous
    }

    /// The same, but with the parameters that are not live fixed at their defaults.
    pub fn without_retuning(&self) -> Self {
        let mut model = self.clone();
        for param in model.params.iter_mut().filter(|param| !param.is_live()) {
            param.range = (param.default, param.default);
        }
        model
    }

    pub(super) fn survey(&self, params: &[f64]) -> Survey {
        Survey::new(
            &self.options,
            &self.bounds,
            &self.values(&self.plant.trim, params),
            params,
        )
    }

    pub fn live_ranges(&self) -> Vec<(f64, f64)> {
        self.without_retuning()
            .params
            .iter()
            .map(|param| param.range)
            .collect()
    }

    /// The values of expressions that depend on the parameters alone.
    pub fn values(&self, ids: &[Id], params: &[f64]) -> Vec<f64> {
        matrix::values(&self.graph, ids, params)
    }

    /// An expression in the user's names, where a state's name stands for its deviation.
    pub fn display(&self, id: Id) -> String {
        self.graph.display(id, &|var| match var {
            Var::State(at) => self.states[at].clone(),
            Var::Input(at) => self.inputs[at].clone(),
            Var::Param(at) => self.params[at].name.clone(),
        })
    }

    /// Such as "a quotient in `gap`". A message cannot show the expression, which is shifted,
    /// smoothed and expanded from what the user wrote.
    pub fn describe_term(&self, id: Id) -> String {
        use Function::*;
        let kind = match *self.graph.node(id) {
            Node::Call(Declared { index, .. }, _) => {
                &format!("`{}` of a term", self.graph.declared[index].name)
            }
            Node::Binary(Op::Div, ..) => "a quotient",
            Node::Pow(_, exponent) if *exponent.numer() < 0 => "a quotient",
            Node::Pow(_, exponent) if !exponent.is_integer() => "a root or power",
            Node::Call(Ln, _) => "a logarithm or power",
            Node::Call(Tan, _) => "a tangent",
            Node::Call(Asin | Acos, _) => "an inverse sine or cosine",
            Node::Call(Exp | Sinh | Cosh, _) => "an exponential",
            _ => "a term",
        };
        format!("{kind} in {}", self.variables(&[id]))
    }

    /// The states and inputs in some expressions, in backticks.
    pub(super) fn variables(&self, ids: &[Id]) -> String {
        let nodes = self.graph.reachable(ids).into_iter();
        let names = nodes.filter_map(|id| match *self.graph.node(id) {
            Node::Var(Var::State(at)) => Some(format!("`{}`", self.states[at])),
            Node::Var(Var::Input(at)) => Some(format!("`{}`", self.inputs[at])),
            _ => None,
        });
        names.collect::<Vec<_>>().join(", ")
    }

    /// A state in absolute values, for a message.
    pub fn describe_state(&self, deviation: &[f64]) -> String {
        let absolute: Vec<f64> = deviation
            .iter()
            .zip(&self.setpoint)
            .map(|(x, centre)| x + centre)
            .collect();
        self.describe_place(&absolute)
    }

    /// An absolute state, with the digits that it takes to tell places in the region apart.
    pub fn describe_place(&self, state: &[f64]) -> String {
        let entry = |(axis, &x): (usize, &f64)| {
            let offset = self.setpoint[axis].abs() / self.options.region[axis];
            let value = match libm::log10(offset).ceil().min(13.0) as usize {
                0 | 1 => text::short(x),
                leading => format!("{:?}", text::significant(x, leading + 3)),
            };
            format!("{} = {value}", self.states[axis])
        };
        Vec::from_iter(self.own(state).iter().enumerate().map(entry)).join(", ")
    }

    /// ` with length = 1.5`, or nothing for the defaults.
    pub fn describe_params(&self, values: &[f64]) -> String {
        params::describe(&self.params, values)
    }
}
