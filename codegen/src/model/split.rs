//! Splits `dynamics` into `f + g u` and `cost` into `q + s'u + u'Ru`, about the set-point.

use std::collections::HashMap;

use super::matrix::{
    self, Matrix, at_setpoint, jacobian, scale, times_transpose, transpose, values, with_inputs,
};
use super::plant::{Linearisation, Plant};
use super::{params, trim};
use crate::diagnostic::{Diagnostic, Outcome, all_or_errors};
use crate::expr::{Graph, Id, Node, Op, Rational, Var};
use crate::syntax::Problem;
use crate::text;

pub fn split(graph: &mut Graph, problem: &Problem, trimmed: bool) -> Outcome<Plant> {
    check_degrees(graph, problem)?;
    let (n, m) = (problem.states.len(), problem.inputs.len());
    let (zero, half) = (
        graph.integer(0),
        graph.exact(Rational::new(1.into(), 2.into())),
    );
    let minus_half = graph.neg(half);
    let setpoint = problem.options.setpoint.clone().unwrap_or(vec![zero; n]);
    let mut absolute: Vec<Id> = (0..n).map(|axis| graph.var(Var::State(axis))).collect();
    for (state, &centre) in absolute.iter_mut().zip(&setpoint) {
        *state = graph.add(*state, centre);
    }
    let rates = graph.substitute(&problem.dynamics, &|var| match var {
        Var::State(axis) => Some(absolute[axis]),
        _ => None,
    });
    let unforced = |graph: &mut Graph, ids: &[Id]| with_inputs(graph, ids, &vec![zero; m]);
    let f = unforced(graph, &rates);
    let g = jacobian(graph, &rates, m, Var::Input);
    let slopes = jacobian(graph, &[problem.cost], m, Var::Input).remove(0);
    let (q, s) = (
        unforced(graph, &[problem.cost])[0],
        unforced(graph, &slopes),
    );
    let r = jacobian(graph, &slopes, m, Var::Input);
    let r = scale(graph, half, &r);
    check_input_weight(graph, problem, &r)?;

    let defaults = params::defaults(&problem.params);
    let inverse = matrix::inverse(graph, &r, &defaults);
    let b: Matrix = g.iter().map(|row| at_setpoint(graph, row)).collect();
    let trim = if trimmed {
        let f = at_setpoint(graph, &f);
        trim::solve(graph, &f, &b, &inverse, &defaults)
    } else {
        vec![zero; m]
    };
    let weighted = times_transpose(graph, &inverse, &g);
    let feedback = scale(graph, minus_half, &weighted);
    let offset = times_transpose(graph, std::slice::from_ref(&s), &inverse);
    let offset = scale(graph, minus_half, &offset).remove(0);
    let steered: Vec<Id> = trim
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

    let held = with_inputs(graph, &rates, &trim);
    let gradient = jacobian(graph, &[state_cost], n, Var::State).remove(0);
    let [a, hessian, offset_slope] = [&held, &gradient, &offset].map(|ids| {
        let slopes = jacobian(graph, ids, n, Var::State);
        slopes
            .iter()
            .map(|row| at_setpoint(graph, row))
            .collect::<Matrix>()
    });
    let linear = Linearisation {
        a,
        b,
        q: scale(graph, half, &hessian),
        r,
        offset: offset_slope,
        feedback: feedback.iter().map(|row| at_setpoint(graph, row)).collect(),
    };
    let deviations: Vec<Id> = (0..m)
        .map(|input| {
            let absolute = graph.var(Var::Input(input));
            graph.sub(absolute, trim[input])
        })
        .collect();
    let cost = with_inputs(graph, &[problem.cost], &deviations)[0];
    Ok(Plant {
        setpoint,
        rates,
        cost,
        trim,
        offset,
        feedback,
        drift,
        gain,
        state_cost,
        linear,
    })
}

fn check_degrees(graph: &Graph, problem: &Problem) -> Outcome<()> {
    let locations = &problem.locations;
    let at = |id: Id, otherwise| locations.nodes.get(&id).copied().unwrap_or(otherwise);
    let in_dynamics = beyond_degree(graph, &problem.dynamics, 1).into_iter().map(|id| {
        Diagnostic::new(at(id, locations.dynamics), "the input enters `dynamics` non-affinely here").help(
            "the rates must be f(x) + g(x) u. Take the nonlinear function of the input as the input, or make \
             the input a state and control its rate. For saturation, use `input_limits`",
        )
    });
    let in_cost = beyond_degree(graph, &[problem.cost], 2)
        .into_iter()
        .map(|id| {
            Diagnostic::new(
                at(id, locations.cost),
                "the cost is not quadratic in the input here",
            )
            .help("the cost must be q(x) + s(x)'u + u'Ru")
        });
    all_or_errors((), in_dynamics.chain(in_cost).collect())
}

/// The innermost expressions that are no polynomial of at most this degree in the inputs.
fn beyond_degree(graph: &Graph, roots: &[Id], limit: u32) -> Vec<Id> {
    let mut degree: HashMap<Id, u32> = HashMap::new();
    let mut culprits = Vec::new();
    for id in graph.reachable(roots) {
        let found = match *graph.node(id) {
            _ if !graph.uses(id).inputs => 0,
            Node::Var(_) => 1,
            Node::Neg(a) => degree[&a],
            Node::Binary(Op::Add | Op::Sub, a, b) => degree[&a].max(degree[&b]),
            Node::Binary(Op::Mul, a, b) => degree[&a].saturating_add(degree[&b]),
            Node::Binary(Op::Div, a, b) if degree[&b] == 0 => degree[&a],
            Node::Pow(a, exponent) if exponent.is_integer() && *exponent.numer() > 0 => {
                degree[&a].saturating_mul(exponent.numer().unsigned_abs())
            }
            _ => u32::MAX,
        };
        if found > limit
            && graph
                .node(id)
                .operands()
                .all(|operand| degree[&operand] <= limit)
        {
            culprits.push(id);
        }
        degree.insert(id, found);
    }
    culprits
}

fn check_input_weight(graph: &Graph, problem: &Problem, r: &Matrix) -> Outcome<()> {
    let error = |message: String, help: &str| {
        Err(Diagnostic::new(problem.locations.cost, message)
            .help(help)
            .into())
    };
    for (row, input) in r.iter().zip(&problem.inputs) {
        if let Some(states) = row
            .iter()
            .map(|&id| graph.uses(id).states)
            .find(|&states| states != 0)
        {
            let state = &problem.states[states.trailing_zeros() as usize];
            return error(
                format!("the weight R of input `{input}` depends on state `{state}`"),
                "R must be constant: scale the input by that function of the state, which moves it into `dynamics`",
            );
        }
    }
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
