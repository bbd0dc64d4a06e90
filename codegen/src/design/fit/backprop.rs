//! The derivatives of a loss by a network's weights and inputs.

use nalgebra::DMatrix;
use sga_ir::lanes::{lanes, vectorised};
use sga_ir::sampling::Random;
use sga_ir::{LANES, Layer, Network, Singles, add_products};

const ZERO: Singles = [0.0; LANES];

/// For each layer, a row for each output: the derivatives by its weights, and then by its bias.
pub type Gradient = Vec<DMatrix<f64>>;

/// A network of these sizes, from its inputs to its outputs, whose outputs start near zero.
pub fn random_network(sizes: &[usize], random: &mut Random) -> Network {
    let layer = |(at, pair): (usize, &[usize])| {
        let gain = if at + 2 == sizes.len() { 0.1 } else { 1.5 };
        let mut draw = |count: usize, size: f64| {
            (0..count)
                .map(|_| (size * (2.0 * random.unit() - 1.0)) as f32)
                .collect()
        };
        Layer {
            weights: draw(pair[0] * pair[1], gain * (3.0 / pair[0] as f64).sqrt()),
            biases: draw(pair[1], 0.3 * gain),
        }
    };
    Network {
        layers: sizes.windows(2).enumerate().map(layer).collect(),
    }
}

/// Sums of derivatives over many runs of a network.
pub struct Backprop<'a> {
    network: &'a Network,
    layers: Vec<Sums>,
    /// By each unit.
    pub adjoints: Vec<Singles>,
}

struct Sums {
    transposed: Vec<f32>,
    /// Here the lanes run along a layer's inputs: a block of them for each output, and then the next.
    weights: Vec<Singles>,
    biases: Vec<Singles>,
}

impl<'a> Backprop<'a> {
    pub fn new(network: &'a Network) -> Self {
        let sums = |layer: &Layer| {
            let (inputs, outputs) = (layer.inputs(), layer.outputs());
            Sums {
                transposed: (0..inputs * outputs)
                    .map(|at| layer.weights[at % outputs * inputs + at / outputs])
                    .collect(),
                weights: vec![ZERO; inputs.div_ceil(LANES) * outputs],
                biases: vec![ZERO; outputs],
            }
        };
        Self {
            network,
            layers: network.layers.iter().map(sums).collect(),
            adjoints: vec![ZERO; network.units()],
        }
    }

    /// Goes back through one run. The last of `adjoints` must be those by its outputs.
    pub fn add(&mut self, units: &[Singles]) {
        vectorised(
            #[inline(always)]
            || {
                let mut end = units.len();
                for (at, (layer, sums)) in self
                    .network
                    .layers
                    .iter()
                    .zip(&mut self.layers)
                    .enumerate()
                    .rev()
                {
                    let (before, after) = self.adjoints[..end].split_at_mut(end - layer.outputs());
                    end -= layer.outputs();
                    let (inputs, adjoints) = (
                        &units[end - layer.inputs()..end],
                        &mut before[end - layer.inputs()..],
                    );
                    sums.add(inputs, after);
                    adjoints.fill(ZERO);
                    add_products(adjoints, &sums.transposed, after);
                    for (adjoint, h) in adjoints.iter_mut().zip(inputs).filter(|_| at > 0) {
                        let flatness = lanes!(l => 1.0 - h[l].abs());
                        *adjoint = lanes!(l => adjoint[l] * flatness[l] * flatness[l]);
                    }
                }
            },
        );
    }

    pub fn gradient(&self) -> Gradient {
        let matrix = |(layer, sums): (&Layer, &Sums)| {
            DMatrix::from_fn(
                layer.outputs(),
                layer.inputs() + 1,
                |output, input| match input < layer.inputs() {
                    true => {
                        sums.weights[input / LANES * layer.outputs() + output][input % LANES].into()
                    }
                    false => sums.biases[output].iter().sum::<f32>().into(),
                },
            )
        };
        self.network
            .layers
            .iter()
            .zip(&self.layers)
            .map(matrix)
            .collect()
    }
}

impl Sums {
    #[inline(always)]
    fn add(&mut self, inputs: &[Singles], adjoints: &[Singles]) {
        for (sum, adjoint) in self.biases.iter_mut().zip(adjoints) {
            *sum = lanes!(l => sum[l] + adjoint[l]);
        }
        for (block, sums) in inputs
            .chunks(LANES)
            .zip(self.weights.chunks_exact_mut(adjoints.len()))
        {
            let mut by_lane = [ZERO; LANES];
            for (at, input) in block.iter().enumerate().take(LANES) {
                (0..LANES).for_each(|lane| by_lane[lane][at] = input[lane]);
            }
            add_products(sums, adjoints.as_flattened(), &by_lane);
        }
    }
}

/// `sum += factor * other`
pub fn add_gradient(sum: &mut Gradient, factor: f64, other: &Gradient) {
    sum.iter_mut()
        .zip(other)
        .for_each(|(sum, other)| *sum += other * factor);
}
