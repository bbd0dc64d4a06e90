//! The errors of the model that a filter allows for, and the units in which it counts.
//!
//! Where the user gives no process noise, each rate and each actuator is taken to be off by a share of
//! its typical size, for about as long as the loop takes to respond. Each parameter wanders just fast
//! enough to be found at the pace of the loop's slowest mode.

use sga_ir::sampling::{Random, place};
use sga_ir::text::significant;
use sga_ir::{Float, Id, Node, Point, Tape, Var};
use sga_model::Model;

use super::settings::Settings;
use crate::controller::law::OperatingPoint;

/// The share by which a rate is off, and an actuator.
const RATE_ERROR: f64 = 0.03;
const INPUT_ERROR: f64 = 0.1;
/// A rate that is simply another state can hardly be wrong.
const KINEMATIC: f64 = 0.02;
/// The most that a parameter wanders in the slowest time constant, in its units.
const RESTLESS: f64 = 0.2;

/// Of the estimates: a region for each state, and half its range for a parameter.
pub fn units(model: &Model) -> Vec<f64> {
    let ranges = model.estimated().into_iter();
    let ranges = ranges.map(|at| model.params[at].range);
    let halves = ranges.map(|(low, high)| 0.5 * (high - low));
    let regions = model.own(&model.options.region).iter().copied();
    regions.chain(halves).collect()
}

/// In those units. A careless guess may be near the set-point of any other parameters.
pub fn widest_variances(model: &Model) -> Vec<f64> {
    let mut spreads = vec![1.0_f64; units(model).len()];
    for params in model.param_samples() {
        let centres = model.values(model.own(&model.plant.setpoint), &params);
        for (axis, centre) in centres.into_iter().enumerate() {
            let distance = (centre - model.setpoint[axis]).abs() / model.options.region[axis];
            spreads[axis] = spreads[axis].max(1.0 + distance);
        }
    }
    spreads.into_iter().map(|spread| spread * spread).collect()
}

/// Those of the first guess. It is a region off, but a sensor of one state alone is believed however far that is.
pub fn first_variances(model: &Model) -> Vec<f64> {
    let is_read = |axis: usize| {
        let mut readings = model
            .sensors
            .iter()
            .map(|sensor| model.graph.uses(sensor.reading));
        readings.any(|uses| uses.states == 1 << axis && !uses.inputs && !uses.params)
    };
    let widest = widest_variances(model).into_iter().enumerate();
    widest
        .map(|(at, widest)| if is_read(at) { widest } else { 1.0 })
        .collect()
}

#[derive(Clone, Debug, PartialEq)]
pub struct Noise {
    /// As the option `process_noise`.
    pub process: Vec<f64>,
    /// Each actuator's standard deviation in a tick.
    pub inputs: Vec<f64>,
}

impl Noise {
    /// The user's, or else the default.
    pub fn new(model: &Model, nominal: &OperatingPoint) -> Self {
        let (rates, units, n) = (nominal.lqr.rates, units(model), model.own_states);
        let (m, period) = (model.inputs.len(), model.timing.period().unwrap_or(1.0));
        if model.options.noise.is_none() || model.options.process_noise.is_some() {
            return Self {
                process: model.options.process_noise.clone().unwrap_or_default(),
                inputs: vec![0.0; m],
            };
        }
        let response = (rates.slowest * rates.fastest).sqrt();
        let response = response.min(10.0 * rates.slowest);
        let (mut graph, dynamics) = (model.graph.clone(), model.own(&model.dynamics));
        let mut roots = Vec::new();
        for (input, &trim) in graph.vars(Var::Input, m).into_iter().zip(&model.plant.trim) {
            roots.push(graph.sub(input, trim));
        }
        roots.extend(dynamics);
        for at in model.estimated() {
            roots.extend(graph.derivatives(dynamics, Var::Param(at)));
        }
        let mut inputs = typical_sizes(model, nominal, &Tape::new(&graph, &roots));
        let sizes = inputs.split_off(m);
        let of_state = |(axis, &rate): (usize, &Id)| {
            let usual = response * units[axis];
            let size = match graph.node(rate) {
                Node::Var(Var::State(_)) => KINEMATIC * usual,
                _ => sizes[axis].clamp(0.5 * usual, 5.0 * usual),
            };
            size / response.sqrt()
        };
        let typical = Vec::from_iter(dynamics.iter().enumerate().map(of_state));
        let mut process = Vec::from_iter(typical.iter().map(|size| RATE_ERROR * size));
        for (derivatives, unit) in sizes[n..].chunks(n).zip(&units[n..]) {
            let pairs = derivatives.iter().zip(&typical);
            let effects = pairs.map(|(derivative, size)| derivative / (INPUT_ERROR * size));
            let information: f64 = effects.map(|effect| effect * effect).sum();
            let most = RESTLESS * unit * rates.slowest.sqrt();
            process.push(most.min(rates.slowest / information.sqrt()));
        }
        let each_tick = INPUT_ERROR / (response * period).sqrt();
        Self {
            process,
            inputs: inputs.into_iter().map(|size| each_tick * size).collect(),
        }
    }

    /// What a filter was made for.
    pub fn of(model: &Model, settings: &Settings) -> Self {
        let mut inputs = settings.input_noise.clone();
        inputs.resize(model.inputs.len(), 0.0);
        Self {
            process: settings.process_noise.clone(),
            inputs,
        }
    }

    /// With these factors on the states', the parameters' and the actuators' noise, to two digits.
    pub fn scaled(&self, model: &Model, [states, params, inputs]: [f64; 3]) -> Self {
        let factor = |at: usize| {
            if at < model.own_states {
                states
            } else {
                params
            }
        };
        let process = self.process.iter().enumerate();
        Self {
            process: Vec::from_iter(process.map(|(at, size)| significant(size * factor(at), 2))),
            inputs: Vec::from_iter(self.inputs.iter().map(|size| significant(size * inputs, 2))),
        }
    }
}

/// The root mean square of each output over the region, under LQR.
fn typical_sizes(model: &Model, nominal: &OperatingPoint, program: &Tape) -> Vec<f64> {
    let points = Random(12).spread(model.states.len(), 64);
    let mut squares = vec![0.0; program.outputs.len()];
    for deviation in points.iter().map(|point| place(point, &model.bounds)) {
        let point = Point {
            states: &nominal.absolute(&deviation),
            inputs: &nominal.linear_inputs(model, &deviation),
            params: &nominal.params,
        };
        let outputs = squares.iter_mut().zip(program.run(Float::F64, point));
        outputs
            .filter(|(_, value)| value.is_finite())
            .for_each(|(sum, value)| *sum += value * value);
    }
    squares
        .into_iter()
        .map(|sum| (sum / points.len() as f64).sqrt())
        .collect()
}
