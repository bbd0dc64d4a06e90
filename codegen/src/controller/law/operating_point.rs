//! The set-point, the trim and LQR, for one value of the parameters.

use std::sync::Arc;

use sga_ir::Point;
use sga_ir::text::short;
use sga_model::Model;

use super::limits::trim_limits;
use crate::refusal::{Refusal, Subject};
use crate::solve::linear::Lqr;

/// One value of the parameters, and what follows from it for any law.
#[derive(Clone, Debug)]
pub struct OperatingPoint {
    pub params: Vec<f64>,
    pub setpoint: Vec<f64>,
    pub trim: Vec<f64>,
    pub lqr: Lqr,
}

impl OperatingPoint {
    pub fn new(model: &Model, params: &[f64]) -> Result<Arc<Self>, Refusal> {
        let trim = model.values(&model.plant.trim, params);
        let limits = trim_limits(model).unwrap_or_default();
        if let Some(input) =
            (0..limits.len()).find(|&at| !(limits[at].0..=limits[at].1).contains(&trim[at]))
        {
            let message = format!(
                "the trim input {} of `{}`, which holds the set-point, is outside its limits{}",
                short(trim[input]),
                model.inputs[input],
                model.describe_params(params)
            );
            return Err(Refusal::new(
                Subject::Params,
                message,
                "widen `input_limits`, or narrow the ranges in `Params`",
            ));
        }
        Ok(Arc::new(Self {
            params: params.to_vec(),
            setpoint: model.values(&model.plant.setpoint, params),
            trim,
            lqr: Lqr::new(model, params)?,
        }))
    }

    pub fn absolute(&self, deviation: &[f64]) -> Vec<f64> {
        deviation
            .iter()
            .zip(&self.setpoint)
            .map(|(x, centre)| x + centre)
            .collect()
    }

    pub fn deviation(&self, state: &[f64]) -> Vec<f64> {
        state
            .iter()
            .zip(&self.setpoint)
            .map(|(x, centre)| x - centre)
            .collect()
    }

    /// The set-point and the trim, in absolute values.
    pub fn at_rest(&self) -> Point<'_> {
        Point {
            states: &self.setpoint,
            inputs: &self.trim,
            params: &self.params,
        }
    }

    /// LQR's inputs, within their limits.
    pub fn linear_inputs(&self, model: &Model, deviation: &[f64]) -> Vec<f64> {
        let input = |(input, trim): (usize, &f64)| {
            let limits = model.options.input_limits.as_ref();
            let (low, high) = limits.map_or((f64::MIN, f64::MAX), |limits| limits[input]);
            let change: f64 = self
                .lqr
                .gain
                .row(input)
                .iter()
                .zip(deviation)
                .map(|(gain, x)| gain * x)
                .sum();
            (trim + change).clamp(low, high)
        };
        self.trim.iter().enumerate().map(input).collect()
    }

    /// The solution that holds these monomial coefficients.
    pub fn solution(&self, monomials: &[f64]) -> Vec<f64> {
        [&self.params, monomials, &self.lqr.held].concat()
    }
}
