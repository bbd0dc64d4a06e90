//! The whole loop at rest, as a linear one: the regulator's own programs, by differences.

use nalgebra::DMatrix;
use sga_ir::lanes::{get_lane, set_lane};
use sga_ir::{Float, Id, LANES, Lanes, Tape, Var};
use sga_model::{Model, Timing, full_jacobian};

use crate::controller::law::{Law, OperatingPoint};
use crate::controller::regulator::{Memory, Regulator, STARTED, Settings, units};
use crate::solve::linear::{self, Response, SampledLoop};
use crate::verify::simulate::{Gains, Regulators};

/// Of a difference, in regions or their like.
const NUDGE: f64 = 1e-6;
const MOST_TICKS: usize = 20_000;

/// The response at each of up to [`LANES`] operating points. That of the first is the finest.
pub fn responses(
    model: &Model,
    settings: &Settings,
    law: &Law,

    operating_points: &[&OperatingPoint],
) -> Vec<Response> {
    let smooth = &smoothed(model);
    let regulator = Regulator::new(smooth, settings);
    let law = regulator
        .around(smooth, law)
        .extended(|program| program.float = Float::F64);
    let regulators = Regulators::new(smooth, &law, Gains::Own);
    let mut probe = Probe::new(smooth, &regulator.memory, regulators, operating_points);
    probe.converge(operating_points[0]);
    let columns = probe.columns(operating_points[0]);
    let response = |(lane, operating_point): (usize, &&OperatingPoint)| {
        let sampled = SampledLoop {
            period: model.timing.period().unwrap_or(1.0),
            late: model.delay.ticks,
            plant: plant(model, operating_point),
            sensors: sensors(model, operating_point),
            controller: DMatrix::from_fn(columns[0][lane].len(), columns.len(), |i, j| {
                columns[j][lane][i]
            }),
        };
        let mut response = sampled.response(
            operating_point.lqr.rates.slowest,
            if lane == 0 { 1.02 } else { 1.15 },
        );
        let noisy = f64::from(model.options.noise.is_some());
        let sizes = model.options.region.iter().chain(std::iter::repeat(&1.0));
        response
            .jitter
            .iter_mut()
            .zip(sizes)
            .for_each(|(jitter, size)| *jitter *= noisy * size);
        response
    };
    operating_points.iter().enumerate().map(response).collect()
}

/// With the linearisation for its rates, since differences across a jump would mean nothing.
fn smoothed(model: &Model) -> Model {
    let (mut smooth, plant) = (model.clone(), &model.plant);
    let graph = &mut smooth.graph;
    let vars = [
        graph.vars(Var::State, model.states.len()),
        graph.vars(Var::Input, model.inputs.len()),
    ]
    .concat();
    let centres = plant.setpoint.iter().chain(&plant.trim);
    let deviations: Vec<Id> = vars
        .into_iter()
        .zip(centres)
        .map(|(var, &centre)| graph.sub(var, centre))
        .collect();
    let rows = plant.linear.a.iter().zip(&plant.linear.b);
    smooth.dynamics = rows
        .map(|(a, b)| graph.dot(&[&a[..], b].concat(), &deviations))
        .collect();
    smooth
}

/// What counts as one in a sensor's readings.
fn reading_units(model: &Model) -> Vec<f64> {
    model
        .options
        .noise
        .as_ref()
        .unwrap_or(&model.options.region)
        .clone()
}

/// In states divided by the region.
fn plant(model: &Model, operating_point: &OperatingPoint) -> DMatrix<f64> {
    let (n, m) = (model.states.len(), model.inputs.len());
    let transition = |timing: Timing| {
        let change = linear::tick(model, &operating_point.params, timing).map(|tick| tick.change);
        DMatrix::identity(n + m, n + m) + change.unwrap_or_else(|| DMatrix::zeros(n + m, n + m))
    };
    let first = transition(Timing::Held(model.delay.rest));
    let second = transition(match model.timing {
        Timing::Held(period) => Timing::Held(period - model.delay.rest),
        timing => timing,
    });
    let earlier = second.view((0, 0), (n, n)) * first.rows(0, n);
    DMatrix::from_fn(n, n + 2 * m, |i, j| {
        if j < n + m {
            earlier[(i, j)]
        } else {
            second[(i, j - m)]
        }
    })
}

fn sensors(model: &Model, operating_point: &OperatingPoint) -> DMatrix<f64> {
    let (n, m, mut graph) = (model.states.len(), model.inputs.len(), model.graph.clone());
    let (readings, units) = (model.readings(), reading_units(model));
    let derivatives = full_jacobian(&mut graph, &readings, n, m).concat();
    let derivatives = Tape::new(&graph, &derivatives).run(Float::F64, operating_point.at_rest());
    let size = |at: usize| model.options.region.get(at).unwrap_or(&1.0);
    DMatrix::from_fn(readings.len(), n + m, |i, j| {
        derivatives[i * (n + m) + j] * size(j) / units[i]
    })
}

/// Regulators that are put back at rest before each tick.
struct Probe<'a> {
    model: &'a Model,
    memory: &'a Memory,
    regulators: Regulators,
    /// Every slot of the memory.
    rest: Vec<Lanes>,
}

impl<'a> Probe<'a> {
    fn new(
        model: &'a Model,
        memory: &'a Memory,
        mut regulators: Regulators,
        operating_points: &[&OperatingPoint],
    ) -> Self {
        let readings = Tape::new(&model.graph, &model.readings());
        // A first tick would overwrite the inputs under way.
        let started = regulators.program.cells(STARTED);
        regulators.memory[started].fill([1.0; LANES]);
        let mut rest = [
            vec![[0.0; LANES]; memory.kept().start],
            regulators.memory.clone(),
        ]
        .concat();
        for (lane, point) in (0..LANES).zip(operating_points.iter().cycle()) {
            let found = model.estimated().into_iter().map(|at| point.params[at]);
            let estimate: Vec<f64> = point.setpoint.iter().copied().chain(found).collect();
            for (slots, values) in [
                (&memory.readings, &readings.run(Float::F64, point.at_rest())),
                (&memory.given, &point.params),
                (&memory.values, &point.params),
                (&memory.aim, &point.params),
                (&memory.estimate, &estimate),
                (&memory.sent, &point.trim.repeat(memory.late_ticks() + 2)),
            ] {
                set_lane(&mut rest[slots.clone()], lane, values);
            }
        }
        Self {
            model,
            memory,
            regulators,
            rest,
        }
    }

    /// Every slot after one tick from these.
    fn step(&mut self, mut slots: Vec<Lanes>) -> Vec<Lanes> {
        let (regulators, kept) = (&mut self.regulators, self.memory.kept());
        regulators
            .arguments
            .copy_from_slice(&slots[self.memory.readings.start..kept.start]);
        regulators.memory.copy_from_slice(&slots[kept.clone()]);
        regulators.step();
        slots[kept].copy_from_slice(&regulators.memory);
        slots
    }

    /// Lets the covariance come to its steady value.
    fn converge(&mut self, nominal: &OperatingPoint) {
        let memory = self.memory;
        let pace = nominal.lqr.rates.slowest * self.model.timing.period().unwrap_or(1.0);
        let covariance = memory.upper.start..memory.diagonal.end;
        for _ in 0..MOST_TICKS.min(100 + (100.0 / pace) as usize) {
            let next = self.step(self.rest.clone());
            let [before, after] =
                [&self.rest, &next].map(|all| all[memory.diagonal.clone()].as_flattened());
            let steady = before
                .iter()
                .zip(after)
                .all(|(before, after)| (after / before - 1.0).abs() < 1e-3 * pace);
            self.rest[covariance.clone()].copy_from_slice(&next[covariance.clone()]);
            if steady {
                return;
            }
        }
    }

    /// For each column of the controller's matrix, its entries in each lane.
    fn columns(&mut self, nominal: &OperatingPoint) -> Vec<Vec<Vec<f64>>> {
        let (model, memory, units) = (self.model, self.memory, units(self.model));
        let reach = |input: usize| {
            let row = nominal.lqr.gain.row(input);
            let reach: f64 = row
                .iter()
                .zip(&units)
                .map(|(gain, unit)| (gain * unit).abs())
                .sum();
            reach.max(1e-3 * nominal.trim[input].abs()).max(1e-9)
        };
        // Each slot with what counts as one in it, and its typical size in that.
        let estimates = memory
            .estimate
            .clone()
            .zip(&units)
            .map(|(slot, &unit)| (slot, unit, 1.0));
        let size = if model.options.noise.is_some() {
            1e3
        } else {
            1.0
        };
        let readings = memory
            .readings
            .clone()
            .zip(reading_units(model))
            .map(|(slot, unit)| (slot, unit, size));
        let sent = (memory.sent.start..memory.newest().start).enumerate();
        let sent = sent.map(|(at, slot)| (slot, 1.0, reach(at % model.inputs.len())));
        let column = |(slot, unit, size): (usize, f64, f64)| {
            let [above, below] = [1.0, -1.0].map(|side| {
                let mut nudged = self.rest.clone();
                nudged[slot]
                    .iter_mut()
                    .for_each(|value| *value += side * NUDGE * size * unit);
                let next = self.step(nudged);
                [&next[memory.estimate.clone()], self.regulators.inputs()].concat()
            });
            let entries = |lane: usize| {
                let pairs = get_lane(&above, lane)
                    .into_iter()
                    .zip(get_lane(&below, lane))
                    .enumerate();
                let derivative = |(at, (above, below)): (usize, (f64, f64))| {
                    let wraps = model.options.wrap.get(at).is_some_and(|&wraps| wraps);
                    let change = if wraps {
                        sga_runtime::support::Real::wrap(above - below)
                    } else {
                        above - below
                    };
                    change / (2.0 * NUDGE * size * units.get(at).unwrap_or(&1.0))
                };
                pairs.map(derivative).collect()
            };
            (0..LANES).map(entries).collect()
        };
        estimates.chain(readings).chain(sent).map(column).collect()
    }
}
