//! Visited states, and pairs of runs from them whose difference is a derivative of the true cost.

use nalgebra::{DMatrix, DVector};
use sga_ir::lanes::get_lane;
use sga_ir::sampling::Random;
use sga_ir::{Float, LANES, Point, Tape};
use sga_model::Model;

use crate::controller::law::{Controller, Evaluator, Law, OperatingPoint, looks_ahead};
use crate::solve::linear;
use crate::verify::simulate::{Accuracy, Fate, Run, Simulator, Start, Starts};

/// The finite difference's step, relative to the state's size.
const STEP: f64 = 0.01;
const GOLDEN: f64 = 0.618_033_988_749_895;

pub struct Probe {
    /// Where the law evaluates its polynomial.
    pub state: Vec<f64>,
    /// The polynomial's derivative in this direction is one input, in units in which an error costs its
    /// square.
    pub direction: Vec<f64>,
    pub sides: [Side; 2],
    pub step: f64,
    /// The inverse of the density with which its time was drawn.
    pub weight: f64,
    pub cost_so_far: f64,
}

pub struct Side {
    pub deviation: Vec<f64>,
    pub nudge: Vec<f64>,
}

impl Probe {
    /// Whether the sides differ in their first held input, and not in their state.
    pub fn nudges(&self) -> bool {
        !self.sides[0].nudge.is_empty()
    }
}

/// About `count` probes.
pub fn probes(
    simulator: &Simulator,
    law: &Law,
    controller: &Controller,
    accuracy: Accuracy,
    count: usize,
    random: &mut Random,
) -> Vec<Probe> {
    let (model, operating_point) = (simulator.model, &controller.operating_point);
    let (region, n, m) = (
        &model.options.region,
        model.states.len(),
        model.inputs.len(),
    );
    let Some(root) = input_weight(model, operating_point, accuracy)
        .cholesky()
        .map(|cholesky| cholesky.l())
    else {
        return Vec::new();
    };
    let inverse_root = root
        .clone()
        .try_inverse()
        .unwrap_or_else(|| DMatrix::zeros(m, m));
    let size = |vector: &DVector<f64>| {
        vector
            .component_div(&DVector::from_column_slice(region))
            .norm()
    };
    let feedback = Tape::new(&model.graph, &model.plant.feedback.concat());
    let mean = if looks_ahead(model, &simulator.nominal.lqr) {
        operating_point.lqr.mean(region)
    } else {
        DMatrix::identity(n, n)
    };
    let limits = model.options.input_limits.as_deref().unwrap_or_default();
    let (mut evaluator, mut inputs) = (Evaluator::new(model, law), vec![[0.0; LANES]; m]);
    evaluator.load(0, controller);

    let mut probes = Vec::new();
    for (visit, weight) in visits(simulator, law, controller, accuracy, count / m, random) {
        let visited = DVector::from_column_slice(&visit.end);
        let state = &mean * &visited;
        let point = Point {
            states: state.as_slice(),
            inputs: &[],
            params: &operating_point.params,
        };
        let directions = DMatrix::from_vec(n, m, feedback.run(Float::F64, point)) * &root;
        if !limits.is_empty() {
            evaluator.run(
                &visit.end.iter().map(|&x| [x; LANES]).collect::<Vec<_>>(),
                &mut inputs,
            );
        }
        // A saturated input does not depend on the derivative.
        let applied = get_lane(&inputs, 0);
        let free = |&input: &usize| {
            limits.get(input).is_none_or(|&(low, high)| {
                applied[input] > low + 1e-6 * low.abs() && applied[input] < high - 1e-6 * high.abs()
            })
        };
        for input in (0..m).filter(free) {
            let direction: DVector<f64> = directions.column(input).into();
            let step = if accuracy.holds {
                STEP * operating_point.lqr.value(&visit.end).sqrt()
            } else {
                STEP * size(&visited).min(1.0) / size(&direction)
            };
            let side = |step: f64| match accuracy.holds {
                true => Side {
                    deviation: visit.end.clone(),
                    nudge: inverse_root
                        .row(input)
                        .iter()
                        .map(|entry| step * entry)
                        .collect(),
                },
                false => Side {
                    deviation: (&visited + &direction * step).data.into(),
                    nudge: Vec::new(),
                },
            };
            if step.is_normal() {
                probes.push(Probe {
                    sides: [side(step), side(-step)],
                    state: state.as_slice().to_vec(),
                    direction: direction.data.into(),
                    step,
                    weight,
                    cost_so_far: visit.cost,
                });
            }
        }
    }
    probes
}

/// The curvature of the cost in the inputs: at an instant, or held for a tick with all that follows.
pub(super) fn input_weight(
    model: &Model,
    operating_point: &OperatingPoint,
    accuracy: Accuracy,
) -> DMatrix<f64> {
    let (region, n, m) = (
        &model.options.region,
        model.states.len(),
        model.inputs.len(),
    );
    match linear::tick(model, &operating_point.params, model.timing).filter(|_| accuracy.holds) {
        None => DMatrix::from_row_slice(
            m,
            m,
            &model.values(&model.plant.linear.r.concat(), &operating_point.params),
        ),
        Some(tick) => {
            let push = tick
                .change
                .view((0, n), (n, m))
                .map_with_location(|i, _, entry| entry * region[i]);
            tick.cost.view((n, n), (m, m)) + push.transpose() * &operating_point.lqr.p * push
        }
    }
}

/// Runs that were stopped on their way, each with the inverse of its time's density.
pub(super) fn visits(
    simulator: &Simulator,
    law: &Law,
    controller: &Controller,
    accuracy: Accuracy,
    count: usize,
    random: &mut Random,
) -> impl Iterator<Item = (Run, f64)> + use<> {
    let rates = controller.operating_point.lqr.rates;
    let deviations = Starts::for_fit(simulator.model, Random(random.bits()), count).all;
    // Times are drawn evenly in the logarithm of time plus an offset, to cover every time scale.
    let offset = 0.3
        / (rates.fastest * rates.slowest)
            .sqrt()
            .max(0.3 * rates.fastest);
    let growth = 1.0 + 3.0 / rates.slowest / offset;
    // The starts come by size, so golden-ratio steps pair every size with every time.
    let phase = random.unit();
    let mut starts = Start::each(&deviations, controller);
    for (at, start) in starts.iter_mut().enumerate() {
        start.until = offset * (libm::pow(growth, (phase + GOLDEN * at as f64).fract()) - 1.0);
    }
    starts.sort_by(|a, b| a.until.total_cmp(&b.until));
    let runs = simulator.runs(
        law,
        &starts,
        Accuracy {
            tolerance: 1e-4,
            ..accuracy
        },
    );
    let stopped = runs.into_iter().filter(|run| run.fate == Fate::Stopped);
    stopped.map(move |run| {
        let weight = run.time + offset;
        (run, weight)
    })
}
