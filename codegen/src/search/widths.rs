//! The search for the weight's widths and the degree, by closed-loop cost.

use sga_runtime::support::sga::Settings;

use crate::basis::Basis;
use crate::expr::LANES;
use crate::galerkin::system::Polynomial;
use crate::law::envelope::Envelope;
use crate::search::candidate::{Bench, Candidate, Class, Unsolved};
use crate::search::{Refusal, Report, effort};
use crate::text::{self, significant};

/// Gaussian widths as shares of the region. The solution at the first is nearly Taylor's.
const LADDER: [f64; 10] = [0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.8, 1.05];
/// The factors by which single widths are then varied.
const REFINEMENTS: [f64; 2] = [1.4, 1.12];
/// Below this share of the region a width changes nothing but the rounding errors.
const NARROWEST: f64 = 0.04;
/// The most arithmetic operations that refinement may take. A clock would not be repeatable.
const BUDGET: f64 = 6e10;

pub struct Search<'a> {
    pub bench: Bench<'a>,
    /// LQR first, and then the requested degree and lower ones.
    pub classes: Vec<Class>,
    /// LQR first.
    pub candidates: Vec<Candidate>,
    /// In estimated operations.
    pub(crate) work: f64,
    pub(crate) budget: f64,
}

impl<'a> Search<'a> {
    pub fn new(bench: Bench<'a>, degree: usize) -> Result<Self, Refusal> {
        let model = bench.model();
        let mut classes = vec![
            Class::new(model, 2, true)?,
            Class::new(model, degree, false)?,
        ];
        let mut lower = degree;
        while lower > 2 {
            lower = (if lower > 10 { lower * 3 / 4 } else { lower - 1 }) / 2 * 2;
            classes.push(Class::new(model, lower, false)?);
        }
        let budget = (3.0 * effort::search(&bench, &classes[1].space)).clamp(5e8, BUDGET);
        let mut search = Self {
            bench,
            classes,
            candidates: Vec::new(),
            work: 0.0,
            budget,
        };
        // Retuning LQR is SGA of degree 2 at a width too small to see the nonlinearity.
        let (lqr, widths) = (&search.classes[0], search.widths(0.01));
        search
            .candidates
            .extend(search.try_out(lqr, &widths, search.bench.lqr(lqr), None));
        Ok(search)
    }

    /// The first of the best, among the candidates of one class or of all.
    pub fn best(&self, class: Option<&Class>) -> Option<&Candidate> {
        let eligible = |candidate: &&Candidate| {
            class.is_none_or(|class| {
                (class.linear, class.space.degree)
                    == (candidate.class.linear, candidate.class.space.degree)
            })
        };
        // LQR wins a tie, being cheapest, unless other parameters may make the plant nonlinear.
        let lqr_last = !self.bench.model().params.is_empty();
        let (first, rest) = self
            .candidates
            .split_at(usize::from(lqr_last).min(self.candidates.len()));
        rest.iter()
            .chain(first)
            .filter(eligible)
            .reduce(|best, next| {
                if next.score.beats(best.score) {
                    next
                } else {
                    best
                }
            })
    }

    pub(crate) fn loses_starts(&self) -> bool {
        self.best(None).is_none_or(|best| best.score.lost > 0)
    }

    pub fn run(&mut self, report: Report) -> Result<(), Refusal> {
        let classes = self.classes[1..].to_vec();
        self.climb(&classes[0], report)?;
        self.refine(&classes[0], report);
        for class in &classes[1..] {
            // Where the full degree works, one solve shows whether a lower one can compete.
            let seed = self
                .best(None)
                .filter(|best| best.score.lost == 0 && !best.class.linear)
                .cloned();
            if let Some(seed) = &seed {
                self.try_widths(
                    class,
                    std::slice::from_ref(&seed.widths),
                    seed.sga(),
                    report,
                );
            }
            let close = self
                .best(Some(class))
                .zip(seed)
                .is_none_or(|(lower, seed)| lower.score.beats(seed.score));
            if close {
                self.climb(class, report)?;
                self.refine(class, report);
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
        if let Some(best) = self.best(None).filter(|best| !best.class.linear) {
            self.refine(&best.class.clone(), report);
        }
        self.improve(report);
    }

    /// Drops a candidate that fails as it is emitted or retuned, and all that are as bold. What is
    /// left has narrower widths or a lower degree, and in the end only LQR is.
    pub fn retreat(&mut self, from: &Candidate, report: Report) {
        let breadth = |widths: &[f64]| {
            widths.iter().map(|width| width.ln()).sum::<f64>() / widths.len() as f64
        };
        let (degree, limit) = (from.class.space.degree, breadth(&from.widths) - 0.5);
        self.candidates.retain(|other| {
            let narrower = other.class.space.degree == degree && breadth(&other.widths) < limit;
            other.class.linear || other.class.space.degree < degree || narrower
        });
        for class in self.classes[1..]
            .to_vec()
            .iter()
            .filter(|class| class.space.degree < degree)
            .take(1)
        {
            // If its tables cannot be computed, it simply has no candidates.
            let _ = self.climb(class, report);
        }
        if let Some(best) = self
            .best(None)
            .filter(|best| !best.class.linear && best.unpolished.is_none())
        {
            self.polish(&best.class.clone(), report);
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

    /// A candidate that loses more starts than the best of its class is of no use.
    pub(crate) fn try_out(
        &self,
        class: &Class,
        widths: &[f64],
        polynomial: Polynomial,
        handover: Option<Envelope>,
    ) -> Option<Candidate> {
        let tolerated = self
            .best(Some(class))
            .map_or(usize::MAX, |best| best.score.lost);
        self.bench
            .try_out(class, widths, polynomial, handover, tolerated)
    }

    /// A solution that is stable at the set-point, if SGA finds one.
    fn solve(
        &self,
        class: &Class,
        widths: &[f64],
        guess: &Polynomial,
    ) -> Result<Option<Polynomial>, Refusal> {
        // Where factorising costs more than assembling, late iterations keep the factors.
        let (tolerance, reuse_below) = if class.space.unknowns() > 600 {
            (1e-6, 0.05)
        } else {
            (1e-4, 0.0)
        };
        match self.bench.solve(
            class,
            widths,
            guess,
            &Settings {
                tolerance,
                reuse_below,
                iteration_limit: 14,
            },
        ) {
            Ok(polynomial) => {
                Ok(Some(polynomial).filter(|polynomial| self.is_stable(class, polynomial)))
            }
            Err(Unsolved::Tables(refusal)) => Err(refusal),
            Err(Unsolved::Iteration(_)) => Ok(None),
        }
    }

    pub(crate) fn is_stable(&self, class: &Class, polynomial: &Polynomial) -> bool {
        self.bench
            .is_stable(class, polynomial, self.bench.model().options.sample_time)
    }

    pub(crate) fn keep(
        &mut self,
        class: &Class,
        widths: &[f64],
        candidate: Option<Candidate>,
        report: Report,
    ) {
        // A batch runs as long as its longest run. An abandoned trial counts as the best's does.
        let runs = candidate
            .as_ref()
            .or(self.best(Some(class)))
            .map_or(&[][..], |candidate| &candidate.runs);
        let steps: usize = runs
            .chunks(LANES)
            .filter_map(|batch| batch.iter().map(|run| LANES * run.steps).max())
            .sum();
        self.work += effort::solve(self.bench.model(), &class.space)
            + effort::steps(&self.bench, &class.space, steps as f64);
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
            class.space.degree,
            text::list(widths)
        ));
        self.candidates.extend(candidate);
    }

    fn try_widths(
        &mut self,
        class: &Class,
        trials: &[Vec<f64>],
        guess: &Polynomial,
        report: Report,
    ) {
        let attempt = |widths: &Vec<f64>| {
            self.try_out(class, widths, self.solve(class, widths, guess).ok()??, None)
        };
        let results = crate::parallel::map(trials, attempt);
        trials
            .iter()
            .zip(results)
            .for_each(|(widths, candidate)| self.keep(class, widths, candidate, report));
    }

    /// Continuation from LQR: widens all axes together, each solve starting from the last.
    fn climb(&mut self, class: &Class, report: Report) -> Result<(), Refusal> {
        let (mut guess, mut setbacks) = (self.bench.lqr(class), 0);
        for (rung, share) in LADDER.into_iter().enumerate() {
            let widths = self.widths(share);
            let solution = match self.solve(class, &widths, &guess) {
                Err(refusal) if rung == 0 => return Err(refusal),
                result => result.ok().flatten(),
            };
            let candidate = solution
                .clone()
                .and_then(|polynomial| self.try_out(class, &widths, polynomial, None));
            let best = self.best(Some(class)).map(|best| best.score);
            let better = candidate
                .as_ref()
                .is_some_and(|candidate| best.is_none_or(|best| candidate.score.beats(best)));
            setbacks = if better {
                0
            } else {
                setbacks + if solution.is_some() { 1 } else { 2 }
            };
            guess = solution.unwrap_or(guess);
            self.keep(class, &widths, candidate, report);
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

    /// Pattern search about the best candidate of a class, an axis at a time.
    fn refine(&mut self, class: &Class, report: Report) {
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
                let Some(best) = self.best(Some(class)).cloned() else {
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
                        .filter(|other| other.class.space.degree == class.space.degree)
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
                self.try_widths(class, &trials, best.sga(), report);
                tried.extend(trials);
                let improved = self
                    .best(Some(class))
                    .is_some_and(|new| new.widths != best.widths);
                unchanged = if improved { 0 } else { unchanged + 1 };
            }
        }
    }
}
