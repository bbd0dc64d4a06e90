//! LQR as a fit runs it: for any parameters, and on ticks that may be longer than the controller's own.

use std::sync::Arc;

use sga_ir::Float;
use sga_model::{Model, Tick};

use super::candidate::Policy;
use super::pool::lqr_policy;
use crate::controller::law::{Controller, Feedback, Fit, Law, OperatingPoint};
use crate::refusal::Refusal;
use crate::verify::simulate::Simulator;

/// A long tick bears this many times the gain of its own LQR.
const BEARABLE: f64 = 1.15;

pub struct Cases<'a> {
    pub simulator: &'a Simulator<'a>,
    ticked: &'a Model,
    policy: Policy,
    law: Law,
    /// For each input, the share of the true gain that the fit runs with. The network's outputs shrink
    /// alike, so the law has the same zeros.
    shares: Vec<f64>,
}

impl<'a> Cases<'a> {
    pub fn new(simulator: &'a Simulator<'a>, tick: &'a Tick) -> Result<Self, Refusal> {
        let ticked = &tick.model;
        let ticking = &Simulator::new(ticked, OperatingPoint::new(ticked, &ticked.defaults())?);
        let size = |simulator: &Simulator, input: usize| {
            let gains = simulator.nominal.lqr.gain.row(input);
            let scaled = gains.iter().zip(&ticked.options.region);
            scaled
                .map(|(gain, width)| (gain * width).abs())
                .sum::<f64>()
        };
        let share =
            |input: usize| (BEARABLE * size(ticking, input) / size(simulator, input)).min(1.0);
        let policy = lqr_policy(ticking)?;
        Ok(Self {
            simulator,
            ticked,
            law: policy.closed_loop(ticking).0,
            policy,
            shares: (0..ticked.inputs.len()).map(share).collect(),
        })
    }

    pub fn feedback(&self) -> Arc<Feedback> {
        self.policy.ansatz.feedback.clone()
    }

    pub fn at(&self, params: &[f64]) -> Result<Controller, Refusal> {
        let point = OperatingPoint::new(self.ticked, params)?;
        let solution = point.solution(&self.policy.sga.monomials);
        let mut controller = self.law.controller(&point, Float::F64, &solution);
        let gain = &OperatingPoint::new(self.simulator.model, params)?.lqr.gain;
        let rows = gain.row_iter().zip(&self.shares);
        let jacobian = Vec::from_iter(rows.flat_map(|(row, &share)| Vec::from((row * share).data)));
        controller.gains[..jacobian.len()].copy_from_slice(&jacobian);
        Ok(controller)
    }

    /// The same law around the true gain.
    pub fn at_true_gain(&self, mut fit: Fit) -> Fit {
        let map = &mut fit.feature_map;
        for scales in [&mut map.linear_scales, &mut map.input_scales] {
            scales
                .iter_mut()
                .zip(&self.shares)
                .for_each(|(scale, share)| *scale /= share);
        }
        fit
    }
}
