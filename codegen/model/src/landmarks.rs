//! The starts that users meet: where the plant rests by itself, as a pendulum does when it hangs, and the
//! region's centre.

use nalgebra::{DMatrix, DVector};
use sga_ir::sampling::place;
use sga_ir::{Float, Point, Tape, Var};

use super::data::Model;
use super::matrix::jacobian;

const NEWTON_STEPS: usize = 12;
/// A plant with a free direction rests anywhere along it, so only the first few are kept.
const MOST: usize = 8;
/// Places that are nearer each other than this share of the region are one.
const APART: f64 = 0.05;

impl Model {
    /// Deviations at the default parameters: the equilibria in the region with the inputs at zero, and then its
    /// centre. The set-point is left out.
    pub fn landmarks(&self) -> Vec<Vec<f64>> {
        let (n, bounds, params) = (self.states.len(), &self.starts.bounds, &self.defaults());
        let (graph, rates) = (&mut self.graph.clone(), self.own(&self.plant.rates));
        let rows = jacobian(graph, rates, n, Var::State).concat();
        let tape = Tape::new(graph, &[rates, &rows].concat());
        let idle = |input: usize| {
            0.0_f64
                .max(self.input_limits(input).0)
                .min(self.input_limits(input).1)
        };
        let inputs = &Vec::from_iter((0..self.inputs.len()).map(idle));
        let sizes = self.survey(params).sizes(&Tape::new(graph, rates));
        let rest = |mut x: Vec<f64>| {
            for _ in 0..NEWTON_STEPS {
                let values = tape.run(
                    Float::F64,
                    Point {
                        states: &x,
                        inputs,
                        params,
                    },
                );
                let size = |row: usize| sizes[row].max(f64::MIN_POSITIVE);
                let residual = DVector::from_fn(rates.len(), |row, _| values[row] / size(row));
                if residual.amax() < 1e-10 {
                    return Some(x);
                }
                let entry = |row, axis| {
                    values[rates.len() + row * n + axis] * self.options.region[axis] / size(row)
                };
                let matrix = DMatrix::from_fn(rates.len(), n, entry);
                let normal = matrix.tr_mul(&matrix) + DMatrix::identity(n, n) * 1e-9;
                let step = normal.cholesky()?.solve(&matrix.tr_mul(&residual));
                for (axis, (low, high)) in bounds.iter().enumerate() {
                    x[axis] = (x[axis] - step[axis] * self.options.region[axis])
                        .max(*low)
                        .min(*high);
                }
            }
            None
        };
        // Angles go first, since a pendulum's equilibria are the ones that matter.
        let mut axes = Vec::from_iter(0..self.own_states);
        axes.sort_by_key(|&axis| !self.options.wrap[axis]);
        let seeds = [1.0, -1.0]
            .into_iter()
            .flat_map(|end| axes.iter().map(move |&axis| (axis, end)));
        let seed = |(axis, end): (usize, f64)| {
            place(
                &Vec::from_iter((0..n).map(|at| if at == axis { end } else { 0.0 })),
                bounds,
            )
        };
        let mut found = vec![vec![0.0; n]];
        let centre = place(&vec![0.0; n], bounds);
        let equilibria = rest(centre.clone())
            .into_iter()
            .chain(seeds.map(seed).filter_map(rest));
        for x in equilibria.take(2 * MOST).chain([centre]) {
            let x = self.start(x, params);
            let is_near = |other: &Vec<f64>| {
                (0..n).all(|axis| (x[axis] - other[axis]).abs() < APART * self.options.region[axis])
            };
            if found.len() <= MOST && !found.iter().any(is_near) {
                found.push(x);
            }
        }
        found.split_off(1)
    }
}
