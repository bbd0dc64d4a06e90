//! Expands the rates into `f + g u` and the cost into `q + s'u + u'Ru`, about the trim.

use sga_ir::{Graph, Id, Rational, Var};

use super::equilibrium::Equilibrium;
use super::matrix::{
    self, Matrix, at_setpoint, jacobian, scale, times_transpose, transpose, with_inputs,
};
use super::plant::{Linearisation, Plant};
use super::smooth::Fidelity;
use super::{degree, pieces, weight};

/// A problem with derivatives at the set-point.
pub struct Smooth {
    /// In deviations of the states, and absolute inputs.
    pub rates: Vec<Id>,
    /// In deviations of both.
    pub cost: Id,
    pub fidelity: Fidelity,
}

/// The plant's `rates` and `cost` are those of `smooth`, until the caller puts in the true ones.
pub fn split(
    graph: &mut Graph,
    smooth: &Smooth,
    equilibrium: &Equilibrium,
    scales: &[f64],
    defaults: &[f64],
) -> Plant {
    let Smooth {
        rates,
        cost,
        fidelity,
    } = smooth;
    let trim = equilibrium.trim.clone();
    let (n, m) = (rates.len(), trim.len());
    let zeros = vec![graph.integer(0); m];
    let half = graph.exact(Rational::new(1.into(), 2.into()));
    let minus_half = graph.neg(half);
    let at = |graph: &mut Graph, ids: &[Id], inputs: &[Id]| {
        let ids = with_inputs(graph, ids, inputs);
        pieces::arrange(graph, &ids, scales, *fidelity)
    };
    let each_row = |graph: &mut Graph, rows: &Matrix, inputs: &[Id]| -> Matrix {
        rows.iter().map(|row| at(graph, row, inputs)).collect()
    };
    let central = |graph: &mut Graph, rows: &Matrix| -> Matrix {
        rows.iter().map(|row| at_setpoint(graph, row)).collect()
    };
    // Affine rates are the same about any input, and simplest about none.
    let (origin, from_origin) = if degree::is_at_most(graph, rates, 1) {
        (&zeros, &trim)
    } else {
        (&trim, &zeros)
    };
    let f = at(graph, rates, origin);
    let g = jacobian(graph, rates, m, Var::Input);
    let g = each_row(graph, &g, origin);
    let derivatives = jacobian(graph, &[*cost], m, Var::Input).remove(0);
    let q = at(graph, &[*cost], &zeros)[0];
    let s = at(graph, &derivatives, &zeros);
    let r = weight::of(graph, *cost, m);
    let r = match fidelity {
        Fidelity::Close => each_row(graph, &r, &zeros),
        _ => central(graph, &r),
    };

    let inverse = matrix::inverse(graph, &r, defaults);
    let weighted = times_transpose(graph, &inverse, &g);
    let feedback = scale(graph, minus_half, &weighted);
    let offset = times_transpose(graph, std::slice::from_ref(&s), &inverse);
    let offset = scale(graph, minus_half, &offset).remove(0);
    let steered: Vec<Id> = from_origin
        .iter()
        .zip(&offset)
        .map(|(&a, &b)| graph.add(a, b))
        .collect();
    let drift = (0..n).map(|row| {
        let push = graph.dot(&g[row], &steered);
        graph.add(f[row], push)
    });
    let drift = drift.collect();
    let gain = times_transpose(graph, &g, &transpose(&weighted));
    let saving = graph.dot(&s, &offset);
    let saving = graph.mul(half, saving);
    let state_cost = graph.add(q, saving);

    let held = at(graph, rates, &trim);
    let gradient = jacobian(graph, &[state_cost], n, Var::State).remove(0);
    let [a, hessian, offset_derivative] = [&held, &gradient, &offset].map(|ids| {
        let derivatives = jacobian(graph, ids, n, Var::State);
        central(graph, &derivatives)
    });
    let linear = Linearisation {
        a,
        b: central(graph, &g),
        q: scale(graph, half, &hessian),
        r: central(graph, &r),
        offset: offset_derivative,
        feedback: central(graph, &feedback),
    };
    Plant {
        setpoint: equilibrium.setpoint.clone(),
        rates: rates.clone(),
        cost: *cost,
        trim,
        offset,
        feedback,
        drift,
        gain,
        state_cost,
        linear,
    }
}
