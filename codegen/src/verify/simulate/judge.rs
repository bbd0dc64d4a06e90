//! Decides what becomes of a run.
//!
//! It has settled once it has stayed within the tolerance while decaying, or for long. It has
//! stalled once two windows of time in a row, each twice the last, have seen the same box of states.
//! A run that is still on its way, however slowly, moves that box.

use sga_ir::lanes::get_lane;
use sga_model::Model;

use super::batch::{Batch, size};
use super::run::{Accuracy, Fate, Run, Start};
use crate::controller::law::{Extent, OperatingPoint};

/// A state this many regions away is not coming back.
const ESCAPED: f64 = 1e5;
/// Nor is one that still drifts away after so many windows, and is so many regions away.
const DRIFTING: (i32, f64) = (5, 100.0);
/// An impatient judge gives up a run that has cost this many times LQR's estimate.
const RUINOUS: f64 = 1e3;
/// The first window and each round of a stay in the target set, in LQR's slowest time constants.
const WINDOW: f64 = 5.0;
const ROUND: f64 = 1.5;
/// The rounds of a stay that does not decay, as under dry friction.
const LONG_STAY: usize = 12;

/// What is measured in all lanes at once, after each step.
#[derive(Clone, Copy)]
pub struct Reading {
    /// The distance from the set-point, in regions and in tolerances.
    pub distance: f64,
    pub away: f64,
    pub level: f64,
}

pub struct Judge<'a> {
    model: &'a Model,
    operating_point: &'a OperatingPoint,
    accuracy: Accuracy,
    lane: usize,
    size: f64,
    /// Up to the last window's end.
    extent: Extent,
    window: Option<Extent>,
    windows: i32,
    window_end: f64,
    most_steps: f64,
    /// Whether the last window was nearer the set-point than the one before.
    approaching: bool,
    /// Or about twice as far, as it is for a state that drifts steadily.
    receding: bool,
    stay: Option<Stay>,
}

/// A stretch of time within the tolerance.
struct Stay {
    since: f64,
    /// Until then, with LQR's estimate of the rest.
    cost: f64,
    rounds: usize,
    round_end: f64,
    /// In tolerances.
    peak: f64,
    last_peak: f64,
}

impl<'a> Judge<'a> {
    pub fn new(
        model: &'a Model,
        accuracy: Accuracy,
        lane: usize,
        start: Start<'a>,
        wrapped: Vec<f64>,
    ) -> Self {
        let (operating_point, rates) = (
            &start.controller.operating_point,
            start.controller.operating_point.lqr.rates,
        );
        let period = model.timing.period().filter(|_| accuracy.holds);
        let ticks = period.map_or(0.0, |period| (1.0 / (period * rates.slowest)).min(3e3));
        let steps = 1e3 + 300.0 * rates.frequency / rates.slowest + 60.0 * ticks;
        Self {
            model,
            operating_point,
            accuracy,
            lane,
            size: size(model, &wrapped),
            extent: Extent {
                low: wrapped.clone(),
                level: operating_point.lqr.value(&wrapped),
                high: wrapped,
            },
            window: None,
            windows: 0,
            window_end: WINDOW / rates.slowest,
            most_steps: steps * if accuracy.patient { 20.0 } else { 2.0 },
            approaching: false,
            receding: false,
            stay: None,
        }
    }

    /// The run, once its fate is known.
    pub fn follow(&mut self, batch: &mut Batch, reading: Reading) -> Option<Run> {
        self.extent.level = self.extent.level.max(reading.level);
        let fate = self.fate(batch, reading)?;
        let pace = batch.paces[self.lane].as_ref()?;
        let (mut end, recent) = (get_lane(&batch.state, self.lane), self.recent(batch));
        let cost = end.pop()?;
        self.extent.include(&recent);
        let last = self.window.as_ref().unwrap_or(&recent);
        let stay = self.stay.as_ref().filter(|_| fate == Fate::Settled);
        Some(Run {
            fate,
            cost: match stay {
                Some(stay) if stay.rounds >= LONG_STAY => stay.cost,
                _ if fate == Fate::Settled => cost + self.operating_point.lqr.value(&end),
                _ => cost,
            },
            time: stay.map_or(pace.time, |stay| stay.since),
            rest: last
                .low
                .iter()
                .zip(&last.high)
                .map(|(low, high)| high.max(-low))
                .collect(),
            end,
            extent: self.extent.clone(),
            excesses: (batch.monitor.as_ref())
                .map_or_else(Vec::new, |own| get_lane(&own.excesses, self.lane)),
            steps: pace.steps,
        })
    }

    fn fate(&mut self, batch: &mut Batch, reading: Reading) -> Option<Fate> {
        let (lane, Reading { distance, away, .. }) = (self.lane, reading);
        let pace = batch.paces[lane].as_ref()?;
        let (time, steps) = (pace.time, pace.steps as f64);
        let cost = batch.state[self.model.states.len()][lane];
        // A saturated input can make even the best route very costly.
        let costliest = RUINOUS
            * if self.model.options.input_limits.is_some() || self.model.has_projection() {
                64.0
            } else {
                1.0
            };
        let ruined = !self.accuracy.patient && cost > costliest * batch.cost_scale(lane);
        if batch
            .monitor
            .as_ref()
            .is_some_and(|own| own.is_breached(lane))
        {
            return Some(Fate::Breached);
        }
        if ruined || pace.is_stuck() || !cost.is_finite() || distance > ESCAPED * self.size.max(1.0)
        {
            return Some(Fate::Diverged);
        }
        if distance < self.accuracy.settled_share * self.size.min(1.0)
            || self.stays(batch, time, away)
        {
            return Some(Fate::Settled);
        }
        if time >= batch.until[lane] * (1.0 - 1e-12) {
            return Some(Fate::Stopped);
        }
        let extension = if self.approaching && self.accuracy.patient {
            20.0
        } else {
            1.0
        };
        if steps > self.most_steps * extension {
            let growing = !self.approaching && distance > 10.0 * self.size.max(1.0);
            return Some(if growing {
                Fate::Diverged
            } else {
                Fate::Unfinished
            });
        }
        let closes = time >= self.window_end;
        let stalled = closes && self.close_window(batch, time);
        if closes
            && self.windows > DRIFTING.0
            && self.receding
            && distance > DRIFTING.1 * self.size.max(1.0)
        {
            return Some(Fate::Diverged);
        }
        (stalled && self.stay.is_none()).then_some(Fate::Stalled)
    }

    fn stays(&mut self, batch: &Batch, time: f64, away: f64) -> bool {
        if away > 1.0 {
            self.stay = None;
            return false;
        }
        let (lqr, lane) = (&self.operating_point.lqr, self.lane);
        let round =
            (ROUND / lqr.rates.slowest).max(3.0 * self.model.timing.period().unwrap_or(0.0));
        let stay = self.stay.get_or_insert_with(|| {
            let state = get_lane(&batch.state, lane);
            Stay {
                since: time,
                cost: state[state.len() - 1] + lqr.value(&state),
                rounds: 0,
                round_end: time + round,
                peak: 0.0,
                last_peak: 0.0,
            }
        });
        stay.peak = stay.peak.max(away);
        if time < stay.round_end {
            return false;
        }
        let peak = std::mem::take(&mut stay.peak);
        let last_peak = std::mem::replace(&mut stay.last_peak, peak);
        stay.rounds += 1;
        stay.round_end = time + round;
        let decays = peak < 0.5 * last_peak && peak < 0.2;
        decays || (stay.rounds >= LONG_STAY && peak - last_peak <= 0.01 * (1.0 - peak))
    }

    fn recent(&self, batch: &Batch) -> Extent {
        Extent {
            low: get_lane(&batch.low, self.lane),
            high: get_lane(&batch.high, self.lane),
            level: 0.0,
        }
    }

    /// Whether this window repeats the last.
    fn close_window(&mut self, batch: &mut Batch, time: f64) -> bool {
        let recent = self.recent(batch);
        self.extent.include(&recent);
        for (axis, x) in batch.state[..recent.low.len()].iter().enumerate() {
            batch.low[axis][self.lane] = x[self.lane];
            batch.high[axis][self.lane] = x[self.lane];
        }
        self.windows += 1;
        self.window_end = 2.0 * time;
        let Some(last) = self.window.replace(recent.clone()) else {
            return false;
        };
        let model = self.model;
        let most = |measure: &dyn Fn(usize) -> f64| {
            let watched = (0..model.states.len()).filter(|&axis| model.tolerance[axis].is_finite());
            watched
                .map(|axis| measure(axis) / model.options.region[axis])
                .fold(0.0, f64::max)
        };
        let far = |window: &Extent| most(&|axis| window.high[axis].max(-window.low[axis]));
        let moved = most(&|axis| {
            (recent.low[axis] - last.low[axis]).abs() + (recent.high[axis] - last.high[axis]).abs()
        });
        let span = most(&|axis| recent.high[axis] - recent.low[axis]);
        self.approaching = far(&recent) < 0.99 * far(&last);
        self.receding = far(&recent) > 1.8 * far(&last);
        let (least_windows, slack) = if self.accuracy.patient {
            (5, 1.0)
        } else {
            (3, 10.0)
        };
        self.windows >= least_windows && moved <= slack * (2e-3 * span + 1e-5 * far(&recent))
    }
}
