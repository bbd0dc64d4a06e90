//! Rollouts of a network in closed loop, and the derivatives of their loss by the adjoint.
//!
//! An episode's loss is the logarithm of its cost, plus a penalty near the state limits. It ends
//! where the gate closes, with LQR's estimate of the rest. LQR also stands in for SGA's law while the
//! gate is part open, where the two hardly differ.

use nalgebra::DVector;
use sga_ir::lanes::{get_lane, lanes, set_lane, vectorised};
use sga_ir::{Float, Graph, LANES, Lanes, Machine, Network, Singles, Tape, Var};
use sga_model::Tick;
use sga_runtime::support::Real;

use super::backprop::{Backprop, Gradient};
use super::traced::Traced;
use crate::controller::law::{FeatureMap, Law};
use crate::verify::simulate::Start;

const ZERO: Lanes = [0.0; LANES];
/// An episode is given up this many typical sizes away.
const ESCAPED: f64 = 8.0;

/// The adjoint is kept within this many times the derivative of the log of LQR's value at the start.
const CAP: f64 = 60.0;
/// The penalty for a tick on a limit is half of this.
const PENALTY: f64 = 0.03;
/// The share of a limit's distance that no episode should use.
const LAST_MARGIN: f64 = 0.003;

/// The closed loop's programs, and their adjoints.
pub struct Rollouts<'a> {
    tick: &'a Tick,
    tick_adjoint: Tape,
    scales: Vec<f64>,
    limits: Vec<(f64, f64)>,
    pub law: Traced,
    /// The gate's level, and the square of the distance in typical sizes.
    whereabouts: Tape,
}

#[derive(Clone)]
pub struct Settings {
    /// In ticks.
    pub longest: usize,
    /// For each state with limits, how far inside them the penalty starts.
    pub margins: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct Episode {
    pub cost: f64,
    pub settled: bool,
    /// For each state with limits, the most by which it passes them.
    pub excesses: Vec<f64>,
    pub ticks: usize,
    pub end: Vec<f64>,
}

/// What the backward pass needs of each tick. Lanes take up one episode after another.
#[derive(Default)]
struct History {
    episodes: Vec<[Option<usize>; LANES]>,
    /// The deviation, the network's outputs, the inputs before and after their limits, the excesses.
    records: Vec<Lanes>,
    units: Vec<Singles>,
}

/// Machines whose lanes follow their episodes' controllers.
struct Machines {
    tick: Machine,
    features: Machine,
    demand: Machine,
}

impl Machines {
    fn new([tick, features, demand]: [&Tape; 3]) -> Self {
        let [tick, features, demand] =
            [tick, features, demand].map(|program| Machine::new(program, Float::F64));
        Self {
            tick,
            features,
            demand,
        }
    }

    fn load(&mut self, lane: usize, start: &Start) {
        self.tick
            .load(lane, &start.controller.operating_point.params);
        self.features.load(lane, &start.controller.gains);
        self.demand.load(lane, &start.controller.gains);
    }
}

impl<'a> Rollouts<'a> {
    /// `law` is the fitted one, with LQR near the set-point. The plant's inputs saturate at `limits`.
    pub fn new(tick: &'a Tick, law: &Law, feature_map: &FeatureMap, limits: &[(f64, f64)]) -> Self {
        let (model, graph) = (&tick.model, &mut Graph::default());
        let n = model.states.len();
        let x = graph.vars(Var::State, n);
        let watched = |at: usize| at.is_multiple_of(n + 1) && model.tolerance[at / n].is_finite();
        let sizes: Vec<f64> = (0..n * n)
            .map(|at| f64::from(watched(at)) / feature_map.state_scales[at / n].powi(2))
            .collect();
        let whereabouts = [
            feature_map.level(graph, &x),
            graph.quadratic_form(&sizes, &x),
        ];
        Self {
            tick,
            tick_adjoint: tick.adjoint(),
            scales: feature_map.state_scales.clone(),
            limits: limits.to_vec(),
            law: Traced::new(model, law),
            whereabouts: Tape::new(graph, &whereabouts),
        }
    }

    pub fn run(&self, network: &Network, starts: &[Start], settings: &Settings) -> Vec<Episode> {
        vectorised(
            #[inline(always)]
            || self.forward(network, starts, settings, &mut History::default()),
        )
    }

    /// The episodes, and the gradient of the sum of their losses.
    pub fn differentiate(
        &self,
        network: &Network,
        starts: &[Start],
        settings: &Settings,
    ) -> (Vec<Episode>, Gradient) {
        vectorised(
            #[inline(always)]
            || {
                let mut history = History::default();
                let episodes = self.forward(network, starts, settings, &mut history);
                let gradient = self.backward(network, starts, settings, &history, &episodes);
                (episodes, gradient)
            },
        )
    }

    #[inline(always)]
    fn forward(
        &self,
        network: &Network,
        starts: &[Start],
        settings: &Settings,
        history: &mut History,
    ) -> Vec<Episode> {
        let (model, limited) = (&self.tick.model, self.tick.excesses());
        let (n, m) = (model.states.len(), model.inputs.len());
        let mut machines =
            Machines::new([&self.tick.forward, &self.law.features, &self.law.demand]);
        let mut locator = Machine::new(&self.whereabouts, Float::F64);
        let mut episodes = vec![
            Episode {
                excesses: vec![-1.0; limited],
                ..Episode::default()
            };
            starts.len()
        ];
        let (mut record, mut results) = (vec![ZERO; n + 3 * m], vec![ZERO; n + 1 + limited]);
        let (mut features, mut units) = (
            vec![ZERO; network.inputs()],
            vec![[0.0; LANES]; network.units()],
        );
        let (mut running, mut waiting) = ([None; LANES], 0..starts.len());
        loop {
            let (x, rest) = record.split_at_mut(n);
            for (lane, slot) in running
                .iter_mut()
                .enumerate()
                .filter(|(_, slot)| slot.is_none())
            {
                *slot = waiting.next();
                // An idle lane must stay finite, since its derivatives are only multiplied by zero.
                let start = &starts[slot.unwrap_or(0)];
                if slot.is_some() || history.episodes.is_empty() {
                    machines.load(lane, start);
                }
                set_lane(x, lane, start.deviation);
            }
            if running == [None; LANES] {
                return episodes;
            }
            let (outputs, rest) = rest.split_at_mut(m);
            let (wanted, inputs) = rest.split_at_mut(m);
            machines.features.run(x, &[], &mut features);
            for (unit, feature) in units.iter_mut().zip(&features) {
                *unit = lanes!(l => feature[l] as f32);
            }
            network.run(&mut units);
            for (output, unit) in outputs.iter_mut().zip(&units[units.len() - m..]) {
                *output = lanes!(l => f64::from(unit[l]));
            }
            machines.demand.run(x, outputs, wanted);
            for ((input, wanted), &(low, high)) in inputs.iter_mut().zip(&*wanted).zip(&self.limits)
            {
                *input = lanes!(l => wanted[l].max(low).min(high));
            }
            machines.tick.run(x, inputs, &mut results);
            history.episodes.push(running);
            history.records.extend_from_slice(&record);
            history.records.extend_from_slice(&results[n + 1..]);
            history.units.extend_from_slice(&units);

            for ((x, next), &wraps) in record.iter_mut().zip(&results).zip(&model.options.wrap) {
                *x = if wraps {
                    lanes!(l => next[l].wrap())
                } else {
                    *next
                };
            }
            let mut whereabouts = [ZERO; 2];
            locator.run(&record, &[], &mut whereabouts);
            let [level, distance] = whereabouts;
            for (lane, slot) in running.iter_mut().enumerate() {
                let Some(at) = *slot else { continue };
                let episode = &mut episodes[at];
                episode.cost += results[n][lane];
                episode.ticks += 1;
                episode.settled = level[lane] <= 1.0;
                for (most, excess) in episode.excesses.iter_mut().zip(&results[n + 1..]) {
                    *most = most.max(excess[lane]);
                }
                let near = distance[lane] < ESCAPED * ESCAPED * n as f64;
                if episode.settled || episode.ticks >= settings.longest || !near {
                    episode.end = get_lane(&record[..n], lane);
                    episode.cost += starts[at]
                        .controller
                        .operating_point
                        .lqr
                        .value(&episode.end);
                    *slot = None;
                }
            }
        }
    }

    #[inline(always)]
    fn backward(
        &self,
        network: &Network,
        starts: &[Start],
        settings: &Settings,
        history: &History,
        episodes: &[Episode],
    ) -> Gradient {
        let (model, limited) = (&self.tick.model, self.tick.excesses());
        let (n, m) = (model.states.len(), model.inputs.len());
        let mut machines = Machines::new([
            &self.tick_adjoint,
            &self.law.features_adjoint,
            &self.law.demand_adjoint,
        ]);
        let mut backprop = Backprop::new(network);
        // The inputs, and then the loss's derivatives by the tick's results.
        let mut seeds = vec![ZERO; m + n + 1 + limited];
        let (mut through_tick, mut through_demand) = (vec![ZERO; n + m], vec![ZERO; n + m]);
        let (mut demand_seeds, mut feature_seeds, mut through_features) = (
            vec![ZERO; 2 * m],
            vec![ZERO; network.inputs()],
            vec![ZERO; n],
        );
        let (mut running, mut caps) = ([None; LANES], ZERO);
        let mut breaches = [false; LANES];
        (0..LANES).for_each(|lane| machines.load(lane, &starts[0]));
        let ticks = history
            .records
            .chunks_exact(n + 3 * m + limited)
            .zip(history.units.chunks_exact(network.units()));
        for ((record, units), now) in ticks.zip(&history.episodes).rev() {
            for lane in (0..LANES).filter(|&lane| now[lane] != running[lane]) {
                let Some(at) = now[lane] else { continue };
                let (episode, lqr) = (&episodes[at], &starts[at].controller.operating_point.lqr);
                let adjoint =
                    |x: &[f64], cost: f64| &lqr.p * DVector::from_column_slice(x) * (2.0 / cost);
                let first = adjoint(starts[at].deviation, lqr.value(starts[at].deviation));
                caps[lane] = CAP
                    * first
                        .iter()
                        .zip(&self.scales)
                        .map(|(adjoint, scale)| (adjoint * scale).powi(2))
                        .sum::<f64>()
                        .sqrt();
                breaches[lane] = episode.excesses.iter().any(|&excess| excess > -LAST_MARGIN);
                machines.load(lane, &starts[at]);
                set_lane(
                    &mut seeds[m..],
                    lane,
                    adjoint(&episode.end, episode.cost).as_slice(),
                );
                seeds[m + n][lane] = 1.0 / episode.cost;
            }
            running = *now;
            let (x, rest) = record.split_at(n);
            let (outputs, rest) = rest.split_at(m);
            let (wanted, rest) = rest.split_at(m);
            let (inputs, excesses) = rest.split_at(m);
            seeds[..m].copy_from_slice(inputs);
            self.cap(&mut seeds[m..m + n], &caps);
            for ((seed, excess), margin) in seeds[m + n + 1..]
                .iter_mut()
                .zip(excesses)
                .zip(&settings.margins)
            {
                let adjoint = |excess: f64, margin: f64| {
                    PENALTY / margin * (excess / margin + 1.0).clamp(0.0, 2.0)
                };
                // Some starts must enter the margin, and the last of it has to weigh far more.
                *seed = lanes!(l => adjoint(excess[l], *margin) + adjoint(excess[l], LAST_MARGIN));
            }
            machines.tick.run(x, &seeds, &mut through_tick);

            demand_seeds[..m].copy_from_slice(outputs);
            for input in 0..m {
                let (adjoint, beyond) = (
                    &through_tick[n + input],
                    lanes!(l => wanted[input][l] - inputs[input][l]),
                );
                // A saturated input has no derivative. But to save a limit, it may be drawn off its own.
                let counts = lanes!(l => running[l].is_some() & adjoint[l].is_finite() & (beyond[l] == 0.0 || (breaches[l] && adjoint[l] * beyond[l] > 0.0)));
                demand_seeds[m + input] = lanes!(l => if counts[l] { adjoint[l] } else { 0.0 });
            }
            machines.demand.run(x, &demand_seeds, &mut through_demand);
            for (adjoint, found) in backprop.adjoints[units.len() - m..]
                .iter_mut()
                .zip(&through_demand[n..])
            {
                *adjoint = lanes!(l => found[l] as f32);
            }
            backprop.add(units);
            for (seed, adjoint) in feature_seeds.iter_mut().zip(&backprop.adjoints) {
                *seed = lanes!(l => f64::from(adjoint[l]));
            }
            machines
                .features
                .run(x, &feature_seeds, &mut through_features);
            for axis in 0..n {
                seeds[m + axis] = lanes!(l => through_tick[axis][l] + through_demand[axis][l] + through_features[axis][l]);
            }
        }
        backprop.gradient()
    }

    /// Near a fork or a lost start the derivatives explode, and one episode would outweigh all others.
    #[inline(always)]
    fn cap(&self, adjoints: &mut [Lanes], caps: &Lanes) {
        let mut squares = ZERO;
        for (adjoint, scale) in adjoints.iter().zip(&self.scales) {
            squares = lanes!(l => squares[l] + (adjoint[l] * scale).powi(2));
        }
        let factor = lanes!(l => caps[l] / squares[l].sqrt());
        for adjoint in adjoints {
            *adjoint = lanes!(l => if factor[l] >= 1.0 { adjoint[l] } else if factor[l] > 0.0 { factor[l] * adjoint[l] } else { 0.0 });
        }
    }
}
