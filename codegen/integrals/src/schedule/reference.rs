//! A table's true entries, and which of them are zero by structure.

use sga_ir::Wide;
use sga_ir::basis::Basis;

use super::quadrature::Node;
use super::request::Request;
use super::{Index, Shape};
use crate::{Factor, Parity};

pub struct Reference<'a> {
    shape: Shape,
    derivatives: Vec<bool>,
    /// By node: the weighted factor, with its mirror image added and subtracted.
    weighted: [Vec<Wide>; 2],
    nodes: &'a [Node],
    /// A power of two near the factor's mean magnitude, which every entry is divided by.
    pub magnitude: f64,
    /// Whether each entry can differ from zero.
    pub support: Vec<bool>,
    /// Good to about 15 digits of `scales`.
    pub entries: Vec<f64>,
    /// For each degree, the largest entry of the table cut off there.
    pub scales: Vec<f64>,
}

impl<'a> Reference<'a> {
    /// For one of the values of the parameters that the nodes hold.
    pub fn new(request: &Request, nodes: &'a [Node], sample: usize) -> Self {
        let (factor, family, derivatives) = (
            request.factor,
            &request.grid.family,
            &request.integrand.derivatives,
        );
        let shape = Shape {
            rank: derivatives.len(),
            size: family.size(),
        };
        let mean = |node: &Node| {
            (node.at.weight * (node.factors[sample][0].abs() + node.factors[sample][1].abs()))
                .to_f64()
        };
        let mean: f64 = nodes.iter().map(mean).sum();
        let magnitude = if mean > 0.0 {
            libm::exp2(libm::log2(mean).round())
        } else {
            1.0
        };
        let weighted = [1.0, -1.0].map(|sign| {
            let sum = |node: &Node| {
                node.at.weight
                    * (node.factors[sample][0] + node.factors[sample][1] * sign.into())
                    * magnitude.recip().into()
            };
            nodes.iter().map(sum).collect()
        });
        let mut reference = Self {
            shape,
            derivatives: derivatives.to_vec(),
            weighted,
            nodes,
            magnitude,
            support: shape
                .indices()
                .map(|index| can_be_nonzero(factor, family.basis, derivatives, index))
                .collect(),
            entries: vec![0.0; shape.entries()],
            scales: vec![0.5; shape.size],
        };
        reference.integrate_all();
        reference
    }

    /// 0 if the polynomials' product is even, and 1 if it is odd.
    fn oddness(&self, index: Index) -> usize {
        self.derivatives
            .iter()
            .zip(index)
            .map(|(&derivative, at)| at + usize::from(derivative))
            .sum::<usize>()
            % 2
    }

    /// One entry in high precision.
    pub fn precise(&self, index: Index) -> Wide {
        let mut sum = Wide::ZERO;
        for (node, &weight) in self.weighted[self.oddness(index)].iter().enumerate() {
            let slots = self.derivatives.iter().zip(index);
            sum = sum
                + slots.fold(weight, |product, (&derivative, at)| {
                    product * self.nodes[node].polynomials(derivative)[at]
                });
        }
        sum
    }

    fn integrate_all(&mut self) {
        let Shape { rank, size } = self.shape;
        let rounded = |values: &mut dyn Iterator<Item = &Wide>| {
            values.map(|value| value.to_f64()).collect::<Vec<f64>>()
        };
        let weighted = self
            .weighted
            .each_ref()
            .map(|weights| rounded(&mut weights.iter()));
        let columns = [false, true].map(|derivative| {
            let column = |degree: usize| {
                rounded(
                    &mut self
                        .nodes
                        .iter()
                        .map(|node| &node.polynomials(derivative)[degree]),
                )
            };
            (0..size)
                .filter(|_| self.derivatives.contains(&derivative))
                .map(column)
                .collect::<Vec<_>>()
        });
        let column = |slot: usize, index: Index| {
            &columns[usize::from(self.derivatives[slot])][index[slot]][..]
        };
        // The product of all but the last polynomial serves a whole row.
        let mut partial: [(Option<usize>, Vec<f64>); 2] = Default::default();
        for (at, index) in self
            .shape
            .indices()
            .enumerate()
            .filter(|(at, _)| self.support[*at])
        {
            let odd = self.oddness(index);
            let (row, products) = &mut partial[odd];
            if row.replace(at / size) != Some(at / size) {
                products.clone_from(&weighted[odd]);
                for slot in 0..rank - 1 {
                    products
                        .iter_mut()
                        .zip(column(slot, index))
                        .for_each(|(product, value)| *product *= value);
                }
            }
            self.entries[at] = sga_runtime::support::dot(products, column(rank - 1, index));
            let scale = &mut self.scales[index[0].max(index[1]).max(index[2])];
            *scale = scale.max(self.entries[at].abs());
        }
        (1..size).for_each(|degree| {
            self.scales[degree] = self.scales[degree].max(self.scales[degree - 1])
        });
    }
}

fn can_be_nonzero(factor: &Factor, basis: Basis, derivatives: &[bool], index: Index) -> bool {
    let (mut total, mut largest_orthogonal) = (0, 0);
    for (slot, &derivative) in derivatives.iter().enumerate() {
        let Some(degree) = index[slot].checked_sub(usize::from(derivative)) else {
            return false;
        };
        total += degree;
        // Only Hermite's derivatives are still orthogonal to all lower degrees.
        if !derivative || basis == Basis::Hermite {
            largest_orthogonal = largest_orthogonal.max(degree);
        }
    }
    let cancels = factor
        .parity
        .is_some_and(|parity| (parity == Parity::Odd) != (total % 2 == 1));
    !cancels
        && factor
            .degree
            .is_none_or(|degree| 2 * largest_orthogonal <= total + degree)
}
