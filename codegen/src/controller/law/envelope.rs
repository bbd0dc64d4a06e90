//! The set of states that a polynomial law is trusted on, and the tame law outside it.
//!
//! Outside, a state is pulled towards the set-point until it is inside. The input is the
//! polynomial's there plus the law's linear part for the rest of the way. That is continuous, and
//! far away it is the linear law plus a bounded term.

use serde::{Deserialize, Serialize};
use sga_ir::text::significant;
use sga_ir::{Function, Graph, Id, Op};
use sga_model::Model;

use super::gains::Layout;
use crate::solve::linear::Lqr;

/// The room left around the trajectories, since they are only samples.
const MARGIN: f64 = 1.08;
/// Deviations beyond this many regions count as this many, so that nothing overflows.
const FARTHEST: f64 = 1e6;

/// How far some trajectories went.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extent {
    /// The extremes of each deviation.
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    /// The most of LQR's value function for the default parameters.
    pub level: f64,
}

impl Extent {
    pub fn of_region(model: &Model) -> Self {
        let (low, high) = model.bounds.iter().copied().unzip();
        Self {
            low,
            high,
            level: 0.0,
        }
    }

    pub fn include(&mut self, other: &Self) {
        for axis in 0..self.low.len() {
            self.low[axis] = self.low[axis].min(other.low[axis]);
            self.high[axis] = self.high[axis].max(other.high[axis]);
        }
        self.level = self.level.max(other.level);
    }
}

/// A box of deviations, cut by a level set of LQR's value function to drop its unvisited corners.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Envelope {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    /// By rows. The ellipsoid is `x' shape x <= 1`. It is zero where the box says all.
    shape: Vec<f64>,
}

impl Envelope {
    /// `visited` includes the region.
    pub fn around(model: &Model, lqr: &Lqr, visited: &Extent) -> Self {
        let region = &model.options.region;
        let Extent {
            mut low,
            mut high,
            level,
        } = visited.clone();
        let corner = lqr
            .p
            .map_with_location(|i, j, entry| entry.abs() * region[i] * region[j]);
        let level = level.max(corner.sum());
        for (axis, width) in region.iter().enumerate() {
            // The set-point may lie on the region's edge, and a free state may be anywhere.
            let least = if model.tolerance[axis].is_finite() {
                0.02
            } else {
                FARTHEST
            };
            low[axis] = low[axis].min(-least * width);
            high[axis] = high[axis].max(least * width);
        }
        for ((low, high), axis) in low.iter_mut().zip(&mut high).zip(&model.axes) {
            let symmetric = axis.domain.0 == -axis.domain.1 && (*high + *low).abs() < 0.1 * *high;
            let ends = if symmetric {
                [high.max(-*low); 2]
            } else {
                [-*low, *high]
            };
            // The margin goes at most halfway to a singularity.
            let widen = |end: f64, singular: f64| {
                significant(MARGIN * end, 3).min(0.5 * (end + singular.max(end)))
            };
            (*low, *high) = (
                -widen(ends[0], -axis.domain.0),
                widen(ends[1], axis.domain.1),
            );
        }
        let used = region.len() > 1 && level > 0.0;
        let shape = lqr.p.map_with_location(|i, j, entry| {
            let matters = used && entry.abs() * region[i] * region[j] > 1e-9 * level;
            if matters {
                entry / (level * MARGIN * MARGIN)
            } else {
                0.0
            }
        });
        Self {
            low,
            high,
            shape: shape.as_slice().to_vec(),
        }
    }

    pub fn shrunk(&self, share: f64) -> Self {
        let scaled = |ends: &[f64]| ends.iter().map(|end| end * share).collect();
        Self {
            low: scaled(&self.low),
            high: scaled(&self.high),
            shape: self
                .shape
                .iter()
                .map(|entry| entry / (share * share))
                .collect(),
        }
    }

    pub fn contains(&self, graph: &mut Graph, model: &Model, x: &[Id]) -> Id {
        let mut conditions = Vec::new();
        for (axis, &x) in x
            .iter()
            .enumerate()
            .filter(|&(axis, _)| !model.is_free(axis))
        {
            let [low, high] = [self.low[axis], self.high[axis]].map(|end| graph.float(end));
            conditions.push(if self.low[axis] == -self.high[axis] {
                let size = graph.call(Function::Abs, x);
                graph.binary(Op::AtMost, size, high)
            } else {
                graph.between(x, low, high)
            });
        }
        let level = graph.quadratic_form(&self.shape, x);
        if !graph.is_zero(level) {
            let one = graph.integer(1);
            conditions.push(graph.binary(Op::AtMost, level, one));
        }
        conditions[1..]
            .iter()
            .fold(conditions[0], |all, &next| graph.binary(Op::And, all, next))
    }

    /// From any deviation to one inside, and then the addition to each input.
    pub fn pull(&self, graph: &mut Graph, model: &Model, deviation: &[Id]) -> Vec<Id> {
        let [one, half] = [1.0, 0.5].map(|value| graph.float(value));
        let x = finite(graph, model, deviation);
        // How many times too far out the state is. (1 + level) / 2 bounds the level's square root.
        let level = graph.quadratic_form(&self.shape, &x);
        let sum = graph.add(one, level);
        let mut excesses = if graph.is_zero(level) {
            Vec::new()
        } else {
            vec![graph.mul(sum, half)]
        };
        for (axis, &x) in x.iter().enumerate() {
            let (low, high) = (self.low[axis], self.high[axis]);
            let sides = if low == -high {
                vec![(graph.call(Function::Abs, x), high)]
            } else {
                vec![(x, low), (x, high)]
            };
            for (x, end) in sides {
                excesses.push(graph.times(x, 1.0 / end));
            }
        }
        let excess = excesses
            .into_iter()
            .fold(one, |most, next| graph.if_at_most([most, next], next, most));
        let mut outputs: Vec<Id> = x.iter().map(|&x| graph.div(x, excess)).collect();
        let rest: Vec<Id> = x
            .iter()
            .zip(&outputs)
            .map(|(&x, &inside)| graph.sub(x, inside))
            .collect();
        for input in 0..model.inputs.len() {
            let jacobian = Layout(model).jacobian(graph, input);
            outputs.push(graph.dot(&jacobian, &rest));
        }
        outputs
    }
}

/// A deviation that cannot overflow, in which NaN counts as the set-point.
pub fn finite(graph: &mut Graph, model: &Model, deviation: &[Id]) -> Vec<Id> {
    let zero = graph.integer(0);
    let bounded = |(&x, width): (&Id, &f64)| {
        let ends = [-1.0, 1.0].map(|side| graph.float(side * significant(FARTHEST * width, 1)));
        graph.clamp(x, ends.into(), zero)
    };
    deviation
        .iter()
        .zip(&model.options.region)
        .map(bounded)
        .collect()
}

/// A quick test that [`finite`] would change nothing. It fails for NaN.
pub fn is_moderate(graph: &mut Graph, model: &Model, deviation: &[Id]) -> Id {
    let sizes = Vec::from_iter(deviation.iter().map(|&x| graph.call(Function::Abs, x)));
    let sum = graph.weighted(vec![1.0; sizes.len()], &sizes);
    let narrowest = model
        .options
        .region
        .iter()
        .copied()
        .fold(f64::MAX, f64::min);
    let [size, bound] = [
        graph.call(Function::Abs, sum),
        graph.float(significant(FARTHEST * narrowest, 1)),
    ];
    graph.binary(Op::AtMost, size, bound)
}
