//! The input that holds the set-point, as an expression in the parameters.

use nalgebra::DVector;

use super::split::{Matrix, times_transpose, transpose};
use super::values;
use crate::expr::{Graph, Id};

/// The cheapest `u` with `f + g u = 0` in as many rows as the inputs can reach. Whether the other
/// rows vanish is checked later.
pub fn solve(
    graph: &mut Graph,
    f: &[Id],
    g: &Matrix,
    inverse_weight: &Matrix,
    params: &[f64],
) -> Vec<Id> {
    let inputs = inverse_weight.len();
    let units: Vec<Id> = (0..inputs)
        .map(|input| inverse_weight[input][input])
        .collect();
    let units = DVector::from_vec(values(graph, &units, params)).map(f64::sqrt);
    let mut directions: Vec<DVector<f64>> = Vec::new();
    let (mut rows, mut wanted) = (Vec::new(), Vec::new());
    for (row, &rate) in g.iter().zip(f) {
        let full = DVector::from_vec(values(graph, row, params)).component_mul(&units);
        let fresh = directions
            .iter()
            .fold(full.clone(), |rest, known| &rest - known * known.dot(&rest));
        if fresh.norm() > 1e-8 * full.norm() {
            directions.push(fresh.normalize());
            rows.push(row.clone());
            wanted.push(graph.neg(rate));
        }
    }
    if wanted.iter().all(|&rate| graph.is_zero(rate)) {
        return vec![graph.integer(0); inputs];
    }
    let right_inverse = if rows.len() == inputs {
        inverse(graph, &rows, params)
    } else {
        let spread = times_transpose(graph, inverse_weight, &rows);
        let gram = times_transpose(graph, &rows, &transpose(&spread));
        let gram_inverse = inverse(graph, &gram, params);
        times_transpose(graph, &spread, &gram_inverse)
    };
    right_inverse
        .iter()
        .map(|row| graph.dot(row, &wanted))
        .collect()
}

/// Gauss-Jordan elimination on expressions, with the pivots chosen at `params`.
pub fn inverse(graph: &mut Graph, matrix: &Matrix, params: &[f64]) -> Matrix {
    let size = matrix.len();
    let mut rows = matrix.clone();
    for (at, row) in rows.iter_mut().enumerate() {
        row.extend((0..size).map(|column| graph.integer(i64::from(column == at))));
    }
    for column in 0..size {
        let candidates: Vec<Id> = rows.iter().map(|row| row[column]).collect();
        let sizes = values(graph, &candidates, params);
        let best = (column..size).max_by(|&a, &b| sizes[a].abs().total_cmp(&sizes[b].abs()));
        rows.swap(column, best.unwrap_or(column));
        let pivot = rows[column][column];
        let pivot_row: Vec<Id> = rows[column]
            .iter()
            .map(|&entry| graph.div(entry, pivot))
            .collect();
        for row in &mut rows {
            let factor = row[column];
            for (entry, &above) in row.iter_mut().zip(&pivot_row) {
                let removed = graph.mul(factor, above);
                *entry = graph.sub(*entry, removed);
            }
        }
        rows[column] = pivot_row;
    }
    rows.into_iter().map(|row| row[size..].to_vec()).collect()
}
