//! One lane's clock: its step sizes, its ticks, and its choice of integrator.
//!
//! A slow mode can take a million ticks to settle. So where a tick changes next to nothing, the lane
//! *coasts*: it takes a few long steps as if the input were not held, and then true ticks again.

use crate::solve::linear::Rates;

/// Explicit steps at the edge of stability after which the implicit method pays.
const STIFF_STEPS: u32 = 100;
/// Implicit steps that were short enough for the explicit method, after which it takes over.
const EASY_STEPS: u32 = 20;
/// A tick is calm if it moves the state by less than this share of its distance from the set-point.
const CALM: f64 = 4e-3;
const CALM_TICKS: u32 = 8;
const COASTING_STEPS: u32 = 6;
/// Of a coasting step, relative to the distance from the set-point.
pub const COASTING_TOLERANCE: f64 = 1e-4;

#[derive(Clone, Debug, Default)]
pub struct Pace {
    pub time: f64,
    pub steps: usize,
    step: f64,
    /// Beyond this the explicit method would let the fastest mode hover at the tolerance.
    longest_explicit: f64,
    implicit: bool,
    /// Steps in a row that speak for the other method.
    misfits: u32,
    period: Option<f64>,
    until_tick: f64,
    coast: Option<Coast>,
}

#[derive(Clone, Debug, Default)]
struct Coast {
    steps_left: u32,
    step: f64,
    calm_ticks: u32,
    /// The state at the last tick and its change in that tick, in regions.
    state: Vec<f64>,
    change: Vec<f64>,
    /// The second difference early in the calm ticks.
    bend: f64,
}

impl Pace {
    pub fn new(rates: Rates, period: Option<f64>, may_coast: bool) -> Self {
        let slow = period.is_some_and(|period| period * rates.slowest < 2.0 * CALM);
        Self {
            step: 0.05 / rates.fastest,
            longest_explicit: 3.0 / rates.fastest,
            period,
            coast: (may_coast && slow).then(Coast::default),
            ..Self::default()
        }
    }

    pub fn coasts(&self) -> bool {
        matches!(&self.coast, Some(coast) if coast.steps_left > 0)
    }

    /// Whether the input follows the state at every instant.
    pub fn flows(&self) -> bool {
        self.period.is_none() || self.coasts()
    }

    pub fn is_implicit(&self) -> bool {
        self.implicit || self.coasts()
    }

    /// Whether the steps have shrunk to nothing, as they do at a singularity.
    pub fn is_stuck(&self) -> bool {
        self.step < 1e-13 * (self.time + self.longest_explicit)
    }

    /// Starts a tick if one is due, and says so. `state` is in regions.
    pub fn tick(&mut self, state: impl Iterator<Item = f64>) -> bool {
        let Some(period) = self
            .period
            .filter(|period| self.until_tick <= 1e-9 * period)
        else {
            return false;
        };
        if let Some(coast) = self.coast.as_mut().filter(|coast| coast.steps_left == 0) {
            coast.observe(state, period);
        }
        if !self.coasts() {
            self.until_tick = period;
        }
        !self.coasts()
    }

    /// The next step. A `discrete` plant takes a whole tick at once.
    pub fn propose(&self, until: f64, discrete: bool) -> f64 {
        let step = match &self.coast {
            Some(coast) if coast.steps_left > 0 => coast.step,
            _ if discrete => self.until_tick,
            _ if self.period.is_some() => self.step.min(self.until_tick),
            _ => self.step,
        };
        step.min(until - self.time)
    }

    /// Learns from a step of `h` whose error is this multiple of the tolerance, and says whether it
    /// stands.
    pub fn review(&mut self, h: f64, error: f64, stiffness: f64) -> bool {
        let stands = error <= 1.0;
        // Square roots give about the fifth root, with the same bits on every machine.
        let eighth = error.sqrt().sqrt().sqrt();
        let growth = if error.is_finite() {
            (0.9 / (eighth * eighth.sqrt())).clamp(0.2, 4.0)
        } else {
            0.2
        };
        // A step that was cut short says nothing against the longer one.
        let next = |step: f64| {
            if stands && h < step {
                step.max(h * growth)
            } else {
                h * growth
            }
        };
        self.steps += 1;
        self.time += if stands { h } else { 0.0 };
        if let Some(coast) = self.coast.as_mut().filter(|coast| coast.steps_left > 0) {
            coast.step = next(coast.step);
            coast.steps_left -= 1;
            if self.period.is_some_and(|period| coast.step < 2.0 * period) {
                coast.steps_left = 0;
            }
            return stands;
        }
        if stands {
            self.until_tick -= h;
            if h >= self.step {
                self.choose_method(h, stiffness);
            }
        }
        self.step = next(self.step);
        if !self.implicit && self.period.is_none() {
            self.step = self.step.min(self.longest_explicit);
        }
        stands
    }

    fn choose_method(&mut self, h: f64, stiffness: f64) {
        let stiff = stiffness > 2.0 || h >= self.longest_explicit;
        self.misfits = match (self.implicit, stiff) {
            (false, false) => self.misfits.saturating_sub(1),
            (true, true) => 0,
            _ => self.misfits + 1,
        };
        if self.implicit && self.misfits >= EASY_STEPS {
            // A loop that was stiff once is quick to be called so again.
            self.implicit = false;
            self.misfits = STIFF_STEPS - 10;
        } else if self.misfits >= STIFF_STEPS {
            self.implicit = true;
            self.misfits = 0;
        }
    }
}

impl Coast {
    fn observe(&mut self, state: impl Iterator<Item = f64>, period: f64) {
        let [mut distance, mut moved, mut bend] = [0.0_f64; 3];
        for (axis, x) in state.enumerate() {
            if axis == self.state.len() {
                self.state.push(0.0);
                self.change.push(0.0);
            }
            let change = x - self.state[axis];
            distance = distance.max(x.abs());
            moved = moved.max(change.abs());
            bend = bend.max((change - self.change[axis]).abs());
            self.state[axis] = x;
            self.change[axis] = change;
        }
        self.calm_ticks = if moved <= CALM * distance {
            self.calm_ticks + 1
        } else {
            0
        };
        if self.calm_ticks == 2 {
            self.bend = bend;
        }
        if self.calm_ticks == CALM_TICKS {
            self.calm_ticks = 0;
            // A bend that grows is an instability of the hold, which coasting would hide.
            if bend <= 2.0 * self.bend + 1e-3 * moved {
                self.steps_left = COASTING_STEPS;
                self.step = self.step.max(8.0 * period);
            }
        }
    }
}
