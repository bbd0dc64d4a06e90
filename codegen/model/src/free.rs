//! States that may end up anywhere, because nothing that is paid for depends on them.

use nalgebra::DMatrix;
use sga_ir::{Graph, Id, Var, text};
use sga_syntax::Problem;

use super::matrix::{Matrix, at_setpoint, jacobian, values, with_inputs};
use super::params;
use super::plant::Plant;

/// The states that neither the cost nor a limit sees, directly or through the rate of another.
pub fn unseen(problem: &Problem) -> Vec<usize> {
    let graph = &problem.graph;
    let mut seen = graph.uses(problem.cost).states;
    if seen == 0 {
        return Vec::new();
    }
    for (axis, (low, high)) in problem.options.state_limits.iter().flatten().enumerate() {
        seen |= u64::from(low.is_finite() || high.is_finite()) << axis;
    }
    let (options, compared) = (&problem.options, problem.constraints.sides());
    let soft = (0..options.soft_limits.len()).filter(|&axis| options.soft_limits[axis].is_some());
    seen = soft
        .chain(options.quaternion.into_iter().flatten())
        .fold(seen, |seen, axis| seen | 1 << axis);
    seen = compared
        .into_iter()
        .fold(seen, |seen, id| seen | graph.uses(id).states);
    let axes = 0..problem.states.len();
    for _ in axes.clone() {
        for (axis, &rate) in problem.dynamics.iter().enumerate() {
            if seen >> axis & 1 == 1 {
                seen |= graph.uses(rate).states;
            }
        }
    }
    axes.filter(|axis| seen >> axis & 1 == 0).collect()
}

/// Whether some mode of these states fails to decay by itself, and none grows exponentially.
/// `rates` are in deviations.
pub fn drifts(
    graph: &mut Graph,
    problem: &Problem,
    axes: &[usize],
    rates: &[Id],
    trim: &[Id],
) -> bool {
    if axes.is_empty() {
        return false;
    }
    let own: Vec<Id> = axes.iter().map(|&axis| rates[axis]).collect();
    let own = with_inputs(graph, &own, trim);
    let derivatives = jacobian(graph, &own, rates.len(), Var::State);
    let block: Vec<Id> = derivatives
        .iter()
        .flat_map(|row| axes.iter().map(|&axis| row[axis]))
        .collect();
    let block = at_setpoint(graph, &block);
    let growth = |params: &Vec<f64>| {
        let mut matrix =
            DMatrix::from_row_slice(axes.len(), axes.len(), &values(graph, &block, params));
        if !matrix.sum().is_finite() {
            return f64::INFINITY;
        }
        if problem.discrete {
            matrix *= problem.options.sample_time.unwrap_or(1.0);
        }
        // The shift keeps the iteration away from a matrix of zeros.
        let shift = if problem.discrete || matrix.amax() == 0.0 {
            1.0
        } else {
            matrix.amax()
        };
        let shifted = matrix / shift + DMatrix::identity(axes.len(), axes.len());
        let Some(schur) = shifted.try_schur(f64::EPSILON, 10_000) else {
            return f64::INFINITY;
        };
        let poles = schur.complex_eigenvalues();
        let sizes = poles.iter().map(|pole| {
            if problem.discrete {
                libm::hypot(pole.re, pole.im)
            } else {
                pole.re
            }
        });
        sizes.fold(f64::NEG_INFINITY, f64::max) - 1.0
    };
    let samples = params::samples(&problem.params);
    let fastest = samples.iter().map(growth).fold(f64::NEG_INFINITY, f64::max);
    (-1e-12..1e-7).contains(&fastest)
}

/// Lets the free states of the surrogate, whose rates are zero so far, decay as the others will.
pub fn settle(
    graph: &mut Graph,
    plant: &mut Plant,
    free: &[usize],
    period: Option<f64>,
    params: &[f64],
) {
    if free.is_empty() {
        return;
    }
    let rate = decay_rate(graph, plant, free, period, params);
    let decay = graph.exact(text::decimal(-rate));
    for &axis in free {
        let state = graph.var(Var::State(axis));
        plant.drift[axis] = graph.mul(decay, state);
        plant.linear.a[axis][axis] = decay;
    }
}

/// A rate like that of the closed loop without the states `free`.
pub fn decay_rate(
    graph: &Graph,
    plant: &Plant,
    free: &[usize],
    period: Option<f64>,
    params: &[f64],
) -> f64 {
    let fastest = period.map_or(f64::INFINITY, |period| 0.5 / period);
    text::significant(typical_rate(graph, plant, free, params).min(fastest), 2)
}

/// The geometric mean of LQR's poles, which with their mirror images are the Hamiltonian's.
fn typical_rate(graph: &Graph, plant: &Plant, free: &[usize], params: &[f64]) -> f64 {
    let linear = &plant.linear;
    let matrix = |rows: &Matrix| {
        DMatrix::from_row_slice(
            rows.len(),
            rows[0].len(),
            &values(graph, &rows.concat(), params),
        )
    };
    let b = matrix(&linear.b);
    let a = matrix(&linear.a) + &b * matrix(&linear.offset);
    let gain = b * matrix(&linear.feedback) * 2.0;
    let q = matrix(&linear.q);
    let kept: Vec<usize> = (0..a.nrows()).filter(|axis| !free.contains(axis)).collect();
    let n = kept.len();
    let hamiltonian = DMatrix::from_fn(2 * n, 2 * n, |row, column| {
        let (i, j) = (kept[row % n], kept[column % n]);
        match (row < n, column < n) {
            (true, true) => a[(i, j)],
            (true, false) => gain[(i, j)],
            (false, true) => -q[(i, j)],
            (false, false) => -a[(j, i)],
        }
    });
    let pivots = hamiltonian.lu().u().diagonal();
    let mean = pivots
        .iter()
        .map(|pivot| libm::log(pivot.abs()))
        .sum::<f64>()
        / pivots.len() as f64;
    Some(libm::exp(mean))
        .filter(|rate| rate.is_normal())
        .unwrap_or(1.0)
}
