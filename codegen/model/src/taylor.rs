//! The surrogate of last resort, for a problem too tangled to separate: its Taylor polynomial.

use sga_ir::{Graph, Id, Var};

use super::matrix::{at_setpoint, full_jacobian, with_inputs};

/// The rates to second order about the set-point and the trim, and affine in the input. Also gives
/// the coefficients that follow the parameters, which are too long to expand.
pub fn expand(graph: &mut Graph, rates: &[Id], trim: &[Id]) -> (Vec<Id>, Vec<Id>) {
    let (n, m) = (rates.len(), trim.len());
    let mut deviations = graph.vars(Var::State, n);
    for (input, &trim) in trim.iter().enumerate() {
        let absolute = graph.var(Var::Input(input));
        deviations.push(graph.sub(absolute, trim));
    }
    let mut long = Vec::new();
    let mut combine = |graph: &mut Graph, derivatives: &[Id], factors: &[Id]| {
        let coefficients = coefficients(graph, derivatives, trim, &mut long);
        graph.dot(&coefficients, factors)
    };
    let [one, half] = [1.0, 0.5].map(|value| graph.float(value));
    let firsts = full_jacobian(graph, rates, n, m);
    let polynomial = |first: Vec<Id>| {
        let mut sum = combine(graph, &first, &deviations);
        for (axis, second) in full_jacobian(graph, &first[..n], n, m).iter().enumerate() {
            let product = |other: usize| {
                let share = graph.mul(if other == axis { half } else { one }, deviations[axis]);
                graph.mul(share, deviations[other])
            };
            let products: Vec<Id> = (axis..n + m).map(product).collect();
            let terms = combine(graph, &second[axis..], &products);
            sum = graph.add(sum, terms);
        }
        sum
    };
    let polynomials = firsts.into_iter().map(polynomial).collect();
    (polynomials, long)
}

/// The cost to second order in the deviations of the states and the inputs, and its long coefficients.
pub fn quadratic(graph: &mut Graph, cost: Id, states: usize, inputs: usize) -> (Id, Vec<Id>) {
    let deviations = [
        graph.vars(Var::State, states),
        graph.vars(Var::Input, inputs),
    ]
    .concat();
    let gradient = full_jacobian(graph, &[cost], states, inputs).remove(0);
    let hessian = full_jacobian(graph, &gradient, states, inputs);
    let (zero, mut long, mut rows) = (graph.integer(0), Vec::new(), Vec::new());
    for row in hessian {
        let row = coefficients(graph, &row, &vec![zero; inputs], &mut long);
        rows.push(graph.dot(&row, &deviations));
    }
    let twice = graph.dot(&rows, &deviations);
    (graph.times(twice, 0.5), long)
}

/// Derivatives at the set-point and these inputs. Those that follow the parameters are added to `long`.
fn coefficients(
    graph: &mut Graph,
    derivatives: &[Id],
    inputs: &[Id],
    long: &mut Vec<Id>,
) -> Vec<Id> {
    let derivatives = with_inputs(graph, derivatives, inputs);
    let mut coefficients = at_setpoint(graph, &derivatives);
    for id in &mut coefficients {
        match graph.is_constant(*id) {
            true => *id = graph.float(graph.constant(*id)),
            false => long.push(*id),
        }
    }
    coefficients
}
