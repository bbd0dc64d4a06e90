//! Corrects an SGA solution by least squares along its own trajectories.
//!
//! A law's excess cost is the integral of `|u - u*|^2` in the norm of `R` along the closed loop.
//! No product weight looks like that measure, so SGA spends accuracy on states that are seldom
//! visited. Here the slope of the law's true cost is measured at visited states, in the directions
//! that the inputs push, and the polynomial's slope is fitted to it. That is a step of policy
//! iteration, so the measured slope is the optimal one to second order.

use nalgebra::{DMatrix, DVector};
use sga_runtime::support::{Real, dot};

use crate::expr::{Float, LANES, Point, Program};
use crate::galerkin::system::Polynomial;
use crate::sampling::Random;
use crate::search::candidate::{Bench, Candidate};
use crate::simulate::run::Accuracy;
use crate::simulate::starts::Starts;

/// The finite difference's step, relative to the state's size.
const STEP: f64 = 0.01;
/// Keeps the directions that the samples hardly see at SGA's values.
const RIDGE: f64 = 1e-8;

const GOLDEN: f64 = 0.618_033_988_749_895;

/// A visited state, and a direction in which an input pushes it.
struct Probe {
    state: Vec<f64>,
    /// A column of a square root of `g R^-1 g'`.
    direction: Vec<f64>,
    step: f64,
    /// The inverse of the density with which its time was drawn.
    weight: f64,
    cost_so_far: f64,
}

/// The normal equations for the correction to one SGA solution.
pub struct Fit {
    base: Polynomial,
    /// By rows. Only the lower triangle is filled.
    gram: Vec<f64>,
    right_side: Vec<f64>,
    random: Random,
}

impl Fit {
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

    /// Adds about `count` equations from a candidate's closed loop.
    pub fn sample(&mut self, bench: &Bench, candidate: &Candidate, count: usize) {
        let controller = bench.controller(&candidate.class, &candidate.polynomial, None);
        let probes = self.probes(bench, candidate, count);
        let moved = |probe: &Probe, side: f64| {
            probe
                .state
                .iter()
                .zip(&probe.direction)
                .map(|(x, d)| x + side * probe.step * d)
                .collect()
        };
        let starts: Vec<Vec<f64>> = probes
            .iter()
            .flat_map(|probe| [moved(probe, 1.0), moved(probe, -1.0)])
            .collect();
        let runs = bench.simulator.runs(
            &controller,
            &starts,
            Accuracy {
                home: 3e-3,
                ..bench.accuracy
            },
        );
        let unknowns = self.right_side.len();
        for (probe, pair) in probes.iter().zip(runs.chunks(2)) {
            let (slope, cost) = (
                (pair[0].cost - pair[1].cost) / (2.0 * probe.step),
                0.5 * (pair[0].cost + pair[1].cost),
            );
            // A large difference means a fork between two ways home, where there is no slope.
            if !(pair[0].settled()
                && pair[1].settled()
                && (pair[0].cost - pair[1].cost).abs() < 0.5 * cost)
            {
                continue;
            }
            let (features, weight) = (
                self.slopes(probe, &bench.model().options.region),
                probe.weight / (probe.cost_so_far + cost),
            );
            f64::add_scaled(
                &mut self.right_side,
                weight * (slope - dot(&features, &self.base.monomials)),
                &features,
            );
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

    fn probes(&mut self, bench: &Bench, candidate: &Candidate, count: usize) -> Vec<Probe> {
        let (model, lqr) = (bench.model(), &bench.simulator.lqr);
        let (region, params, m) = (&model.options.region, model.defaults(), model.inputs.len());
        let starts = Starts::for_fit(region, Random(self.random.bits()), count / m).all;
        // Times are drawn evenly in the logarithm of time plus an offset, to cover every time scale.
        let offset = 0.3 / (lqr.fastest * lqr.slowest).sqrt().max(0.3 * lqr.fastest);
        let growth = 1.0 + 3.0 / lqr.slowest / offset;
        // The starts come by size, so golden-ratio steps pair every size with every time.
        let phase = self.random.unit();
        let time = |at: usize| offset * (growth.powf((phase + GOLDEN * at as f64).fract()) - 1.0);
        let mut timed: Vec<(f64, Vec<f64>)> = starts
            .into_iter()
            .enumerate()
            .map(|(at, start)| (time(at), start))
            .collect();
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (times, starts): (Vec<f64>, Vec<Vec<f64>>) = timed.into_iter().unzip();
        let controller = bench.controller(&candidate.class, &candidate.polynomial, None);
        let visits = bench.simulator.runs_until(
            &controller,
            &starts,
            &times,
            Accuracy {
                tolerance: 1e-4,
                ..bench.accuracy
            },
        );

        let feedback = Program::new(&model.graph, &model.plant.feedback.concat());
        let weight =
            DMatrix::from_row_slice(m, m, &model.values(&model.plant.linear.r.concat(), &params));
        let Some(root) = weight.cholesky().map(|cholesky| cholesky.l()) else {
            return Vec::new();
        };
        let size = |vector: &[f64]| {
            vector
                .iter()
                .zip(region)
                .map(|(x, width)| (x / width).powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let (mut evaluator, mut inputs) =
            (controller.evaluator(&model.setpoint), vec![[0.0; LANES]; m]);
        let mut probes = Vec::new();
        for (visit, time) in visits
            .into_iter()
            .zip(times)
            .filter(|(visit, _)| visit.fate == crate::search::Fate::Stopped)
        {
            let rows = feedback.run(
                Float::F64,
                Point {
                    states: &visit.end,
                    inputs: &[],
                    params: &params,
                },
            );
            let limits = model.options.input_limits.as_deref().unwrap_or_default();
            if !limits.is_empty() {
                evaluator.run(
                    &visit.end.iter().map(|&x| [x; LANES]).collect::<Vec<_>>(),
                    &mut inputs,
                );
            }
            // A saturated input does not depend on the slope.
            let free = |&input: &usize| {
                limits.get(input).is_none_or(|&(low, high)| {
                    inputs[input][0] > low + 1e-6 * low.abs()
                        && inputs[input][0] < high - 1e-6 * high.abs()
                })
            };
            for input in (0..m).filter(free) {
                let mut direction = vec![0.0; region.len()];
                rows.chunks(region.len())
                    .enumerate()
                    .for_each(|(other, row)| {
                        f64::add_scaled(&mut direction, root[(other, input)], row)
                    });
                let step = STEP * size(&visit.end).min(1.0) / size(&direction);
                if step.is_normal() {
                    probes.push(Probe {
                        state: visit.end.clone(),
                        direction,
                        step,
                        weight: time + offset,
                        cost_so_far: visit.cost,
                    });
                }
            }
        }
        probes
    }

    /// Each monomial's slope along a probe's direction.
    fn slopes(&self, probe: &Probe, region: &[f64]) -> Vec<f64> {
        let space = &self.base.space;
        let (mut values, mut slopes) = (vec![1.0; space.unknowns()], vec![0.0; space.unknowns()]);
        for (axis, exponents) in space.exponents.chunks(space.unknowns()).enumerate() {
            let (x, along) = (
                probe.state[axis] / region[axis],
                probe.direction[axis] / region[axis],
            );
            let powers = std::iter::successors(Some((1.0, 0.0)), |&(power, slope)| {
                Some((power * x, slope * x + power * along))
            });
            let powers: Vec<(f64, f64)> = powers.take(space.degree + 1).collect();
            let (values, slopes, powers) = (&mut values[..], &mut slopes[..], &powers[..]);
            let mut at = 0;
            while at < exponents.len() {
                let (power, slope) = powers[exponents[at] as usize];
                slopes[at] = slopes[at] * power + values[at] * slope;
                values[at] *= power;
                at += 1;
            }
        }
        // The gradient stays pinned at the set-point.
        (0..region.len())
            .filter_map(|axis| space.position(&[axis]))
            .for_each(|at| slopes[at] = 0.0);
        slopes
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
