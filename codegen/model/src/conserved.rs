//! Refuses a plant that conserves a sum of its states, such as a total mass. No input could bring that
//! sum to the set-point's.

use nalgebra::DMatrix;
use sga_ir::Tape;
use sga_ir::text::short;
use sga_syntax::Locations;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::data::Model;

/// A sum of rates that is this much smaller than its terms is zero but for rounding.
const ZERO: f64 = 1e-11;

pub fn check(model: &Model, locations: &Locations) -> Outcome<()> {
    let Some(terms) = conserved(model) else {
        return Ok(());
    };
    let mut sum = String::new();
    for &(axis, weight) in &terms {
        let weight = weight / terms[0].1;
        let sign = if sum.is_empty() {
            ""
        } else if weight < 0.0 {
            " - "
        } else {
            " + "
        };
        let factor = Some(short(weight.abs()) + " * ").filter(|text| text != "1 * ");
        sum += &format!("{sign}{}{}", factor.unwrap_or_default(), model.states[axis]);
    }
    let last = &model.states[terms[terms.len() - 1].0];
    let message = format!(
        "the plant conserves `{sum}`, so no input can bring a start with another total to the set-point"
    );
    let help = format!(
        "remove the state `{last}`, and compute it from the others and their total, as a constant or a parameter"
    );
    Err(Diagnostic::new(locations.dynamics, message)
        .help(help)
        .into())
}

/// The states and their weights. A free state may take up any difference, so it does not count.
fn conserved(model: &Model) -> Option<Vec<(usize, f64)>> {
    let (survey, rates) = (
        model.survey(&model.defaults()),
        Tape::new(&model.graph, &model.plant.rates),
    );
    let sizes = survey.sizes(&rates);
    let axes = Vec::from_iter(
        (0..model.own_states).filter(|&axis| !model.is_free(axis) && sizes[axis] > 0.0),
    );
    let rows = survey
        .samples
        .iter()
        .map(|sample| survey.run(&rates, sample));
    let rows = Vec::from_iter(rows.filter(|row| row.iter().all(|rate| rate.is_finite())));
    if axes.len() < 2 || rows.len() < 2 * axes.len() {
        return None;
    }
    let scaled = DMatrix::from_fn(rows.len(), axes.len(), |row, at| {
        rows[row][axes[at]] / sizes[axes[at]]
    });
    let eigen = scaled
        .tr_mul(&scaled)
        .try_symmetric_eigen(f64::EPSILON, 10_000)?;
    let shares = eigen
        .eigenvectors
        .column(eigen.eigenvalues.argmin().0)
        .into_owned();
    let terms = axes
        .iter()
        .zip(&shares)
        .filter(|(_, share)| share.abs() > ZERO.sqrt());
    ((&scaled * &shares).amax() < ZERO).then(|| {
        terms
            .map(|(&axis, share)| (axis, share / sizes[axis]))
            .collect()
    })
}
