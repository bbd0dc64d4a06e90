//! The search for the weight's widths and the degree, by closed-loop cost.

use sga_runtime::support::sga::Settings;

use super::candidate::{Bench, Candidate, Kind, Unsolved};
use super::envelope::Envelope;
use super::polish::Fit;
use super::starts::Score;
use super::system::Polynomial;
use super::{Refusal, Report, effort};
use crate::syntax::Basis;
use crate::text::{self, significant};

/// Gaussian widths as shares of the region. The solution at the first is nearly Taylor's.
const LADDER: [f64; 10] = [0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.8, 1.05];
/// The factors by which single widths are then varied.
const REFINEMENTS: [f64; 2] = [1.4, 1.12];
/// Below this share of the region a width changes nothing but the rounding errors.
const NARROWEST: f64 = 0.04;
/// Shares of the visited states at which to try handing over to the outer law.
const HANDOVERS: [f64; 5] = [1.0, 0.75, 0.55, 0.4, 0.25];
/// Refinement stops after about this many arithmetic operations. A clock would not be repeatable.
const BUDGET: f64 = 6e10;

pub struct Search<'a> {
    pub bench: Bench<'a>,
    /// LQR first, and then the requested degree and lower ones.
    pub kinds: Vec<Kind>,
    /// LQR first.
    pub candidates: Vec<Candidate>,
    work: f64,
    report: Report<'a>,
}

impl<'a> Search<'a> {
    pub fn new(bench: Bench<'a>, degree: usize, report: Report<'a>) -> Result<Self, Refusal> {
        let model = bench.model();
        let mut kinds = vec![Kind::new(model, 2, true)?, Kind::new(model, degree, false)?];
        let mut lower = degree;
        while lower > 2 {
            lower = (if lower > 10 { lower * 3 / 4 } else { lower - 1 }) / 2 * 2;
            kinds.push(Kind::new(model, lower, false)?);
        }
        let mut search = Self {
            bench,
            kinds,
            candidates: Vec::new(),
            work: 0.0,
            report,
        };
        // Retuning LQR is SGA of degree 2 at a width too small to see the nonlinearity.
        let (lqr, widths) = (&search.kinds[0], search.widths(0.01));
        search.candidates.push(
            search
                .bench
                .try_out(lqr, &widths, search.bench.lqr(lqr), None),
        );
        Ok(search)
    }

    /// The first of the best, among the candidates of one kind or of all.
    pub fn best(&self, kind: Option<&Kind>) -> Option<&Candidate> {
        let eligible = |candidate: &&Candidate| {
            kind.is_none_or(|kind| {
                (kind.linear, kind.space.degree)
                    == (candidate.kind.linear, candidate.kind.space.degree)
            })
        };
        self.candidates
            .iter()
            .filter(eligible)
            .reduce(|best, next| {
                if next.score.beats(best.score) {
                    next
                } else {
                    best
                }
            })
    }

    fn loses_starts(&self) -> bool {
        self.best(None).is_none_or(|best| best.score.lost > 0)
    }

    pub fn run(&mut self) -> Result<(), Refusal> {
        let kinds = self.kinds[1..].to_vec();
        self.climb(&kinds[0])?;
        self.refine(&kinds[0]);
        for kind in &kinds[1..] {
            // Where the full degree works, one solve shows whether a lower one can compete.
            let seed = self
                .best(None)
                .filter(|best| best.score.lost == 0 && !best.kind.linear)
                .cloned();
            if let Some(seed) = &seed {
                self.try_widths(kind, std::slice::from_ref(&seed.widths), seed.sga());
            }
            let close = self
                .best(Some(kind))
                .zip(seed)
                .is_none_or(|(lower, seed)| lower.score.beats(seed.score));
            if close {
                self.climb(kind)?;
                self.refine(kind);
            }
        }
        self.polish();
        self.hand_over_earlier();
        Ok(())
    }

    /// Goes on after the check has found starts that the best candidate loses.
    pub fn learn(&mut self, lost: Vec<Vec<f64>>) {
        self.bench.starts.all.extend(lost);
        self.candidates
            .iter_mut()
            .for_each(|candidate| self.bench.catch_up(candidate));
        if let Some(best) = self.best(None).filter(|best| !best.kind.linear) {
            self.refine(&best.kind.clone());
        }
        self.hand_over_earlier();
    }

    /// Drops a candidate and its neighbours. LQR stays.
    pub fn discard(&mut self, unwanted: &Candidate) {
        self.candidates.retain(|candidate| {
            let near = candidate
                .widths
                .iter()
                .zip(&unwanted.widths)
                .all(|(a, b)| (a / b).ln().abs() < 0.45);
            candidate.kind.linear
                || candidate.kind.space.degree != unwanted.kind.space.degree
                || !near
        });
    }

    fn widths(&self, share: f64) -> Vec<f64> {
        let model = self.bench.model();
        let width = |axis: usize| {
            // A box needs to be this much wider than a Gaussian to act alike.
            let stretch = if model.axes[axis].basis == Basis::Hermite {
                1.0
            } else {
                2.5
            };
            self.usable(axis, share * stretch * model.options.region[axis])
        };
        (0..model.axes.len()).map(width).collect()
    }

    fn usable(&self, axis: usize, width: f64) -> f64 {
        let axis = &self.bench.model().axes[axis];
        significant(
            if axis.basis == Basis::Hermite {
                width
            } else {
                width.min(axis.widest)
            },
            3,
        )
    }

    fn candidate(
        bench: &Bench,
        kind: &Kind,
        widths: &[f64],
        guess: &Polynomial,
    ) -> Result<Option<Candidate>, Refusal> {
        // Where factorising costs more than assembling, late iterations keep the factors.
        let reuse_below = if kind.space.unknowns() > 600 {
            0.05
        } else {
            0.0
        };
        let tolerance = if reuse_below > 0.0 { 1e-6 } else { 1e-4 };
        match bench.solve(
            kind,
            widths,
            guess,
            &Settings {
                tolerance,
                reuse_below,
                iteration_limit: 14,
            },
        ) {
            Ok(polynomial)
                if bench.is_stable(kind, &polynomial, bench.model().options.sample_time) =>
            {
                Ok(Some(bench.try_out(kind, widths, polynomial, None)))
            }
            Err(Unsolved::Tables(refusal)) => Err(refusal),
            Ok(_) | Err(Unsolved::Iteration(_)) => Ok(None),
        }
    }

    fn keep(&mut self, kind: &Kind, widths: &[f64], candidate: Option<Candidate>) {
        let steps: usize = candidate
            .iter()
            .flat_map(|candidate| &candidate.runs)
            .map(|run| run.steps)
            .sum();
        self.work += effort::solve(self.bench.model(), &kind.space)
            + effort::steps(&self.bench, &kind.space, steps as f64);
        let outcome = match &candidate {
            Some(candidate) => format!(
                "{} of {} starts settle",
                candidate.runs.len() - candidate.score.lost,
                candidate.runs.len()
            ),
            None => "no stabilising solution".into(),
        };
        (self.report)(&format!(
            "degree {}, widths {}: {outcome}",
            kind.space.degree,
            text::list(widths)
        ));
        self.candidates.extend(candidate);
    }

    fn try_widths(&mut self, kind: &Kind, trials: &[Vec<f64>], guess: &Polynomial) {
        let bench = &self.bench;
        let results = crate::parallel::map(trials, |widths| {
            Self::candidate(bench, kind, widths, guess).ok().flatten()
        });
        trials
            .iter()
            .zip(results)
            .for_each(|(widths, candidate)| self.keep(kind, widths, candidate));
    }

    /// Continuation from LQR: widens all axes together, each solve starting from the last.
    fn climb(&mut self, kind: &Kind) -> Result<(), Refusal> {
        let (mut guess, mut setbacks, mut solved) = (self.bench.lqr(kind), 0, false);
        for (rung, share) in LADDER.into_iter().enumerate() {
            let widths = self.widths(share);
            let candidate = match Self::candidate(&self.bench, kind, &widths, &guess) {
                Err(refusal) if rung == 0 => return Err(refusal),
                result => result.ok().flatten(),
            };
            // While starts are lost, a wider weight may yet save them.
            let worse = |candidate: &Candidate| {
                self.best(Some(kind))
                    .is_some_and(|best| best.score.lost == 0 && !candidate.score.beats(best.score))
            };
            solved |= candidate.is_some();
            setbacks = if candidate.as_ref().is_none_or(worse) {
                setbacks + 1
            } else {
                0
            };
            guess = candidate
                .as_ref()
                .map_or(guess, |candidate| candidate.polynomial.clone());
            self.keep(kind, &widths, candidate);
            if setbacks >= if solved { 2 } else { 4 } || self.work > 2.0 * BUDGET {
                break;
            }
        }
        Ok(())
    }

    /// Pattern search about the best candidate of a kind, an axis at a time.
    fn refine(&mut self, kind: &Kind) {
        let n = self.bench.model().axes.len();
        let (limit, narrowest) = (
            self.candidates.len()
                + effort::refinements(n) * if self.loses_starts() { 3 } else { 1 },
            self.widths(NARROWEST),
        );
        let mut tried: Vec<Vec<f64>> = Vec::new();
        for factor in REFINEMENTS {
            let directions = if n == 1 { 1 } else { n + 1 };
            let mut unchanged = 0;
            // The last direction scales all axes.
            for direction in (0..directions).cycle() {
                let Some(best) = self.best(Some(kind)).cloned() else {
                    return;
                };
                if self.work > BUDGET || self.candidates.len() >= limit || tried.len() > 2 * limit {
                    return;
                }
                if unchanged == directions {
                    break;
                }
                let moved = |factor: f64| -> Vec<f64> {
                    let scale = |axis: usize| {
                        if axis == direction {
                            factor
                        } else if direction == n {
                            factor.sqrt()
                        } else {
                            1.0
                        }
                    };
                    (0..n)
                        .map(|axis| {
                            self.usable(
                                axis,
                                (best.widths[axis] * scale(axis)).max(narrowest[axis]),
                            )
                        })
                        .collect()
                };
                let seen = |widths: &Vec<f64>| {
                    let known = self
                        .candidates
                        .iter()
                        .filter(|other| other.kind.space.degree == kind.space.degree)
                        .map(|other| &other.widths);
                    known.chain(&tried).any(|other| {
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
                self.try_widths(kind, &trials, best.sga());
                tried.extend(trials);
                let improved = self
                    .best(Some(kind))
                    .is_some_and(|new| new.widths != best.widths);
                unchanged = if improved { 0 } else { unchanged + 1 };
            }
        }
    }

    /// Corrects the best polynomial by least squares, for as long as that pays.
    fn polish(&mut self) {
        let bests = self.kinds[1..]
            .iter()
            .filter_map(|kind| self.best(Some(kind)));
        let Some(mut best) = bests
            .reduce(|best, next| {
                if next.score.beats(best.score) {
                    next
                } else {
                    best
                }
            })
            .cloned()
        else {
            return;
        };
        let (kind, sga, lqr) = (
            best.kind.clone(),
            best.sga().clone(),
            self.candidates[0].score,
        );
        let (mut fit, equations) = (Fit::new(&sga), effort::equations(&kind.space));
        for round in 0..effort::FITS {
            let steps = best.runs.iter().map(|run| run.steps).sum::<usize>() as f64
                / best.runs.len() as f64;
            // A linear plant leaves nothing to correct.
            let like_lqr = !best.score.beats(lqr) && !lqr.beats(best.score);
            if like_lqr || effort::fit(&self.bench, &kind.space, steps) > BUDGET {
                return;
            }
            (self.report)(&format!(
                "degree {}: fitting a correction along the trajectories",
                kind.space.degree
            ));
            fit.sample(&self.bench, &best, equations);
            // Differences of rollouts are noisy, so the gain must be well above the noise.
            let to_beat = Score {
                log_cost: best.score.log_cost - 1e-8,
                ..best.score
            };
            let hold = self.bench.model().options.sample_time;
            let stable = fit
                .corrected(&[1.0, 0.5, 0.2])
                .into_iter()
                .filter(|polynomial| self.bench.is_stable(&kind, polynomial, hold));
            let mut tried =
                stable.map(|polynomial| self.bench.try_out(&kind, &best.widths, polynomial, None));
            match tried.find(|candidate| candidate.score.beats(to_beat)) {
                Some(better) => {
                    best = Candidate {
                        unpolished: Some(sga.clone()),
                        ..better
                    };
                    self.keep(&kind, &best.widths, Some(best.clone()));
                }
                None if round == 0 => {}
                None => return,
            }
        }
    }

    /// If starts are still lost, tries the best of each degree with the outer law taking over sooner.
    fn hand_over_earlier(&mut self) {
        if !self.loses_starts() && self.best(None).is_some_and(|best| !best.kind.linear) {
            return;
        }
        for kind in self.kinds[1..].to_vec() {
            let Some(best) = self
                .best(Some(&kind))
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
                let candidate = self.bench.try_out(
                    &kind,
                    &best.widths,
                    best.polynomial.clone(),
                    Some(envelope.shrunk(share)),
                );
                self.keep(
                    &kind,
                    &best.widths,
                    Some(Candidate {
                        unpolished: best.unpolished.clone(),
                        ..candidate
                    }),
                );
            }
        }
    }
}
