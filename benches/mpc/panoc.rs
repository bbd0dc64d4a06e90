//! OpEn's PANOC within the input limits, run to a tolerance or for so many iterations.

use optimization_engine::Problem;
use optimization_engine::constraints::Rectangle;
use optimization_engine::panoc::{PANOCCache, PANOCOptimizer};

use crate::plant::{Plant, Vector};
use crate::shooting::Shooting;

const LBFGS_MEMORY: usize = 10;
/// The vectors in its cache, besides L-BFGS's pairs.
const VECTORS: usize = 11;

pub struct Panoc {
    cache: Box<PANOCCache>,
    iterations: usize,
    /// The unknowns' lower and upper bounds.
    bounds: (Vec<f64>, Vec<f64>),
}

impl Panoc {
    pub fn new<P: Plant<N, M>, const N: usize, const M: usize>(
        shooting: &Shooting<P, N, M>,
        tolerance: f64,
        iterations: usize,
    ) -> Self {
        let units = shooting
            .intervals
            .iter()
            .flat_map(|interval| interval.unit.iter());
        let limits = units.zip(shooting.task.input_limits.iter().cycle());
        Self {
            cache: Box::new(PANOCCache::new(
                shooting.unknowns(),
                tolerance,
                LBFGS_MEMORY,
            )),
            iterations,
            bounds: limits
                .map(|(unit, (low, high))| (low / unit, high / unit))
                .unzip(),
        }
    }

    pub fn bytes(&self) -> usize {
        8 * self.bounds.0.len() * (2 * LBFGS_MEMORY + VECTORS)
    }

    /// The plan becomes NaN if the solver fails.
    pub fn improve<P: Plant<N, M>, const N: usize, const M: usize>(
        &mut self,
        shooting: &Shooting<P, N, M>,
        x: Vector<N>,
        plan: &mut [f64],
    ) {
        let gradient = |plan: &[f64], gradient: &mut [f64]| {
            shooting.gradient(x, plan, gradient);
            Ok(())
        };
        let cost = |plan: &[f64], cost: &mut f64| {
            *cost = shooting.cost(x, plan);
            Ok(())
        };
        let limits = Rectangle::new(Some(&self.bounds.0), Some(&self.bounds.1));
        let optimiser = PANOCOptimizer::new(Problem::new(&limits, gradient, cost), &mut self.cache);
        if optimiser
            .with_max_iter(self.iterations)
            .solve(plan)
            .is_err()
        {
            plan.fill(f64::NAN);
        }
    }
}
