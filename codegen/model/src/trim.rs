//! The input that holds the set-point, as an expression in the parameters.

use nalgebra::DVector;
use sga_ir::{Graph, Id};

use super::matrix::{Matrix, inverse, times_transpose, transpose, values};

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
