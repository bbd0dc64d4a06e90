//! Separates the HJB equation into terms.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use sga_integrals::{Factor, Parity};
use sga_ir::{Float, Graph, Id, Tape};
use sga_syntax::Locations;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::cross::{self, Product};
use super::data::Model;
use super::sum::{self, Excess, Expander, MAX_POWER, Monomial, Sum};
use super::term::{Kind, Term};

/// Terms of a whole problem.
const MAX_TERMS: usize = 4_000;

/// Fills in the model's terms, factors and expansions. What is `solved` is not expanded.
pub fn separate(model: &mut Model, solved: &[Id], locations: &Locations) -> Outcome<()> {
    let n = model.states.len();
    let plant = &model.plant;
    let mut parts = vec![(Kind::Cost, plant.state_cost)];
    parts.extend((0..n).map(|state| (Kind::Drift(state), plant.drift[state])));
    // The upper triangle serves both: the runtime relies on every term having its mirror image.
    parts.extend(
        (0..n * n)
            .map(|at| (at / n, at % n))
            .map(|(p, q)| (Kind::Gain(p, q), plant.gain[p.min(q)][p.max(q)])),
    );

    let function = |kind: Kind| {
        if kind == Kind::Cost {
            locations.cost
        } else {
            locations.dynamics
        }
    };
    let refusal = |excess: Excess, kind: Kind, id: Option<Id>| {
        let location = id.and_then(|id| locations.nodes.get(&id).copied());
        Diagnostic::new(location.unwrap_or(function(kind)), excess.message())
            .help("simplify the expression, or approximate it over the region by a smaller one")
    };
    let mut expander = Expander::new(&mut model.graph, solved);
    let mut sums = Vec::new();
    for (kind, id) in parts {
        sums.push((
            kind,
            expander
                .expand(id)
                .map_err(|excess| refusal(excess, kind, expander.current))?,
        ));
    }
    let mut known: BTreeMap<Id, usize> = BTreeMap::new();
    let mut cross = cross::Approximator::default();
    for (kind, sum) in sums {
        let mut products = Vec::new();
        for (monomial, coefficient) in by_states(&model.graph, sum) {
            let coefficient = sum::sum_node(&mut model.graph, &coefficient);
            let pieces = cross.separate(model, coefficient, &monomial);
            products.extend(pieces.map_err(|error| Diagnostic {
                location: Some(function(kind)),
                ..error
            })?);
            if model.terms.len() + products.len() > MAX_TERMS {
                let message =
                    format!("the problem is past the limit of {MAX_TERMS} expanded terms in all");
                return Err(Diagnostic::new(function(kind), message)
                    .help("simplify the model")
                    .into());
            }
        }
        'products: for product in (0..n).fold(products, |products, axis| {
            merge(&mut model.graph, products, axis)
        }) {
            let mut factors = Vec::new();
            for &id in &product.factors {
                factors.push(match known.entry(id) {
                    Entry::Occupied(entry) => *entry.get(),
                    Entry::Vacant(entry) => {
                        if model
                            .graph
                            .polynomial_degree(id)
                            .is_some_and(|degree| degree > MAX_POWER)
                        {
                            return Err(refusal(Excess::Power, kind, Some(id)).into());
                        }
                        let factor = new_factor(model, id, cross.made(&model.graph, id));
                        if vanishes(&factor, model) {
                            continue 'products;
                        }
                        model.factors.push(factor);
                        *entry.insert(model.factors.len() - 1)
                    }
                });
            }
            model.terms.push(Term {
                kind,
                coefficient: product.coefficient,
                factors,
            });
        }
    }
    Ok(())
}

/// Collects the coefficient of each product of atoms that hold states.
fn by_states(graph: &Graph, sum: Sum) -> BTreeMap<Monomial, Sum> {
    let mut groups: BTreeMap<Monomial, Sum> = BTreeMap::new();
    for (monomial, value) in sum {
        let (fixed, varying) = monomial
            .into_iter()
            .partition(|&(atom, _)| graph.uses(atom).states == 0);
        sum::accumulate(groups.entry(varying).or_default(), fixed, value);
    }
    groups
}

/// Adds up the products that differ on one axis only. Parameters stay out of the factors, whose
/// seeds would otherwise need quadrature on the target.
fn merge(graph: &mut Graph, products: Vec<Product>, axis: usize) -> Vec<Product> {
    let mut groups: BTreeMap<Vec<Id>, Vec<Product>> = BTreeMap::new();
    let mut merged = Vec::new();
    for product in products {
        if graph.uses(product.coefficient).params || graph.uses(product.factors[axis]).params {
            merged.push(product);
        } else {
            let mut others = product.factors.clone();
            others.remove(axis);
            groups.entry(others).or_default().push(product);
        }
    }
    for mut group in groups.into_values() {
        let coefficients: Vec<Id> = group.iter().map(|product| product.coefficient).collect();
        let factors: Vec<Id> = group.iter().map(|product| product.factors[axis]).collect();
        let mut first = group.swap_remove(0);
        if factors.len() > 1 {
            first.factors[axis] = graph.dot(&coefficients, &factors);
            first.coefficient = graph.integer(1);
        }
        merged.push(first);
    }
    merged
}

fn new_factor(model: &Model, id: Id, expanded: bool) -> Factor {
    let states = model.graph.uses(id).states;
    let mut factor = Factor {
        id,
        axis: (states != 0).then(|| states.trailing_zeros() as usize),
        program: Tape::new(&model.graph, &[id]),
        parity: None,
        degree: model.graph.polynomial_degree(id),
        kinks: Vec::new(),
        expanded,
    };
    factor.parity = parity(&factor, model);
    factor
}

/// Deviations near and far, since a kink may hide on either scale.
fn probes(factor: &Factor, model: &Model) -> [f64; 7] {
    let scale = |axis: usize| {
        model
            .options
            .scale
            .as_ref()
            .map_or(0.0, |scale| scale[axis])
    };
    let width = factor
        .axis
        .map_or(0.0, |axis| scale(axis).max(model.options.region[axis]));
    [0.0371, 0.2913, 0.6173, 0.9871, 1.7317, 3.1931, 7.7713].map(|share| share * width)
}

/// Whether a factor is zero in disguise, as `sin^2 + cos^2 - 1` is: more digits make it smaller.
fn vanishes(factor: &Factor, model: &Model) -> bool {
    let (mut precise, mut rough, params) = (0.0, 0.0, model.defaults());
    for x in probes(factor, model).into_iter().flat_map(|x| [x, -x]) {
        precise += factor.at(x.into(), &params).to_f64().abs();
        rough += factor.program.run_at(Float::F64, x, &params).abs();
    }
    precise < 1e-10 * rough && rough.is_finite() && !model.graph.uses(factor.id).params
}

/// Compares mirrored values to 26 digits.
fn parity(factor: &Factor, model: &Model) -> Option<Parity> {
    let mut samples = model.param_samples();
    samples.truncate(if model.graph.uses(factor.id).params {
        usize::MAX
    } else {
        1
    });
    let (mut even, mut odd) = (true, true);
    for params in &samples {
        for x in probes(factor, model) {
            let [right, left] = [x, -x].map(|x| factor.at(x.into(), params));
            let size = 1e-26 * right.to_f64().abs();
            if right.to_f64().is_finite() || left.to_f64().is_finite() {
                even &= size.is_finite() && (right - left).to_f64().abs() <= size;
                odd &= size.is_finite() && (right + left).to_f64().abs() <= size;
            }
            if !even && !odd {
                return None;
            }
        }
    }
    Some(if even { Parity::Even } else { Parity::Odd })
}
