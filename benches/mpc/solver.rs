//! Nonlinear MPC on OpEn's PANOC.

use std::fmt;

use optimization_engine::Problem;
use optimization_engine::constraints::NoConstraints;
use optimization_engine::panoc::{PANOCCache, PANOCOptimizer};

use crate::closed_loop::PERIOD;
use crate::plant::{Lqr, Plant, Vector};
use crate::shooting::Shooting;

const LBFGS_MEMORY: usize = 10;

#[derive(Clone, Copy)]
pub struct Setting {
    pub horizon: f64,
    pub intervals: usize,
    /// The last interval's length over the first's. Lengths grow geometrically.
    pub stretch: f64,
    pub tolerance: f64,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} s, {} intervals, stretch {}, tolerance {:.0e}",
            self.horizon, self.intervals, self.stretch, self.tolerance
        )
    }
}

pub struct Mpc<'a, P, const N: usize> {
    pub shooting: Shooting<'a, P, N>,
    cache: PANOCCache,
    plan: Vec<f64>,
}

impl<'a, P: Plant<N>, const N: usize> Mpc<'a, P, N> {
    pub fn new(lqr: &'a Lqr<N>, setting: Setting, start: Vector<N>) -> Self {
        let last = (setting.intervals - 1).max(1) as f64;
        let shares = (0..setting.intervals).map(|at| setting.stretch.powf(at as f64 / last));
        let total: f64 = shares.clone().sum();
        let lengths = shares.map(|share| setting.horizon * share / total);
        let shooting = Shooting::new(lqr, lengths);
        Self {
            cache: PANOCCache::new(setting.intervals, setting.tolerance, LBFGS_MEMORY),
            plan: shooting.first_guess(start),
            shooting,
        }
    }

    /// NaN if the solver fails.
    pub fn control(&mut self, x: Vector<N>) -> f64 {
        let shooting = &self.shooting;
        let gradient = |plan: &[f64], gradient: &mut [f64]| {
            shooting.gradient(x, plan, gradient);
            Ok(())
        };
        let cost = |plan: &[f64], cost: &mut f64| {
            *cost = shooting.cost(x, plan);
            Ok(())
        };
        let constraints = NoConstraints::new();
        let problem = Problem::new(&constraints, gradient, cost);
        let mut optimizer = PANOCOptimizer::new(problem, &mut self.cache);
        if optimizer.solve(&mut self.plan).is_err() {
            return f64::NAN;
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
