//! The table to schedule, and the quadrature that its plan is held to.

use sga_ir::ranges::{self, Range};
use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Graph, Wide, text};

use super::quadrature::{Grid, Node, Task, Trouble};
use super::shape::Shape;
use crate::holonomic::{Annihilator, Integrand};
use crate::{Factor, Parity};

/// Rounding error is erratic, so the parameters are also tried at this many values between samples.
const FURTHER_SAMPLES: usize = 6;

#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// That of the factor and its annihilator.
    pub graph: &'a Graph,
    pub params: &'a [Range],
    pub factor: &'a Factor,
    pub annihilator: Option<&'a Annihilator>,
    pub integrand: &'a Integrand,
    pub width: f64,
    /// Of the integrand's basis, and the table's degree.
    pub grid: &'a Grid,
    pub float: Float,
    /// Whether it must serve the parameters' whole ranges, and not only their defaults.
    pub retuned: bool,
}

impl Request<'_> {
    pub(super) fn shape(&self) -> Shape {
        Shape {
            rank: self.integrand.derivatives.len(),
            size: self.grid.family.size(),
        }
    }

    /// The defaults, and then the other values that the table must serve.
    pub(super) fn samples(&self) -> Vec<Vec<f64>> {
        let (params, read) = (self.params, self.factor.params().collect::<Vec<_>>());
        if !self.retuned || read.is_empty() {
            return vec![ranges::defaults(self.params)];
        }
        let own: Vec<_> = read.iter().map(|&at| params[at]).collect();
        let ranges: Vec<_> = own.iter().map(|param| param.range).collect();
        let further = Random(26).spread(own.len(), FURTHER_SAMPLES).into_iter();
        let samples = ranges::samples(&own)
            .into_iter()
            .chain(further.map(|point| place(&point, &ranges)));
        let whole = |sample: Vec<f64>| {
            let mut values = ranges::defaults(self.params);
            read.iter()
                .zip(sample)
                .for_each(|(&at, value)| values[at] = value);
            values
        };
        // The target reads them in its own type.
        let held = |values: Vec<f64>| {
            values
                .into_iter()
                .map(|value| self.float.round(value))
                .collect()
        };
        samples.map(whole).map(held).collect()
    }

    /// Nodes that integrate the table for all these values of the parameters.
    pub(super) fn nodes(&self, samples: &[Vec<f64>], tolerance: f64) -> Result<Vec<Node>, Trouble> {
        let (factor, width) = (self.factor, Wide::from(&text::decimal(self.width)));
        let kinks: Vec<f64> = factor.kinks.iter().map(|kink| kink / self.width).collect();
        let factors = |t: Wide| {
            samples
                .iter()
                .map(|params| mirrored(factor, t * width, params))
                .collect()
        };
        Task {
            grid: self.grid,
            rank: self.shape().rank,
            factors: &factors,
            kinks: &kinks,
            tolerance: tolerance.max(factor.noise()),
        }
        .rule()
    }
}

fn mirrored(factor: &Factor, x: Wide, params: &[f64]) -> [Wide; 2] {
    let right = factor.at(x, params);
    match factor.parity {
        Some(Parity::Even) => [right, right],
        Some(Parity::Odd) => [right, -right],
        None => [right, factor.at(-x, params)],
    }
}
