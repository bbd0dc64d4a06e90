//! Which start's trajectory is the best guess for another, and whether a fork lies between the two.

use sga_model::Model;
use sga_runtime::support::dot;

use super::plan::OTHER_ROUTE;

const NEIGHBOURS: usize = 7;

/// A start, the least cost found from it, and that cost's gradient by the start.
#[derive(Clone, Copy)]
pub struct Known<'a> {
    pub start: &'a [f64],
    pub cost: f64,
    pub gradient: &'a [f64],
}

impl Known<'_> {
    /// What its route would cost from another start, to first order.
    fn tangent(&self, start: &[f64]) -> f64 {
        self.cost + dot(self.gradient, start) - dot(self.gradient, self.start)
    }
}

pub struct Neighbours<'a> {
    known: Vec<Known<'a>>,
    /// For each state, one over the square of the starts' half-width.
    metric: Vec<f64>,
}

impl<'a> Neighbours<'a> {
    pub fn new(model: &Model, known: impl Iterator<Item = Known<'a>>) -> Self {
        let axes = model.starts.bounds.iter().zip(&model.options.region);
        let widths = axes.map(|((low, high), size)| (0.5 * (high - low)).max(0.01 * size));
        Self {
            known: known.collect(),
            metric: widths.map(|width| 1.0 / (width * width)).collect(),
        }
    }

    pub fn squared_distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let axes = a.iter().zip(b).zip(&self.metric);
        axes.map(|((a, b), weight)| weight * (a - b) * (a - b))
            .sum()
    }

    /// The place of the nearby start for which `rank` is least.
    fn least_near(&self, start: &[f64], rank: impl Fn(&Known) -> f64) -> Option<usize> {
        let mut near = [(f64::INFINITY, usize::MAX); NEIGHBOURS];
        for (at, other) in self.known.iter().enumerate() {
            let distance = self.squared_distance(start, other.start);
            if distance < near[NEIGHBOURS - 1].0 {
                near[NEIGHBOURS - 1] = (distance, at);
                near.sort_by(|a, b| a.0.total_cmp(&b.0));
            }
        }
        let ranked = near
            .iter()
            .filter_map(|&(_, at)| Some((rank(self.known.get(at)?), at)));
        ranked.min_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
    }

    /// As a guess, its trajectory spreads a cheap route to the very edge of the starts that it serves.
    pub fn cheapest(&self, start: &[f64]) -> Option<usize> {
        self.least_near(start, |other| other.cost)
    }

    /// A neighbour that is much cheaper than this start's route would be from there. Along one route the cost
    /// is convex as a rule, so its tangent lies below it.
    pub fn across_fork(&self, at: usize) -> Option<usize> {
        let own = &self.known[at];
        let saving = |other: &Known| own.tangent(other.start) / other.cost - 1.0;
        let cheaper = |other: &Known| {
            if other.cost < own.cost {
                -saving(other)
            } else {
                0.0
            }
        };
        let near = self.least_near(own.start, cheaper)?;
        (cheaper(&self.known[near]) < -OTHER_ROUTE).then_some(near)
    }
}
