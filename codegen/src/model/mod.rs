//! From a [`Problem`] to a [`Model`]: f, g, q and R about the set-point, as sums of products of
//! one-variable factors.

mod axes;
mod checks;
mod cross;
mod guards;
mod split;
mod sum;
mod terms;
mod trim;

pub use axes::Axis;
pub use cross::Expansion;
pub use split::{Linearisation, times_transpose, transpose};
pub use terms::{Factor, Kind, Parity, Term};

use crate::diagnostic::{Location, Outcome};
use crate::expr::{Float, Graph, Id, Point, Program, Var};
use crate::sampling::Random;
use crate::syntax::{Locations, Options, Param, Problem};
use crate::text;

/// Everything here is in deviations of the states from the set-point.
#[derive(Clone, Debug)]
pub struct Model {
    pub name: String,
    pub states: Vec<String>,
    pub inputs: Vec<String>,
    pub params: Vec<Param>,
    pub options: Options,
    pub graph: Graph,
    pub setpoint: Vec<f64>,
    pub plant: split::Plant,
    pub axes: Vec<Axis>,
    pub factors: Vec<Factor>,
    /// In the order cost, drift, gain.
    pub terms: Vec<Term>,
    pub expansions: Vec<Expansion>,
}

/// What a model is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// A controller, so the problem must make sense as one.
    Control,
    /// The integrals alone. The plant is trimmed only if it names a set-point.
    Integrals,
}

impl Model {
    pub fn new(problem: &Problem, purpose: Purpose) -> Outcome<Self> {
        let mut graph = problem.graph.clone();
        let trimmed = purpose == Purpose::Control || problem.options.setpoint.is_some();
        let plant = split::split(&mut graph, problem, trimmed)?;
        let setpoint = match &problem.options.setpoint {
            Some(values) => values.iter().map(|&value| graph.constant(value)).collect(),
            None => vec![0.0; problem.states.len()],
        };
        let mut model = Self {
            name: problem.name.clone(),
            states: problem.states.clone(),
            inputs: problem.inputs.clone(),
            params: problem.params.clone(),
            options: problem.options.clone(),
            graph,
            setpoint,
            plant,
            axes: Vec::new(),
            factors: Vec::new(),
            terms: Vec::new(),
            expansions: Vec::new(),
        };
        terms::separate(&mut model, &problem.locations)?;
        model.axes = axes::survey(&mut model, &problem.locations)?;
        if purpose == Purpose::Control {
            checks::check(&model, &problem.locations)?;
        }
        Ok(model)
    }

    pub fn defaults(&self) -> Vec<f64> {
        defaults(&self.params)
    }

    pub fn param_samples(&self) -> Vec<Vec<f64>> {
        param_samples(&self.params)
    }

    /// The values of expressions that depend on the parameters alone.
    pub fn values(&self, ids: &[Id], params: &[f64]) -> Vec<f64> {
        values(&self.graph, ids, params)
    }

    /// An expression in the user's names, where a state's name stands for its deviation.
    pub fn display(&self, id: Id) -> String {
        self.graph.display(id, &|var| match var {
            Var::State(at) => self.states[at].clone(),
            Var::Input(at) => self.inputs[at].clone(),
            Var::Param(at) => self.params[at].name.clone(),
        })
    }

    /// A state in absolute values, for a message.
    pub fn describe_state(&self, deviation: &[f64]) -> String {
        let absolute: Vec<f64> = deviation
            .iter()
            .zip(&self.setpoint)
            .map(|(x, centre)| x + centre)
            .collect();
        text::assignments(&self.states, &absolute)
    }

    /// ` with length = 1.5`, or nothing for the defaults.
    pub fn describe_params(&self, values: &[f64]) -> String {
        describe_params(&self.params, values)
    }
}

fn defaults(params: &[Param]) -> Vec<f64> {
    params.iter().map(|param| param.default).collect()
}

/// The defaults first; then each parameter at its ends and halfway to them; then corners.
fn param_samples(params: &[Param]) -> Vec<Vec<f64>> {
    let mut samples = vec![defaults(params)];
    for (at, param) in params.iter().enumerate() {
        let (low, high) = param.range;
        for value in [
            low,
            high,
            (low + param.default) / 2.0,
            (high + param.default) / 2.0,
        ] {
            let mut sample = defaults(params);
            sample[at] = value;
            samples.push(sample);
        }
    }
    for corner in Random(1).corners(params.len(), 16) {
        let ends = params.iter().zip(corner);
        samples.push(
            ends.map(|(param, side)| {
                if side < 0.0 {
                    param.range.0
                } else {
                    param.range.1
                }
            })
            .collect(),
        );
    }
    let mut distinct = Vec::new();
    for sample in samples {
        if !distinct.contains(&sample) {
            distinct.push(sample);
        }
    }
    distinct
}

fn values(graph: &Graph, ids: &[Id], params: &[f64]) -> Vec<f64> {
    Program::new(graph, ids).run(
        Float::F64,
        Point {
            params,
            ..Point::default()
        },
    )
}

fn describe_params(params: &[Param], values: &[f64]) -> String {
    if values == defaults(params) {
        return String::new();
    }
    format!(
        " with {}",
        text::assignments(params.iter().map(|param| &param.name), values)
    )
}

/// Where an option was given, or else the module.
pub fn option_location(locations: &Locations, option: &str) -> Location {
    locations
        .options
        .get(option)
        .copied()
        .unwrap_or(locations.module)
}
