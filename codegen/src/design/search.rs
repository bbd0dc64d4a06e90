//! The search for the weight's widths and the degree, by closed-loop cost.

use sga_runtime::support::sga::Settings;

use super::candidate::{Bench, Candidate, Kind, Unsolved};
use super::envelope::Envelope;
use super::polish::Fit;
use super::starts::Score;
use super::system::Polynomial;
use super::{Refusal, Report, effort};
use crate::expr::LANES;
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
/// The most arithmetic operations that refinement may take. A clock would not be repeatable.
const BUDGET: f64 = 6e10;

pub struct Search<'a> {
    pub bench: Bench<'a>,
    /// LQR first, and then the requested degree and lower ones.
    pub kinds: Vec<Kind>,
    /// LQR first.
    pub candidates: Vec<Candidate>,
    work: f64,
    budget: f64,
}

impl<'a> Search<'a> {
    pub fn new(bench: Bench<'a>, degree: usize) -> Result<Self, Refusal> {
        let model = bench.model();
        let mut kinds = vec![Kind::new(model, 2, true)?, Kind::new(model, degree, false)?];
        let mut lower = degree;
        while lower > 2 {
            lower = (if lower > 10 { lower * 3 / 4 } else { lower - 1 }) / 2 * 2;
            kinds.push(Kind::new(model, lower, false)?);
        }
        let budget = (3.0 * effort::search(&bench, &kinds[1].space)).clamp(5e8, BUDGET);
        let mut search = Self {
            bench,
            kinds,
            candidates: Vec::new(),
            work: 0.0,
            budget,
        };
        // Retuning LQR is SGA of degree 2 at a width too small to see the nonlinearity.
        let (lqr, widths) = (&search.kinds[0], search.widths(0.01));
        search
            .candidates
            .extend(search.try_out(lqr, &widths, search.bench.lqr(lqr), None));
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

    pub fn run(&mut self, report: Report) -> Result<(), Refusal> {
        let kinds = self.kinds[1..].to_vec();
        self.climb(&kinds[0], report)?;
        self.refine(&kinds[0], report);
        for kind in &kinds[1..] {
            // Where the full degree works, one solve shows whether a lower one can compete.
            let seed = self
                .best(None)
                .filter(|best| best.score.lost == 0 && !best.kind.linear)
                .cloned();
            if let Some(seed) = &seed {
                self.try_widths(kind, std::slice::from_ref(&seed.widths), seed.sga(), report);
            }
            let close = self
                .best(Some(kind))
                .zip(seed)
                .is_none_or(|(lower, seed)| lower.score.beats(seed.score));
            if close {
                self.climb(kind, report)?;
                self.refine(kind, report);
            }
        }
        self.improve(report);
        Ok(())
    }

    /// Goes on after the check has found starts that the best candidate loses.
    pub fn learn(&mut self, lost: Vec<Vec<f64>>, report: Report) {
        self.work = self.work.min(0.7 * self.budget);
        self.bench.starts.all.extend(lost);
        self.candidates
            .iter_mut()
            .for_each(|candidate| self.bench.catch_up(candidate));
        if let Some(best) = self.best(None).filter(|best| !best.kind.linear) {
            self.refine(&best.kind.clone(), report);
        }
        self.improve(report);
    }

    /// Drops a candidate that fails as it is emitted or retuned, and all that are as bold. What is
    /// left has narrower widths or a lower degree, and in the end only LQR is.
    pub fn retreat(&mut self, from: &Candidate, report: Report) {
        let breadth = |widths: &[f64]| {
            widths.iter().map(|width| width.ln()).sum::<f64>() / widths.len() as f64
        };
        let (degree, limit) = (from.kind.space.degree, breadth(&from.widths) - 0.5);
        self.candidates.retain(|other| {
            let narrower = other.kind.space.degree == degree && breadth(&other.widths) < limit;
            other.kind.linear || other.kind.space.degree < degree || narrower
        });
        for kind in self.kinds[1..]
            .to_vec()
            .iter()
            .filter(|kind| kind.space.degree < degree)
            .take(1)
        {
            // If its tables cannot be computed, it simply has no candidates.
            let _ = self.climb(kind, report);
        }
        if let Some(best) = self
            .best(None)
            .filter(|best| !best.kind.linear && best.unpolished.is_none())
        {
            self.polish(&best.kind.clone(), report);
        }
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

    /// A candidate that loses more starts than the best of its kind is of no use.
    fn try_out(
        &self,
        kind: &Kind,
        widths: &[f64],
        polynomial: Polynomial,
        handover: Option<Envelope>,
    ) -> Option<Candidate> {
        let tolerated = self
            .best(Some(kind))
            .map_or(usize::MAX, |best| best.score.lost);
        self.bench
            .try_out(kind, widths, polynomial, handover, tolerated)
    }

    /// A solution that is stable at the set-point, if SGA finds one.
    fn solve(
        &self,
        kind: &Kind,
        widths: &[f64],
        guess: &Polynomial,
    ) -> Result<Option<Polynomial>, Refusal> {
        // Where factorising costs more than assembling, late iterations keep the factors.
        let (tolerance, reuse_below) = if kind.space.unknowns() > 600 {
            (1e-6, 0.05)
        } else {
            (1e-4, 0.0)
        };
        match self.bench.solve(
            kind,
            widths,
            guess,
            &Settings {
                tolerance,
                reuse_below,
                iteration_limit: 14,
            },
        ) {
            Ok(polynomial) => {
                Ok(Some(polynomial).filter(|polynomial| self.is_stable(kind, polynomial)))
            }
            Err(Unsolved::Tables(refusal)) => Err(refusal),
            Err(Unsolved::Iteration(_)) => Ok(None),
        }
    }

    fn is_stable(&self, kind: &Kind, polynomial: &Polynomial) -> bool {
        self.bench
            .is_stable(kind, polynomial, self.bench.model().options.sample_time)
    }

    fn keep(&mut self, kind: &Kind, widths: &[f64], candidate: Option<Candidate>, report: Report) {
        // A batch runs as long as its longest run. An abandoned trial counts as the best's does.
        let runs = candidate
            .as_ref()
            .or(self.best(Some(kind)))
            .map_or(&[][..], |candidate| &candidate.runs);
        let steps: usize = runs
            .chunks(LANES)
            .filter_map(|batch| batch.iter().map(|run| LANES * run.steps).max())
            .sum();
        self.work += effort::solve(self.bench.model(), &kind.space)
            + effort::steps(&self.bench, &kind.space, steps as f64);
        let outcome = match &candidate {
            Some(candidate) => format!(
                "{} of {} starts settle",
                candidate.runs.len() - candidate.score.lost,
                candidate.runs.len()
            ),
            None => "no better".into(),
        };
        report(&format!(
            "degree {}, widths {}: {outcome}",
            kind.space.degree,
            text::list(widths)
        ));
        self.candidates.extend(candidate);
    }

    fn try_widths(&mut self, kind: &Kind, trials: &[Vec<f64>], guess: &Polynomial, report: Report) {
        let attempt = |widths: &Vec<f64>| {
            self.try_out(kind, widths, self.solve(kind, widths, guess).ok()??, None)
        };
        let results = crate::parallel::map(trials, attempt);
        trials
            .iter()
            .zip(results)
            .for_each(|(widths, candidate)| self.keep(kind, widths, candidate, report));
    }

    /// Continuation from LQR: widens all axes together, each solve starting from the last.
    fn climb(&mut self, kind: &Kind, report: Report) -> Result<(), Refusal> {
        let (mut guess, mut setbacks) = (self.bench.lqr(kind), 0);
        for (rung, share) in LADDER.into_iter().enumerate() {
            let widths = self.widths(share);
            let solution = match self.solve(kind, &widths, &guess) {
                Err(refusal) if rung == 0 => return Err(refusal),
                result => result.ok().flatten(),
            };
            let candidate = solution
                .clone()
                .and_then(|polynomial| self.try_out(kind, &widths, polynomial, None));
            let best = self.best(Some(kind)).map(|best| best.score);
            let better = candidate
                .as_ref()
                .is_some_and(|candidate| best.is_none_or(|best| candidate.score.beats(best)));
            setbacks = if better {
                0
            } else {
                setbacks + if solution.is_some() { 1 } else { 2 }
            };
            guess = solution.unwrap_or(guess);
            self.keep(kind, &widths, candidate, report);
            // While starts are lost, a wider weight may yet save them.
            let patience = if best.is_some_and(|best| best.lost == 0) {
                2
            } else {
                6
            };
            if setbacks >= patience || self.work > 2.0 * self.budget {
                break;
            }
        }
        Ok(())
    }

    /// Pattern search about the best candidate of a kind, an axis at a time.
    fn refine(&mut self, kind: &Kind, report: Report) {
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
                if best.is_hopeless()
                    || self.work > self.budget
                    || self.candidates.len() >= limit
                    || tried.len() > 2 * limit
                {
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
                self.try_widths(kind, &trials, best.sga(), report);
                tried.extend(trials);
                let improved = self
                    .best(Some(kind))
                    .is_some_and(|new| new.widths != best.widths);
                unchanged = if improved { 0 } else { unchanged + 1 };
            }
        }
    }

    /// Corrects the best candidate of a kind by least squares, for as long as that pays.
    fn polish(&mut self, kind: &Kind, report: Report) {
        let Some(mut best) = self
            .best(Some(kind))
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
            let work = effort::fit(&self.bench, &kind.space, steps);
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
                kind.space.degree
            ));
            fit.sample(&self.bench, &best, effort::equations(&kind.space));
            // Differences of rollouts are noisy, so the gain must be well above the noise.
            let to_beat = Score {
                log_cost: best.score.log_cost - 1e-8,
                ..best.score
            };
            let stable = fit
                .corrected(&[1.0, 0.5, 0.2])
                .into_iter()
                .filter(|polynomial| self.is_stable(kind, polynomial));
            let mut tried =
                stable.filter_map(|polynomial| self.try_out(kind, &best.widths, polynomial, None));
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
            self.keep(kind, &best.widths, Some(best.clone()), report);
        }
    }

    /// Polishes the requested degree and any lower one that leads. If starts are still lost, tries
    /// each degree with the outer law taking over sooner.
    fn improve(&mut self, report: Report) {
        let kinds = self.kinds[1..].to_vec();
        for (at, kind) in kinds.iter().enumerate() {
            let leads = self
                .best(Some(kind))
                .zip(self.best(None))
                .is_some_and(|(own, best)| !best.score.beats(own.score));
            if at == 0 || leads || self.loses_starts() {
                self.polish(kind, report);
            }
        }
        if !self.loses_starts() && self.best(None).is_some_and(|best| !best.kind.linear) {
            return;
        }
        for kind in &kinds {
            let Some(best) = self
                .best(Some(kind))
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
                    kind,
                    &best.widths,
                    best.polynomial.clone(),
                    Some(envelope.shrunk(share)),
                );
                let candidate = candidate.map(|candidate| Candidate {
                    unpolished: best.unpolished.clone(),
                    ..candidate
                });
                self.keep(kind, &best.widths, candidate, report);
            }
        }
    }
}
