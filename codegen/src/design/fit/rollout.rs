//! Episodes of a network in closed loop.
//!
//! An episode's loss is the logarithm of its cost, plus a penalty where a constraint is passed in spite
//! of the guard. It ends where LQR acts alone, with LQR's estimate of the rest.

use sga_ir::lanes::{get_lane, lanes, set_lane, vectorised};
use sga_ir::{Float, Graph, LANES, Lanes, Machine, Tape, Var};
use sga_model::Tick;
use sga_runtime::support::Real;

use super::plan::{ESCAPED, INNER_LEVEL, LOST, PENALTY, PENALTY_KNEE, PULL};
use super::regression::huber;
use super::survey::Survey;
use super::traced::Traced;
use crate::controller::law::{Guard, Network};
use crate::verify::simulate::Start;

const ZERO: Lanes = [0.0; LANES];

pub struct Rollouts<'a> {
    pub tick: &'a Tick,
    pub law: Traced,
    /// In ticks.
    pub longest: usize,
    /// For each constraint, the excess at which the penalty starts.
    pub thresholds: Vec<f64>,
    machines: Machines,
    /// LQR's level, the square of the distance in typical sizes, and the distance in tolerances.
    whereabouts: Machine,
}

#[derive(Clone, Default)]
pub struct Episode {
    pub cost: f64,
    pub penalty: f64,
    pub settled: bool,
    /// What not settling adds to the loss. It grows with the distance that is left.
    pub shortfall: f64,
    /// For each constraint, the most by which it is passed.
    pub excesses: Vec<f64>,
    pub ticks: usize,
    /// The last ticks in a row that were within the tolerance.
    stay: usize,
    pub end: Vec<f64>,
}

impl Episode {
    pub fn loss(&self) -> f64 {
        let loss = libm::log(self.cost + f64::MIN_POSITIVE) + self.penalty;
        // Where the plant is singular, the cost is no number.
        (loss + self.shortfall).min(1e3)
    }

    pub fn holds(&self) -> bool {
        self.settled && self.excesses.iter().all(|&excess| excess <= 0.0)
    }
}

/// What the adjoint needs of each tick. Lanes take up one episode after another.
#[derive(Default)]
pub struct History {
    running: Vec<[Option<usize>; LANES]>,
    /// The parts of each [`Record`] in turn, and their lengths.
    values: Vec<Lanes>,
    lengths: [usize; 5],
}

/// One tick.
pub struct Record<'a> {
    /// The episode in each lane.
    pub running: &'a [Option<usize>; LANES],
    pub x: &'a [Lanes],
    pub applied: &'a [Lanes],
    pub wanted: &'a [Lanes],
    pub excesses: &'a [Lanes],
    pub nodes: &'a [Lanes],
}

impl Record<'_> {
    /// Each lane that is not idle, with its episode.
    pub fn episodes(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..LANES).filter_map(|lane| Some((lane, self.running[lane]?)))
    }
}

impl History {
    fn push(&mut self, running: [Option<usize>; LANES], parts: [&[Lanes]; 5]) {
        self.running.push(running);
        self.lengths = parts.map(<[_]>::len);
        parts
            .iter()
            .for_each(|part| self.values.extend_from_slice(part));
    }

    pub fn records(&self) -> impl DoubleEndedIterator<Item = Record<'_>> {
        let ticks = self
            .values
            .chunks_exact(self.lengths.iter().sum::<usize>().max(1));
        ticks.zip(&self.running).map(|(mut rest, running)| {
            let [x, applied, wanted, excesses, nodes] = self.lengths.map(|length| {
                let part;
                (part, rest) = rest.split_at(length);
                part
            });
            Record {
                running,
                x,
                applied,
                wanted,
                excesses,
                nodes,
            }
        })
    }

    /// Each episode's deviation at each tick.
    pub fn paths(&self, episodes: usize) -> Vec<Vec<Vec<f64>>> {
        let mut paths = vec![Vec::new(); episodes];
        for record in self.records() {
            for (lane, at) in record.episodes() {
                paths[at].push(get_lane(record.x, lane));
            }
        }
        paths
    }
}

/// Machines whose lanes follow their episodes' controllers.
#[derive(Clone)]
pub struct Machines {
    pub tick: Machine,
    pub features: Machine,
    pub inputs: Machine,
}

impl Machines {
    pub fn new(tick: &Tape, features: &Tape, inputs: &Tape) -> Self {
        Self {
            tick: Machine::new(tick, Float::F64),
            features: Machine::new(features, Float::F64),
            inputs: Machine::new(inputs, Float::F64),
        }
    }

    pub fn load(&mut self, lane: usize, start: &Start) {
        self.tick
            .load(lane, &start.controller.operating_point.params);
        self.features.load(lane, &start.controller.gains);
        self.inputs.load(lane, &start.controller.gains);
    }
}

impl<'a> Rollouts<'a> {
    pub fn new(tick: &'a Tick, survey: &Survey, guard: &Guard, longest: usize) -> Self {
        let (model, graph) = (&tick.model, &mut Graph::default());
        let (n, scales) = (model.states.len(), &survey.feature_map.state_scales);
        let x = graph.vars(Var::State, n);
        let watched = |at: usize| at.is_multiple_of(n + 1) && !model.is_free(at / n);
        let sizes = (0..n * n).map(|at| f64::from(watched(at)) / scales[at / n].powi(2));
        let away = model.distance(graph, &x);
        let whereabouts = [
            graph.quadratic_form(&survey.shape, &x),
            graph.quadratic_form(&Vec::from_iter(sizes), &x),
            away,
        ];
        let law = Traced::new(model, &survey.feature_map, guard);
        Self {
            tick,
            longest,
            // A law that rides a limit uses the rest of the margin.
            thresholds: guard.margins.iter().map(|margin| -margin / 3.0).collect(),
            machines: Machines::new(&tick.forward, &law.features, &law.inputs),
            whereabouts: Machine::new(&Tape::new(graph, &whereabouts), Float::F64),
            law,
        }
    }

    /// For at most `longest` ticks.
    pub fn run(
        &self,
        network: &Network,
        starts: &[Start],
        longest: usize,
        history: Option<&mut History>,
    ) -> Vec<Episode> {
        vectorised(
            #[inline(always)]
            || self.forward(network, starts, longest, history),
        )
    }

    #[inline(always)]
    fn forward(
        &self,
        network: &Network,
        starts: &[Start],
        longest: usize,
        mut history: Option<&mut History>,
    ) -> Vec<Episode> {
        let (model, limited) = (&self.tick.model, self.thresholds.len());
        let (n, m) = (model.states.len(), model.inputs.len());
        let (mut machines, mut locator) = (self.machines.clone(), self.whereabouts.clone());
        let blank = Episode {
            excesses: vec![-1.0; limited],
            ..Episode::default()
        };
        let mut episodes = vec![blank; starts.len()];
        let mut x = vec![ZERO; n];
        let mut inputs = vec![ZERO; 2 * m];
        let mut results = vec![ZERO; n + 1 + limited];
        let mut nodes = vec![ZERO; network.nodes()];
        let (mut running, mut waiting) = ([None; LANES], 0..starts.len());
        if let Some(first) = starts.first() {
            (0..LANES).for_each(|lane| machines.load(lane, first));
        }
        loop {
            for (lane, slot) in running.iter_mut().enumerate() {
                if slot.is_none() {
                    *slot = waiting.next();
                    // An idle lane rests at the set-point, since it must stay finite.
                    x.iter_mut().for_each(|x| x[lane] = 0.0);
                    if let Some(at) = *slot {
                        machines.load(lane, &starts[at]);
                        set_lane(&mut x, lane, starts[at].deviation);
                    }
                }
            }
            if running == [None; LANES] {
                return episodes;
            }
            machines.features.run(&x, &[], &mut nodes[1..]);
            network.run(&mut nodes);
            let outputs = &nodes[network.first_output()..];
            machines.inputs.run(&x, outputs, &mut inputs);
            machines.tick.run(&x, &inputs, &mut results);
            if let Some(history) = &mut history {
                let (applied, wanted) = inputs.split_at(m);
                history.push(running, [&x, applied, wanted, &results[n + 1..], &nodes]);
            }

            for ((x, next), &wraps) in x.iter_mut().zip(&results).zip(&model.options.wrap) {
                *x = if wraps {
                    lanes!(l => next[l].wrap())
                } else {
                    *next
                };
            }
            let mut whereabouts = [ZERO; 3];
            locator.run(&x, &[], &mut whereabouts);
            let [level, distance, away] = whereabouts;
            for (lane, slot) in running.iter_mut().enumerate() {
                let Some(at) = *slot else { continue };
                let episode = &mut episodes[at];
                episode.cost += results[n][lane];
                episode.ticks += 1;
                // Dry friction may hold it short of LQR's set.
                episode.stay = if away[lane] <= 1.0 {
                    episode.stay + 1
                } else {
                    0
                };
                episode.settled = level[lane] <= INNER_LEVEL
                    || episode.stay > self.longest / 16
                    || (level[lane] <= 1.0 && outputs.iter().all(|output| output[lane] == 0.0));
                for (at, excess) in results[n + 1..].iter().enumerate() {
                    episode.excesses[at] = episode.excesses[at].max(excess[lane]);
                    let beyond = (excess[lane] - self.thresholds[at]).max(0.0);
                    episode.penalty += PENALTY * huber(beyond, PENALTY_KNEE).0;
                }
                let near = distance[lane] < ESCAPED * ESCAPED * n as f64;
                if episode.settled || episode.ticks >= longest || !near {
                    if !episode.settled {
                        episode.shortfall = LOST + PULL * libm::log(level[lane] / INNER_LEVEL);
                    }
                    episode.end = get_lane(&x, lane);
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
}
