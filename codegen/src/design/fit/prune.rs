//! Ranks a law's higher terms by what they save, and refits those that are kept.
//!
//! To second order, an error in the inputs costs its weighted square along the closed loop. So terms
//! are dropped by backward elimination in that norm, and the rest take over what they can.

use nalgebra::{DMatrix, DVector};
use sga_ir::sampling::Random;
use sga_ir::{Float, Point};
use sga_runtime::support::Real;

use super::probes::{input_weight, visits};
use crate::controller::law::{Controller, HigherTerms, Law, Pruning, Refit};
use crate::verify::simulate::{Accuracy, Simulator};

/// Keeps nearly dependent terms from taking large coefficients that cancel.
const RIDGE: f64 = 1e-7;
/// A share that moves a unit feature's coefficient by less than this part of the largest is left out.
const NEGLIGIBLE: f64 = 1e-5;

/// One input's terms, each scaled to a unit norm.
struct Input {
    norms: DVector<f64>,
    gram: DMatrix<f64>,
    /// A column for each solution.
    coefficients: DMatrix<f64>,
}

pub struct Ranking {
    inputs: Vec<Input>,
    /// Each term's input and number, the least useful first.
    order: Vec<(usize, usize)>,
}

impl Ranking {
    /// The first of the `solutions` is `controller`'s.
    pub fn new(
        simulator: &Simulator,
        (law, controller): (&Law, &Controller),
        terms: &[HigherTerms],
        solutions: &[Vec<f64>],
        accuracy: Accuracy,
    ) -> Self {
        let (model, operating_point) = (simulator.model, &controller.operating_point);
        let most = terms.iter().map(|terms| terms.features.outputs.len()).max();
        let count = (6 * most.unwrap_or(0)).max(1_000);
        let visits: Vec<_> =
            visits(simulator, law, controller, accuracy, count, &mut Random(27)).collect();
        let prices = input_weight(model, operating_point, accuracy).diagonal();
        let input = |(input, terms): (usize, &HigherTerms)| {
            let size = terms.features.outputs.len();
            let mut gram = vec![0.0; size * size];
            for (visit, span) in &visits {
                let point = Point {
                    states: &visit.end,
                    inputs: &[],
                    params: &solutions[0],
                };
                let features = terms.features.run(Float::F64, point);
                let weight =
                    prices[input] * span / (visit.cost + operating_point.lqr.value(&visit.end));
                if weight.is_finite() {
                    for (at, row) in gram.chunks_mut(size.max(1)).enumerate() {
                        f64::add_scaled(&mut row[..=at], weight * features[at], &features);
                    }
                }
            }
            let coefficients = solutions
                .iter()
                .flat_map(|solution| terms.coefficients.run_on(Float::F64, solution));
            Input::new(
                DMatrix::from_row_slice(size, size, &gram),
                DMatrix::from_iterator(size, solutions.len(), coefficients),
            )
        };
        let inputs: Vec<Input> = terms.iter().enumerate().map(input).collect();
        let mut losses: Vec<(f64, usize, usize)> = Vec::new();
        for (at, input) in inputs.iter().enumerate() {
            // Each input's own order must stand, so a term counts as costly as any before it.
            let mut costliest = 0.0_f64;
            losses.extend(input.eliminate().into_iter().map(|(loss, term)| {
                costliest = costliest.max(loss);
                (costliest, at, term)
            }));
        }
        losses.sort_by(|a, b| a.0.total_cmp(&b.0));
        let order = losses
            .into_iter()
            .map(|(_, input, term)| (input, term))
            .collect();
        Self { inputs, order }
    }

    pub fn terms(&self) -> usize {
        self.order.len()
    }

    /// The most useful terms, as they are.
    pub fn keep(&self, count: usize) -> Vec<Pruning> {
        let mut prunings = vec![Pruning::default(); self.inputs.len()];
        for &(input, term) in self.order.iter().rev().take(count) {
            prunings[input].kept.push(term);
        }
        prunings
    }

    /// The most useful terms, refitted.
    pub fn refit(&self, count: usize) -> Vec<Pruning> {
        let mut prunings = self.keep(count);
        for (pruning, input) in prunings.iter_mut().zip(&self.inputs) {
            pruning.refits = input.refits(&pruning.kept).unwrap_or_default();
        }
        prunings
    }
}

impl Input {
    /// `gram` has only its lower triangle.
    fn new(mut gram: DMatrix<f64>, coefficients: DMatrix<f64>) -> Self {
        gram.fill_upper_triangle_with_lower_triangle();
        let norms = gram.diagonal().map(|square| {
            if square.is_normal() {
                square.sqrt()
            } else {
                1e-150
            }
        });
        let mut gram = gram.map_with_location(|i, j, entry| entry / norms[i] / norms[j]);
        gram.fill_diagonal(1.0 + RIDGE);
        Self {
            gram,
            coefficients: coefficients.map_with_location(|i, _, entry| entry * norms[i]),
            norms,
        }
    }

    /// The terms in the order in which they go, each with what its going costs.
    fn eliminate(&self) -> Vec<(f64, usize)> {
        let size = self.norms.len();
        let inverse = self.gram.clone().cholesky().map(|factor| factor.inverse());
        let mut inverse = inverse.unwrap_or_else(|| DMatrix::identity(size, size));
        let (mut coefficients, mut left, mut order) = (
            self.coefficients.clone(),
            Vec::from_iter(0..size),
            Vec::new(),
        );
        loop {
            let loss = |&term: &usize| {
                (
                    coefficients.row(term).norm_squared() / inverse[(term, term)].abs(),
                    term,
                )
            };
            let Some((loss, term)) = left.iter().map(loss).min_by(|a, b| a.0.total_cmp(&b.0))
            else {
                return order;
            };
            order.push((loss, term));
            left.retain(|&other| other != term);
            let direction: Vec<f64> = inverse
                .column(term)
                .iter()
                .map(|entry| entry / inverse[(term, term)])
                .collect();
            for matrix in [&mut coefficients, &mut inverse] {
                for column in matrix.as_mut_slice().chunks_mut(size) {
                    f64::add_scaled(column, -column[term], &direction);
                }
            }
        }
    }

    /// Dropped coefficients that hardly change with the parameters fold into a constant.
    fn refits(&self, kept: &[usize]) -> Option<Vec<Refit>> {
        let dropped: Vec<usize> = (0..self.norms.len())
            .filter(|term| !kept.contains(term))
            .collect();
        let rows = self.gram.select_rows(kept);
        let shares = rows
            .select_columns(kept)
            .cholesky()?
            .solve(&rows.select_columns(&dropped));
        let largest = self.coefficients.amax();
        let refit = |(row, &own): (usize, &usize)| {
            let (mut constant, mut varying) = (0.0, Vec::new());
            for (&term, &share) in dropped.iter().zip(shares.row(row).iter()) {
                let values = self.coefficients.row(term);
                if (share * (values.max() - values.min())).abs() > NEGLIGIBLE * largest {
                    varying.push((term, share * self.norms[term] / self.norms[own]));
                } else {
                    constant += share * values[0] / self.norms[own];
                }
            }
            Refit {
                constant,
                shares: varying,
            }
        };
        Some(kept.iter().enumerate().map(refit).collect())
    }
}
