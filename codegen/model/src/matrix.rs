//! Vectors and matrices of expressions.

use sga_ir::{Float, Graph, Id, Tape, Var};

/// By rows.
pub type Matrix = Vec<Vec<Id>>;

/// The values of expressions that depend on the parameters alone.
pub fn values(graph: &Graph, ids: &[Id], params: &[f64]) -> Vec<f64> {
    Tape::new(graph, ids).run_on(Float::F64, params)
}

pub fn with_inputs(graph: &mut Graph, ids: &[Id], inputs: &[Id]) -> Vec<Id> {
    graph.substitute(ids, &|var| match var {
        Var::Input(input) => Some(inputs[input]),
        _ => None,
    })
}

pub fn with_states(graph: &mut Graph, ids: &[Id], states: &[Id]) -> Vec<Id> {
    graph.substitute(ids, &|var| match var {
        Var::State(axis) => Some(states[axis]),
        _ => None,
    })
}

/// The derivatives by each state, then by each input.
pub fn full_jacobian(graph: &mut Graph, ids: &[Id], states: usize, inputs: usize) -> Matrix {
    let vars = (0..states)
        .map(Var::State)
        .chain((0..inputs).map(Var::Input));
    transpose(
        &vars
            .map(|var| graph.derivatives(ids, var))
            .collect::<Matrix>(),
    )
}

pub fn at_setpoint(graph: &mut Graph, ids: &[Id]) -> Vec<Id> {
    let zero = graph.integer(0);
    graph.substitute(ids, &|var| matches!(var, Var::State(_)).then_some(zero))
}

pub fn jacobian(graph: &mut Graph, ids: &[Id], count: usize, var: fn(usize) -> Var) -> Matrix {
    transpose(
        &(0..count)
            .map(|at| graph.derivatives(ids, var(at)))
            .collect::<Matrix>(),
    )
}

pub fn transpose(matrix: &[Vec<Id>]) -> Matrix {
    let columns = matrix.first().map_or(0, Vec::len);
    (0..columns)
        .map(|column| matrix.iter().map(|row| row[column]).collect())
        .collect()
}

/// `left * right'`
pub fn times_transpose(graph: &mut Graph, left: &[Vec<Id>], right: &[Vec<Id>]) -> Matrix {
    left.iter()
        .map(|a| right.iter().map(|b| graph.dot(a, b)).collect())
        .collect()
}

pub fn scale(graph: &mut Graph, factor: Id, matrix: &[Vec<Id>]) -> Matrix {
    matrix
        .iter()
        .map(|row| row.iter().map(|&entry| graph.mul(factor, entry)).collect())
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
