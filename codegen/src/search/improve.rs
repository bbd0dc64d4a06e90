//! The last steps of the search, which change a candidate's law but not its widths.

use crate::fit::polish::Fit;
use crate::law::envelope::Envelope;
use crate::search::candidate::{Candidate, Class};
use crate::search::widths::Search;
use crate::search::{Report, effort};
use crate::simulate::starts::Score;

/// Shares of the visited states at which to try handing over to the outer law.
const HANDOVERS: [f64; 5] = [1.0, 0.75, 0.55, 0.4, 0.25];

impl Search<'_> {
    /// Corrects the best candidate of a class by least squares, for as long as that pays.
    pub(crate) fn polish(&mut self, class: &Class, report: Report) {
        let Some(mut best) = self
            .best(Some(class))
            .filter(|best| best.handover.is_none())
            .cloned()
        else {
            return;
        };
        let (sga, lqr) = (best.sga().clone(), self.candidates[0].score);
        let (mut fit, mut rounds_left) = (Fit::new(&sga), effort::FITS);
        for round in 0..3 * effort::FITS {
            let steps = best.runs.iter().map(|run| run.steps).sum::<usize>() as f64
                / best.runs.len() as f64;
            let work = effort::fit(&self.bench, &class.space, steps);
            // A linear plant leaves nothing to correct.
            let like_lqr = !best.score.beats(lqr) && !lqr.beats(best.score);
            if like_lqr
                || best.is_hopeless()
                || rounds_left == 0
                || self.work + work > 4.0 * self.budget
            {
                return;
            }
            self.work += work;
            report(&format!(
                "degree {}: fitting a correction along the trajectories",
                class.space.degree
            ));
            fit.sample(&self.bench, &best, effort::equations(&class.space));
            // Differences of rollouts are noisy, so the gain must be well above the noise.
            let to_beat = Score {
                log_cost: best.score.log_cost - 1e-8,
                ..best.score
            };
            let stable = fit
                .corrected(&[1.0, 0.5, 0.2])
                .into_iter()
                .filter(|polynomial| self.is_stable(class, polynomial));
            let mut tried =
                stable.filter_map(|polynomial| self.try_out(class, &best.widths, polynomial, None));
            let Some(better) = tried.find(|candidate| candidate.score.beats(to_beat)) else {
                if round > 0 { return } else { continue }
            };
            if better.score.lost < best.score.lost
                || better.score.log_cost < best.score.log_cost - 3e-3
            {
                // The slopes measured under a law this poor are not worth keeping.
                fit.forget();
            } else {
                rounds_left -= 1;
            }
            best = Candidate {
                unpolished: Some(sga.clone()),
                ..better
            };
            self.keep(class, &best.widths, Some(best.clone()), report);
        }
    }

    /// Polishes the requested degree and any lower one that leads. If starts are still lost, tries
    /// each degree with the outer law taking over sooner.
    pub(crate) fn improve(&mut self, report: Report) {
        let classes = self.classes[1..].to_vec();
        for (at, class) in classes.iter().enumerate() {
            let leads = self
                .best(Some(class))
                .zip(self.best(None))
                .is_some_and(|(own, best)| !best.score.beats(own.score));
            if at == 0 || leads || self.loses_starts() {
                self.polish(class, report);
            }
        }
        if !self.loses_starts() && self.best(None).is_some_and(|best| !best.class.linear) {
            return;
        }
        for class in &classes {
            let Some(best) = self
                .best(Some(class))
                .filter(|best| best.handover.is_none())
                .cloned()
            else {
                continue;
            };
            let envelope = Envelope::around(
                self.bench.model(),
                &self.bench.simulator.lqr,
                best.runs.iter(),
            );
            for share in HANDOVERS {
                if self.work > 5.0 * self.budget || best.is_hopeless() {
                    return;
                }
                let candidate = self.try_out(
                    class,
                    &best.widths,
                    best.polynomial.clone(),
                    Some(envelope.shrunk(share)),
                );
                let candidate = candidate.map(|candidate| Candidate {
                    unpolished: best.unpolished.clone(),
                    ..candidate
                });
                self.keep(class, &best.widths, candidate, report);
            }
        }
    }
}
