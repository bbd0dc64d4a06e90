//! SOAP (Vyas and others, 2024): Adam, in the eigenbases of each layer's gradients' covariances.
//! The layers are small, so this costs little beside the rollouts, and it takes far fewer of them.

use nalgebra::DMatrix;
use sga_ir::{Layer, Network};

use super::backprop::Gradient;

const MOMENTUM: f64 = 0.9;
const MEMORY: f64 = 0.99;
/// Steps between new eigenbases.
const REFRESH: i32 = 25;

type Matrix = DMatrix<f64>;

pub struct Soap {
    layers: Vec<Moments>,
    steps: i32,
}

struct Moments {
    /// Over the outputs, and over the inputs.
    covariances: [Matrix; 2],
    bases: [Matrix; 2],
    mean: Matrix,
    /// In the bases.
    squares: Matrix,
}

impl Soap {
    pub fn new(network: &Network) -> Self {
        let moments = |layer: &Layer| {
            let sizes = [layer.outputs(), layer.inputs() + 1];
            Moments {
                covariances: sizes.map(|size| Matrix::zeros(size, size)),
                bases: sizes.map(|size| Matrix::identity(size, size)),
                mean: Matrix::zeros(sizes[0], sizes[1]),
                squares: Matrix::zeros(sizes[0], sizes[1]),
            }
        };
        Self {
            layers: network.layers.iter().map(moments).collect(),
            steps: 0,
        }
    }

    pub fn step(&mut self, network: &mut Network, gradient: &Gradient, rate: f64) {
        if !gradient
            .iter()
            .all(|derivatives| derivatives.sum().is_finite())
        {
            return;
        }
        self.steps += 1;
        let unbias = (1.0 - MEMORY.powi(self.steps)).sqrt() / (1.0 - MOMENTUM.powi(self.steps));
        for ((layer, moments), derivatives) in network
            .layers
            .iter_mut()
            .zip(&mut self.layers)
            .zip(gradient)
        {
            let change =
                moments.direction(derivatives, self.steps % REFRESH == 1) * (rate * unbias);
            let inputs = layer.inputs();
            for (output, (row, bias)) in layer
                .weights
                .chunks_mut(inputs)
                .zip(&mut layer.biases)
                .enumerate()
            {
                for (input, number) in row.iter_mut().chain([bias]).enumerate() {
                    *number -= change[(output, input)] as f32;
                }
            }
        }
    }
}

impl Moments {
    fn direction(&mut self, derivatives: &Matrix, refresh: bool) -> Matrix {
        let transposed = derivatives.transpose();
        for (covariance, new) in self.covariances.iter_mut().zip([
            product(derivatives, &transposed),
            product(&transposed, derivatives),
        ]) {
            *covariance *= MEMORY;
            *covariance += new;
        }
        if refresh {
            self.turn();
        }
        self.mean *= MOMENTUM;
        self.mean += derivatives * (1.0 - MOMENTUM);
        let [left, right] = &self.bases;
        let inverse = left.transpose();
        let [derivatives, mean] =
            [derivatives, &self.mean].map(|matrix| product(&product(&inverse, matrix), right));
        self.squares.zip_apply(&derivatives, |square, derivative| {
            *square += (1.0 - MEMORY) * (derivative * derivative - *square)
        });
        let floor = 1e-10 * self.squares.max() + f64::MIN_POSITIVE;
        let direction = mean.zip_map(&self.squares, |mean, square| mean / (square + floor).sqrt());
        product(&product(left, &direction), &right.transpose())
    }

    /// Takes new bases, and shares the old squares out among the new directions.
    fn turn(&mut self) {
        let basis = |side: usize| {
            let covariance = &self.covariances[side];
            let eigen = (covariance / (covariance.amax() + f64::MIN_POSITIVE))
                .try_symmetric_eigen(1e-9, 2_000);
            eigen.map_or_else(|| self.bases[side].clone(), |eigen| eigen.eigenvectors)
        };
        let bases = [0, 1].map(basis);
        let [left, right] = [0, 1].map(|side| {
            product(&bases[side].transpose(), &self.bases[side]).map(|cosine| cosine * cosine)
        });
        self.squares = product(&product(&left, &self.squares), &right.transpose());
        self.bases = bases;
    }
}

/// In plain sums of columns, which give the same bits on every machine.
fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let (rows, mut result) = (a.nrows(), Matrix::zeros(a.nrows(), b.ncols()));
    sga_ir::lanes::vectorised(
        #[inline(always)]
        || {
            for (sum, factors) in result
                .as_mut_slice()
                .chunks_exact_mut(rows)
                .zip(b.as_slice().chunks_exact(b.nrows()))
            {
                for (column, factor) in a.as_slice().chunks_exact(rows).zip(factors) {
                    sum.iter_mut()
                        .zip(column)
                        .for_each(|(sum, entry)| *sum += factor * entry);
                }
            }
        },
    );
    result
}
