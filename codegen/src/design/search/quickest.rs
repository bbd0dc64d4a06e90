//! Where no degree is asked for, the quickest law that costs about as little as the best.

use super::finish::finish;
use super::rounds::{Checked, Rounds};
use crate::controller::law::Deployed;
use crate::design::fit::NEGLIGIBLE_EXCESS;
use crate::refusal::Refusal;
use crate::verify::check;
use crate::verify::simulate::{Run, Start, cost_ratio, visited};

/// LQR or a lower degree in place of `best`, which has passed its check.
pub fn quickest(rounds: &Rounds, best: Checked) -> Result<Checked, Refusal> {
    let (search, model) = (&rounds.search, rounds.search.model());
    if model.options.degree.is_some() || best.recipe.linear {
        return Ok(best);
    }
    // For each sample of the parameters, since the plant may be linear only by default.
    let runs = |deployed: &Deployed| -> Option<Vec<Vec<Run>>> {
        let controllers = deployed.retuned(model, &model.param_samples()).ok()?;
        let runs = |controller| {
            let starts = Start::each(&search.starts.all, controller);
            search
                .simulator
                .runs(&deployed.law, &starts, check::accuracy(model))
        };
        Some(controllers.iter().map(runs).collect())
    };
    let most = search.best().score.log_cost + NEGLIGIBLE_EXCESS;
    let lower = search
        .ansatzes
        .iter()
        .rev()
        .filter(|own| own.space.degree < best.recipe.degree);
    let candidates = [&search.lqr]
        .into_iter()
        .chain(lower.filter_map(|own| search.best_of(own)));
    for candidate in candidates.filter(|own| own.score.lost == 0 && own.score.log_cost <= most) {
        let finished = finish(search, &candidate.policy, visited(model, &candidate.runs))?;
        let is_as_cheap = || {
            let is_near = |(own, best): (&Vec<Run>, &Vec<Run>)| {
                cost_ratio(own, best).is_some_and(|ratio| ratio <= 1.0 + NEGLIGIBLE_EXCESS)
            };
            let both = runs(&finished.deployed).zip(runs(&best.deployed));
            both.is_some_and(|(own, best)| own.iter().zip(&best).all(is_near))
        };
        if finished.deployed.law.cycles() < best.deployed.law.cycles()
            && (model.params.is_empty() || is_as_cheap())
        {
            let checked = rounds.check(finished, 0)?;
            if checked.check.passed() {
                return Ok(checked);
            }
        }
    }
    Ok(best)
}
