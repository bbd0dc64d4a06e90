//! How the solver's unknowns follow each parameter, from which a retune starts.

use nalgebra::DVector;

use super::interpolant::{Coordinate, Interpolant, Term};
use super::replica::Replica;
use crate::solve::galerkin::System;

const DEGREE: usize = 4;
/// More than this is not worth its flash.
const MOST_NUMBERS: usize = 8_192;
/// A parameter that moves the unknowns by a smaller share needs no prediction.
const SLIGHT: f64 = 1e-5;

/// By precise solves along each parameter. `None` if none has a trend that can be told.
pub fn trend(replica: Replica, system: &System) -> Option<Interpolant> {
    let (model, count) = (replica.model, replica.model.params.len());
    if DEGREE * count * replica.solver.precomputed.len() > MOST_NUMBERS {
        return None;
    }
    let coordinates = (0..count).map(|param| Coordinate::new(model, param, DEGREE + 1));
    let mut interpolant = Interpolant {
        coordinates: coordinates.collect(),
        terms: Vec::new(),
    };
    let lines = crate::parallel::map(&interpolant.coordinates, |coordinate| {
        along(replica, system, &interpolant, coordinate)
    });
    interpolant.terms = lines.into_iter().flatten().flatten().collect();
    (!interpolant.terms.is_empty()).then_some(interpolant)
}

/// One parameter's terms, if they shrink as those of a smooth function do.
fn along(
    replica: Replica,
    system: &System,
    interpolant: &Interpolant,
    coordinate: &Coordinate,
) -> Option<Vec<Term>> {
    let node = |node: usize| {
        let mut params = replica.model.defaults();
        params[coordinate.param] = coordinate.value_at(node);
        params
    };
    let nodes: Vec<Vec<f64>> = (1..=DEGREE).map(node).collect();
    let base = DVector::from_column_slice(&replica.solver.precomputed);
    let mut line = interpolant.clone();
    for (params, unknowns) in nodes.iter().zip(replica.precise_unknowns(system, &nodes)?) {
        let mut degrees = vec![0; params.len()];
        degrees[coordinate.param] = line.terms.len() + 1;
        let change = DVector::from_vec(unknowns) - &base;
        let rest = DVector::from_vec(line.remainder(params, change.as_slice()));
        let surplus = rest / interpolant.polynomial(&degrees, params);
        line.terms.push(Term {
            degrees,
            surplus: surplus.data.into(),
        });
    }
    let terms = line.terms;
    let size = |term: &Term| DVector::from_column_slice(&term.surplus).norm();
    let (first, last) = (
        size(&terms[0]).max(size(&terms[1])),
        size(&terms[DEGREE - 1]),
    );
    (first > SLIGHT * base.norm() && last < 0.5 * first).then_some(terms)
}
