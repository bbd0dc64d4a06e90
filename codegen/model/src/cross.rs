//! Cross approximation of factors that hold several states and do not split.
//!
//! Gaussian elimination with complete pivoting on samples of `F(x, y)` gives a short sum of
//! products of slices `F(x, y_k)` and `F(x_k, y)`. Unlike a polynomial fit, slices stay tame
//! outside the sampled box and copy any kinks.

use std::collections::{BTreeMap, BTreeSet};

use sga_ir::sampling::{Random, stretch};
use sga_ir::{Float, Graph, Id, Point, Tape, Var, text};
use sga_syntax::diagnostic::Diagnostic;

use super::data::{Expansion, Model};
use super::guards::Danger;
use super::singular::Singularities;
use super::sum::{Monomial, monomial_node};

const MAX_STATES: usize = 3;
const MAX_RANK: usize = 28;
/// The error aimed for and the error refused, relative to the factor's largest value.
const TARGET: f64 = 1e-6;
/// Three states need the square of the terms for the same error.
const TARGET_OF_THREE: f64 = 2e-4;
const TOLERABLE: f64 = 1e-2;

/// A coefficient times one factor for each state.
#[derive(Clone, Debug)]
pub struct Product {
    pub coefficient: Id,
    pub factors: Vec<Id>,
}

#[derive(Default)]
pub struct Approximator {
    done: BTreeMap<Id, Vec<Product>>,
    slices: BTreeSet<Id>,
}

/// Values for some of the variables.
type Sample = Vec<(Var, f64)>;

impl Approximator {
    /// `coefficient * monomial` as a sum of products of one-variable factors.
    pub fn separate(
        &mut self,
        model: &mut Model,
        coefficient: Id,
        monomial: &Monomial,
    ) -> Result<Vec<Product>, Diagnostic> {
        let n = model.states.len();
        let mut single = vec![Monomial::new(); n];
        let mut coupled: Vec<(u64, Monomial)> = Vec::new();
        for (&atom, &power) in monomial {
            let mut group = (
                model.graph.uses(atom).states,
                Monomial::from([(atom, power)]),
            );
            if group.0.is_power_of_two() {
                single[group.0.trailing_zeros() as usize].insert(atom, power);
                continue;
            }
            let states = group.0;
            for (others, atoms) in coupled.extract_if(.., |(others, _)| *others & states != 0) {
                group.0 |= others;
                group.1.extend(atoms);
            }
            coupled.push(group);
        }
        let factors = single
            .iter()
            .map(|atoms| monomial_node(&mut model.graph, atoms))
            .collect();
        let mut products = vec![Product {
            coefficient,
            factors,
        }];
        for (_, atoms) in coupled {
            let id = monomial_node(&mut model.graph, &atoms);
            if !self.done.contains_key(&id) {
                let expansion = approximate(model, id)?;
                let slices = expansion.iter().flat_map(|product| &product.factors);
                self.slices
                    .extend(slices.filter(|&&slice| !model.graph.is_constant(slice)));
                self.done.insert(id, expansion);
            }
            if products.len() * self.done[&id].len() > 10_000 {
                return Err(refusal(
                    model,
                    id,
                    "multiplies other such factors, past the limit of 10000 terms",
                ));
            }
            let pairs = products
                .iter()
                .flat_map(|a| self.done[&id].iter().map(move |b| (a, b)));
            products = pairs
                .map(|(a, b)| multiply(&mut model.graph, a, b))
                .collect();
        }
        Ok(products)
    }

    /// Whether a factor holds a slice.
    pub fn made(&self, graph: &Graph, factor: Id) -> bool {
        !self.slices.is_empty()
            && graph
                .reachable(&[factor])
                .iter()
                .any(|id| self.slices.contains(id))
    }
}

fn multiply(graph: &mut Graph, a: &Product, b: &Product) -> Product {
    let factors = a
        .factors
        .iter()
        .zip(&b.factors)
        .map(|(&a, &b)| graph.mul(a, b))
        .collect();
    Product {
        coefficient: graph.mul(a.coefficient, b.coefficient),
        factors,
    }
}

fn refusal(model: &Model, id: Id, reason: &str) -> Diagnostic {
    Diagnostic::unlocated(format!(
        "{} does not split into factors of one state, and {reason}",
        model.describe_term(id)
    ))
    .help("shrink `region`, or choose states in which it depends on fewer of them")
}

fn approximate(model: &mut Model, id: Id) -> Result<Vec<Product>, Diagnostic> {
    let (n, uses) = (model.states.len(), model.graph.uses(id));
    let axes: Vec<usize> = (0..n).filter(|axis| uses.states >> axis & 1 == 1).collect();
    if axes.len() > MAX_STATES {
        return Err(refusal(
            model,
            id,
            &format!("is past the limit of {MAX_STATES} states in such a factor"),
        ));
    }
    let mut params = model.param_samples();
    params.truncate(if uses.params { usize::MAX } else { 1 });
    let widths = regular_box(model, id, &params)
        .ok_or_else(|| refusal(model, id, "has a pole or branch point in the region"))?;

    let half = if axes.len() == 2 { 20 } else { 8 };
    let line = |&axis: &usize| -> Vec<Sample> {
        (-half..=half)
            .map(|at| {
                vec![(
                    Var::State(axis),
                    widths[axis] * f64::from(at) / f64::from(half),
                )]
            })
            .collect()
    };
    let mut grids: Vec<Vec<Sample>> = axes.iter().map(line).collect();
    grids.push(
        params
            .iter()
            .map(|values| (0..).map(Var::Param).zip(values.iter().copied()).collect())
            .collect(),
    );
    let pieces = eliminate(&mut model.graph, id, &grids, None);

    let one = model.graph.integer(1);
    let wholes: Vec<Id> = pieces
        .iter()
        .map(|piece| piece.iter().fold(one, |a, &b| model.graph.mul(a, b)))
        .collect();
    let total = model.graph.dot(&wholes, &vec![one; wholes.len()]);
    let program = Tape::new(&model.graph, &[id, total]);
    let (mut size, mut error) = (f64::MIN_POSITIVE, 0.0_f64);
    for (point, params) in Random(3).spread(n, 256).iter().zip(params.iter().cycle()) {
        let pair = program.run(
            Float::F64,
            Point {
                states: &stretch(point, &widths),
                inputs: &[],
                params,
            },
        );
        size = size.max(pair[0].abs());
        error = if (pair[0] - pair[1]).is_finite() {
            error.max((pair[0] - pair[1]).abs())
        } else {
            f64::INFINITY
        };
    }
    let error = error / size;
    if error.is_nan() || error > TOLERABLE {
        return Err(refusal(
            model,
            id,
            &format!("its expansion is only accurate to {}", text::short(error)),
        ));
    }
    let half_widths = axes.iter().map(|&axis| (axis, widths[axis])).collect();
    model.expansions.push(Expansion {
        id,
        terms: pieces.len(),
        error,
        half_widths,
    });
    let product = |piece: Vec<Id>| {
        let mut factors = vec![one; n];
        axes.iter()
            .zip(&piece)
            .for_each(|(&axis, &slice)| factors[axis] = slice);
        Product {
            coefficient: piece[axes.len()],
            factors,
        }
    };
    Ok(pieces.into_iter().map(product).collect())
}

/// The widest of a few boxes about the region in which the factor has no singularity.
fn regular_box(model: &mut Model, id: Id, params: &[Vec<f64>]) -> Option<Vec<f64>> {
    let n = model.states.len();
    let singularities = Singularities::new(model, &[id], |danger| danger != Danger::Kink);
    let is_regular = |bounds: &[(f64, f64)]| singularities.are_outside(bounds, params);
    let options = &model.options;
    let widest = |axis: usize| {
        options
            .scale
            .as_ref()
            .map_or(0.0, |scale| 2.0 * scale[axis])
            .max(options.region[axis])
    };
    let boxes = [1.5, 1.25, 1.1, 1.0].map(|margin| {
        (0..n)
            .map(|axis| margin * widest(axis))
            .collect::<Vec<f64>>()
    });
    // The box is centred, so a singularity beyond the region's short side narrows it.
    let shares = [1.0, 0.7, 0.5, 0.3, 0.1, 0.03].into_iter();
    let narrowed = shares.filter(|_| is_regular(&model.bounds)).map(|share| {
        let width = |&(low, high): &(f64, f64)| (share * high.max(-low)).max(high.min(-low));
        model.bounds.iter().map(width).collect()
    });
    boxes.into_iter().chain(narrowed).find(|widths: &Vec<f64>| {
        is_regular(
            &widths
                .iter()
                .map(|&width| (-width, width))
                .collect::<Vec<_>>(),
        )
    })
}

/// A sum of products with one factor for each grid. `tolerance` is absolute.
fn eliminate(
    graph: &mut Graph,
    id: Id,
    grids: &[Vec<Sample>],
    tolerance: Option<f64>,
) -> Vec<Vec<Id>> {
    let [rows, rest @ ..] = grids else {
        return Vec::new();
    };
    if rest.is_empty() {
        return vec![vec![id]];
    }
    let columns = rest.iter().fold(vec![Sample::new()], |samples, grid| {
        samples
            .iter()
            .flat_map(|a| grid.iter().map(move |b| [a.as_slice(), b].concat()))
            .collect()
    });
    let program = Tape::new(graph, &[id]);
    let entry = |row: &Sample, column: &Sample| {
        let (mut states, mut params) = ([0.0; 64], Vec::new());
        for &(var, value) in row.iter().chain(column) {
            match var {
                Var::State(axis) => states[axis] = value,
                _ => params.push(value),
            }
        }
        program.run(
            Float::F64,
            Point {
                states: &states,
                inputs: &[],
                params: &params,
            },
        )[0]
    };
    let mut residual = nalgebra::DMatrix::from_fn(rows.len(), columns.len(), |i, j| {
        entry(&rows[i], &columns[j])
    });
    let tolerance = tolerance.unwrap_or(
        residual.amax()
            * if rest.len() > 2 {
                TARGET_OF_THREE
            } else {
                TARGET
            },
    );
    let (mut lefts, mut rights, mut pieces) = (Vec::new(), Vec::new(), Vec::new());
    let mut sampled: Vec<(nalgebra::DVector<f64>, nalgebra::RowDVector<f64>)> = Vec::new();
    while sampled.len() < MAX_RANK {
        let (row, column) = residual.iamax_full();
        let pivot = residual[(row, column)];
        if !(pivot.abs() > tolerance && pivot.is_finite()) {
            break;
        }
        let left = slice(
            graph,
            id,
            &columns[column],
            &lefts,
            sampled.iter().map(|(_, right)| right[column]),
        );
        let right = slice(
            graph,
            id,
            &rows[row],
            &rights,
            sampled.iter().map(|(left, _)| left[row]),
        );
        let left = graph.times(left, 1.0 / pivot);
        for piece in eliminate(graph, right, rest, Some(tolerance)) {
            pieces.push([&[left], piece.as_slice()].concat());
        }
        lefts.push(left);
        rights.push(right);
        let cross = (
            residual.column(column) / pivot,
            residual.row(row).into_owned(),
        );
        residual -= &cross.0 * &cross.1;
        sampled.push(cross);
    }
    pieces
}

/// The function with some variables fixed, less what the earlier slices explain.
fn slice(
    graph: &mut Graph,
    id: Id,
    fixed: &Sample,
    earlier: &[Id],
    weights: impl Iterator<Item = f64>,
) -> Id {
    let fixed: BTreeMap<Var, Id> = fixed
        .iter()
        .map(|&(var, value)| (var, graph.float(value)))
        .collect();
    let whole = graph.substitute(&[id], &|var| fixed.get(&var).copied())[0];
    let explained = graph.weighted(weights, earlier);
    graph.sub(whole, explained)
}
