//! A small network in `f32`. Every layer but the last is followed by `h / (1 + |h|)`.

use serde::{Deserialize, Serialize};

use crate::lanes::{lanes, vectorised};
use crate::program::{Place, Procedure, Role, Shape, Statement, Variable};
use crate::{Function, Graph, LANES, Tape, Var};

pub type Singles = [f32; LANES];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Layer {
    /// A row for each output.
    pub weights: Vec<f32>,
    pub biases: Vec<f32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Network {
    pub layers: Vec<Layer>,
}

impl Layer {
    pub fn inputs(&self) -> usize {
        self.weights.len() / self.biases.len()
    }

    pub fn outputs(&self) -> usize {
        self.biases.len()
    }

    /// For each output, its bias and then its weights.
    fn rows(&self) -> impl Iterator<Item = Vec<f64>> {
        let rows = self.biases.iter().zip(self.weights.chunks(self.inputs()));
        rows.map(|(bias, weights)| {
            [bias]
                .into_iter()
                .chain(weights)
                .map(|&number| number.into())
                .collect()
        })
    }
}

impl Network {
    pub fn inputs(&self) -> usize {
        self.layers[0].inputs()
    }

    pub fn outputs(&self) -> usize {
        self.layers[self.layers.len() - 1].outputs()
    }

    pub(crate) fn is_whole(&self) -> bool {
        let is_full = |layer: &Layer| {
            layer.outputs() > 0
                && layer.inputs() > 0
                && layer.weights.len() == layer.inputs() * layer.outputs()
        };
        !self.layers.is_empty()
            && self.layers.iter().all(is_full)
            && self
                .layers
                .windows(2)
                .all(|pair| pair[0].outputs() == pair[1].inputs())
    }

    pub(crate) fn arguments(&self) -> [Variable; 2] {
        [
            Variable::input("inputs", self.inputs()),
            Variable::output("outputs", self.outputs()),
        ]
    }

    /// What the network means: a procedure that computes in `f32`. [`Self::run`] is a quick way to the same.
    pub(crate) fn definition(&self, name: &str) -> Procedure {
        let graph = &mut Graph::default();
        let [sum, weight, unit] = [0, 1, 2].map(|at| graph.var(Var::Input(at)));
        let product = graph.mul(weight, unit);
        let added = graph.add(sum, product);
        let size = graph.call(Function::Abs, sum);
        let one = graph.integer(1);
        let spread = graph.add(size, one);
        let squashed = graph.div(sum, spread);

        let total = Place::new("sum", 0);
        let mut variables = Vec::from(self.arguments());
        variables.push(Variable::new("sum", Role::Local, Shape::Number));
        let mut body = Vec::new();
        let mut from = "inputs".to_owned();
        for (layer, number) in self.layers.iter().zip(1..) {
            let table = format!("layer_{number}");
            let rows = Vec::from_iter(layer.rows().flatten());
            let shape = Shape::Array(rows.len());
            variables.push(Variable::new(&table, Role::Table(rows), shape));
            let (to, result) = if number == self.layers.len() {
                ("outputs".to_owned(), sum)
            } else {
                let hidden = format!("hidden_{number}");
                variables.push(Variable::local(&hidden, layer.outputs()));
                (hidden, squashed)
            };
            let width = layer.inputs() + 1;
            let reads = [
                total.clone(),
                Place::new(&table, 1).stepping(&[width, 1]),
                Place::new(&from, 0).stepping(&[0, 1]),
            ];
            let assign = |target: Place, root| {
                Statement::assign(vec![target], Tape::new(graph, &[root]), &|var| {
                    reads[var.index()].clone()
                })
            };
            body.push(Statement::For {
                count: layer.outputs(),
                body: vec![
                    Statement::copy(
                        vec![total.clone()],
                        vec![Place::new(&table, 0).stepping(&[width])],
                    ),
                    Statement::For {
                        count: layer.inputs(),
                        body: vec![assign(total.clone(), added)],
                    },
                    assign(Place::new(&to, 0).stepping(&[1]), result),
                ],
            });
            from = to;
        }
        Procedure {
            name: name.into(),
            doc: "A fitted network. Each row of a layer holds a bias and then the weights.".into(),
            variables,
            body,
        }
    }

    /// The inputs and every layer's outputs together.
    pub fn units(&self) -> usize {
        self.inputs() + self.layers.iter().map(Layer::outputs).sum::<usize>()
    }

    pub fn numbers(&self) -> usize {
        self.layers
            .iter()
            .map(|layer| layer.weights.len() + layer.outputs())
            .sum()
    }

    pub fn operations(&self) -> usize {
        let outputs = self.layers.iter().map(Layer::outputs);
        Self::operations_of(
            &[self.inputs()]
                .into_iter()
                .chain(outputs)
                .collect::<Vec<_>>(),
        )
    }

    /// Of a network with so many inputs, and then units in each layer.
    pub fn operations_of(sizes: &[usize]) -> usize {
        let weights: usize = sizes.windows(2).map(|pair| pair[0] * pair[1]).sum();
        2 * weights + 3 * sizes[1..sizes.len() - 1].iter().sum::<usize>()
    }

    /// `units` starts with the inputs, and ends with the outputs. Each sum runs in the emitted order.
    pub fn run(&self, units: &mut [Singles]) {
        vectorised(
            #[inline(always)]
            || {
                let mut rest = units;
                for (at, layer) in self.layers.iter().enumerate() {
                    let (inputs, later) = rest.split_at_mut(layer.inputs());
                    let outputs = &mut later[..layer.outputs()];
                    for (output, &bias) in outputs.iter_mut().zip(&layer.biases) {
                        *output = [bias; LANES];
                    }
                    add_products(outputs, &layer.weights, inputs);
                    if at + 1 < self.layers.len() {
                        for h in outputs {
                            *h = lanes!(l => h[l] / (1.0 + h[l].abs()));
                        }
                    }
                    rest = later;
                }
            },
        );
    }
}

/// `sums += matrix * vectors`, for a matrix by rows. Four rows at once share each load.
#[inline(always)]
pub fn add_products(sums: &mut [Singles], matrix: &[f32], vectors: &[Singles]) {
    let (width, mut at) = (vectors.len(), 0);
    while let Some(block) = sums[at..].first_chunk_mut() {
        let [mut a, mut b, mut c, mut d] = *block;
        let rows = &matrix[at * width..];
        let rows = [
            &rows[..width],
            &rows[width..][..width],
            &rows[2 * width..][..width],
            &rows[3 * width..][..width],
        ];
        for (k, x) in vectors.iter().enumerate() {
            a = lanes!(l => a[l] + rows[0][k] * x[l]);
            b = lanes!(l => b[l] + rows[1][k] * x[l]);
            c = lanes!(l => c[l] + rows[2][k] * x[l]);
            d = lanes!(l => d[l] + rows[3][k] * x[l]);
        }
        *block = [a, b, c, d];
        at += 4;
    }
    for at in at..sums.len() {
        let (row, mut sum) = (&matrix[at * width..][..width], sums[at]);
        for (k, x) in vectors.iter().enumerate() {
            sum = lanes!(l => sum[l] + row[k] * x[l]);
        }
        sums[at] = sum;
    }
}
