//! The last steps of the search, which change a candidate's law but not its widths.

use super::candidate::{Ansatz, Candidate, Policy};
use super::effort;
use super::pool::Search;
use crate::controller::law::Envelope;
use crate::design::fit::Correction;
use crate::refusal::{Event, Report};
use crate::verify::simulate::{Score, visited};

/// Shares of the visited states at which to try handing over to the outer law.
const HANDOVERS: [f64; 5] = [1.0, 0.75, 0.55, 0.4, 0.25];

fn best_without_handover(search: &Search, ansatz: &Ansatz) -> Option<Candidate> {
    search
        .best_of(ansatz)
        .filter(|best| best.policy.handover.is_none())
        .cloned()
}

/// Corrects the best candidate of an ansatz by least squares, for as long as that pays.
pub fn polish(search: &mut Search, ansatz: &Ansatz, report: Report) {
    let Some(mut best) = best_without_handover(search, ansatz) else {
        return;
    };
    let (mut correction, mut rounds_left) = (Correction::new(&best.policy.sga), effort::FITS);
    for round in 0..3 * effort::FITS {
        let steps =
            best.runs.iter().map(|run| run.steps).sum::<usize>() as f64 / best.runs.len() as f64;
        let work = effort::polish(search.simulator, &ansatz.space, steps);
        // A linear plant leaves nothing to correct.
        let like_lqr = !best.score.beats(search.lqr.score) && !search.lqr.score.beats(best.score);
        if like_lqr
            || best.is_hopeless()
            || rounds_left == 0
            || search.work + work > 4.0 * search.budget
        {
            return;
        }
        search.work += work;
        report(Event::Step(&format!(
            "degree {}: fitting a correction along the trajectories",
            ansatz.space.degree
        )));
        let (law, controller) = best
            .policy
            .closed_loop_at(search.model(), &search.operating_point);
        let count = effort::equations(&ansatz.space);
        correction.sample(
            search.simulator,
            (&law, &controller),
            best.policy.polynomial(),
            search.accuracy,
            count,
        );
        // Differences of rollouts are noisy, so the gain must be well above the noise.
        let to_beat = Score {
            log_cost: best.score.log_cost - 1e-8,
            ..best.score
        };
        let better = (correction.corrected(&[1.0, 0.5, 0.2]).into_iter())
            .map(|polynomial| Policy {
                polished: Some(polynomial),
                ..best.policy.clone()
            })
            .filter(|policy| search.is_stable(policy))
            .filter_map(|policy| search.try_out(policy))
            .find(|candidate| candidate.score.beats(to_beat));
        let Some(better) = better else {
            if round > 0 { return } else { continue }
        };
        if better.score.lost < best.score.lost || better.score.log_cost < best.score.log_cost - 3e-3
        {
            // The derivatives measured under a law this poor are not worth keeping.
            correction.forget();
        } else {
            rounds_left -= 1;
        }
        best = better;
        search.keep(ansatz, &best.policy.widths, Some(best.clone()), report);
    }
}

/// Polishes the requested degree and any lower one that leads. If starts are still lost, tries each
/// degree with the outer law taking over sooner.
pub fn improve(search: &mut Search, report: Report) {
    let ansatzes = search.ansatzes.clone();
    for (at, ansatz) in ansatzes.iter().enumerate() {
        let leads = search
            .best_of(ansatz)
            .is_some_and(|own| !search.best().score.beats(own.score));
        if at == 0 || leads || (search.loses_starts() && !search.gains_nothing()) {
            polish(search, ansatz, report);
        }
    }
    if !search.loses_starts() && !search.best().policy.ansatz.linear {
        return;
    }
    for ansatz in &ansatzes {
        let Some(best) = best_without_handover(search, ansatz) else {
            continue;
        };
        let (model, lqr) = (search.model(), &search.simulator.nominal.lqr);
        let envelope = Envelope::around(model, lqr, &visited(model, &best.runs));
        for share in HANDOVERS {
            if search.work > 5.0 * search.budget || best.is_hopeless() {
                return;
            }
            let candidate = search.try_out(Policy {
                handover: Some(envelope.shrunk(share)),
                ..best.policy.clone()
            });
            search.keep(ansatz, &best.policy.widths, candidate, report);
        }
        if search.gains_nothing() {
            return;
        }
    }
}
