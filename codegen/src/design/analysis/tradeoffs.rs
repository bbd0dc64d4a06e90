//! What each budget of operations would cost.

use super::closed_loop::Analysis;
use crate::controller::law::Deployed;
use crate::design::search::Pruner;
use crate::verify::check;
use crate::verify::simulate::{Run, Start, cost_ratio};

/// What one law takes, and gives.
pub struct Tradeoff {
    pub operations: usize,
    /// Over that of the design's own law, on the check's sample of starts.
    pub cost: f64,
    pub lost: usize,
}

/// LQR, and then the design's law: with more and more terms, if it is a polynomial.
pub fn tradeoffs(design: &Analysis) -> Vec<Tradeoff> {
    let simulator = &design.simulator();
    let sample = design.sample();
    let rate = |operations: usize, runs: &[Run]| {
        Some(Tradeoff {
            operations,
            cost: cost_ratio(runs, &sample.runs)?,
            lost: runs.iter().filter(|run| !run.settled()).count(),
        })
    };
    let own = &design.deployed.law;
    let lqr = design.emitted_lqr();
    let mut found = Vec::from_iter(rate(lqr.operations(), &sample.lqr_runs));
    found.extend(rate(own.operations(), &sample.runs));
    if !design.is_fitted() && !design.recipe.linear {
        let pruner = Pruner::new(simulator, &design.recipe, &design.deployed);
        let counts = std::iter::successors(Some(pruner.ranking.terms()), |&count| {
            (count > 1).then_some(count * 3 / 5)
        });
        for count in counts.take(10) {
            let Deployed {
                law, precomputed, ..
            } = pruner.deploy(pruner.ranking.refit(count)).1;
            let runs = simulator.runs(
                &law,
                &Start::each(&sample.starts, &precomputed),
                check::accuracy(&design.model),
            );
            found.extend(rate(law.operations(), &runs));
        }
    }
    found.sort_by_key(|found| found.operations);
    found.dedup_by_key(|found| found.operations);
    found
}
