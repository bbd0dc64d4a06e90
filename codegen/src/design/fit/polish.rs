//! Corrects an SGA solution by least squares along its own trajectories.
//!
//! A law's excess cost is the integral of `|u - u*|^2` in the norm of `R` along the closed loop.
//! No product weight looks like that measure, so SGA spends accuracy on states that are seldom
//! visited. Here the derivative of the law's true cost is measured at visited states, in the directions
//! that the inputs push, and the polynomial's derivative is fitted to it. That is a step of policy
//! iteration, so the measured derivative is the optimal one to second order.
//!
//! Under a hold, the same step measures the cost's derivative by the first input.

use nalgebra::{DMatrix, DVector};
use sga_ir::sampling::Random;
use sga_model::Timing;
use sga_runtime::support::{Real, dot};

use super::probes::{Probe, probes};
use crate::controller::law::{Controller, Law};
use crate::solve::galerkin::Polynomial;
use crate::verify::simulate::{Accuracy, Simulator, Start};

/// Keeps the directions that the samples hardly see at SGA's values.
const RIDGE: f64 = 1e-8;

/// The normal equations for the correction to one SGA solution.
pub struct Correction {
    base: Polynomial,
    /// By rows. Only the lower triangle is filled.
    gram: Vec<f64>,
    right_side: Vec<f64>,
    random: Random,
}

impl Correction {
    pub fn new(base: &Polynomial) -> Self {
        let unknowns = base.monomials.len();
        Self {
            base: base.clone(),
            gram: vec![0.0; unknowns * unknowns],
            right_side: vec![0.0; unknowns],
            random: Random(21),
        }
    }

    /// Drops the equations so far.
    pub fn forget(&mut self) {
        self.gram.fill(0.0);
        self.right_side.fill(0.0);
    }

    /// Adds about `count` equations from the closed loop under `controller`, whose value function is
    /// `current`.
    pub fn sample(
        &mut self,
        simulator: &Simulator,
        (law, controller): (&Law, &Controller),
        current: &Polynomial,
        accuracy: Accuracy,
        count: usize,
    ) {
        let model = simulator.model;
        let probes = probes(
            simulator,
            law,
            controller,
            accuracy,
            count,
            &mut self.random,
        );
        let starts: Vec<Start> = (probes.iter().flat_map(|probe| &probe.sides))
            .map(|side| Start {
                nudge: &side.nudge,
                ..Start::new(&side.deviation, controller)
            })
            .collect();
        let runs = simulator.runs(
            law,
            &starts,
            Accuracy {
                settled_share: 3e-3,
                ..accuracy
            },
        );
        let (space, unknowns) = (self.base.space.clone(), self.right_side.len());
        for (probe, pair) in probes.iter().zip(runs.chunks(2)) {
            let (rise, cost) = (
                pair[0].cost - pair[1].cost,
                0.5 * (pair[0].cost + pair[1].cost),
            );
            // A large difference means a fork between two routes, where there is no derivative.
            if !(pair[0].settled() && pair[1].settled() && rise.abs() < 0.5 * cost) {
                continue;
            }
            let mut features = self.derivatives(probe, &model.options.region);
            let derivative = rise / (2.0 * probe.step);
            let wanted = if probe.nudges() {
                dot(&features, &current.monomials) - 0.5 * derivative
            } else {
                derivative
            };
            let residual = wanted - dot(&features, &self.base.monomials);
            if model.timing != Timing::Continuous {
                // The law's linear part is the sampled LQR's.
                let quadratic =
                    (0..unknowns).filter(|&at| space.functions[at].iter().sum::<u8>() == 2);
                quadratic.for_each(|at| features[at] = 0.0);
            }
            let weight = probe.weight / (probe.cost_so_far + cost);
            f64::add_scaled(&mut self.right_side, weight * residual, &features);
            for (at, &feature) in features
                .iter()
                .enumerate()
                .filter(|(_, feature)| **feature != 0.0)
            {
                f64::add_scaled(
                    &mut self.gram[at * unknowns..][..=at],
                    weight * feature,
                    &features,
                );
            }
        }
    }

    /// Each monomial's derivative along a probe's direction.
    fn derivatives(&self, probe: &Probe, region: &[f64]) -> Vec<f64> {
        let space = &self.base.space;
        let (mut values, mut derivatives) =
            (vec![1.0; space.unknowns()], vec![0.0; space.unknowns()]);
        for (&axis, exponents) in space
            .order
            .iter()
            .zip(space.exponents.chunks(space.unknowns()))
        {
            let (x, along) = (
                probe.state[axis] / region[axis],
                probe.direction[axis] / region[axis],
            );
            let powers = std::iter::successors(Some((1.0, 0.0)), |&(power, derivative)| {
                Some((power * x, derivative * x + power * along))
            });
            let powers: Vec<(f64, f64)> = powers.take(space.degree + 1).collect();
            let (values, derivatives, powers) =
                (&mut values[..], &mut derivatives[..], &powers[..]);
            let mut at = 0;
            while at < exponents.len() {
                let (power, derivative) = powers[exponents[at] as usize];
                derivatives[at] = derivatives[at] * power + values[at] * derivative;
                values[at] *= power;
                at += 1;
            }
        }
        // The gradient stays pinned at the set-point.
        (0..region.len())
            .filter_map(|axis| space.position(&[axis]))
            .for_each(|at| derivatives[at] = 0.0);
        derivatives
    }

    /// The SGA solution plus each of some shares of the correction.
    pub fn corrected(&self, shares: &[f64]) -> Vec<Polynomial> {
        let unknowns = self.right_side.len();
        let mut gram = DMatrix::from_row_slice(unknowns, unknowns, &self.gram);
        gram.set_diagonal(&gram.diagonal().map(|entry| {
            if entry > 0.0 {
                entry * (1.0 + RIDGE)
            } else {
                1.0
            }
        }));
        let Some(cholesky) = gram.cholesky() else {
            return Vec::new();
        };
        let correction = cholesky.solve(&DVector::from_column_slice(&self.right_side));
        let corrected = |&share: &f64| {
            let mut polynomial = self.base.clone();
            f64::add_scaled(&mut polynomial.monomials, share, correction.as_slice());
            polynomial
        };
        shares.iter().map(corrected).collect()
    }
}
