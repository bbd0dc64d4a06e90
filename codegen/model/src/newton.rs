//! Newton's method on the rates: in numbers, and unrolled into expressions in the parameters.
//!
//! A point lists the absolute states, then the inputs.

use nalgebra::{DMatrix, DVector};
use sga_ir::{Float, Graph, Id, Point, Tape, Var};

use super::matrix::{Matrix, full_jacobian};
use super::{region, trim};

/// An entry of the point that is solved for. Steps are shortest in multiples of its `unit`.
#[derive(Clone, Copy)]
pub struct Unknown {
    pub at: usize,
    pub unit: f64,
}

pub struct Balance {
    rates: Vec<Id>,
    jacobian: Matrix,
    values: Tape,
    derivatives: Tape,
    /// The size of each state's region.
    pub scales: Vec<f64>,
    /// Deviations across the region.
    samples: Vec<Vec<f64>>,
}

/// The rates and their Jacobian, with each row in units of its change over the region.
pub struct Linear {
    pub residual: DVector<f64>,
    pub jacobian: DMatrix<f64>,
    units: DVector<f64>,
}

impl Balance {
    pub fn new(graph: &mut Graph, rates: Vec<Id>, inputs: usize, bounds: &[(f64, f64)]) -> Self {
        let jacobian = full_jacobian(graph, &rates, rates.len(), inputs);
        Self {
            values: Tape::new(graph, &rates),
            derivatives: Tape::new(graph, &jacobian.concat()),
            rates,
            jacobian,
            scales: region::scales(bounds),
            samples: region::samples(bounds),
        }
    }

    fn run(&self, program: &Tape, point: &[f64], params: &[f64]) -> Vec<f64> {
        let (states, inputs) = point.split_at(self.rates.len());
        program.run(
            Float::F64,
            Point {
                states,
                inputs,
                params,
            },
        )
    }

    pub fn rates(&self, point: &[f64], params: &[f64]) -> DVector<f64> {
        self.run(&self.values, point, params).into()
    }

    fn jacobian(&self, point: &[f64], params: &[f64]) -> DMatrix<f64> {
        DMatrix::from_row_slice(
            self.rates.len(),
            point.len(),
            &self.run(&self.derivatives, point, params),
        )
        .map(|derivative| {
            if derivative.is_finite() {
                derivative
            } else {
                0.0
            }
        })
    }

    pub fn linearise(&self, point: &[f64], params: &[f64]) -> Linear {
        let mut jacobian = self.jacobian(point, params);
        let mut units = DVector::zeros(self.rates.len());
        for (mut row, unit) in jacobian.row_iter_mut().zip(&mut units) {
            let scale = |at: usize| self.scales.get(at).copied().unwrap_or(point[at].abs());
            let change: f64 = row
                .iter()
                .enumerate()
                .map(|(at, derivative)| derivative.abs() * scale(at))
                .sum();
            *unit = [change, row.amax()]
                .into_iter()
                .find(|size| size.is_normal())
                .unwrap_or(1.0);
            row /= *unit;
        }
        Linear {
            residual: self.rates(point, params).component_div(&units),
            jacobian,
            units,
        }
    }

    /// The states whose rates are more than a millionth of their size over the region.
    pub fn moving(&self, point: &[f64], params: &[f64]) -> Vec<usize> {
        let rates = self.rates(point, params);
        let mut sizes = rates.abs();
        for sample in &self.samples {
            let mut moved = point.to_vec();
            moved
                .iter_mut()
                .zip(sample)
                .for_each(|(x, deviation)| *x += deviation);
            sizes = sizes.zip_map(&self.rates(&moved, params), |size, rate| {
                size.max(rate.abs())
            });
        }
        // Terms that cancel leave rounding errors, and a solved input leaves more.
        let noise = |at: usize, _| point[at].abs() * if at < rates.len() { 1e-12 } else { 1e-7 };
        let cancelled = self.jacobian(point, params).abs() * DVector::from_fn(point.len(), noise);
        let moves = |&axis: &usize| rates[axis].abs() > 1e-6 * sizes[axis] + cancelled[axis];
        (0..rates.len()).filter(moves).collect()
    }

    pub fn holds(&self, point: &[f64], params: &[f64]) -> bool {
        self.rates(point, params).sum().is_finite() && self.moving(point, params).is_empty()
    }

    /// Damped Gauss-Newton steps, for as long as they bring the rates nearer to zero.
    pub fn solve(&self, start: &[f64], unknowns: &[Unknown], params: &[f64]) -> Vec<f64> {
        let mut point = start.to_vec();
        for _ in 0..60 {
            let linear = self.linearise(&point, params);
            let step = least_squares(&linear.columns(unknowns), &linear.residual);
            let mut trials = (0..40).map(|halvings| {
                let mut trial = point.clone();
                for (unknown, step) in unknowns.iter().zip(&step) {
                    let value = point[unknown.at] - libm::ldexp(step * unknown.unit, -halvings);
                    // A rate that is one input alone has no size to excuse rounding noise.
                    let is_noise = value.abs() < 1e-13 * unknown.unit;
                    trial[unknown.at] = if is_noise { 0.0 } else { value };
                }
                trial
            });
            let error = |trial: &[f64]| {
                self.rates(trial, params)
                    .component_div(&linear.units)
                    .norm()
            };
            match trials.find(|trial| error(trial) < (1.0 - 1e-6) * linear.residual.norm()) {
                Some(better) => point = better,
                None => break,
            }
        }
        point
    }

    /// One step from `point` towards the root for the parameters `params`, which are expressions.
    /// `root` is the root for `defaults`, at which the equations and pivots are chosen.
    pub fn step(
        &self,
        graph: &mut Graph,
        point: &mut [Id],
        unknowns: &[Unknown],
        params: &[Id],
        (root, defaults): (&[f64], &[f64]),
    ) {
        let n = self.rates.len();
        let reached = self.linearise(root, defaults).columns(unknowns);
        let rows = (0..n).filter(|&row| reached.row(row).amax() > 1e-8);
        let value = |var| match var {
            Var::State(at) => Some(point[at]),
            Var::Input(at) => Some(point[n + at]),
            Var::Param(at) => Some(params[at]),
        };
        let mut rates = Vec::new();
        let mut jacobian = Matrix::new();
        for row in rows {
            let derivatives = unknowns
                .iter()
                .map(|unknown| self.jacobian[row][unknown.at]);
            let ids: Vec<Id> = derivatives.chain([self.rates[row]]).collect();
            let mut ids = graph.substitute(&ids, &value);
            rates.extend(ids.pop());
            jacobian.push(ids);
        }
        let mut weights = vec![vec![graph.integer(0); unknowns.len()]; unknowns.len()];
        for (at, unknown) in unknowns.iter().enumerate() {
            weights[at][at] = graph.float(unknown.unit * unknown.unit);
        }
        let step = trim::solve(graph, &rates, &jacobian, &weights, defaults);
        for (unknown, step) in unknowns.iter().zip(step) {
            point[unknown.at] = graph.add(point[unknown.at], step);
        }
    }
}

impl Linear {
    /// An unknown whose unit changes the rates by about their size.
    pub fn unknown(&self, at: usize) -> Unknown {
        let unit = Some(self.jacobian.column(at).norm().recip()).filter(|unit| unit.is_normal());
        Unknown {
            at,
            unit: unit.unwrap_or(1.0),
        }
    }

    fn columns(&self, unknowns: &[Unknown]) -> DMatrix<f64> {
        DMatrix::from_fn(self.residual.len(), unknowns.len(), |row, column| {
            self.jacobian[(row, unknowns[column].at)] * unknowns[column].unit
        })
    }

    /// The part of an entry's effect on the rates that the unknowns cannot have.
    pub fn novelty(&self, unknowns: &[Unknown], at: usize) -> DVector<f64> {
        let columns = self.columns(unknowns);
        let effect = self.jacobian.column(at).into_owned();
        &effect - &columns * least_squares(&columns, &effect)
    }
}

/// The shortest `x` that brings `matrix * x` nearest to `wanted`, by a slight ridge.
fn least_squares(matrix: &DMatrix<f64>, wanted: &DVector<f64>) -> DVector<f64> {
    let (rows, columns) = matrix.shape();
    let mut stacked = matrix.clone().resize_vertically(rows + columns, 0.0);
    stacked.rows_mut(rows, columns).fill_diagonal(1e-7);
    let (q, r) = stacked.qr().unpack();
    let solution = r.solve_upper_triangular(&q.rows(0, rows).tr_mul(wanted));
    solution.unwrap_or_else(|| DVector::zeros(columns))
}
