//! Fits a law: first to the optimiser's trajectories, and then to its own closed-loop cost.
//!
//! Descent cannot see a fork, and left alone it drifts to the worse side of one. So while the network
//! takes other routes than the optimiser, imitation stays in the loss, and the optimiser is asked
//! again about the starts that the network does worst from.

use std::sync::Arc;

use sga_ir::Float;
use sga_ir::sampling::Random;
use sga_model::Model;

use super::backprop::{add_gradient, random_network};
use super::demonstrations::{Demonstration, Example, Sampler};
use super::imitation::{Demonstrations, Regret};
use super::optimiser::Optimiser;
use super::plan::Plan;
use super::rollout::{Episode, Rollouts, Settings};
use super::soap::Soap;
use super::survey;
use super::training_set::{Origin, TrainingSet};
use crate::controller::law::{Controller, Feedback, Fit, Law, Parts};
use crate::parallel;
use crate::refusal::{Event, Report};
use crate::verify::simulate::Start;

/// A mean regret that is not worth improving on.
const GOOD_ENOUGH: f64 = 2e-4;
/// How far inside the state limits the penalty starts: at least, at first, and at most.
const MARGINS: [f64; 3] = [0.006, 0.03, 0.2];
/// A margin costs next to nothing while at most this share of the episodes enter it.
const TOUCHED: f64 = 0.06;
/// The steps' first size: as a rule, while there are forks, and in a revision.
const RATE: f64 = 0.004;
const FORKED_RATE: f64 = 0.015;
const REVISION_RATE: f64 = 0.001;
/// The weight of imitation beside an episode's loss, for each unit of regret.
const IMITATION: f64 = 4000.0;
/// The share of starts that must take another way than the optimiser for there to be a fork.
const FORKS: f64 = 0.01;
/// A round that multiplies the regret by this has lost a fork, and is taken back.
const RELAPSE: f64 = 1.5;
const VALUE_LAYERS: [usize; 2] = [16, 8];

pub struct Trainer<'a> {
    model: &'a Model,
    optimiser: Optimiser<'a>,
    pub plan: Plan,
    rollouts: Rollouts<'a>,
    /// That of the training set's cases.
    lqr: Arc<Feedback>,
    training_set: TrainingSet<'a>,
    demonstrations: Demonstrations,
    pub fit: Fit,
    soap: Soap,
    settings: Settings,
    least_margins: Vec<f64>,
    /// Whether the network has been seen to take another route than the optimiser.
    forked: bool,
    /// Multiplies every rate.
    caution: f64,
}

/// LQR, and beyond the set-point's neighbourhood any fit, as a law of deviations.
fn law(model: &Model, feedback: &Feedback, fit: Option<&Fit>) -> Law {
    Law::new(
        model,
        Parts {
            feedback,
            envelope: None,
            fit,
            float: Float::F64,
        },
    )
}

impl<'a> Trainer<'a> {
    /// `cases` are `lqr`'s controllers for the optimiser's ticks, with the default parameters first.
    /// `hidden` takes the place of the plan's layers.
    pub fn new(
        mut optimiser: Optimiser<'a>,
        smooth: bool,
        lqr: Arc<Feedback>,
        cases: Vec<Controller>,
        hidden: Option<[usize; 2]>,
    ) -> Self {
        let (tick, model) = (optimiser.ilqr.tick, &optimiser.ilqr.tick.model);
        let mut training_set = TrainingSet::new(model, cases);
        let probes = training_set.fresh(32);
        optimiser.margins.fill(0.5 * MARGINS[1]);
        let probes =
            optimiser.reach_target(&law(model, &lqr, None), &training_set.starts(&probes), 4, 1);
        let feature_map =
            survey::feature_map(model, &optimiser, &training_set.cases, &probes, smooth);
        let plan = Plan::new(model, optimiser.horizon * tick.forward.operations());
        let features = feature_map.feature_count(model);
        let mut network = |hidden: [usize; 2], outputs: usize| {
            random_network(
                &[features, hidden[0], hidden[1], outputs],
                &mut training_set.random,
            )
        };
        let fit = Fit {
            feature_map,
            policy: network(hidden.unwrap_or(plan.hidden), model.inputs.len()),
            value: network(VALUE_LAYERS, 1),
        };
        let rollouts = Rollouts::new(
            tick,
            &law(model, &lqr, Some(&fit)),
            &fit.feature_map,
            &optimiser.ilqr.limits,
        );
        Self {
            model,
            settings: Settings {
                longest: 2 * optimiser.horizon,
                margins: vec![MARGINS[1]; tick.excesses()],
            },
            optimiser,
            plan,
            rollouts,
            lqr,
            training_set,
            demonstrations: Demonstrations::default(),
            soap: Soap::new(&fit.policy),
            fit,
            least_margins: vec![MARGINS[0]; tick.excesses()],
            forked: false,
            caution: 1.0,
        }
    }

    pub fn train(&mut self, report: Report) {
        let plan = self.plan;
        report(Event::Step(
            "finding the best trajectories, and imitating them",
        ));
        let origins = self.training_set.fresh(plan.first_starts);
        self.demonstrate(&origins, false);
        Sampler::new(&self.demonstrations.list).train(
            &mut self.fit.policy,
            plan.imitation_steps,
            &mut self.training_set.random,
        );
        let mut regret = self.review();
        for round in 0.. {
            let rounds = if self.forked {
                plan.forked_rounds
            } else {
                plan.rounds
            };
            if round == rounds {
                return;
            }
            if round == 1 || self.forked {
                self.demonstrate_more(if self.forked {
                    plan.later_starts
                } else {
                    plan.first_starts
                });
                regret = self.review();
                self.forked |= regret.forks > FORKS;
            }
            if round > 0 && regret.mean < GOOD_ENOUGH && self.settings.margins.is_empty() {
                return;
            }
            report(Event::Step(&format!(
                "fitting the law, which is {:.2}% above the best trajectories",
                100.0 * regret.mean
            )));
            // A law that imitation has all but finished needs only a light touch.
            let forks = self.forked || (round == 0 && regret.forks > FORKS);
            let peak = if forks {
                FORKED_RATE
            } else {
                RATE.min(0.0005 + 0.2 * regret.mean)
            };
            let before = (self.fit.policy.clone(), regret);
            self.descend_safely(
                [round, round + 1].map(|round| peak * (1.0 - round as f64 / rounds as f64)),
                forks,
            );
            regret = self.review();
            if self.forked {
                if regret.mean > RELAPSE * before.1.mean {
                    (self.fit.policy, regret) = before;
                }
                for origin in self.demonstrations.worst(100) {
                    self.training_set.add_hard(origin);
                }
            }
        }
    }

    /// Learns from the starts that a check has lost, each with its controller of `lqr`.
    pub fn revise(&mut self, lost: Vec<(Controller, Vec<f64>)>) {
        let add =
            |(controller, deviation)| self.training_set.add_counterexample(controller, deviation);
        let origins: Vec<Origin> = lost.into_iter().map(add).collect();
        for (least, margin) in self.least_margins.iter_mut().zip(&self.settings.margins) {
            *least = (1.25 * margin).min(MARGINS[2]);
        }
        self.settings.margins.clone_from(&self.least_margins);
        if self.forked {
            // Between two routes lie states that no good trajectory visits.
            let mut nearby = self.training_set.around(&origins, 192, 12.0);
            nearby
                .chunks_mut(16)
                .skip(2)
                .for_each(|origins| self.advance(origins));
            self.demonstrate(&[origins, nearby].concat(), true);
            self.review();
        }
        self.descend_safely([REVISION_RATE, 0.0], self.forked);
        self.review();
    }

    /// Fits the value network to the costs of the policy's episodes.
    pub fn appraise(&mut self) {
        let mut origins = self.training_set.fresh(2048);
        origins[..1024]
            .chunks_mut(32)
            .for_each(|origins| self.advance(origins));
        // The ratio to the gate's level changes most near the set-point, where few starts fall.
        for origin in origins.iter_mut().step_by(2) {
            let share = libm::exp2(-5.0 * self.training_set.random.unit());
            origin.deviation.iter_mut().for_each(|x| *x *= share);
        }

        let demonstration = |(start, episode): (Start, Episode)| {
            let features = self.rollouts.law.features_at(&start, start.deviation);
            let target = libm::log(episode.cost / self.fit.feature_map.level_at(start.deviation));
            let example = Example::new(&features, &[(target, target)]);
            (episode.settled && target.is_finite()).then(|| Demonstration {
                examples: vec![example],
                weight: 1.0,
            })
        };
        let demonstrations: Vec<Demonstration> = self
            .training_set
            .starts(&origins)
            .into_iter()
            .zip(self.episodes(&origins))
            .filter_map(demonstration)
            .collect();
        // The network learns the logarithm's variation, and its last bias the mean.
        let mean = demonstrations
            .iter()
            .map(|demonstration| demonstration.examples[0].targets[0].0)
            .sum::<f32>()
            / demonstrations.len().max(1) as f32;
        self.fit.value.layers[VALUE_LAYERS.len()].biases[0] = mean;
        Sampler::new(&demonstrations).train(
            &mut self.fit.value,
            1000,
            &mut self.training_set.random,
        );
    }

    fn demonstrate(&mut self, origins: &[Origin], by_the_network: bool) {
        let warm_start = law(self.model, &self.lqr, by_the_network.then_some(&self.fit));
        self.optimiser.margins.clone_from(&self.settings.margins);
        let guesses = if by_the_network { 6 } else { 7 };
        self.demonstrations.add(
            &mut self.optimiser,
            &warm_start,
            (&self.fit.feature_map, &self.rollouts.law),
            &self.training_set,
            origins,
            guesses,
        );
    }

    /// Near the worst starts so far, on the network's own route, afresh, and at the forks' edges.
    fn demonstrate_more(&mut self, count: usize) {
        let mut origins =
            self.training_set
                .around(&self.demonstrations.worst(count / 8), count * 2 / 5, 8.0);
        origins.extend(self.training_set.fresh(count - origins.len()));
        origins[count * 3 / 10..count / 2]
            .chunks_mut(16)
            .for_each(|origins| self.advance(origins));
        origins.extend(self.demonstrations.cliffs(
            count / 2,
            &self.fit.feature_map.state_scales,
            &mut self.training_set.random,
        ));
        self.demonstrate(&origins, true);
    }

    /// Moves starts some way along the network's trajectories.
    fn advance(&mut self, origins: &mut [Origin]) {
        let longest = 1 + self.training_set.random.below(self.optimiser.horizon / 3);
        let episodes = self.rollouts.run(
            &self.fit.policy,
            &self.training_set.starts(origins),
            &Settings {
                longest,
                ..self.settings.clone()
            },
        );
        for (origin, episode) in origins.iter_mut().zip(episodes) {
            if !episode.settled
                && episode.cost.is_finite()
                && episode.excesses.iter().all(|&excess| excess < 0.0)
            {
                origin.deviation = episode.end;
            }
        }
    }

    fn episodes(&self, origins: &[Origin]) -> Vec<Episode> {
        let starts = self.training_set.starts(origins);
        let batches: Vec<&[Start]> = starts.chunks(128).collect();
        parallel::map(&batches, |starts| {
            self.rollouts.run(&self.fit.policy, starts, &self.settings)
        })
        .concat()
    }

    fn review(&mut self) -> Regret {
        let episodes = self.episodes(&self.demonstrations.origins);
        self.demonstrations.review(&episodes)
    }

    /// A loop of very high gain can be ruined by steps that suit others. They are then taken back.
    fn descend_safely(&mut self, rates: [f64; 2], imitates: bool) {
        let before = self.fit.policy.clone();
        for _ in 0..3 {
            if self.descend(rates.map(|rate| rate * self.caution), imitates) {
                return;
            }
            self.fit.policy = before.clone();
            self.soap = Soap::new(&before);
            self.caution *= 0.2;
        }
    }

    /// Steps of descent, at a rate that moves evenly from the first to the second. False if the law
    /// has come to lose most starts, of which it lost few at first.
    fn descend(&mut self, rates: [f64; 2], imitates: bool) -> bool {
        let (mut sound, mut ruined_steps) = (false, 0);
        let (Plan { steps, batch, .. }, sampler) =
            (self.plan, Sampler::new(&self.demonstrations.list));
        let weight = IMITATION * sampler.mean_weight();
        for step in 0..steps {
            let (origins, fresh) = self.training_set.batch(batch);
            let seed = self.training_set.random.bits();
            let starts = self.training_set.starts(&origins);
            let halves =
                [0, 1].map(|half| (&starts[half * batch / 2..][..batch / 2], seed ^ half as u64));
            let mut results = parallel::map(&halves, |&(starts, seed)| {
                let (episodes, mut gradient) =
                    self.rollouts
                        .differentiate(&self.fit.policy, starts, &self.settings);
                if imitates {
                    let imitation = sampler.gradient(&self.fit.policy, &mut Random(seed));
                    add_gradient(&mut gradient, weight * starts.len() as f64, &imitation);
                }
                (episodes, gradient)
            });
            let (mut episodes, mut gradient) = results.remove(0);
            for (more, other) in results {
                episodes.extend(more);
                add_gradient(&mut gradient, 1.0, &other);
            }
            let rate = rates[0] + (rates[1] - rates[0]) * step as f64 / steps as f64;
            self.soap.step(&mut self.fit.policy, &gradient, rate);

            let lost = episodes[batch - fresh..]
                .iter()
                .filter(|episode| !episode.settled)
                .count();
            sound |= step == 0 && 10 * lost < fresh;
            ruined_steps = if sound && 2 * lost > fresh {
                ruined_steps + 1
            } else {
                0
            };
            if ruined_steps == 30 {
                return false;
            }
            // A margin is free while few episodes enter it. Otherwise it shrinks until some nearly use it up.
            for (at, margin) in self.settings.margins.iter_mut().enumerate() {
                let beyond = |share: f64| {
                    let fresh = episodes[batch - fresh..].iter();
                    fresh
                        .filter(|episode| {
                            episode.settled && episode.excesses[at] > -share * *margin
                        })
                        .count()
                };
                let growth = match beyond(1.0) as f64 <= TOUCHED * fresh as f64 {
                    true => 1.008,
                    false if beyond(0.15) > 0 => 1.015,
                    false => 0.995,
                };
                *margin = (*margin * growth).clamp(self.least_margins[at], MARGINS[2]);
            }
            for (origin, episode) in origins.into_iter().zip(episodes) {
                let mut excesses = episode.excesses.iter().zip(&self.settings.margins);
                if !episode.settled || excesses.any(|(excess, margin)| *excess > -0.5 * margin) {
                    self.training_set.add_hard(origin);
                }
            }
        }
        true
    }
}
