//! The process noise, where the user gives none.
//!
//! Each rate is taken to be off by a share of its typical size, for about as long as the loop takes to
//! respond. Each parameter wanders just fast enough to be found at the pace of the loop's slowest mode.

use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Id, Node, Point, Tape, Var};
use sga_model::Model;

use super::filter::units;
use crate::controller::law::OperatingPoint;

/// A rate that is simply another state can hardly be wrong.
const KINEMATIC: f64 = 0.02;
/// The most that a parameter wanders in the slowest time constant, in its units.
const RESTLESS: f64 = 0.2;

/// How far the filter relies on the model.
#[derive(Clone, Copy, Debug)]
pub struct Trust {
    /// The share by which the rates are off.
    pub error: f64,
    /// How fast the parameters are found, as a multiple of the slowest rate.
    pub pace: f64,
}

impl Trust {
    pub fn process_noise(self, model: &Model, nominal: &OperatingPoint) -> Vec<f64> {
        let (rates, units, n) = (nominal.lqr.rates, units(model), model.states.len());
        let response = (rates.slowest * rates.fastest)
            .sqrt()
            .min(10.0 * rates.slowest);
        let mut graph = model.graph.clone();
        let mut roots = model.dynamics.clone();
        for at in model.estimated() {
            roots.extend(graph.derivatives(&model.dynamics, Var::Param(at)));
        }
        let sizes = typical_sizes(model, nominal, &Tape::new(&graph, &roots));
        let of_state = |(axis, &rate): (usize, &Id)| {
            let usual = response * units[axis];
            let size = match graph.node(rate) {
                Node::Var(Var::State(_)) => KINEMATIC * usual,
                _ => sizes[axis].clamp(0.5 * usual, 5.0 * usual),
            };
            self.error * size / response.sqrt()
        };
        let mut noise: Vec<f64> = model.dynamics.iter().enumerate().map(of_state).collect();
        for (derivatives, unit) in sizes[n..].chunks(n).zip(&units[n..]) {
            let information: f64 = derivatives
                .iter()
                .zip(&noise)
                .map(|(derivative, noise)| (derivative / noise).powi(2))
                .sum();
            let most = RESTLESS * unit * rates.slowest.sqrt();
            noise.push(self.pace * most.min(rates.slowest / information.sqrt()));
        }
        noise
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
