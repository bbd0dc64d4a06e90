//! Checks a regulator with one filter, and finds the governor that makes its moves cheapest.

use sga_ir::LANES;
use sga_model::Model;

use super::design::Design;
use super::effort;
use super::tuning::Loops;
use crate::controller::law::{Controller, Law};
use crate::controller::regulator::{
    Boldness, Regulator, Settings, admissible_set, tick_operations,
};
use crate::refusal::{Event, Report};
use crate::solve::linear::Response;
use crate::verify::check::{Failure, Falsifier, Kind, Scope, uncertain_corners};
use crate::verify::simulate::{Gains, Simulator, TargetSet};

/// The safe sets that are tried: the factors on the inputs' room, on the reach of the states that the plant is
/// nonlinear in and of the others, and on the region. The last ones are the region alone.
const RUNGS: [[f64; 4]; 9] = [
    [4.0, 3.0, f64::INFINITY, 1.0],
    [2.5, 2.0, f64::INFINITY, 1.0],
    [1.6, 1.5, f64::INFINITY, 1.0],
    [1.1, 1.1, 8.0, 1.0],
    [0.8, 0.8, 3.0, 0.7],
    [0.5, 0.5, 1.5, 0.5],
    [0.0, 0.0, 0.0, 1.0],
    [0.0, 0.0, 0.0, 0.4],
    [0.0, 0.0, 0.0, 0.1],
];
/// A governor is checked first with a safe set that is this many times as large as the one that is shipped.
const OVERDRIVE: f64 = 1.1;
const CONSTRAINT_OVERDRIVE: f64 = 1.02;
/// How often a rung may give up room at a constraint, and the least share that it then keeps.
const RETREATS: usize = 4;
const RETREAT: (f64, f64) = (0.7, 0.98);
/// A bolder rung must make moves this much cheaper.
const WORTHWHILE: f64 = 0.02;
/// The standard deviations of jitter that the target set has room for, and the multiple of any offset.
const JITTERS: f64 = 5.0;
const OFFSETS: f64 = 1.5;
/// The actuators lag by up to this share of the delay margin, and by no more than so many ticks.
const LAG: (f64, f64) = (0.4, 2.0);
/// The operations that one search may take, if the generator is optimised and if not, and its most batches.
const BUDGET: [f64; 2] = [1.5e9, 2e8];
const MOST_BATCHES: f64 = 24.0;

type Verdict<T> = Result<T, Box<Failure>>;

/// A regulator on trial.
pub struct Rig<'a> {
    design: &'a Design,
    simulator: &'a Simulator<'a>,
    loops: &'a Loops<'a>,
    pub settings: Settings,
    pub response: Response,
    /// The most at any parameters, of each state and then each input.
    pub jitter: Vec<f64>,
    /// How far from the set-point the uncertain parameters leave each state.
    pub offsets: Vec<f64>,
    pub target_set: TargetSet,
    pub scope: Scope<'a>,
}

/// A rung, as far as it has been tried.
struct Candidate {
    boldness: Boldness,
    retreats: usize,
    /// Of a sample of moves, once that has passed.
    cost: Option<f64>,
}

impl<'a> Rig<'a> {
    pub fn new(
        design: &'a Design,
        simulator: &'a Simulator<'a>,
        loops: &'a Loops<'a>,
        settings: Settings,
    ) -> Self {
        let (model, ticks) = (&design.model, loops.ticks_per_decay());
        let (period, late) = (model.timing.period().unwrap_or(1.0), model.delay.ticks);
        let (response, jitter) = loops.responses(Some(&settings));
        let width = |(axis, tolerance): (usize, &f64)| tolerance + JITTERS * jitter[axis];
        let mut rig = Self {
            design,
            simulator,
            loops,
            settings,
            offsets: vec![0.0; model.states.len()],
            target_set: TargetSet {
                widths: model.tolerance.iter().enumerate().map(width).collect(),
                stay: (3.0 * ticks) as usize + 2 * late + 10,
                patience: 0,
                reserves: Vec::new(),
            },
            scope: Scope {
                model,
                time_constant: period * (ticks + late as f64),
                longest_lag: sga_ir::text::significant(
                    (LAG.0 * response.margins.delay).min(LAG.1 * period),
                    2,
                ),
                whole_jumps: true,
                jumps_in_moves: true,
                moves: false,
                reserves: Vec::new(),
            },
            response,
            jitter,
        };
        rig.govern(&rig.rung(RUNGS[6]));
        rig.allow_for_offsets();
        rig
    }

    fn model(&self) -> &'a Model {
        &self.design.model
    }

    pub fn law(&self) -> Law {
        Regulator::new(self.model(), &self.settings).around(self.model(), &self.design.deployed.law)
    }

    pub fn falsifier<'b>(&'b self, law: &'b Law) -> Falsifier<'b> {
        Falsifier {
            simulator: self.simulator,
            regulator: (law, &self.design.deployed.precomputed),
            target_set: &self.target_set,
            scope: &self.scope,
        }
    }

    /// Of about one batch of episodes.
    pub fn batch_operations(&self) -> f64 {
        let tick = tick_operations(&self.law()) + 20 * self.simulator.plant.operations();
        (40.0 * self.loops.ticks_per_decay() + 200.0) * (LANES * tick) as f64
    }

    fn batches(&self) -> usize {
        let budget = BUDGET[usize::from(!effort::is_optimised())];
        (budget / self.batch_operations()).clamp(2.0, MOST_BATCHES) as usize
    }

    fn rung(&self, [inputs, nonlinear, linear, region]: [f64; 4]) -> Boldness {
        Boldness {
            inputs,
            nonlinear,
            linear,
            constraints: vec![1.0; self.model().constraints.len()],
            reserves: vec![0.0; self.model().constraints.len()],
            region,
        }
    }

    fn govern(&mut self, boldness: &Boldness) {
        let (model, (n, own)) = (
            self.model(),
            (self.model().states.len(), self.model().own_states),
        );
        // The last inputs shake as the inputs do.
        let spreads = [&self.jitter[..n], &self.jitter[own..]].concat();
        let offsets = self.offsets.iter().chain(std::iter::repeat(&0.0));
        let reach = Vec::from_iter(
            spreads
                .iter()
                .zip(offsets)
                .map(|(jitter, offset)| JITTERS * jitter + OFFSETS * offset),
        );
        let visited = &self.design.findings.check.visited;
        let governor = admissible_set(model, &self.loops.points[0], visited, &reach, boldness);
        self.scope.reserves.clone_from(&governor.reserves);
        self.target_set.reserves.clone_from(&governor.reserves);
        let hops = 10.0 * furthest(model) / boldness.region;
        self.target_set.patience =
            ((150.0 + hops) * self.loops.ticks_per_decay()) as usize + 50 * model.delay.ticks + 500;
        self.settings.governor = governor;
    }

    /// Where nobody has said how near the set-point is near enough, the plant may rest wherever its
    /// uncertain parameters leave it, within half a region.
    fn allow_for_offsets(&mut self) {
        let model = self.model();
        let points = self.loops.operating_points().into_iter();
        let corners = points.flat_map(|point| uncertain_corners(model, &point.params, 8));
        let episodes = Vec::from_iter(corners.map(|params| self.scope.at_rest(params)));
        let brief = TargetSet {
            stay: usize::MAX,
            patience: 10 * self.target_set.stay,
            ..self.target_set.clone()
        };
        if episodes.is_empty() {
            return;
        }
        let law = &self.law();
        let outcomes = Falsifier {
            target_set: &brief,
            ..self.falsifier(law)
        }
        .play(&episodes, Gains::Own);
        for axis in (0..model.own_states).filter(|&axis| !model.is_free(axis)) {
            let most = outcomes
                .iter()
                .map(|own| own.deviation[axis].abs())
                .fold(0.0, f64::max);
            self.offsets[axis] = most * f64::from(most > self.target_set.widths[axis]);
            if model.options.tolerance.is_none() {
                self.target_set.widths[axis] +=
                    (OFFSETS * most).min(0.5 * model.options.region[axis]);
            }
        }
    }

    /// The geometric mean over one batch. It is infinite if that fails.
    pub fn cost_of_starts(&self) -> f64 {
        self.sampled_cost(&[Kind::Start], 1)
            .unwrap_or(f64::INFINITY)
    }

    fn sampled_cost(&self, kinds: &[Kind], batches: usize) -> Verdict<f64> {
        let law = &self.law();
        let falsifier = self.falsifier(law);
        let outcomes = falsifier.judge(&falsifier.sample(kinds, batches, 400), Gains::Own)?;
        let logarithms = outcomes
            .iter()
            .map(|own| libm::log(own.cost.abs() + 1e-300));
        Ok(libm::exp(logarithms.sum::<f64>() / outcomes.len() as f64))
    }

    fn search(&self, kinds: &[Kind], share: usize, seed: u64) -> Verdict<usize> {
        self.falsifier(&self.law())
            .run(kinds, self.batches().div_ceil(share), seed)
    }

    /// Gives the number of episodes that the final regulator ran. After a failure, the settings are those that failed.
    pub fn check(&mut self, retuned: &[Controller], report: Report) -> Verdict<usize> {
        if !self.model().ungoverned().is_empty() && self.search(&[Kind::Jump], 4, 410).is_err() {
            (self.scope.whole_jumps, self.scope.jumps_in_moves) = (false, false);
        }
        let mut episodes = self.search(
            &self.scope.kinds(),
            if self.model().targets().is_empty() {
                1
            } else {
                2
            },
            420,
        )?;
        if !self.model().targets().is_empty() {
            report(Event::Step("choosing the governor"));
            self.scope.moves = true;
            let mut chosen = self.choose_governor();
            if chosen.is_err() && self.scope.jumps_in_moves && !self.model().ungoverned().is_empty()
            {
                self.scope.jumps_in_moves = false;
                chosen = self.choose_governor();
            }
            episodes = chosen?;
        }
        if !retuned.is_empty() {
            episodes += self.falsifier(&self.law()).run_retuned(retuned)?;
        }
        Ok(episodes)
    }

    /// The cheapest rung that is left is searched, until one passes.
    fn choose_governor(&mut self) -> Verdict<usize> {
        // Fewer episodes can vouch only for a more timid governor.
        let first = if self.batches() < 8 { 3 } else { 0 };
        let mut candidates = Vec::from_iter(RUNGS[first..].iter().map(|&rung| Candidate {
            boldness: self.rung(rung),
            retreats: 0,
            cost: None,
        }));
        loop {
            let at = next_candidate(&candidates);
            let candidate = &candidates[at];
            self.govern(&overdriven(&candidate.boldness));
            let verdict = match candidate.cost {
                None => self
                    .sampled_cost(&[Kind::Moves], 2)
                    .map(|cost| candidates[at].cost = Some(cost)),
                Some(_) => {
                    match self.search(&[Kind::Moves, Kind::Moves, Kind::Wild, Kind::Lag], 1, 430) {
                        Ok(_) => {
                            self.govern(&candidate.boldness);
                            match self.search(&self.scope.kinds(), 1, 440) {
                                Ok(episodes) => return Ok(episodes),
                                Err(failure) => Err(failure),
                            }
                        }
                        Err(failure) => Err(failure),
                    }
                }
            };
            let Err(failure) = verdict else { continue };
            if !self.retreat(&mut candidates[at], &failure) {
                // What is bolder would fail too.
                candidates.drain(..=at);
            }
            if candidates.is_empty() {
                return Err(failure);
            }
        }
    }

    /// Leaves more room at the constraints that a move passed. False if that is no cure.
    fn retreat(&self, candidate: &mut Candidate, failure: &Failure) -> bool {
        let model = self.model();
        let is_cured = failure.breach().is_some()
            && failure.kind == Kind::Moves
            && candidate.boldness.inputs > 0.0;
        let graph = &mut model.graph.clone();
        let mut has_face = false;
        for (at, (own, [least, most])) in
            model.constraints.iter().zip(&failure.extremes).enumerate()
        {
            let usual = model.at_equilibrium(graph, own.value);
            let excess = (own.low - least).max(most - own.high);
            // With the set-point at the limit, a share of its room is nothing.
            if excess > 0.0 && model.has_unreachable_targets() && graph.uses(usual).params {
                candidate.boldness.reserves[at] += 2.0 * excess;
                has_face = true;
            }
            let usual =
                sga_ir::Tape::new(graph, &[usual]).run_on(sga_ir::Float::F64, &model.defaults())[0];
            let shares = [(own.low, least), (own.high, most)]
                .map(|(end, own)| (end - usual) / (own - usual));
            let passed = [*least < own.low, *most > own.high];
            for side in (0..2).filter(|&side| passed[side]) {
                candidate.boldness.constraints[at] *= (RETREAT.1 * shares[side]).max(RETREAT.0);
                has_face |= self.settings.governor.guards(at);
            }
        }
        (candidate.retreats, candidate.cost) = (candidate.retreats + 1, None);
        is_cured && has_face && candidate.retreats <= RETREATS
    }

    /// What the live parameters that are no targets may not do.
    pub fn caveat(&self) -> Option<String> {
        let names = self
            .model()
            .ungoverned()
            .into_iter()
            .map(|at| format!("`{}`", self.model().params[at].bare_name()));
        let names = Some(Vec::from_iter(names).join(", ")).filter(|names| !names.is_empty())?;
        match (self.scope.whole_jumps, self.scope.jumps_in_moves) {
            (false, _) => Some(format!(
                "the loop bears steps of a third of the range of {names}, but not every jump"
            )),
            (true, false) => Some(format!(
                "the loop bears any jump of {names} at rest, but not in the middle of a move"
            )),
            (true, true) => None,
        }
    }
}

/// From the boldest down, the first whose cost is not known, until the costs have begun to rise. Then the
/// most timid of the cheapest.
fn next_candidate(candidates: &[Candidate]) -> usize {
    let (mut best, mut least) = (0, f64::INFINITY);
    for (at, candidate) in candidates.iter().enumerate() {
        let Some(cost) = candidate.cost else {
            return at;
        };
        if cost > (1.0 + WORTHWHILE) * least {
            break;
        }
        (best, least) = (at, least.min(cost));
    }
    best
}

fn overdriven(boldness: &Boldness) -> Boldness {
    Boldness {
        inputs: OVERDRIVE * boldness.inputs,
        nonlinear: OVERDRIVE * boldness.nonlinear,
        linear: OVERDRIVE * boldness.linear,
        constraints: boldness
            .constraints
            .iter()
            .map(|share| CONSTRAINT_OVERDRIVE * share)
            .collect(),
        ..boldness.clone()
    }
}

/// The most regions that a set-point is from the default one.
fn furthest(model: &Model) -> f64 {
    let distances = model.written_corners().into_iter().flat_map(|params| {
        let axes = model
            .values(&model.plant.setpoint, &params)
            .into_iter()
            .zip(&model.setpoint);
        axes.zip(&model.options.region)
            .map(|((centre, usual), width)| (centre - usual).abs() / width)
    });
    distances.fold(0.0, f64::max).min(1e3)
}
