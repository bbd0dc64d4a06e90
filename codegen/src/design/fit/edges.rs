//! The edges between a law's routes, where its loss jumps.
//!
//! No episode's gradient shows that the start beside it takes a cheaper route. The mean loss has that part too:
//! each edge's jump, times how far the weights move the edge. So edges are found by bisection, along short
//! chords through random starts. The two trajectories from the ends of a bracket part along an unstable mode, and
//! the edge moves by the bracket's length if the weights move a trajectory by their gap.

use sga_ir::lanes::{set_lane, vectorised};
use sga_ir::{LANES, Lanes};
use sga_runtime::support::{Real, dot};

use super::adjoint::Adjoint;
use super::backprop::Expansion;
use super::plan::{EDGE_DRAW, EDGE_REACH, JUMPS, idle_share};
use super::rollout::{Episode, History, Rollouts};
use super::training_set::{Origin, TrainingSet};
use crate::controller::law::Network;
use crate::verify::simulate::Start;

/// Halvings of a chord. Two trajectories must start far closer than [`GAP`].
const HALVINGS: usize = 16;
/// Their gap, in typical sizes, up to which it grows linearly.
const GAP: f64 = 0.002;
/// After a step, an edge is sought within this share of its chord, with so many halvings.
const WINDOW: (f64, usize) = (0.02, 8);

/// The part of a chord between two shares of its length, and the losses from its ends.
#[derive(Clone)]
struct Bracket<'a> {
    chord: &'a [Origin; 2],
    shares: [f64; 2],
    losses: [f64; 2],
}

impl Bracket<'_> {
    fn at(&self, share: f64) -> Origin {
        let [first, last] = self.chord;
        let mut origin = first.clone();
        f64::add_scaled(&mut origin.deviation, -share, &first.deviation);
        f64::add_scaled(&mut origin.deviation, share, &last.deviation);
        origin
    }

    fn middle(&self) -> f64 {
        0.5 * (self.shares[0] + self.shares[1])
    }

    fn jump(&self) -> f64 {
        (self.losses[1] - self.losses[0]).clamp(-JUMPS.1, JUMPS.1)
    }

    /// Moves the end whose loss is nearer to this one, which is the middle's, to the middle. It gives that end.
    fn halve(&mut self, loss: f64) -> usize {
        let end = usize::from((loss - self.losses[1]).abs() < (loss - self.losses[0]).abs());
        self.shares[end] = self.middle();
        end
    }
}

/// The derivative of a chord's mean loss by an episode's state after some ticks.
struct Seed {
    ticks: usize,
    gradient: Vec<f64>,
    /// The factor that makes a root of the curvature of it.
    root: f64,
}

pub struct Edges<'a> {
    rollouts: &'a Rollouts<'a>,
    set: &'a TrainingSet<'a>,
    brackets: Vec<Bracket<'a>>,
}

impl<'a> Edges<'a> {
    /// Those that the chords cross, at most one for each.
    pub fn find(
        rollouts: &'a Rollouts,
        set: &'a TrainingSet,
        network: &Network,
        chords: &'a [[Origin; 2]],
    ) -> Self {
        let mut edges = Self {
            rollouts,
            set,
            brackets: Vec::new(),
        };
        let losses = edges.losses(network, chords.as_flattened());
        let whole = |(chord, &losses)| Bracket {
            chord,
            shares: [0.0, 1.0],
            losses,
        };
        edges
            .brackets
            .extend(chords.iter().zip(losses.as_chunks().0).map(whole));
        for _ in 0..HALVINGS {
            edges.brackets.retain(|own| own.jump().abs() > JUMPS.0);
            let losses = edges.middle_losses(network, &edges.brackets);
            for (own, loss) in edges.brackets.iter_mut().zip(losses) {
                let end = own.halve(loss);
                own.losses[end] = loss;
            }
        }
        edges
    }

    fn losses(&self, network: &Network, origins: &[Origin]) -> Vec<f64> {
        let episodes = self.rollouts.run(
            network,
            &self.set.starts(origins),
            self.rollouts.longest,
            None,
        );
        episodes.iter().map(Episode::loss).collect()
    }

    fn middle_losses(&self, network: &Network, brackets: &[Bracket]) -> Vec<f64> {
        self.losses(
            network,
            &Vec::from_iter(brackets.iter().map(|own| own.at(own.middle()))),
        )
    }

    /// What another network adds to the sum of the chords' mean losses, by moving the edges.
    pub fn loss(&self, network: &Network) -> f64 {
        let mut moved = self.brackets.clone();
        for own in &mut moved {
            own.shares = [-WINDOW.0, WINDOW.0].map(|side| own.middle() + side);
        }
        for _ in 0..WINDOW.1 {
            let losses = self.middle_losses(network, &moved);
            for (own, loss) in moved.iter_mut().zip(losses) {
                own.halve(loss);
            }
        }
        let pairs = self.brackets.iter().zip(&moved);
        pairs
            .map(|(before, after)| before.jump() * (before.middle() - after.middle()))
            .sum()
    }

    /// That loss, near the network for which the edges were found.
    pub fn expand(&self, adjoint: &Adjoint, network: &Network) -> Expansion {
        let ends = self
            .brackets
            .iter()
            .flat_map(|own| own.shares.map(|share| own.at(share)));
        let origins = Vec::from_iter(ends);
        let (starts, mut history) = (self.set.starts(&origins), History::default());
        self.rollouts
            .run(network, &starts, self.rollouts.longest, Some(&mut history));
        let mut expansion = Expansion {
            loss: self.loss(network),
            gradient: vec![0.0; network.weights.len()],
            samples: Vec::new(),
        };
        if !starts.is_empty() {
            (expansion.gradient, expansion.samples) = vectorised(
                #[inline(always)]
                || self.derivatives(adjoint, network, &starts, &history),
            );
        }
        expansion
    }

    /// The gradient and the samples of the curvature, from the episodes at the brackets' ends.
    #[inline(always)]
    fn derivatives(
        &self,
        adjoint: &Adjoint,
        network: &Network,
        starts: &[Start],
        history: &History,
    ) -> (Vec<f64>, Vec<f64>) {
        let paths = history.paths(starts.len());
        let pairs = self.brackets.iter().zip(paths.as_chunks().0);
        let seeds = Vec::from_iter(
            pairs.flat_map(|(own, paths)| [seed(own, paths, &adjoint.scales), None]),
        );
        let mut ticks = Vec::from_iter(paths.iter().map(Vec::len));
        let mut backward = adjoint.backward(self.rollouts, network, &starts[0]);
        let (n, mut running) = (adjoint.scales.len(), [None; LANES]);
        let mut samples = Vec::new();
        for record in history.records().rev() {
            let mut roots: Lanes = [0.0; LANES];
            for (lane, at) in record.episodes() {
                if running[lane] != Some(at) {
                    backward.load(lane, &starts[at]);
                    set_lane(backward.seeds(), lane, &vec![0.0; n]);
                }
                if let Some(seed) = seeds[at].as_ref().filter(|own| own.ticks >= ticks[at]) {
                    roots[lane] = seed.root;
                    if seed.ticks == ticks[at] {
                        set_lane(backward.seeds(), lane, &seed.gradient);
                    }
                }
                ticks[at] -= 1;
            }
            running = *record.running;
            backward.plant(record.x, record.applied);
            backward.law(&record, |_, adjoint, beyond| {
                adjoint * idle_share(beyond.abs())
            });
            for lane in (0..LANES).filter(|&lane| roots[lane] > 0.0) {
                backward.sample(&record, lane, roots[lane], &mut samples);
            }
            backward.law(&record, |_, adjoint, beyond| {
                if adjoint * beyond > 0.0 {
                    EDGE_DRAW * adjoint / (1.0 + 0.5 * beyond.abs())
                } else {
                    0.0
                }
            });
            backward.backprop.accumulate(record.nodes);
            // Only the true derivative goes further back, since the others would grow from tick to tick.
            backward.law(&record, |_, _, _| 0.0);
            backward.features(record.x);
        }
        (backward.backprop.gradient(), samples)
    }
}

/// For the first of two trajectories from the ends of a bracket, at the last tick at which their gap is small.
fn seed(bracket: &Bracket, [first, second]: &[Vec<Vec<f64>>; 2], scales: &[f64]) -> Option<Seed> {
    let gap = |(a, b): (&Vec<f64>, &Vec<f64>)| {
        Vec::from_iter((0..a.len()).map(|axis| (b[axis] - a[axis]) / scales[axis]))
    };
    let gaps = first.iter().zip(second).map(gap).enumerate();
    let (ticks, gap) = gaps
        .take_while(|(_, gap)| dot(gap, gap) < GAP * GAP)
        .last()?;
    let factor = bracket.jump() * (bracket.shares[1] - bracket.shares[0]) / dot(&gap, &gap);
    Some(Seed {
        ticks,
        gradient: gap
            .iter()
            .zip(scales)
            .map(|(gap, scale)| factor * gap / scale)
            .collect(),
        root: (bracket.jump().abs() * EDGE_REACH).sqrt().recip(),
    })
}
