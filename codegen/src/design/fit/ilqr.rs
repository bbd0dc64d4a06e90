//! Trajectory optimisation by iterative LQR, with a task in each lane.
//!
//! Input and rate limits are kept exactly. The other constraints enter by an augmented Lagrangian. Its penalty
//! multiplies the cost, so that it needs no unit, and is soft while a first guess is far beyond them.

use sga_ir::lanes::{add_product, get_lane, lanes, merge, set_lane, vectorised};
use sga_ir::{Float, LANES, Lanes, Machine, Tape};
use sga_model::Tick;
use sga_runtime::support::Real;

use super::guide::Guide;
use super::input_box::InputBox;
use super::sweep::Sweep;
use crate::controller::law::Law;
use crate::parallel;
use crate::solve::linear;
use crate::verify::simulate::Start;

const ZERO: Lanes = [0.0; LANES];
/// A lane is done once a whole step gains less than this share, or once only steps this short gain.
const CONVERGED: f64 = 2e-5;
const SHORTEST_STEP: f64 = 1e-4;
/// Between updates of the multipliers, less will do.
const CONVERGED_FOR_MULTIPLIERS: f64 = 1e-4;
/// The multipliers are updated until no constraint is passed by more than this.
const FEASIBLE: f64 = 1e-4;
/// Tries of a step, each shorter than the last, for one backward pass.
const TRIES: usize = 2;
/// The least share of the set-point's curvature that the cost is taken to have.
const FLATTEST: f64 = 0.05;

/// A start, and a first guess of its inputs.
pub struct Task<'a> {
    pub start: Start<'a>,
    /// For the first ticks.
    pub prefix: Guide,
    /// Whether the start's controller steers from then on. Otherwise the inputs stay at their trim.
    pub steered: bool,
    /// States for each tick and the end, which need not obey the plant. If there are any, multiple
    /// shooting makes the guess from them.
    pub outline: Vec<f64>,
}

impl<'a> Task<'a> {
    pub fn new(start: Start<'a>, prefix: Guide, steered: bool) -> Self {
        Self {
            start,
            prefix,
            steered,
            outline: Vec::new(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    /// In ticks.
    pub horizon: usize,
    pub iterations: usize,
    /// The penalty's weight, and how far inside each state's limits it starts.
    pub penalty_weight: f64,
    pub margins: &'a [f64],
    /// Whether the multipliers are updated whenever a lane has converged. Otherwise they stay zero.
    pub multipliers: bool,
}

#[derive(Clone, Debug)]
pub struct Trajectory {
    pub guide: Guide,
    /// For each tick and input, the first and the second derivative of the cost by that input.
    pub sensitivities: Vec<[f64; 2]>,
    /// It includes `rest`, LQR's estimate of the cost after the horizon.
    pub cost: f64,
    pub rest: f64,
    /// Of the cost, by the start.
    pub gradient: Vec<f64>,
    /// The cost with its penalty.
    pub merit: f64,
    /// The most by which a state limit is passed.
    pub excess: f64,
}

#[derive(Clone)]
pub struct Ilqr<'a> {
    pub tick: &'a Tick,
    jacobian: Tape,
    linearisation: Tape,
    curvatures: Option<Tape>,
    /// Brings a first guess within the constraints of the inputs.
    pub(super) projection: Tape,
    limits: InputBox,
}

/// Every lane's trajectory: each tick's state and inputs in a row, and each tick's excesses.
#[derive(Clone)]
pub(super) struct Path {
    pub points: Vec<Lanes>,
    pub excesses: Vec<Lanes>,
    /// By how much each tick ends beyond the next one's start. Empty but for multiple shooting.
    pub gaps: Vec<Lanes>,
    /// The cost, the rest and the sum of squares that is penalised.
    pub totals: [Lanes; 3],
}

pub(super) struct Batch<'a> {
    pub ilqr: &'a Ilqr<'a>,
    pub settings: Settings<'a>,
    pub forward: Machine,
    jacobian: Machine,
    /// The value function after the horizon, and the cost's Hessian.
    terminal: Vec<Lanes>,
    hessian: Vec<Lanes>,
    trim: Vec<Lanes>,
    curvatures: Option<(Machine, Vec<Lanes>)>,
    /// For each tick and constraint, how far inside its penalty starts: the margin, and its multiplier.
    shifts: Vec<Lanes>,
    /// From the last backward pass.
    sensitivities: Vec<[Lanes; 2]>,
    gradient: Vec<Lanes>,
    pub results: Vec<Lanes>,
}

impl<'a> Ilqr<'a> {
    pub fn new(tick: &'a Tick) -> Self {
        Self {
            tick,
            jacobian: tick.jacobian(),
            linearisation: linear::matrices(&tick.model),
            curvatures: tick.curvatures(),
            projection: tick.model.projection(true),
            limits: InputBox::new(&tick.model),
        }
    }

    /// `warm_start` is the law of the tasks' controllers.
    pub fn solve(&self, warm_start: &Law, tasks: &[Task], settings: Settings) -> Vec<Trajectory> {
        let batches: Vec<&[Task]> = tasks.chunks(LANES).collect();
        let solve = |tasks: &&[Task]| {
            vectorised(
                #[inline(always)]
                || Batch::new(self, tasks, settings).solve(warm_start, tasks),
            )
        };
        parallel::map(&batches, solve).concat()
    }
}

impl<'a> Batch<'a> {
    fn new(ilqr: &'a Ilqr<'a>, tasks: &[Task], settings: Settings<'a>) -> Self {
        let tick = ilqr.tick;
        let (n, m) = (tick.model.states.len(), tick.model.inputs.len());
        let mut batch = Self {
            ilqr,
            settings,
            forward: Machine::new(&tick.forward, Float::F64),
            jacobian: Machine::new(&ilqr.jacobian, Float::F64),
            terminal: vec![ZERO; n * n],
            hessian: vec![ZERO; (n + m) * (n + m)],
            trim: vec![ZERO; m],
            gradient: vec![ZERO; n],
            sensitivities: vec![[ZERO; 2]; settings.horizon * m],
            curvatures: (ilqr.curvatures.as_ref()).map(|tape| {
                (
                    Machine::new(tape, Float::F64),
                    vec![ZERO; tape.outputs.len()],
                )
            }),
            shifts: Vec::from_iter(settings.margins.iter().map(|&margin| [margin; LANES]))
                .repeat(settings.horizon),
            results: vec![ZERO; ilqr.jacobian.outputs.len()],
        };
        let mut curvature = Vec::new();
        for (lane, task) in tasks.iter().enumerate() {
            let operating_point = &task.start.controller.operating_point;
            if lane == 0
                || operating_point.params != tasks[lane - 1].start.controller.operating_point.params
            {
                curvature =
                    linear::cost_hessian(&tick.model, &ilqr.linearisation, &operating_point.params);
            }
            for machine in [&mut batch.forward, &mut batch.jacobian]
                .into_iter()
                .chain(batch.curvatures.as_mut().map(|own| &mut own.0))
            {
                machine.load(lane, &operating_point.params);
            }
            set_lane(&mut batch.terminal, lane, operating_point.lqr.p.as_slice());
            set_lane(&mut batch.hessian, lane, &curvature);
            set_lane(&mut batch.trim, lane, &operating_point.trim);
        }
        batch
    }

    pub fn sizes(&self) -> [usize; 3] {
        let tick = self.ilqr.tick;
        [
            tick.model.states.len(),
            tick.model.inputs.len(),
            tick.excesses(),
        ]
    }

    #[inline(always)]
    fn solve(&mut self, warm_start: &Law, tasks: &[Task]) -> Vec<Trajectory> {
        let ([n, m, _], horizon) = (self.sizes(), self.settings.horizon);
        let mut sweep = Sweep::new(n, m);
        let mut policy = vec![ZERO; horizon * m * (n + 1)];
        let mut path = self.first_guess(warm_start, tasks, (&mut sweep, &mut policy));
        let mut trial = path.clone();
        let mut lengths = [1.0; LANES];
        let converged = if self.settings.multipliers && !self.shifts.is_empty() {
            CONVERGED_FOR_MULTIPLIERS
        } else {
            CONVERGED
        };

        let mut done = lanes!(l => l >= tasks.len() || !self.merit(&path)[l].is_finite());
        for _ in 0..self.settings.iterations {
            if done == [true; LANES] {
                break;
            }
            self.backward(&path, &mut sweep, &mut policy);
            let mut waiting = done.map(|done| !done);
            for _ in 0..TRIES {
                self.step(&path, &policy, &lengths, &mut trial);
                let (old, new) = (self.merit(&path), self.merit(&trial));
                let better = lanes!(l => waiting[l] && new[l] < old[l]);
                merge(&mut path.points, &trial.points, &better);
                merge(&mut path.excesses, &trial.excesses, &better);
                merge(&mut path.totals, &trial.totals, &better);
                for lane in (0..LANES).filter(|&lane| waiting[lane]) {
                    done[lane] = (new[lane] - old[lane]).abs()
                        <= converged * lengths[lane] * old[lane]
                        || lengths[lane] < SHORTEST_STEP;
                    lengths[lane] =
                        f64::min(1.0, lengths[lane] * if better[lane] { 2.0 } else { 0.3 });
                }
                waiting = lanes!(l => waiting[l] && !better[l] && !done[l]);
                if waiting == [false; LANES] {
                    break;
                }
            }
            for lane in 0..tasks.len() {
                if done[lane]
                    && self.settings.multipliers
                    && self.update_multipliers(&mut path, lane)
                {
                    done[lane] = false;
                    lengths[lane] = 1.0;
                }
            }
        }
        let merit = self.merit(&path);
        (0..tasks.len())
            .map(|lane| self.trajectory(&path, &policy, lane, merit[lane]))
            .collect()
    }

    /// False if the lane keeps its constraints already.
    fn update_multipliers(&mut self, path: &mut Path, lane: usize) -> bool {
        let margins = || self.settings.margins.iter().cycle();
        let mut excesses = path.excesses.iter().zip(margins());
        if !excesses.any(|(excess, margin)| excess[lane] + margin > FEASIBLE) {
            return false;
        }
        let mut squares = 0.0;
        for ((shift, excess), margin) in self.shifts.iter_mut().zip(&path.excesses).zip(margins()) {
            shift[lane] = margin + (shift[lane] + excess[lane]).max(0.0);
            squares += (excess[lane] + shift[lane]).max(0.0).powi(2);
        }
        path.totals[2][lane] = squares;
        true
    }

    fn merit(&self, path: &Path) -> Lanes {
        let [cost, _, squares] = &path.totals;
        let merit = lanes!(l => cost[l] * (1.0 + self.settings.penalty_weight * squares[l]));
        merit.map(|merit| if merit >= 0.0 { merit } else { f64::INFINITY })
    }

    #[inline(always)]
    pub fn step(&mut self, path: &Path, policy: &[Lanes], lengths: &Lanes, trial: &mut Path) {
        let [n, m, _] = self.sizes();
        self.roll_out(
            trial,
            #[inline(always)]
            |tick, x, inputs| {
                let (old, policy) = (
                    &path.points[tick * (n + m)..],
                    &policy[tick * m * (n + 1)..],
                );
                for (at, input) in inputs.iter_mut().enumerate() {
                    *input = lanes!(l => old[n + at][l] + lengths[l] * policy[at][l]);
                    for axis in 0..n {
                        let change = lanes!(l => x[axis][l] - old[axis][l]);
                        add_product(input, &policy[(axis + 1) * m + at], &change);
                    }
                }
            },
        );
    }

    /// From the path's first state, with the inputs that `choose` gives for each tick and state.
    #[inline(always)]
    pub fn roll_out(
        &mut self,
        path: &mut Path,
        mut choose: impl FnMut(usize, &[Lanes], &mut [Lanes]),
    ) {
        let [n, m, limited] = self.sizes();
        let [mut cost, mut rest, mut squares] = [ZERO; 3];
        for tick in 0..self.settings.horizon {
            let (x, later) = path.points[tick * (n + m)..].split_at_mut(n);
            let (inputs, next) = later.split_at_mut(m);
            choose(tick, x, inputs);
            for (at, input) in inputs.iter_mut().enumerate() {
                let [low, high] = self.ilqr.limits.ends(at, x, &self.trim).0;
                *input = lanes!(l => if input[l] < low[l] { low[l] } else if input[l] > high[l] { high[l] } else { input[l] });
            }
            self.forward.run(x, inputs, &mut self.results);
            next[..n].copy_from_slice(&self.results[..n]);
            for (x, gap) in next[..n].iter_mut().zip(path.gaps.iter().skip(tick * n)) {
                *x = lanes!(l => x[l] - gap[l]);
            }
            cost = lanes!(l => cost[l] + self.results[n][l]);
            for (at, excess) in self.results[n + 1..][..limited].iter().enumerate() {
                path.excesses[tick * limited + at] = *excess;
                let shift = &self.shifts[tick * limited + at];
                let beyond = lanes!(l => (excess[l] + shift[l]).max(0.0));
                add_product(&mut squares, &beyond, &beyond);
            }
        }
        let (end, pull) = self.terminal_pull(path);
        end.iter()
            .zip(&pull)
            .for_each(|(x, pull)| add_product(&mut rest, x, pull));
        path.totals = [lanes!(l => cost[l] + rest[l]), rest, squares];
    }

    /// The last state, and `P` times it.
    fn terminal_pull(&self, path: &Path) -> (Vec<Lanes>, Vec<Lanes>) {
        let wrap = &self.ilqr.tick.model.options.wrap;
        let end = wrapped(&path.points[path.points.len() - wrap.len()..], wrap);
        let row = |row: &[Lanes]| {
            let mut sum = ZERO;
            row.iter()
                .zip(&end)
                .for_each(|(entry, x)| add_product(&mut sum, entry, x));
            sum
        };
        let pull = self.terminal.chunks(end.len()).map(row).collect();
        (end, pull)
    }

    #[inline(always)]
    pub fn backward(&mut self, path: &Path, sweep: &mut Sweep, policy: &mut [Lanes]) {
        let [n, m, limited] = self.sizes();
        let penalty_weight = self.settings.penalty_weight;
        let doubled =
            |values: &[Lanes]| values.iter().map(|value| value.map(|x| 2.0 * x)).collect();
        sweep.derivative = doubled(&self.terminal_pull(path).1);
        sweep.curvature = doubled(&self.terminal);
        let [cost, _, squares] = &path.totals;
        let weight = lanes!(l => penalty_weight * cost[l] / (1.0 + penalty_weight * squares[l]));
        let mut hessian = self.hessian.clone();
        for (tick, policy) in policy.chunks_exact_mut(m * (n + 1)).enumerate().rev() {
            let (x, inputs) = path.points[tick * (n + m)..][..n + m].split_at(n);
            self.jacobian.run(x, inputs, &mut self.results);
            if !path.gaps.is_empty() {
                sweep.shift(&path.gaps[tick * n..][..n]);
            }
            let curvatures = self.curvatures.as_mut().map(|(machine, diagonals)| {
                machine.run(x, inputs, diagonals);
                bend(&self.hessian, &diagonals[..n + m], n, &mut hessian);
                &diagonals[n + m..]
            });
            sweep.expand(&self.results, &hessian);
            for (at, derivatives) in self.results.chunks_exact(n + m).skip(n + 1).enumerate() {
                let (excess, shift) = (
                    &path.excesses[tick * limited + at],
                    &self.shifts[tick * limited + at],
                );
                let residual = lanes!(l => excess[l] + shift[l]);
                sweep.penalise(&residual, derivatives, &weight);
                if let Some(curvatures) = curvatures {
                    let multiplier = lanes!(l => 2.0 * weight[l] * residual[l].max(0.0));
                    sweep.add_diagonal(&curvatures[at * (n + m)..][..n + m], &multiplier);
                }
            }
            for (input, own) in self.sensitivities[tick * m..][..m].iter_mut().enumerate() {
                *own = sweep.sensitivity(input);
            }
            sweep.minimise(
                inputs,
                &|input| self.ilqr.limits.ends(input, x, &self.trim),
                self.ilqr.limits.first_last,
                policy,
            );
        }
        self.gradient.clone_from(&sweep.derivative);
    }

    fn trajectory(&self, path: &Path, policy: &[Lanes], lane: usize, merit: f64) -> Trajectory {
        let ([n, m, _], wrap) = (self.sizes(), &self.ilqr.tick.model.options.wrap);
        let (mut states, mut inputs) = (Vec::new(), Vec::new());
        for point in get_lane(&path.points, lane).chunks(n + m) {
            states.extend(wrapped_state(point, wrap));
            inputs.extend_from_slice(&point[n..]);
        }
        let [cost, rest, _] = path.totals.map(|total| total[lane]);
        let excess = path
            .excesses
            .iter()
            .map(|excess| excess[lane])
            .fold(-1.0, f64::max);
        let gains = policy.chunks(m * (n + 1)).flat_map(|own| &own[m..]);
        Trajectory {
            guide: Guide {
                states,
                inputs,
                gains: gains.map(|gain| gain[lane]).collect(),
            },
            sensitivities: self
                .sensitivities
                .iter()
                .map(|pair| pair.map(|own| own[lane]))
                .collect(),
            cost,
            rest,
            gradient: get_lane(&self.gradient, lane),
            merit,
            excess,
        }
    }
}

/// The cost's Hessian where its diagonal differs by `changes` from the `usual` one. Where a cost levels off in one
/// of the `n` states, the usual curvature would allow only tiny steps.
#[inline(always)]
fn bend(usual: &[Lanes], changes: &[Lanes], n: usize, hessian: &mut [Lanes]) {
    let size = changes.len();
    hessian.copy_from_slice(usual);
    for (i, change) in changes.iter().enumerate() {
        let own = &usual[i * (size + 1)];
        if i < n && change.iter().any(|&change| change < 0.0) {
            let root = lanes!(l => if change[l] < 0.0 { (1.0 + change[l] / own[l]).max(FLATTEST).sqrt() } else { 1.0 });
            for at in (0..size).flat_map(|j| [i * size + j, j * size + i]) {
                hessian[at] = lanes!(l => root[l] * hessian[at][l]);
            }
        }
        let entry = &mut hessian[i * (size + 1)];
        *entry = lanes!(l => entry[l] + change[l].max(0.0));
    }
}

pub(super) fn wrapped_state(x: &[f64], wrap: &[bool]) -> impl Iterator<Item = f64> {
    x.iter()
        .zip(wrap)
        .map(|(x, &wraps)| if wraps { x.wrap() } else { *x })
}

pub(super) fn wrapped(x: &[Lanes], wrap: &[bool]) -> Vec<Lanes> {
    x.iter()
        .zip(wrap)
        .map(|(x, &wraps)| if wraps { x.map(Real::wrap) } else { *x })
        .collect()
}
