//! The governor's polyhedron: the deviations from which the linearised loop, with its set-point held,
//! keeps the constraints, asks little more than the inputs have, and stays where the plant is nearly linear.
//!
//! That is Gilbert and Tan's maximal output admissible set, which has a face for each output at each
//! coming tick. Only the few faces that moves come up against are kept.

use nalgebra::{DMatrix, DVector};
use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Tape, Var};
use sga_model::{Model, Source, full_jacobian};

use super::governor::{full_turn, movements, secants};
use super::linearisation::Linearisation;
use super::settings::{Face, Governor, Level};
use crate::controller::law::Extent;

/// The prediction's length in the slowest time constant, and the most steps in it.
const HORIZON: f64 = 5.0;
const STEPS: f64 = 150.0;
/// For each target. A face costs about 25 cycles on a Cortex-M4F.
const MOST_FACES: usize = 12;
/// A face that is passed by less than this share of its room is not worth keeping.
const TOLERATED: f64 = 0.03;
/// A term that adds less than this share is dropped, and so is a target's slope.
const NEGLIGIBLE: f64 = 0.01;
/// A set-point stays this share of a region inside a constraint, besides the jitter.
const RESERVE: f64 = 0.02;

/// How large the safe set is.
#[derive(Clone, Debug, PartialEq)]
pub struct Boldness {
    /// How many times their room the inputs may be asked for.
    pub inputs: f64,
    /// How many times as far as in the law's check a state may go, if the plant is nonlinear in it, and if not.
    pub nonlinear: f64,
    pub linear: f64,
    /// For each constraint, the share of its room that may be used.
    pub constraints: Vec<f64>,
    /// For each, how much further inside it than the noise needs a target beyond it ends.
    pub reserves: Vec<f64>,
    /// The share of the region.
    pub region: f64,
}

/// A value that is limited: a face at the present tick, with its usual room.
struct Output {
    face: Face,
    level: f64,
    room: f64,
}

/// `visited` is how far the law's check went, and `jitter` holds how far noise moves each of the law's
/// states and then each input. Without any room for the inputs, only the region is left.
pub fn admissible_set(
    model: &Model,
    nominal: &Linearisation,
    visited: &Extent,
    jitter: &[f64],
    boldness: &Boldness,
) -> Governor {
    let (tick, law) = nominal.closed_loop();
    let (outputs, reserves) = outputs(model, nominal, &law, (visited, jitter), boldness);
    let mut governor = Governor {
        share: boldness.region,
        reserves,
        ..Governor::default()
    };
    if boldness.inputs == 0.0 || model.targets().is_empty() {
        return governor;
    }
    let ticks = HORIZON / (nominal.point.lqr.rates.slowest * model.timing.period().unwrap_or(1.0));
    let stride = (ticks / STEPS).ceil() as u32;
    let moves = Moves {
        model,
        movements: movements(model),
        stride: tick.pow(stride),
        steps: (ticks / f64::from(stride)).ceil() as usize + 2,
        candidates: candidates(model, &outputs, &tick, ticks),
    };
    let mut kept: Vec<usize> = Vec::new();
    let mut largest = DVector::zeros(model.states.len());
    for _ in 0..=MOST_FACES * moves.movements.len() {
        let passed;
        (passed, largest) = moves.play(&kept);
        match passed.filter(|_| kept.len() < MOST_FACES * moves.movements.len()) {
            Some(face) => kept.push(face),
            None => break,
        }
    }
    kept.sort_unstable();
    governor.slack = moves.slack(&kept);
    governor.faces = Vec::from_iter(kept.into_iter().map(|at| {
        let Output { face, room, .. } = &moves.candidates[at];
        let mut face = face.clone();
        for (axis, weight) in face.weights.iter_mut().enumerate() {
            let size = largest[axis].max(model.options.region[axis]);
            *weight *=
                f64::from(!model.is_free(axis) && (*weight * size).abs() > NEGLIGIBLE * room);
        }
        face
    }));
    governor
}

/// The outputs, and each constraint's reserve.
fn outputs(
    model: &Model,
    nominal: &Linearisation,
    law: &DMatrix<f64>,
    (visited, jitter): (&Extent, &[f64]),
    boldness: &Boldness,
) -> (Vec<Output>, Vec<f64>) {
    let (n, m, mut graph) = (model.states.len(), model.inputs.len(), model.graph.clone());
    let mut all: Vec<(Level, Vec<f64>, (f64, f64))> = Vec::new();
    for (input, row) in law.row_iter().enumerate() {
        let weights = row.iter().map(|gain| gain / boldness.inputs).collect();
        all.push((Level::Input(input), weights, model.input_limits(input)));
    }
    let mut reserves = Vec::new();
    for (at, constraint) in model.constraints.iter().enumerate() {
        let gradient = full_jacobian(&mut graph, &[constraint.value], n, m).remove(0);
        let is_affine = gradient
            .iter()
            .all(|&id| graph.uses(id).states == 0 && !graph.uses(id).inputs);
        let tape = Tape::new(&graph, &gradient);
        let gradient = tape.run(Float::F64, nominal.point.at_rest());
        // A curved constraint is steepest where the targets are far out.
        let sizes = model.written_corners().into_iter().map(|params| {
            let [states, inputs] =
                [&model.plant.setpoint, &model.plant.trim].map(|ids| model.values(ids, &params));
            let gradient = tape.run(
                Float::F64,
                sga_ir::Point {
                    states: &states,
                    inputs: &inputs,
                    params: &params,
                },
            );
            let units = model.options.region.iter().chain(std::iter::repeat(&0.0));
            let parts = gradient.iter().zip(jitter).zip(units);
            let squares =
                parts.map(|((slope, jitter), unit)| (slope * (jitter + RESERVE * unit)).powi(2));
            squares.sum::<f64>().sqrt()
        });
        let needed = sizes.fold(0.0, f64::max);
        reserves.push(needed + boldness.reserves[at]);
        let (share, reserve) = match constraint.source {
            Source::Rate(_) => (boldness.inputs.min(1.0), 0.0),
            _ if constraint.is_immediate => (boldness.inputs, 0.0),
            _ => (1.0, reserves[at] - 0.5 * needed),
        };
        let weight = |axis: usize| {
            let through: f64 = (0..m)
                .map(|input| gradient[n + input] * law[(input, axis)])
                .sum();
            (gradient[axis] + through) / (share * boldness.constraints[at])
        };
        if is_affine && !matches!(constraint.source, Source::Implied(_)) {
            let ends = (constraint.low + reserve, constraint.high - reserve);
            all.push((Level::Constraint(at), (0..n).map(weight).collect(), ends));
        }
    }
    let slopes = full_jacobian(&mut graph, &model.dynamics, n, m).concat();
    for axis in (0..model.own_states).filter(|&axis| !model.is_free(axis)) {
        let is_nonlinear = slopes.iter().any(|&id| {
            graph
                .reachable(&[id])
                .contains(&graph.var(Var::State(axis)))
        });
        let factor = if is_nonlinear {
            boldness.nonlinear
        } else {
            boldness.linear
        };
        let least = 0.25 * model.options.region[axis];
        let mut ends = (
            factor * visited.low[axis].min(-least),
            factor * visited.high[axis].max(least),
        );
        if model.options.wrap[axis] {
            ends = (ends.0.max(-3.0), ends.1.min(3.0));
        }
        all.push((
            Level::Zero,
            (0..n).map(|own| f64::from(own == axis)).collect(),
            ends,
        ));
    }
    let limited = all
        .into_iter()
        .filter(|(.., ends)| ends.0.is_finite() || ends.1.is_finite());
    let outputs = limited.map(|(level, weights, ends)| {
        let id = level.expression(&mut graph, model);
        let usual = Tape::new(&graph, &[id]).run_on(Float::F64, &nominal.point.params)[0];
        let slopes = model
            .targets()
            .into_iter()
            .map(|at| secants(model, &[id], &graph, at)[0])
            .collect();
        let spread: f64 = weights
            .iter()
            .zip(&model.options.region)
            .map(|(weight, width)| (weight * width).abs())
            .sum();
        let room = (ends.1 - usual).min(usual - ends.0);
        Output {
            face: Face {
                level,
                weights,
                ends,
                slopes,
            },
            level: usual,
            // A limit that is far from the usual level may be near at another set-point.
            room: room.max(0.1 * spread).min(2.0 * spread),
        }
    });
    (outputs.collect(), reserves)
}

/// Each output at ever wider intervals.
fn candidates(model: &Model, outputs: &[Output], tick: &DMatrix<f64>, ticks: f64) -> Vec<Output> {
    let (movements, targets) = (movements(model), model.targets());
    let (mut power, mut now) = (DMatrix::identity(tick.nrows(), tick.nrows()), 0);
    let mut candidates = Vec::new();
    while f64::from(now) <= ticks + 1.0 {
        for output in outputs {
            let weights = power.tr_mul(&DVector::from_column_slice(&output.face.weights));
            let slope = |(nth, &at): (usize, &usize)| {
                let slope = output.face.slopes[nth]
                    - weights.dot(&DVector::from_column_slice(&movements[nth]));
                let (low, high) = model.written_ranges[at];
                slope * f64::from((slope * (high - low)).abs() > NEGLIGIBLE * output.room)
            };
            let face = Face {
                slopes: targets.iter().enumerate().map(slope).collect(),
                weights: weights.as_slice().to_vec(),
                ..output.face.clone()
            };
            candidates.push(Output { face, ..*output });
        }
        let gap = 1 + now / 8;
        (power, now) = (tick.pow(gap) * power, now + gap);
    }
    candidates
}

/// The linearised loop under a governor, while its targets jump about.
struct Moves<'a> {
    model: &'a Model,
    movements: Vec<Vec<f64>>,
    /// Some ticks of the loop, and how many of those make the horizon.
    stride: DMatrix<f64>,
    steps: usize,
    candidates: Vec<Output>,
}

impl Moves<'_> {
    /// Each target's distance from its default is in `aim`.
    fn value(&self, at: usize, deviation: &[f64], aim: &[f64]) -> f64 {
        let Output { face, level, .. } = &self.candidates[at];
        let mut value = *level;
        for (axis, &x) in deviation.iter().enumerate() {
            let centre: f64 = self
                .movements
                .iter()
                .zip(aim)
                .map(|(own, aim)| own[axis] * aim)
                .sum();
            value += face.weights[axis] * (x + centre);
        }
        value
            + face
                .slopes
                .iter()
                .zip(aim)
                .map(|(slope, aim)| slope * aim)
                .sum::<f64>()
    }

    /// The steps of one target that some faces allow.
    fn steps(&self, kept: &[usize], nth: usize, deviation: &[f64], aim: &[f64]) -> (f64, f64) {
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        for &at in kept {
            let face = &self.candidates[at].face;
            if face.slopes[nth] != 0.0 {
                let value = self.value(at, deviation, aim);
                let [a, b] = [face.ends.0, face.ends.1].map(|end| (end - value) / face.slopes[nth]);
                (low, high) = (low.max(a.min(b)), high.min(a.max(b)));
            }
        }
        (low, high)
    }

    /// The face that a step passes by most, if any matters, and the largest size of each deviation.
    fn play(&self, kept: &[usize]) -> (Option<usize>, DVector<f64>) {
        const JUMPS: usize = 24;
        let (model, targets, mut random) = (self.model, self.model.targets(), Random(15));
        let mut deviation = DVector::zeros(model.states.len());
        let (mut aim, mut largest) = (vec![0.0; targets.len()], deviation.clone());
        let mut worst = (TOLERATED, None);
        for jump in 0..JUMPS {
            let goal = Vec::from_iter(targets.iter().map(|&at| {
                let (low, high) = model.written_ranges[at];
                let share = if targets.len() == 1 {
                    (jump % 2) as f64
                } else {
                    random.below(2) as f64
                };
                let reach =
                    full_turn(model, at).map_or(high - low, |turn| (high - low).min(0.5 * turn));
                low + share * reach - model.params[at].default
            }));
            let steps = 1 + (self.steps as f64 * (2.0 * random.unit().powi(2))) as usize;
            for count in 0..steps {
                for nth in 0..targets.len() {
                    let (low, high) = self.steps(kept, nth, deviation.as_slice(), &aim);
                    let step = (goal[nth] - aim[nth]).max(low.min(0.0)).min(high.max(0.0));
                    if low > high || step == 0.0 {
                        continue;
                    }
                    aim[nth] += step;
                    deviation -= DVector::from_column_slice(&self.movements[nth]) * step;
                    for (at, Output { face, room, .. }) in self.candidates.iter().enumerate() {
                        let rise = face.slopes[nth] * step;
                        if count % 4 == 0 && rise != 0.0 && !kept.contains(&at) {
                            let value = self.value(at, deviation.as_slice(), &aim);
                            let excess = if rise > 0.0 {
                                value - face.ends.1
                            } else {
                                face.ends.0 - value
                            };
                            if excess / room > worst.0 {
                                worst = (excess / room, Some(at));
                            }
                        }
                    }
                }
                largest = largest.sup(&deviation.abs());
                deviation = &self.stride * deviation;
            }
        }
        (worst.1, largest)
    }

    /// For each target, the furthest that it would have to move to bring a start into the polyhedron.
    fn slack(&self, kept: &[usize]) -> Vec<f64> {
        let (n, mut random) = (self.model.states.len(), Random(16));
        let points = [random.corners(n, 64), random.spread(n, 64)].concat();
        let of_target = |nth: usize| {
            let distances = points.iter().map(|point| {
                let (low, high) = self.steps(
                    kept,
                    nth,
                    &place(point, &self.model.bounds),
                    &vec![0.0; self.movements.len()],
                );
                if low <= high { low.max(-high) } else { 0.0 }
            });
            1.1 * distances.fold(0.0, f64::max)
        };
        (0..self.movements.len()).map(of_target).collect()
    }
}
