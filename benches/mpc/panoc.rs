//! OpEn's PANOC, run to a tolerance.

use optimization_engine::Problem;
use optimization_engine::constraints::NoConstraints;
use optimization_engine::panoc::{PANOCCache, PANOCOptimizer};

use crate::plant::{Plant, Vector};
use crate::shooting::Shooting;

const LBFGS_MEMORY: usize = 10;

pub struct Panoc(Box<PANOCCache>);

impl Panoc {
    pub fn new(unknowns: usize, tolerance: f64) -> Self {
        Self(Box::new(PANOCCache::new(unknowns, tolerance, LBFGS_MEMORY)))
    }

    /// The plan becomes NaN if the solver fails.
    pub fn improve<P: Plant<N>, const N: usize>(
        &mut self,
        shooting: &Shooting<P, N>,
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
        let constraints = NoConstraints::new();
        let problem = Problem::new(&constraints, gradient, cost);
        if PANOCOptimizer::new(problem, &mut self.0)
            .solve(plan)
            .is_err()
        {
            plan.fill(f64::NAN);
        }
    }
}
