//! How the model moves under a held input, as expressions.
//!
//! The steps are those of Cox and Matthews' exponential Runge-Kutta methods, which are exact for a
//! chosen linear part, however stiff. With none, they are Heun's and the classical method's.

use nalgebra::{DMatrix, Dyn};
use serde::{Deserialize, Serialize};
use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Graph, Id, Point, Tape, Var};
use sga_runtime::hold;

use super::data::Model;
use super::timing::Timing;

/// A tick's error that the filter will not notice, as a share of the tick's movement.
const ACCURACY: f64 = 1e-2;
/// An entry of a step's matrices that is this small beside the step is not worth its product.
const NEGLIGIBLE: f64 = 1e-5;
const REFERENCE_STEPS: usize = 128;
/// More steps than one are not worth a tick longer than this.
const MOST_OPERATIONS: usize = 4_000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Integrator {
    /// Whether the linearisation at the set-point is integrated exactly.
    exponential: bool,
    /// In a whole tick.
    steps: usize,
    /// How often a step evaluates the rates: 1, 2 or 4 times.
    #[serde(default = "most_stages")]
    stages: usize,
}

fn most_stages() -> usize {
    4
}

impl Integrator {
    /// The cheapest that is accurate from nine starts in ten, or else the most accurate.
    /// `trial` makes the nth start from its deviation.
    pub fn choose<'a>(model: &Model, trial: &dyn Fn(usize, &[f64]) -> Trial<'a>) -> Self {
        let period = model.timing.period().unwrap_or(1.0);
        let single = |exponential, stages| Self {
            exponential,
            steps: 1,
            stages,
        };
        if let Timing::Discrete(_) = model.timing {
            return single(false, 1);
        }
        let mut graph = model.graph.clone();
        let (x, u) = (
            graph.vars(Var::State, model.states.len()),
            graph.vars(Var::Input, model.inputs.len()),
        );
        let mut program = |own: Self, steps: usize| {
            let next = own.step(&mut graph, model, &x, &u, period / steps as f64);
            Tape::new(&graph, &next)
        };
        let points = Random(9).spread(x.len(), 20).into_iter().enumerate();
        let trials: Vec<Trial> = points
            .map(|(nth, point)| trial(nth, &place(&point, &model.bounds)))
            .collect();
        let reference = program(single(true, 4), REFERENCE_STEPS);
        let ends: Vec<Vec<f64>> = trials
            .iter()
            .map(|trial| trial.run(&reference, REFERENCE_STEPS))
            .collect();
        let mut best = (f64::INFINITY, single(true, 4));
        let short = [(true, 1), (false, 2), (true, 2)].map(|(own, stages)| single(own, stages));
        let long = [1, 2, 4, 8, 16].map(|steps| {
            [false, true].map(|own| Self {
                steps,
                ..single(own, 4)
            })
        });
        for &own in short.iter().chain(long.as_flattened()) {
            let (steps, step) = (own.steps, program(own, own.steps));
            if steps > 1 && steps * step.operations() > MOST_OPERATIONS {
                break;
            }
            let error = |(trial, end): (&Trial, &Vec<f64>)| {
                let distance = |from: &[f64]| -> f64 {
                    let axes = from.iter().zip(end).zip(&model.options.region);
                    axes.map(|((a, b), width)| (a - b).abs() / width).sum()
                };
                (distance(&trial.run(&step, steps)) / distance(&trial.state)).abs()
            };
            let mut errors: Vec<f64> = trials.iter().zip(&ends).map(error).collect();
            errors.sort_by(f64::total_cmp);
            let error = errors[errors.len() * 9 / 10 - 1];
            if error <= ACCURACY {
                return own;
            }
            // At a jump, more steps gain too little for their work.
            if error < 0.3 * best.0 {
                best = (error, own);
            }
        }
        best.1
    }

    /// The state after `duration`, which is at most a tick. The parameters stay variables.
    pub fn advance(
        self,
        graph: &mut Graph,
        model: &Model,
        state: &[Id],
        inputs: &[Id],
        duration: f64,
    ) -> Vec<Id> {
        let share = duration / model.timing.period().unwrap_or(duration);
        let steps = (share * self.steps as f64).ceil() as usize;
        (0..steps).fold(state.to_vec(), |x, _| {
            self.step(graph, model, &x, inputs, duration / steps as f64)
        })
    }

    fn step(
        self,
        graph: &mut Graph,
        model: &Model,
        state: &[Id],
        inputs: &[Id],
        h: f64,
    ) -> Vec<Id> {
        let n = state.len();
        let mut a = DMatrix::zeros(n, n);
        if self.exponential {
            a = DMatrix::from_row_slice(
                n,
                n,
                &model.values(&model.plant.linear.a.concat(), &model.defaults()),
            );
        }
        let sum = |graph: &mut Graph, parts: &[(&DMatrix<f64>, &[Id])]| -> Vec<Id> {
            let terms: Vec<Id> = parts
                .iter()
                .flat_map(|(_, terms)| terms.iter().copied())
                .collect();
            let weights = |i: usize| {
                parts
                    .iter()
                    .flat_map(move |(matrix, _)| (0..n).map(move |j| matrix[(i, j)]))
            };
            let row = |i: usize| {
                let zero = graph.integer(0);
                weights(i).zip(&terms).fold(zero, |sum, (weight, &term)| {
                    let part = graph.times(term, weight.abs());
                    if weight < 0.0 {
                        graph.sub(sum, part)
                    } else {
                        graph.add(sum, part)
                    }
                })
            };
            (0..n).map(row).collect()
        };
        let identity = &DMatrix::identity(n, n);
        // The rates less their linear part, at a change from the step's start.
        let rest = |graph: &mut Graph, change: &[Id]| {
            let x = sum(graph, &[(identity, state), (identity, change)]);
            let rates = graph.substitute(&model.dynamics, &|var| match var {
                Var::State(at) => Some(x[at]),
                Var::Input(at) => Some(inputs[at]),
                Var::Param(_) => None,
            });
            sum(graph, &[(identity, &rates), (&-&a, change)])
        };
        let still = vec![graph.integer(0); n];
        let first = rest(graph, &still);
        if let Timing::Discrete(_) = model.timing {
            return sum(graph, &[(identity, state), (&(identity * h), &first)]);
        }
        let [_, one, two, three] = phi(&(&a * h), &model.options.region).map(|matrix| matrix * h);
        if self.stages < 4 {
            let mut change = sum(graph, &[(&one, &first)]);
            if self.stages == 2 {
                let second = rest(graph, &change);
                let rise = sum(graph, &[(identity, &second), (&-identity, &first)]);
                change = sum(graph, &[(identity, &change), (&two, &rise)]);
            }
            return sum(graph, &[(identity, state), (identity, &change)]);
        }
        let [growth, half, ..] = phi(&(&a * (0.5 * h)), &model.options.region);
        let half = half * (0.5 * h);
        let change = sum(graph, &[(&half, &first)]);
        let second = rest(graph, &change);
        let change = sum(graph, &[(&half, &second)]);
        let third = rest(graph, &change);
        let change = sum(
            graph,
            &[(&(growth * &half), &first), (&(&half * 2.0), &third)],
        );
        let fourth = rest(graph, &change);

        let middle = sum(graph, &[(identity, &second), (identity, &third)]);
        let weights = [
            one - &two * 3.0 + &three * 4.0,
            &two * 2.0 - &three * 4.0,
            three * 4.0 - two,
        ];
        let change = sum(
            graph,
            &[
                (&weights[0], &first),
                (&weights[1], &middle),
                (&weights[2], &fourth),
            ],
        );
        sum(graph, &[(identity, state), (identity, &change)])
    }
}

/// `exp(A) - I`, and then the first three of `phi_k(A) = sum of A^j / (j + k)!`.
fn phi(a: &DMatrix<f64>, region: &[f64]) -> [DMatrix<f64>; 4] {
    let (n, size) = (region.len(), 4 * region.len());
    let mut matrices = vec![0.0; 2 * size * size];
    for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
        matrices[i * size + j] = a[(i, j)] * region[j] / region[i];
    }
    (0..3 * n).for_each(|i| matrices[i * size + i + n] = 1.0);
    let change = hold::Tick::new(Dyn(size), &matrices, hold::Timing::Held(1.0)).change;
    std::array::from_fn(|k| {
        let block = change.view((0, k * n), (n, n));
        DMatrix::from_fn(n, n, |i, j| match block[(i, j)] {
            entry if entry.abs() < NEGLIGIBLE * block.row(i).amax() => 0.0,
            entry => entry * region[i] / region[j],
        })
    })
}

/// A start and its inputs, in absolute values.
pub struct Trial<'a> {
    pub state: Vec<f64>,
    pub inputs: Vec<f64>,
    pub params: &'a [f64],
}

impl Trial<'_> {
    fn run(&self, step: &Tape, steps: usize) -> Vec<f64> {
        (0..steps).fold(self.state.clone(), |states, _| {
            step.run(
                Float::F64,
                Point {
                    states: &states,
                    inputs: &self.inputs,
                    params: self.params,
                },
            )
        })
    }
}
