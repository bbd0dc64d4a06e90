//! The Gauss-Newton matrix of a loss by a network's weights, and its factors. All sums run in a fixed
//! order, so that every machine gets the same bits.

use sga_ir::lanes::{set_lane, vectorised};
use sga_ir::{LANES, Lanes};

use super::backprop::{Backprop, Sample};
use crate::controller::law::Network;
use crate::parallel;

/// Columns that are summed at once, in registers, and samples that are summed in `f32`.
const BLOCK: usize = 32;
const CHUNK: usize = 256;

/// A symmetric matrix by rows, of which only the lower triangle is used.
#[derive(Clone, Default)]
pub struct Symmetric {
    pub size: usize,
    pub entries: Vec<f64>,
}

impl Symmetric {
    pub fn zeros(size: usize) -> Self {
        Self {
            size,
            entries: vec![0.0; size * size],
        }
    }

    /// The sum of `J' d d' J` over the samples.
    pub fn gauss_newton(network: &Network, samples: &[Sample]) -> Self {
        let halves = Vec::from_iter(samples.chunks(samples.len().div_ceil(2).max(1)));
        let mut total = Self::zeros(network.weights.len());
        for part in parallel::map(&halves, |half| Self::of_samples(network, half)) {
            total.blend(1.0, 1.0, &part);
        }
        total
    }

    fn of_samples(network: &Network, samples: &[Sample]) -> Self {
        let mut matrix = Self::zeros(network.weights.len());
        let width = matrix.size.next_multiple_of(BLOCK);
        let mut rows = vec![0.0_f32; CHUNK * width];
        let mut backprop = Backprop::new(network);
        let mut nodes = vec![[0.0; LANES]; network.nodes()];
        let mut directions: Vec<Lanes> = vec![[0.0; LANES]; network.outputs];
        vectorised(
            #[inline(always)]
            || {
                for chunk in samples.chunks(CHUNK) {
                    for (batch, rows) in chunk.chunks(LANES).zip(rows.chunks_mut(LANES * width)) {
                        for (lane, sample) in batch.iter().enumerate() {
                            set_lane(&mut nodes[1..], lane, sample.features);
                            set_lane(&mut directions, lane, &sample.direction);
                        }
                        network.run(&mut nodes);
                        backprop.run(&nodes, &directions);
                        for (lane, row) in rows.chunks_mut(width).enumerate() {
                            for (entry, weight) in row.iter_mut().zip(&network.weights) {
                                let adjoint = backprop.adjoints[weight.to][lane];
                                *entry = (adjoint * nodes[weight.from][lane]) as f32;
                            }
                        }
                    }
                    matrix.add_squares(&rows[..chunk.len() * width], width);
                }
            },
        );
        matrix
    }

    /// Adds `row' row` for each row. Most entries are zero, since most units are off.
    #[inline(always)]
    fn add_squares(&mut self, rows: &[f32], width: usize) {
        let mut active = Vec::new();
        for (at, sums) in self.entries.chunks_mut(self.size).enumerate() {
            active.clear();
            active.extend(rows.chunks(width).filter(|row| row[at] != 0.0));
            for (block, sums) in sums[..=at].chunks_mut(BLOCK).enumerate() {
                let mut partial = [0.0_f32; BLOCK];
                for row in &active {
                    let (factor, entries) = (row[at], &row[block * BLOCK..][..BLOCK]);
                    for column in 0..BLOCK {
                        partial[column] += factor * entries[column];
                    }
                }
                for (sum, part) in sums.iter_mut().zip(partial) {
                    *sum += f64::from(part);
                }
            }
        }
    }

    /// `self = kept * self + factor * other`
    pub fn blend(&mut self, kept: f64, factor: f64, other: &Self) {
        for (entry, new) in self.entries.iter_mut().zip(&other.entries) {
            *entry = kept * *entry + factor * new;
        }
    }

    /// The diagonal, raised by a share of its mean, so that a unit that few samples reach moves little.
    pub fn scales(&self) -> Vec<f64> {
        let diagonal = || self.entries.iter().step_by(self.size + 1);
        let floor = 0.01 * diagonal().sum::<f64>() / self.size as f64 + 1e-30;
        diagonal().map(|entry| entry + floor).collect()
    }

    /// Cholesky's factor, with `damping` times `scales` added to the diagonal.
    pub fn factorised(mut self, damping: f64, scales: &[f64]) -> Cholesky {
        vectorised(
            #[inline(always)]
            || {
                for (at, scale) in scales.iter().enumerate() {
                    let (done, rest) = self.entries.split_at_mut(at * self.size);
                    let row = &mut rest[..=at];
                    for (column, above) in done.chunks(self.size).enumerate() {
                        let known = dot(&row[..column], &above[..column]);
                        row[column] = (row[column] - known) / above[column];
                    }
                    // Rounding may leave a singular matrix slightly indefinite.
                    let pivot = (row[at] - dot(&row[..at], &row[..at])).max(0.0);
                    row[at] = (pivot + damping * scale).sqrt();
                }
            },
        );
        Cholesky(self)
    }
}

pub struct Cholesky(Symmetric);

impl Cholesky {
    pub fn solve(&self, mut x: Vec<f64>) -> Vec<f64> {
        let rows = || self.0.entries.chunks(self.0.size.max(1)).enumerate();
        vectorised(
            #[inline(always)]
            || {
                for (at, row) in rows() {
                    x[at] = (x[at] - dot(&row[..at], &x[..at])) / row[at];
                }
                for (at, row) in rows().rev() {
                    x[at] /= row[at];
                    let known = x[at];
                    for (entry, factor) in x[..at].iter_mut().zip(row) {
                        *entry -= factor * known;
                    }
                }
            },
        );
        x
    }
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((blocks, rest), (others, other_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in blocks.iter().zip(others) {
        for at in 0..8 {
            sums[at] += a[at] * b[at];
        }
    }
    let rest: f64 = rest.iter().zip(other_rest).map(|(a, b)| a * b).sum();
    let halves = [0, 1, 2, 3].map(|at| sums[at] + sums[at + 4]);
    rest + ((halves[0] + halves[2]) + (halves[1] + halves[3]))
}
