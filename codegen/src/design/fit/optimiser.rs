//! The best trajectories that can be found, from several first guesses.
//!
//! Descent cannot see that another route is cheaper. So further guesses open with a few strong pushes
//! at random, in opposite pairs, or let the angles swing and wind in their own ways.

use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Id, LANES, Point};
use sga_model::{Source, Tick};

use super::guesses::Winding;
use super::guide::Guide;
use super::ilqr::{Ilqr, Settings, Task, Trajectory};
use crate::controller::law::{Controller, Law};
use crate::parallel;
use crate::solve::linear::Lqr;
use crate::verify::simulate::Start;

/// The most ticks in a trajectory.
const LONGEST: usize = 1500;
/// The shortest horizon, in LQR's slowest time constants.
const DECAYS: f64 = 3.0;
/// A trajectory has at most this many of the plant's operations, once it has been lengthened twice.
const OPERATIONS: usize = 200_000;
/// How much longer than the first routes a cheaper one may take.
const SLOWER: f64 = 1.5;
/// Outlines swing fewer times than this, and random pushes find the rest.
const MOST_SWINGS: usize = 4;
/// The penalty's weight while guesses are compared, and then for the best of them.
const PENALTY_WEIGHTS: [f64; 3] = [1.0, 10.0, 100.0];

#[derive(Clone)]
pub struct Optimiser<'a> {
    pub ilqr: Ilqr<'a>,
    /// In ticks.
    pub horizon: usize,
    /// How far inside each state's limits trajectories are kept, as a share of their distance.
    margins: Vec<f64>,
    /// The size of a strong push by each input.
    pub pushes: Vec<f64>,
    random: Random,
}

/// A law can ride the constraints of its inputs exactly, so those get no margin. Rate limits are a box,
/// and need no penalty.
fn margins(tick: &Tick, margin: f64) -> Vec<f64> {
    let constraints = tick.model.constraints.iter();
    Vec::from_iter(constraints.map(|own| match own.source {
        Source::Rate(_) => -1.0,
        _ if own.uses_inputs => 0.0,
        _ => margin,
    }))
}

impl Trajectory {
    /// Whether it is near enough to the limits and to the set-point to learn from.
    pub fn is_sound(&self) -> bool {
        self.excess < 0.01 && self.rest < 0.03 * self.cost
    }

    /// Whether it ends with next to nothing left to pay.
    fn arrives(&self, start: &Start) -> bool {
        let first = start
            .controller
            .operating_point
            .lqr
            .value(&self.guide.states[..start.deviation.len()]);
        self.rest <= (3e-3 * self.cost).min(0.03 * first)
    }
}

impl<'a> Optimiser<'a> {
    /// `None` if LQR is too slow to follow.
    pub fn new(tick: &'a Tick, lqr: &Lqr) -> Option<Self> {
        let (ilqr, bounds) = (Ilqr::new(tick), &tick.model.bounds);
        let points = Random(9).spread(bounds.len(), 32);
        let (model, projection) = (&tick.model, tick.model.projection(false));
        let params = &model.defaults();
        let push = |input: usize| {
            let linear = |point: &Vec<f64>| {
                lqr.gain
                    .row(input)
                    .iter()
                    .zip(place(point, bounds))
                    .map(|(gain, x)| gain * x)
                    .sum::<f64>()
            };
            let typical = (points
                .iter()
                .map(|point| linear(point).powi(2))
                .sum::<f64>()
                / points.len() as f64)
                .sqrt();
            let [low, high] = [-1e3, 1e3].map(|far| {
                let mut inputs = model.values(&model.plant.trim, params);
                inputs[input] += far * typical;
                projection.run(
                    Float::F64,
                    Point {
                        states: &[],
                        inputs: &inputs,
                        params,
                    },
                )[input]
            });
            Some((0.5 * (high - low)).min(1.5 * typical))
                .filter(|push| push.is_normal())
                .unwrap_or(1.0)
        };
        let horizon = (DECAYS / (lqr.rates.slowest * tick.period)).ceil().max(8.0) as usize;
        let pushes = (0..model.inputs.len()).map(push).collect();
        (horizon <= LONGEST).then_some(Self {
            ilqr,
            horizon,
            margins: margins(tick, 0.0),
            pushes,
            random: Random(31),
        })
    }

    pub fn keep_inside(&mut self, margin: f64) {
        self.margins = margins(self.ilqr.tick, margin);
    }

    /// The best trajectory from each start. `warm_start` is the law of the starts' controllers.
    pub fn best(
        &mut self,
        warm_start: &Law,
        starts: &[Start],
        guesses: usize,
        iterations: usize,
    ) -> Vec<Trajectory> {
        self.improve(warm_start, starts, &[], guesses, iterations)
    }

    /// Makes the horizon at least this many seconds, if that is affordable.
    pub fn look_ahead(&mut self, time: f64) {
        let ticks = (time / self.ilqr.tick.period) as usize;
        self.horizon = ticks.min(self.longest()).max(self.horizon);
    }

    /// A nonlinear plant may have a cheaper route that takes longer than those found so far.
    pub fn allow_slower_routes(&mut self) {
        let model = &self.ilqr.tick.model;
        let is_linear = |&rate: &Id| {
            model
                .graph
                .polynomial_degree(rate)
                .is_some_and(|degree| degree <= 1)
        };
        if !model.dynamics.iter().all(is_linear) {
            self.look_ahead(SLOWER * self.horizon as f64 * self.ilqr.tick.period);
        }
    }

    /// Angles that may turn freely give many more routes.
    pub fn has_angles(&self) -> bool {
        self.ilqr.tick.model.options.wrap.contains(&true)
    }

    /// The plant's, in one trajectory.
    pub fn operations(&self) -> usize {
        (self.horizon * self.ilqr.tick.forward.operations()).max(1)
    }

    fn longest(&self) -> usize {
        (OPERATIONS / self.ilqr.tick.forward.operations().max(1))
            .max(self.horizon * 5 / 2)
            .min(LONGEST)
    }

    /// As [`Self::best`], but lengthens the horizon until all but `spared` starts arrive. It keeps the
    /// last horizon at which one more did.
    pub fn reach_target(
        &mut self,
        warm_start: &Law,
        starts: &[Start],
        guesses: usize,
        spared: usize,
    ) -> Vec<Trajectory> {
        let mut found = self.best(warm_start, starts, guesses, 12);
        let (longest, mut useful) = (self.longest(), self.horizon);
        loop {
            let mut away: Vec<usize> = (0..starts.len())
                .filter(|&at| !found[at].arrives(&starts[at]))
                .collect();
            if away.len() <= spared || self.horizon >= longest {
                self.horizon = useful;
                return found;
            }
            if self.horizon > 4 * useful {
                // The horizon has grown fourfold with no gain, so only a few starts are tried further.
                away.truncate(spared + 2);
            }
            self.horizon = (self.horizon * 3 / 2).min(longest);
            let (starts, earlier): (Vec<Start>, Vec<Guide>) = away
                .iter()
                .map(|&at| (starts[at], found[at].guide.clone()))
                .unzip();
            for ((at, start), longer) in away
                .into_iter()
                .zip(&starts)
                .zip(self.improve(warm_start, &starts, &earlier, guesses, 12))
            {
                useful = if longer.arrives(start) {
                    self.horizon
                } else {
                    useful
                };
                found[at] = longer;
            }
        }
    }

    /// The first start for which many guesses give no trajectory that arrives, and passes the state
    /// limits by at most `slack`.
    pub fn first_beyond_help(
        &mut self,
        warm_start: &Law,
        starts: &[Start],
        slack: f64,
    ) -> Option<usize> {
        let reaches_target =
            |found: &Trajectory, start: &Start| found.arrives(start) && found.excess <= slack;
        self.keep_inside(0.02);
        let found = self.reach_target(warm_start, starts, 8, 0);
        let usual = self.horizon;
        let doubtful = (0..starts.len()).filter(|&at| !reaches_target(&found[at], &starts[at]));
        doubtful.take(4).find(|&at| {
            self.horizon = (usual * 3 / 2).min(LONGEST);
            let (start, mut best) = (&starts[at..=at], found[at].clone());
            // A wide margin makes up for slow convergence, and a narrow one finds a tight way.
            let hopeless = [0.1, 0.02, 0.003].into_iter().all(|margin| {
                self.keep_inside(margin);
                best = self
                    .improve(warm_start, start, std::slice::from_ref(&best.guide), 32, 20)
                    .swap_remove(0);
                !reaches_target(&best, &start[0])
            });
            hopeless && !reaches_target(&self.reach_target(warm_start, start, 16, 0)[0], &start[0])
        })
    }

    /// A few iterations on every guess, and then more on the best. `earlier` may hold
    /// one more guess for each start.
    pub fn improve(
        &mut self,
        warm_start: &Law,
        starts: &[Start],
        earlier: &[Guide],
        guesses: usize,
        iterations: usize,
    ) -> Vec<Trajectory> {
        let mut tasks = Vec::new();
        for (at, &start) in starts.iter().enumerate() {
            let known = earlier.get(at).cloned();
            let prefixes = known.into_iter().chain([Guide::default()]);
            let mut own: Vec<Task> = prefixes
                .map(|prefix| Task::new(start, prefix, true))
                .collect();
            let mut swings = 0..;
            for pair in 0..guesses.saturating_sub(own.len()).div_ceil(2) {
                if self.has_angles() && pair % 3 < 2 {
                    let outlines = self.outlines(&start, swings.next().unwrap_or(0) % MOST_SWINGS);
                    own.extend(outlines.map(|outline| Task {
                        outline,
                        ..Task::new(start, Guide::default(), false)
                    }));
                } else {
                    // A law that has not been fitted may lead far astray, where coasting does not.
                    let steered = warm_start.is_fitted() || pair % 2 == 0;
                    own.extend(
                        self.openings(&start)
                            .map(|inputs| Task::new(start, Guide::replay(inputs), steered)),
                    );
                }
            }
            tasks.extend(own.into_iter().take(guesses));
        }
        let settings = Settings {
            horizon: self.horizon,
            iterations,
            penalty_weight: PENALTY_WEIGHTS[0],
            multipliers: false,
            margins: &self.margins,
        };
        let tried = self.ilqr.solve(warm_start, &tasks, settings);
        let best = |(&start, tried): (_, &[Trajectory])| {
            let best = tried.iter().min_by(|a, b| a.merit.total_cmp(&b.merit));
            Task::new(
                start,
                best.map_or_else(Guide::default, |best| best.guide.clone()),
                false,
            )
        };
        let (mut found, mut each) = (tried, guesses);
        let stages = &PENALTY_WEIGHTS[1..if self.margins.is_empty() { 2 } else { 3 }];
        for &penalty_weight in stages {
            let tasks: Vec<Task> = starts.iter().zip(found.chunks(each)).map(best).collect();
            let iterations = 4 * iterations / stages.len();
            found = self.ilqr.solve(
                warm_start,
                &tasks,
                Settings {
                    iterations,
                    penalty_weight,
                    multipliers: true,
                    ..settings
                },
            );
            each = 1;
        }
        found
    }

    /// A trajectory until LQR has next to nothing left to pay.
    pub fn until_near(&self, trajectory: &Trajectory, controller: &Controller) -> Guide {
        let (guide, n) = (&trajectory.guide, self.ilqr.tick.model.states.len());
        let is_far = |x: &&[f64]| controller.operating_point.lqr.value(x) > 1e-3 * trajectory.cost;
        guide.first(
            guide.states.chunks(n).take_while(is_far).count(),
            [n, self.pushes.len()],
        )
    }

    /// Adapts guides that served a nearby start to each start, with little more time than they had.
    /// Given more, a guess that just misses would settle for a slower way. An empty one stays empty.
    pub fn hurry(&self, warm_start: &Law, starts: &[Start], borrowed: &[Guide]) -> Vec<Guide> {
        let has_ticks = |&at: &usize| !borrowed[at].inputs.is_empty();
        let mut order = Vec::from_iter((0..borrowed.len()).filter(has_ticks));
        order.sort_by_key(|&at| borrowed[at].inputs.len());
        let solve = |batch: &&[usize]| {
            let task = |&at: &usize| Task::new(starts[at], borrowed[at].clone(), true);
            let ticks = batch
                .last()
                .map_or(0, |&at| borrowed[at].inputs.len() / self.pushes.len());
            let settings = Settings {
                horizon: ticks * 7 / 5 + 2,
                iterations: 30,
                penalty_weight: PENALTY_WEIGHTS[0],
                multipliers: false,
                margins: &self.margins,
            };
            self.ilqr.solve(
                warm_start,
                &batch.iter().map(task).collect::<Vec<_>>(),
                settings,
            )
        };
        let found = parallel::map(&order.chunks(LANES).collect::<Vec<_>>(), solve).concat();
        let mut guides = vec![Guide::default(); borrowed.len()];
        for (&at, trajectory) in order.iter().zip(found) {
            guides[at] = trajectory.guide;
        }
        guides
    }

    /// Two that wind the first angle opposite ways.
    fn outlines(&mut self, start: &Start, swings: usize) -> [Vec<f64>; 2] {
        let (tick, random) = (self.ilqr.tick, &mut self.random);
        let first = tick.model.options.wrap.iter().position(|&wraps| wraps);
        [false, true].map(|is_long| {
            let share = ((0.25 + 0.15 * swings as f64) * (0.7 + 0.6 * random.unit())).min(0.95);
            let winding = Winding {
                is_long: (0..start.deviation.len())
                    .map(|axis| {
                        if Some(axis) == first {
                            is_long
                        } else {
                            random.below(4) == 0
                        }
                    })
                    .collect(),
                swings,
                ticks: (share * self.horizon as f64).ceil() as usize,
            };
            winding.outline(tick, start.deviation, self.horizon)
        })
    }

    /// Up to three pushes in turn, and their opposites.
    fn openings(&mut self, start: &Start) -> [Vec<f64>; 2] {
        let (random, trim) = (&mut self.random, &start.controller.operating_point.trim);
        let mut changes: Vec<f64> = Vec::new();
        let mut directions: Vec<f64> = self
            .pushes
            .iter()
            .map(|push| 3.0 * push * (2.0 * random.unit() - 1.0))
            .collect();
        for _ in 0..1 + random.bits() % 3 {
            let ticks =
                (self.horizon as f64 * 0.45 * libm::exp2(-5.0 * random.unit())).ceil() as usize;
            changes.extend(directions.repeat(ticks));
            directions
                .iter_mut()
                .for_each(|direction| *direction *= -0.5 - random.unit());
        }
        [1.0, -1.0].map(|sign| {
            changes
                .iter()
                .zip(trim.iter().cycle())
                .map(|(change, trim)| trim + sign * change)
                .collect()
        })
    }
}
