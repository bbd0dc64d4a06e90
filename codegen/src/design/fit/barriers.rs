//! Chooses a guard's barriers, from the states and inputs of good trajectories.

use sga_ir::sampling::quantile;
use sga_ir::{Float, Graph, Id, Point, Tape, Var};
use sga_model::{Exponential, LEAST_SCALE, Model, Tick, Timing, full_jacobian};

use super::plan::{
    BRAKING, BRISK, DIRECT, LEAST_MARGIN, MARGIN_FACTOR, NEGLIGIBLE, STEADY_BRAKING, TOO_LOW,
    UNUSED, WIDEST_MARGIN,
};
use crate::controller::law::{Barrier, Guard, OperatingPoint, Signals};

/// That of a ball's place on a beam, or of a quadrotor's.
const HIGHEST_DEGREE: usize = 4;

/// Nearer a limit than this share of its room, the need for braking is mostly noise.
const CLEAR: f64 = 0.02;
/// Most visits lie on the slow way in, so the few that brake hard must not be taken for outliers.
const NEARLY_ALL: f64 = 0.998;
/// The pushes by which the strongest braking is sought. It is unlimited if it still grows between the last two.
const REACHES: [f64; 5] = [0.3, 1.0, 4.0, 1e4, 1e6];

/// One tick of a trajectory.
pub struct Visit<'a> {
    pub operating_point: &'a OperatingPoint,
    pub deviation: &'a [f64],
    pub inputs: &'a [f64],
}

struct Chooser<'a> {
    tick: &'a Tick,
    model: &'a Model,
    graph: Graph,
    nominal: &'a OperatingPoint,
    visits: &'a [Visit<'a>],
    /// The size of a strong push by each input.
    pushes: &'a [f64],
}

/// A constraint that the inputs hardly reach gets no barrier, and is left to the training's penalty.
pub fn guard(tick: &Tick, nominal: &OperatingPoint, visits: &[Visit], pushes: &[f64]) -> Guard {
    let mut chooser = Chooser {
        tick,
        model: &tick.model,
        graph: tick.model.graph.clone(),
        nominal,
        visits,
        pushes,
    };
    let mut guard = Guard::default();
    for constraint in 0..tick.excesses() {
        if tick.model.constraints[constraint].uses_inputs {
            guard.margins.push(0.0);
            continue;
        }
        let barrier = chooser.barrier(constraint);
        let error = barrier
            .as_ref()
            .map_or(0.0, |barrier| chooser.error(barrier));
        guard
            .margins
            .push((LEAST_MARGIN + MARGIN_FACTOR * error).min(WIDEST_MARGIN));
        guard.barriers.extend(barrier);
    }
    guard
}

/// The root mean square of one entry of some rows.
fn typical(rows: &[Vec<f64>], at: usize) -> f64 {
    (rows.iter().map(|row| row[at].powi(2)).sum::<f64>() / rows.len() as f64).sqrt()
}

/// As a share of the limit's distance from the set-point, like the tick's.
fn excess(barrier: &Barrier, value: f64) -> f64 {
    excess_at(barrier, 0, value).max(excess_at(barrier, 1, value))
}

fn excess_at(barrier: &Barrier, side: usize, value: f64) -> f64 {
    (value - barrier.origins[side]) / (barrier.limits[side] - barrier.origins[side]) - 1.0
}

impl Chooser<'_> {
    /// The values of some expressions at each visit.
    fn along(&self, roots: &[Id]) -> Vec<Vec<f64>> {
        let tape = Tape::new(&self.graph, roots);
        let run = |visit: &Visit| {
            let point = Point {
                states: &visit.operating_point.absolute(visit.deviation),
                inputs: visit.inputs,
                params: &visit.operating_point.params,
            };
            tape.run(Float::F64, point)
        };
        self.visits.iter().map(run).collect()
    }

    /// At each visit, the share of the constraint's room that its excess is measured by.
    fn scales(&mut self, barrier: &Barrier) -> Vec<f64> {
        if !self.model.constraints[barrier.constraint].touches {
            return vec![1.0; self.visits.len()];
        }
        let deviation = self.graph.vars(Var::State, self.model.states.len());
        let scale = self.model.scale(&mut self.graph, &deviation);
        let tape = Tape::new(&self.graph, &[scale]);
        let at = |visit: &Visit| {
            tape.run(
                Float::F64,
                Point {
                    states: visit.deviation,
                    inputs: &[],
                    params: &[],
                },
            )[0] + LEAST_SCALE
        };
        self.visits.iter().map(at).collect()
    }

    fn at_rest(&self, roots: &[Id]) -> Vec<f64> {
        Tape::new(&self.graph, roots).run(Float::F64, self.nominal.at_rest())
    }

    /// At each visit, the change in a tick of what the inputs move, and its derivative by each of them.
    fn changes(&mut self, barrier: &Barrier) -> Vec<Vec<f64>> {
        let signals = barrier.signals(&mut self.graph, self.model);
        let mut roots = vec![self.graph.sub(signals.predicted, signals.steered)];
        for input in 0..self.pushes.len() {
            roots.extend(
                self.graph
                    .derivatives(&[signals.predicted], Var::Input(input)),
            );
        }
        self.along(&roots)
    }

    fn barrier(&mut self, at: usize) -> Option<Barrier> {
        let constraint = self.model.constraints[at];
        // The law does not see a free state.
        let states = self.graph.uses(constraint.value).states;
        if (0..self.model.states.len())
            .any(|axis| states >> axis & 1 == 1 && self.model.is_free(axis))
        {
            return None;
        }
        let mut barrier = Barrier {
            constraint: at,
            limits: [constraint.low, constraint.high],
            origins: constraint.origins(self.at_rest(&[constraint.value])[0]),
            relative_degree: 1,
            lag: 1.0 / self.nominal.lqr.rates.slowest,
            lead: match self.model.timing {
                Timing::Held(period) => 0.5 * period,
                _ => self.tick.period,
            },
            is_frequent: self.tick.is_coarse,
            decelerations: [f64::INFINITY; 2],
            corrections: Vec::new(),
            period: self.tick.period,
            trim: self.nominal.trim.clone(),
        };
        // A jump of a live parameter may take the state where no start does.
        let is_needed = constraint.touches || !self.model.ungoverned().is_empty();
        if !is_needed && !self.is_approached(&barrier) {
            return None;
        }
        while !self.is_direct(&barrier) {
            if barrier.relative_degree == HIGHEST_DEGREE {
                return None;
            }
            barrier.relative_degree += 1;
        }
        self.shorten_lag(&mut barrier);
        barrier = self.corrected(&barrier, barrier.period);
        // Each correction costs a rate's cycles.
        let least = NEGLIGIBLE * typical(&self.changes(&barrier), 0);
        let rates = self.along(&self.model.dynamics);
        for (axis, correction) in barrier.corrections.iter_mut().enumerate() {
            *correction *= f64::from(correction.abs() * typical(&rates, axis) > least);
        }
        if barrier.brakes() {
            let pairs = self
                .decelerations(&barrier)
                .into_iter()
                .zip(self.needed(&barrier));
            let curving = barrier.signals(&mut self.graph, self.model).curving;
            let factor = if self.graph.is_zero(curving) {
                TOO_LOW
            } else {
                1.0
            };
            // Where braking grows with the speed, or on the way round a curved limit, no steady figure fits,
            // and a low one would be in the way.
            for (side, (available, needed)) in pairs.enumerate() {
                let is_too_low = available > 0.0 && needed > factor * available;
                barrier.decelerations[side] = if is_too_low { needed } else { available };
            }
        }
        let brakes =
            |side: usize| barrier.decelerations[side] > 0.0 || barrier.limits[side].is_infinite();
        (brakes(0) && brakes(1)).then_some(barrier)
    }

    /// Whether a good trajectory is ever near a limit, and on its way there.
    fn is_approached(&mut self, barrier: &Barrier) -> bool {
        let signals = barrier.signals(&mut self.graph, self.model);
        let nears = |row: &Vec<f64>| excess(barrier, row[1]) > excess(barrier, row[0]).max(-UNUSED);
        self.along(&[signals.value, signals.predicted])
            .iter()
            .any(nears)
    }

    /// A longer lag brakes sooner. It may not be in the way of the good trajectories.
    fn shorten_lag(&mut self, barrier: &mut Barrier) {
        let scales = self.scales(barrier);
        while barrier.relative_degree > 2 && barrier.lag > barrier.period {
            let value = barrier.signals(&mut self.graph, self.model).value;
            if self
                .along(&[value])
                .iter()
                .zip(&scales)
                .all(|(row, scale)| excess(barrier, row[0]) < 0.02 * scale)
            {
                return;
            }
            barrier.lag *= 0.7;
        }
    }

    /// Whether the inputs move its signal much within a tick, and about in proportion to the time. So a
    /// state that is much faster than a tick does not count as one in between.
    fn is_direct(&mut self, barrier: &Barrier) -> bool {
        let [half, whole] = [0.5, 1.0].map(|share| {
            let corrected = self.corrected(barrier, share * barrier.period);
            self.changes(&corrected)
        });
        let effect = |changes: &[Vec<f64>]| {
            let sum = |row: &Vec<f64>| {
                row[1..]
                    .iter()
                    .zip(self.pushes)
                    .map(|(gain, push)| gain.abs() * push)
                    .sum()
            };
            quantile(changes.iter().map(sum), 0.5)
        };
        effect(&whole) > DIRECT * typical(&whole, 0) && effect(&whole) < 3.0 * effect(&half)
    }

    /// With a prediction for this period that is exact for the linearisation.
    fn corrected(&mut self, barrier: &Barrier, period: f64) -> Barrier {
        let (model, n) = (self.model, self.model.states.len());
        let steered = barrier.signals(&mut self.graph, model).steered;
        let gradient = full_jacobian(&mut self.graph, &[steered], n, 0).concat();
        let gradient = self.at_rest(&gradient);
        let exact = Exponential::new(model, period).first;
        let correction = |axis: usize| {
            let whole: f64 = (0..n).map(|row| gradient[row] * exact[(row, axis)]).sum();
            whole - period * gradient[axis]
        };
        Barrier {
            corrections: match model.timing {
                Timing::Discrete(_) => Vec::new(),
                _ => (0..n).map(correction).collect(),
            },
            period,
            ..barrier.clone()
        }
    }

    /// Towards each limit, a share of what the inputs can give at nearly every visit that heads for it briskly.
    fn decelerations(&mut self, barrier: &Barrier) -> [f64; 2] {
        let changes = self.changes(barrier);
        let Signals {
            steered, curving, ..
        } = barrier.signals(&mut self.graph, self.model);
        let (motions, projection) = (
            self.along(&[curving, steered]),
            self.model.projection(false),
        );
        [1.0, -1.0].map(|inwards: f64| {
            let strongest = |((row, visit), motion): ((&Vec<f64>, &Visit), &Vec<f64>)| {
                let gains = || row[1..].iter().zip(self.pushes);
                let largest = gains().fold(f64::MIN_POSITIVE, |most, (gain, push)| {
                    most.max((gain * push).abs())
                });
                let forced = |reach: f64| -> f64 {
                    let push = |((gain, push), now): ((&f64, &f64), &f64)| {
                        now + reach * inwards * push * (gain * push / largest)
                    };
                    let inputs = &Vec::from_iter(gains().zip(visit.inputs).map(push));
                    let point = Point {
                        states: visit.deviation,
                        inputs,
                        params: &visit.operating_point.params,
                    };
                    let allowed = projection.run(Float::F64, point);
                    let changes = allowed.iter().zip(visit.inputs).zip(&row[1..]);
                    changes
                        .map(|((new, now), gain)| inwards * gain * (new - now))
                        .sum()
                };
                let efforts = REACHES.map(forced);
                let forced = match efforts {
                    [.., far, farthest]
                        if farthest > 0.9 * far * REACHES[4] / REACHES[3] && far > 0.0 =>
                    {
                        f64::INFINITY
                    }
                    _ => efforts.into_iter().fold(0.0, f64::max),
                };
                (inwards * row[0] + forced) / barrier.period - inwards * motion[0]
            };
            // Friction and decay brake little near the set-point, where nothing needs braking.
            let fast = BRISK
                * quantile(
                    motions.iter().map(|motion| -inwards * motion[1]),
                    NEARLY_ALL,
                );
            let visits = || changes.iter().zip(self.visits).zip(&motions);
            let all = || {
                visits()
                    .filter(|(_, motion)| fast <= 0.0 || -inwards * motion[1] >= fast)
                    .map(strongest)
            };
            let [least, low, usual] = [0.0, 0.05, 0.5].map(|share| quantile(all(), share));
            let share = if least > STEADY_BRAKING * usual && self.graph.is_zero(curving) {
                STEADY_BRAKING
            } else {
                BRAKING
            };
            share * low.max(0.25 * usual)
        })
    }

    /// Towards each limit, the steady deceleration that would stop nearly all good trajectories in time.
    fn needed(&mut self, barrier: &Barrier) -> [f64; 2] {
        let signals = barrier.signals(&mut self.graph, self.model);
        let now = self.model.constraints[barrier.constraint].value;
        let rows = self.along(&[now, signals.steered, signals.curving]);
        [(0, -1.0), (1, 1.0)].map(|(side, outwards): (usize, f64)| {
            let need = |row: &Vec<f64>| {
                let distance = outwards * (barrier.limits[side] - row[0]);
                let is_clear = excess_at(barrier, side, row[0]) < -CLEAR && outwards * row[1] > 0.0;
                is_clear.then(|| row[1] * row[1] / (2.0 * distance) + (outwards * row[2]).min(0.0))
            };
            quantile(rows.iter().filter_map(need), NEARLY_ALL)
        })
    }

    /// The most by which a tick near a limit comes nearer to it than predicted.
    fn error(&mut self, barrier: &Barrier) -> f64 {
        if barrier.relative_degree > 2 || (barrier.brakes() && self.tick.is_coarse) {
            return 0.0;
        }
        let scales = self.scales(barrier);
        let (n, graph) = (self.model.states.len(), &mut self.graph);
        let now = self.model.constraints[barrier.constraint].value;
        let signals = barrier.signals(graph, self.model);
        let rest = barrier.period - barrier.lead;
        let next = match barrier.relative_degree {
            1 => signals.predicted,
            _ => graph.weighted([1.0, rest], &[signals.value, signals.predicted]),
        };
        let error = |((row, visit), scale): ((Vec<f64>, &Visit), f64)| {
            let point = Point {
                states: visit.deviation,
                inputs: visit.inputs,
                params: &visit.operating_point.params,
            };
            let expected = row
                .iter()
                .map(|&value| excess(barrier, value) / scale)
                .fold(-1.0, f64::max);
            // The tick measures from its own set-point, which the parameters may move.
            let centre =
                Tape::new(&self.graph, &[now]).run(Float::F64, visit.operating_point.at_rest())[0];
            let side = usize::from(excess_at(barrier, 1, row[2]) > excess_at(barrier, 0, row[2]));
            let (limit, origin) = (
                barrier.limits[side],
                self.model.constraints[barrier.constraint].origins(centre)[side],
            );
            let found = (expected > -0.05).then(|| self.tick.forward.run(Float::F64, point))?;
            Some(
                found[n + 1 + barrier.constraint] * (limit - origin)
                    / (limit - barrier.origins[side])
                    - expected,
            )
        };
        let rows = self.along(&[now, signals.value, next]).into_iter();
        let errors = rows.zip(self.visits).zip(scales).filter_map(error);
        barrier.relative_degree as f64 * errors.fold(0.0, f64::max)
    }
}
