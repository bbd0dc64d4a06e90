//! The search for the weight's widths and the degree, by closed-loop cost.

use super::candidate::{Ansatz, Policy};
use super::effort;
use super::improve::{improve, polish};
use super::pool::{Search, usable, widths};
use crate::parallel;
use crate::refusal::{Refusal, Report};
use crate::solve::galerkin::Polynomial;

/// Gaussian widths as shares of the region. The solution at the first is nearly Taylor's.
pub const LADDER: [f64; 10] = [0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.8, 1.05];
/// The factors by which single widths are then varied.
const REFINEMENTS: [f64; 2] = [1.4, 1.12];
/// Below this share of the region a width changes nothing but the rounding errors.
const NARROWEST: f64 = 0.04;

pub fn explore(search: &mut Search, report: Report) -> Result<(), Refusal> {
    for ansatz in search.ansatzes.clone() {
        // Where a higher degree works, one solve shows whether this one can compete.
        let seed = Some(search.best().clone())
            .filter(|best| best.score.lost == 0 && !best.policy.ansatz.linear);
        if let Some(seed) = &seed {
            try_widths(
                search,
                &ansatz,
                std::slice::from_ref(&seed.policy.widths),
                &seed.policy.sga,
                report,
            );
        }
        if search
            .best_of(&ansatz)
            .zip(seed)
            .is_none_or(|(lower, seed)| lower.score.beats(seed.score))
        {
            climb(search, &ansatz, report)?;
            if search.is_lqr_in_effect() {
                return Ok(());
            }
            refine(search, &ansatz, report);
        }
    }
    improve(search, report);
    Ok(())
}

/// Goes on after the check has found starts that the best candidate loses.
pub fn learn(search: &mut Search, lost: Vec<Vec<f64>>, report: Report) {
    search.work = search.work.min(0.7 * search.budget);
    search.add_starts(lost);
    refine(search, &search.best().policy.ansatz.clone(), report);
    improve(search, report);
}

/// Drops a policy that fails as it is emitted or retuned, and all that are as bold. What is left has
/// narrower widths or a lower degree, and in the end only LQR is.
pub fn retreat(search: &mut Search, from: &Policy, report: Report) {
    let breadth = |policy: &Policy| {
        policy
            .widths
            .iter()
            .map(|&width| libm::log(width))
            .sum::<f64>()
            / policy.widths.len() as f64
    };
    search.candidates.retain(|other| {
        let narrower =
            other.policy.ansatz.is(&from.ansatz) && breadth(&other.policy) < breadth(from) - 0.5;
        other.policy.degree() < from.degree() || narrower
    });
    search.fruitless = 0;
    let lower = search
        .ansatzes
        .iter()
        .find(|ansatz| ansatz.space.degree < from.degree());
    if let Some(lower) = lower.cloned() {
        // If its tables cannot be computed, it simply has no candidates.
        let _ = climb(search, &lower, report);
    }
    if search.best().policy.polished.is_none() {
        polish(search, &search.best().policy.ansatz.clone(), report);
    }
}

fn try_widths(
    search: &mut Search,
    ansatz: &Ansatz,
    trials: &[Vec<f64>],
    guess: &Polynomial,
    report: Report,
) {
    let results = parallel::map(trials, |widths| {
        search.try_out(search.solve(ansatz, widths, guess).ok()??)
    });
    for (widths, candidate) in trials.iter().zip(results) {
        search.keep(ansatz, widths, candidate, report);
    }
}

/// Continuation from LQR: widens all axes together, each solve starting from the last.
fn climb(search: &mut Search, ansatz: &Ansatz, report: Report) -> Result<(), Refusal> {
    let (mut guess, mut setbacks) = (ansatz.quadratic(search.simulator), 0);
    for (rung, share) in LADDER.into_iter().enumerate() {
        let widths = widths(search.model(), share);
        let solution = match search.solve(ansatz, &widths, &guess) {
            Err(refusal) if rung == 0 => return Err(refusal),
            result => result.ok().flatten(),
        };
        let candidate = solution.clone().and_then(|policy| search.try_out(policy));
        let best = search.best_of(ansatz).map(|best| best.score);
        let better = candidate
            .as_ref()
            .is_some_and(|candidate| best.is_none_or(|best| candidate.score.beats(best)));
        setbacks = if better {
            0
        } else {
            setbacks + if solution.is_some() { 1 } else { 2 }
        };
        guess = solution.map_or(guess, |policy| policy.sga);
        search.keep(ansatz, &widths, candidate, report);
        // While starts are lost, a wider weight may yet save them.
        let hopeful = best.is_none_or(|best| best.lost > 0) && !search.gains_nothing();
        if setbacks >= if hopeful { 6 } else { 2 } || search.work > 2.0 * search.budget {
            break;
        }
    }
    Ok(())
}

/// Pattern search about the best candidate of an ansatz, an axis at a time.
fn refine(search: &mut Search, ansatz: &Ansatz, report: Report) {
    let (model, n) = (search.model(), search.model().axes.len());
    let limit = search.candidates.len()
        + effort::refinements(n) * if search.loses_starts() { 3 } else { 1 };
    let narrowest = widths(model, NARROWEST);
    let mut tried: Vec<Vec<f64>> = Vec::new();
    for factor in REFINEMENTS {
        let directions = if n == 1 { 1 } else { n + 1 };
        let mut unchanged = 0;
        // The last direction scales all axes.
        for direction in (0..directions).cycle() {
            let Some(best) = search.best_of(ansatz).filter(|best| !best.is_hopeless()) else {
                return;
            };
            let spent = search.work > search.budget
                || search.candidates.len() >= limit
                || tried.len() > 2 * limit;
            if spent || search.gains_nothing() {
                return;
            }
            if unchanged == directions {
                break;
            }
            let best = best.policy.clone();
            let moved = |factor: f64| -> Vec<f64> {
                let scale = |axis: usize| match direction {
                    _ if direction == axis => factor,
                    _ if direction == n => factor.sqrt(),
                    _ => 1.0,
                };
                let width = |axis: usize| {
                    usable(
                        model,
                        axis,
                        (best.widths[axis] * scale(axis)).max(narrowest[axis]),
                    )
                };
                (0..n).map(width).collect()
            };
            let seen = |widths: &Vec<f64>| {
                let known = search
                    .candidates
                    .iter()
                    .filter(|other| other.policy.ansatz.is(ansatz));
                let mut known = known.map(|other| &other.policy.widths).chain(&tried);
                known.any(|other| {
                    other
                        .iter()
                        .zip(widths)
                        .all(|(a, b)| (a / b - 1.0).abs() < 0.02)
                })
            };
            let trials: Vec<_> = [moved(factor), moved(1.0 / factor)]
                .into_iter()
                .filter(|widths| !seen(widths))
                .collect();
            try_widths(search, ansatz, &trials, &best.sga, report);
            tried.extend(trials);
            let improved = search
                .best_of(ansatz)
                .is_some_and(|new| new.policy.widths != best.widths);
            unchanged = if improved { 0 } else { unchanged + 1 };
        }
    }
}
