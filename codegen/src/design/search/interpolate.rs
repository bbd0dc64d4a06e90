//! Solves across the live parameters' ranges, on a sparse grid that grows where it gains most.
//!
//! An error is measured by what it does to the inputs, as a share of their size.

use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Point};
use sga_model::Model;
use sga_runtime::support::Real;

use super::recipe::Recipe;
use crate::controller::law::{
    Coordinate, Deployed, Feedback, Interpolant, OperatingPoint, Replica, Term,
};
use crate::refusal::{Refusal, Subject};
use crate::solve::galerkin::Tables;
use crate::verify::simulate::Simulator;

/// The error aimed at, and the most that passes. The cost rises with about its square.
const WANTED: f64 = 2e-3;
const ACCEPTED: f64 = 1e-2;
const MOST_DEGREE: usize = 24;
const MOST_TERMS: usize = 1_000;
/// What an error in the value counts, beside one in the inputs.
const VALUE_WEIGHT: f64 = 0.1;

/// Parameters, and the entries of their solution.
type Solved = (Vec<f64>, Vec<f64>);

/// The interpolant, and its largest error at fresh values.
pub fn interpolate(
    simulator: &Simulator,
    recipe: &Recipe,
    emitted: &Deployed,
) -> Result<(Interpolant, f64), Refusal> {
    // The target's own solver may be too coarse to interpolate, and a limit would hide errors.
    let mut model = simulator.model.clone();
    model.options.float = Float::F64;
    model.options.input_limits = None;
    let precise = &Simulator::new(&model, simulator.nominal.clone());
    let exact = &recipe.deploy(precise, recipe.solver(precise, &Tables::new(&model))?.0);
    let feedback = &recipe.feedback(precise, &exact.solver);
    let base = recipe
        .solution(precise, &exact.solver)
        .split_off(model.params.len());
    let grid = Grid {
        model: &model,
        exact,
        weights: Vec::new(),
    };
    let [trials, fresh] = [21, 22].map(|seed| grid.solve(samples(&model, Random(seed))));
    let (trials, fresh) = (trials?, fresh?);
    let mut weights = sensitivities(&model, feedback, &(model.defaults(), base.clone()))?;
    for solved in trials.iter().rev().take(2) {
        let more = sensitivities(&model, feedback, solved)?;
        weights
            .iter_mut()
            .zip(more)
            .for_each(|(weight, other)| *weight = weight.max(other));
    }
    let grid = Grid { weights, ..grid };
    let mut interpolant = grid.prune(grid.grow(base, &trials)?, &trials);
    let error = grid
        .error(&interpolant, &fresh)
        .max(grid.error(&interpolant, &trials));
    if error > ACCEPTED {
        return Err(too_rough(&model, &interpolant, error));
    }
    let conversions = exact
        .solver
        .conversions
        .iter()
        .zip(&emitted.solver.conversions);
    for (at, (from, to)) in conversions.enumerate() {
        interpolant
            .terms
            .iter_mut()
            .for_each(|term| term.surplus[at] *= from / to);
    }
    Ok((interpolant, error))
}

fn samples(model: &Model, mut random: Random) -> Vec<Vec<f64>> {
    let ranges = model.live_ranges();
    let live = model.params.iter().filter(|param| param.is_live()).count();
    let points = [
        random.corners(ranges.len(), 16),
        random.spread(ranges.len(), 12 * live),
    ]
    .concat();
    points.iter().map(|point| place(point, &ranges)).collect()
}

fn too_rough(model: &Model, interpolant: &Interpolant, error: f64) -> Refusal {
    let degree = |&at: &usize| interpolant.terms.iter().map(|term| term.degrees[at]).max();
    let worst = (0..interpolant.coordinates.len())
        .max_by_key(degree)
        .unwrap_or(0);
    let param = interpolant.coordinates[worst].param;
    Refusal::new(
        Subject::Param(param),
        format!(
            "the law changes too sharply with `{}` to be interpolated: {} terms leave an error of {:.1}% in the inputs",
            model.params[param].name,
            interpolant.terms.len(),
            100.0 * error
        ),
        "narrow its range, or leave it to `Solver::retune` by removing `live`",
    )
}

/// How much each entry of a solution moves the inputs and the value, near the set-point and far from it.
fn sensitivities(
    model: &Model,
    feedback: &Feedback,
    (params, entries): &Solved,
) -> Result<Vec<f64>, Refusal> {
    let trim = OperatingPoint::new(model, params)?.trim.clone();
    let m = model.inputs.len();
    let prices: Vec<f64> = (0..m)
        .map(|at| model.values(&[model.plant.linear.r[at][at]], params)[0].sqrt())
        .collect();
    let points = Random(23).spread(model.states.len(), 12);
    let outputs = |entries: &[f64]| -> Vec<Vec<f64>> {
        let gains = feedback
            .prepare
            .run_on(Float::F64, &[params, entries].concat());
        let group = |share: f64| {
            let (mut inputs, mut values) = (Vec::new(), Vec::new());
            for point in &points {
                let states: Vec<f64> = place(point, &model.bounds)
                    .iter()
                    .map(|x| share * x)
                    .collect();
                let point = Point {
                    states: &states,
                    inputs: &[],
                    params: &gains,
                };
                let absolute = feedback.inputs.run(Float::F64, point);
                inputs.extend((0..m).map(|at| prices[at] * (absolute[at] - trim[at])));
                values.extend(feedback.value.run(Float::F64, point));
            }
            [inputs, values]
        };
        [1.0, 0.1].map(group).concat()
    };
    let (centre, largest) = (
        outputs(entries),
        entries
            .iter()
            .fold(0.0, |most: f64, entry| most.max(entry.abs())),
    );
    let sensitivity = |at: usize| {
        let (mut moved, step) = (
            entries.clone(),
            1e-6 * entries[at].abs().max(1e-3 * largest),
        );
        moved[at] += step;
        let change = |((moved, centre), weight): ((&Vec<f64>, &Vec<f64>), f64)| {
            let squares: f64 = moved.iter().zip(centre).map(|(a, b)| (a - b).powi(2)).sum();
            weight * (squares / centre.iter().map(|x| x * x).sum::<f64>()).sqrt() / step
        };
        outputs(&moved)
            .iter()
            .zip(&centre)
            .zip([1.0, VALUE_WEIGHT].repeat(2))
            .map(change)
            .fold(0.0, f64::max)
    };
    Ok((0..entries.len()).map(sensitivity).collect())
}

struct Grid<'a> {
    model: &'a Model,
    exact: &'a Deployed,
    /// Of each entry.
    weights: Vec<f64>,
}

impl Grid<'_> {
    fn solve(&self, samples: Vec<Vec<f64>>) -> Result<Vec<Solved>, Refusal> {
        let (model, exact) = (self.model, self.exact);
        let replica = Replica {
            model,
            solver: &exact.solver,
            gain_map: &exact.law.gain_map,
        };
        let solutions = replica
            .retune(&samples)
            .map_err(|stuck| stuck.refusal(model))?;
        let entries = solutions
            .into_iter()
            .map(|mut solution| solution.split_off(model.params.len()));
        Ok(samples.into_iter().zip(entries).collect())
    }

    fn size(&self, entries: &[f64]) -> f64 {
        entries
            .iter()
            .zip(&self.weights)
            .map(|(entry, weight)| (entry * weight).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    fn error(&self, interpolant: &Interpolant, solved: &[Solved]) -> f64 {
        solved
            .iter()
            .map(|(params, entries)| self.size(&interpolant.remainder(params, entries)))
            .fold(0.0, f64::max)
    }

    fn grow(&self, base: Vec<f64>, trials: &[Solved]) -> Result<Interpolant, Refusal> {
        let model = self.model;
        let live = (0..model.params.len()).filter(|&at| model.params[at].is_live());
        let coordinates: Vec<Coordinate> = live
            .map(|at| Coordinate::new(model, at, MOST_DEGREE + 1))
            .collect();
        let first = Term {
            degrees: vec![0; coordinates.len()],
            surplus: base,
        };
        let mut interpolant = Interpolant {
            coordinates,
            terms: vec![first],
        };
        let mut left: Vec<Vec<f64>> = trials
            .iter()
            .map(|(params, entries)| interpolant.remainder(params, entries))
            .collect();
        let mut unrefined = vec![0];
        for round in 0.. {
            let error = left
                .iter()
                .map(|entries| self.size(entries))
                .fold(0.0, f64::max);
            if error <= 0.5 * WANTED
                || unrefined.is_empty()
                || interpolant.terms.len() >= MOST_TERMS
            {
                break;
            }
            // A symmetry can make a surplus vanish before those that matter, so the oldest has its turn.
            let size = |&at: &usize| self.size(&interpolant.terms[unrefined[at]].surplus);
            let largest = (0..unrefined.len()).max_by(|a, b| size(a).total_cmp(&size(b)));
            let parent = unrefined.remove(largest.filter(|_| round % 3 != 2).unwrap_or(0));
            let children = children(&interpolant, parent);
            let nodes = children.iter().map(|degrees| {
                let mut params = model.defaults();
                for (coordinate, &node) in interpolant
                    .coordinates
                    .iter()
                    .zip(degrees)
                    .filter(|(_, node)| **node > 0)
                {
                    params[coordinate.param] = coordinate.value_at(node);
                }
                params
            });
            for (solved, degrees) in self.solve(nodes.collect())?.iter().zip(children) {
                let height = interpolant.polynomial(&degrees, &solved.0);
                let surplus: Vec<f64> = interpolant
                    .remainder(&solved.0, &solved.1)
                    .iter()
                    .map(|entry| entry / height)
                    .collect();
                for (left, (params, _)) in left.iter_mut().zip(trials) {
                    f64::add_scaled(left, -interpolant.polynomial(&degrees, params), &surplus);
                }
                unrefined.push(interpolant.terms.len());
                interpolant.terms.push(Term { degrees, surplus });
            }
        }
        Ok(interpolant)
    }

    /// Drops as many small coefficients as the accuracy allows.
    fn prune(&self, whole: Interpolant, trials: &[Solved]) -> Interpolant {
        let allowed = WANTED.max(1.2 * self.error(&whole, trials));
        let pruned = |halvings: i32| {
            let (mut pruned, least) = (whole.clone(), WANTED * 0.5_f64.powi(halvings));
            for term in &mut pruned.terms[1..] {
                let entries = term.surplus.iter_mut().zip(&self.weights);
                entries
                    .filter(|(entry, weight)| (**entry * **weight).abs() < least)
                    .for_each(|(entry, _)| *entry = 0.0);
            }
            pruned.terms.retain(|term| {
                term.degrees == whole.terms[0].degrees
                    || term.surplus.iter().any(|&entry| entry != 0.0)
            });
            pruned
        };
        (1..20)
            .map(pruned)
            .find(|pruned| self.error(pruned, trials) <= allowed)
            .unwrap_or(whole)
    }
}

/// The new terms one degree above this one, of which all lower ones are present.
fn children(interpolant: &Interpolant, parent: usize) -> Vec<Vec<usize>> {
    let parent = &interpolant.terms[parent].degrees;
    let has = |degrees: &[usize]| interpolant.terms.iter().any(|term| term.degrees == degrees);
    let moved = |degrees: &[usize], axis: usize, by: isize| {
        let mut moved = degrees.to_vec();
        moved[axis] = moved[axis].saturating_add_signed(by);
        moved
    };
    let axes = 0..parent.len();
    let raised = axes
        .clone()
        .filter(|&axis| parent[axis] < MOST_DEGREE)
        .map(|axis| moved(parent, axis, 1));
    raised
        .filter(|child| {
            !has(child)
                && axes
                    .clone()
                    .all(|axis| child[axis] == 0 || has(&moved(child, axis, -1)))
        })
        .collect()
}
