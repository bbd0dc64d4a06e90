//! One run of the closed loop: its step sizes, and the judgement of its fate.

use crate::expr::Lanes;
use crate::simulate::simulator::Simulator;
use crate::simulate::stepper::Stepper;

/// A state this many regions away is not coming back.
const ESCAPED: f64 = 1e5;
/// Nor is one that has cost this many times LQR's estimate.
const RUINOUS: f64 = 1e3;
/// Progress is judged over windows of this many of LQR's slowest time constants.
const WINDOW: f64 = 10.0;
const MAX_WINDOWS: usize = 100;

/// What became of a start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Settled,
    /// It grew without bound, or met a singularity of the plant.
    Diverged,
    /// It stopped getting closer: another equilibrium, or a limit cycle.
    Stalled,
    /// It reached the time at which it was asked to stop.
    Stopped,
}

#[derive(Clone, Debug)]
pub struct Run {
    pub fate: Fate,
    /// For a settled run, with LQR's estimate of the rest.
    pub cost: f64,
    pub time: f64,
    pub end: Vec<f64>,
    /// The extremes of each deviation, and of LQR's value function.
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    pub level: f64,
    pub steps: usize,
}

impl Run {
    pub fn settled(&self) -> bool {
        self.fate == Fate::Settled
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// Of each step, relative to the start's size.
    pub tolerance: f64,
    /// A run has settled within this share of the region.
    pub home: f64,
    /// Multiplies the cost and the steps after which a run is given up.
    pub patience: f64,
    /// How long each input is held.
    pub hold: Option<f64>,
}

/// One lane's bookkeeping.
pub struct Lane {
    pub run: Run,
    pub active: bool,
    /// The start's size, in regions, and its cost by LQR's estimate.
    size: f64,
    cost_scale: f64,
    pub step: f64,
    pub until_sample: f64,
    windows: usize,
    /// How far from home it was in the last window and in this one.
    peaks: [f64; 2],
}

impl Simulator<'_> {
    pub(crate) fn lane(&self, start: &[f64], level: f64) -> Lane {
        let region = &self.model.options.region;
        let size = start
            .iter()
            .zip(region)
            .fold(1e-6, |size: f64, (x, width)| size.max(x.abs() / width));
        let (low, high) = (start.to_vec(), start.to_vec());
        Lane {
            run: Run {
                fate: Fate::Stalled,
                cost: 0.0,
                time: 0.0,
                end: Vec::new(),
                low,
                high,
                level,
                steps: 0,
            },
            active: true,
            size,
            cost_scale: level + 1e-3 * size * size * self.lqr.typical(region).0,
            step: 0.05 / self.lqr.fastest,
            until_sample: 0.0,
            windows: 0,
            peaks: [f64::INFINITY, 0.0],
        }
    }

    /// Chooses the lane's next step size, and says whether this step stands.
    pub(crate) fn control_step(
        &self,
        lane: &mut Lane,
        at: usize,
        h: f64,
        stepper: &Stepper,
        tolerance: f64,
    ) -> bool {
        let (region, errors, states) = (
            &self.model.options.region[..],
            &stepper.error[..],
            &stepper.state[..],
        );
        let (mut squares, mut axis) = (0.0, 0);
        while axis <= region.len() {
            let floor = if axis < region.len() {
                lane.size * region[axis]
            } else {
                lane.cost_scale
            };
            let share = errors[axis][at] / (floor + states[axis][at].abs());
            squares += share * share;
            axis += 1;
        }
        let error = squares.sqrt() / tolerance;
        let stands = error <= 1.0;
        let proposed = h * if error.is_finite() {
            (0.9 * error.powf(-0.2)).clamp(0.2, 4.0)
        } else {
            0.2
        };
        // A step cut short by a sample says nothing against the longer one.
        lane.step = if stands && h < lane.step {
            proposed.max(lane.step)
        } else {
            proposed
        };
        // Beyond the method's stability, the fastest mode would hover at the tolerance.
        lane.step = lane.step.min(3.0 / self.lqr.fastest);
        lane.run.steps += 1;
        if stands {
            lane.run.time += h;
            lane.until_sample -= h;
        }
        stands
    }

    /// The lane's fate, once it is known. A `patient` run goes on without progress.
    pub(crate) fn judge(
        &self,
        lane: &mut Lane,
        at: usize,
        states: &[Lanes],
        level: f64,
        accuracy: Accuracy,
        patient: bool,
    ) -> Option<Fate> {
        let (region, run) = (&self.model.options.region[..], &mut lane.run);
        let (low, high) = (&mut run.low[..], &mut run.high[..]);
        let (mut distance, mut axis) = (0.0, 0);
        while axis < region.len() {
            let x = states[axis][at];
            low[axis] = if x < low[axis] { x } else { low[axis] };
            high[axis] = if x > high[axis] { x } else { high[axis] };
            let share = if x < 0.0 { -x } else { x } / region[axis];
            distance = if share > distance { share } else { distance };
            axis += 1;
        }
        run.level = run.level.max(level);
        if distance < accuracy.home * lane.size.min(1.0) {
            return Some(Fate::Settled);
        }
        let ruined =
            states[region.len()][at] > RUINOUS * accuracy.patience.powi(3) * lane.cost_scale;
        if ruined || distance > ESCAPED * lane.size.max(1.0) || lane.step < 1e-9 / self.lqr.fastest
        {
            return Some(Fate::Diverged);
        }
        let window = WINDOW / self.lqr.slowest;
        let rates = self.lqr.fastest
            + 10.0 * self.lqr.frequency
            + accuracy.hold.map_or(0.0, |hold| 3.0 / hold);
        let steps_per_window = accuracy.patience * (300.0 + window * rates);
        if run.steps as f64
            > if patient {
                2e7
            } else {
                steps_per_window * (lane.windows + 1) as f64
            }
        {
            return Some(if distance > 10.0 {
                Fate::Diverged
            } else {
                Fate::Stalled
            });
        }
        lane.peaks[1] = lane.peaks[1].max(level / lane.cost_scale + 1e-3 * distance * distance);
        if !patient && run.time > window * (lane.windows + 1) as f64 {
            lane.windows += 1;
            // A saturated input may need a few windows to turn the state round.
            if lane.windows >= MAX_WINDOWS
                || (lane.windows >= 4 && lane.peaks[1] > 0.97 * lane.peaks[0])
            {
                return Some(if lane.peaks[1] > 1.3 * lane.peaks[0] {
                    Fate::Diverged
                } else {
                    Fate::Stalled
                });
            }
            lane.peaks = [lane.peaks[1], 0.0];
        }
        None
    }
}
