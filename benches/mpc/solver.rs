//! Nonlinear MPC: a plan that an optimiser improves at each tick.

use std::fmt;

use crate::closed_loop::PERIOD;
use crate::newton::Newton;
use crate::panoc::Panoc;
use crate::plant::{Lqr, Plant, Vector};
use crate::shooting::Shooting;

#[derive(Clone, Copy)]
pub enum Method {
    Panoc { tolerance: f64 },
    Newton { steps: usize, share: f64 },
}

#[derive(Clone, Copy)]
pub struct Setting {
    pub horizon: f64,
    pub intervals: usize,
    /// The last interval's length over the first's. Lengths grow geometrically.
    pub stretch: f64,
    pub method: Method,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} s, {} intervals, stretch {}, ",
            self.horizon, self.intervals, self.stretch
        )?;
        match self.method {
            Method::Panoc { tolerance } => write!(f, "tolerance {tolerance:.0e}"),
            Method::Newton { share, .. } => write!(f, "step length {share}"),
        }
    }
}

enum Optimiser {
    Panoc(Panoc),
    Newton(Newton),
}

pub struct Mpc<'a, P, const N: usize> {
    pub shooting: Shooting<'a, P, N>,
    optimiser: Optimiser,
    plan: Vec<f64>,
}

impl<'a, P: Plant<N>, const N: usize> Mpc<'a, P, N> {
    pub fn new(lqr: &'a Lqr<N>, setting: Setting, start: Vector<N>) -> Self {
        let last = (setting.intervals - 1).max(1) as f64;
        let shares = (0..setting.intervals).map(|at| setting.stretch.powf(at as f64 / last));
        let total: f64 = shares.clone().sum();
        let lengths = shares.map(|share| setting.horizon * share / total);
        let shooting = Shooting::new(lqr, lengths);
        let mut plan = shooting.first_guess(start);
        let optimiser = match setting.method {
            Method::Panoc { tolerance } => {
                Optimiser::Panoc(Panoc::new(setting.intervals, tolerance))
            }
            Method::Newton { steps, share } => {
                let mut newton = Newton::new(&shooting, steps, share);
                newton.prepare(&shooting, start, &mut plan);
                Optimiser::Newton(newton)
            }
        };
        // Setting up is not timed, so it is not counted either.
        shooting.work.set(0);
        Self {
            shooting,
            optimiser,
            plan,
        }
    }

    /// NaN if the solver fails.
    pub fn control(&mut self, x: Vector<N>) -> f64 {
        let shooting = &self.shooting;
        match &mut self.optimiser {
            Optimiser::Panoc(panoc) => panoc.improve(shooting, x, &mut self.plan),
            Optimiser::Newton(newton) => newton.improve(shooting, x, &mut self.plan),
        }
        let input = self.plan[0] * shooting.intervals[0].unit;
        // The warm start is this plan one period later, interpolated between the intervals' middles.
        for (at, pair) in shooting.intervals.windows(2).enumerate() {
            let share = (2.0 * PERIOD / (pair[0].length + pair[1].length)).min(1.0);
            let next = self.plan[at + 1] * pair[1].unit / pair[0].unit;
            self.plan[at] += share * (next - self.plan[at]);
        }
        input
    }
}
