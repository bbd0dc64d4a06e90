//! The weight R of the inputs: half the cost's curvature in them, at the trim.

use sga_ir::{Graph, Id, Rational, Var, text};
use sga_syntax::Problem;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::matrix::{self, Matrix, at_setpoint, jacobian, scale, values, with_inputs};
use super::params;
use super::timing::Timing;

/// It may depend on the states.
pub fn of(graph: &mut Graph, cost: Id, inputs: usize) -> Matrix {
    let derivatives = jacobian(graph, &[cost], inputs, Var::Input).remove(0);
    let curvature = jacobian(graph, &derivatives, inputs, Var::Input);
    let zeros = vec![graph.integer(0); inputs];
    let curvature: Matrix = curvature
        .iter()
        .map(|row| with_inputs(graph, row, &zeros))
        .collect();
    let half = graph.exact(Rational::new(1.into(), 2.into()));
    scale(graph, half, &curvature)
}

pub fn varies(graph: &mut Graph, problem: &Problem) -> bool {
    let weight = of(graph, problem.cost, problem.inputs.len());
    weight
        .iter()
        .flatten()
        .any(|&entry| graph.uses(entry).states != 0)
}

/// Refuses a weight that is not positive definite there, even with the weights of the inputs' rates.
pub fn inverse_at_setpoint(
    graph: &mut Graph,
    problem: &Problem,
    timing: Timing,
) -> Outcome<Matrix> {
    let mut weight = of(graph, problem.cost, problem.inputs.len());
    weight
        .iter_mut()
        .for_each(|row| *row = at_setpoint(graph, row));
    if check(graph, problem, &weight).is_err() {
        let factor = timing.per_second() / timing.period().unwrap_or(1.0).powi(2);
        for (input, rated) in problem.options.rate_weights.iter().flatten().enumerate() {
            let rated = graph.float(rated * factor);
            weight[input][input] = graph.add(weight[input][input], rated);
        }
        check(graph, problem, &weight)?;
    }
    Ok(matrix::inverse(
        graph,
        &weight,
        &params::defaults(&problem.params),
    ))
}

fn check(graph: &Graph, problem: &Problem, r: &Matrix) -> Outcome<()> {
    let error = |message: String, help: &str| {
        Err(Diagnostic::new(problem.locations.cost, message)
            .help(help)
            .into())
    };
    let m = r.len();
    for params in params::samples(&problem.params) {
        let weight = nalgebra::DMatrix::from_row_slice(m, m, &values(graph, &r.concat(), &params));
        if let Some(direction) = indefinite_direction(&weight) {
            return error(
                format!(
                    "R is not positive definite{}: the cost does not grow with {}",
                    params::describe(&problem.params, &params),
                    text::involved(&problem.inputs, &direction),
                ),
                "give every input a positive square in `cost`, such as `0.1 * u * u`",
            );
        }
    }
    Ok(())
}

/// A direction in which a symmetric matrix is not clearly positive, whatever the units.
fn indefinite_direction(matrix: &nalgebra::DMatrix<f64>) -> Option<Vec<f64>> {
    let size = matrix.nrows();
    let flat = |at: usize| !(matrix[(at, at)] > 0.0 && matrix.row(at).sum().is_finite());
    if (0..size).any(flat) {
        return Some((0..size).map(|at| f64::from(flat(at))).collect());
    }
    let unit = matrix
        .map_with_location(|i, j, entry| entry / matrix[(i, i)].sqrt() / matrix[(j, j)].sqrt());
    let eigen = unit.try_symmetric_eigen(f64::EPSILON, 10_000)?;
    let (at, least) = eigen.eigenvalues.argmin();
    (least < 1e-12).then(|| eigen.eigenvectors.column(at).iter().copied().collect())
}
