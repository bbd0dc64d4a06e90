//! The candidates so far, and how one more is solved, tried and kept.

use std::sync::Arc;

use sga_ir::basis::Basis;
use sga_ir::text::{self, significant};
use sga_model::{Model, Timing};
use sga_runtime::Error;
use sga_runtime::support::sga::Settings;

use super::candidate::{Ansatz, Candidate, Policy};
use super::effort;
use crate::controller::law::OperatingPoint;
use crate::refusal::{Event, Refusal, Report};
use crate::solve::galerkin::{Polynomial, System, Tables, requested_degree};
use crate::verify::simulate::{Accuracy, Simulator, Start, Starts};

/// The most arithmetic operations that refinement may take. A clock would not be repeatable.
const BUDGET: f64 = 6e10;
/// Tries in a row that save no start, after which the search is gaining nothing.
const FRUITLESS_TRIES: usize = 24;

pub struct Search<'a> {
    pub simulator: &'a Simulator<'a>,
    pub tables: Tables<'a>,
    pub starts: Starts,
    pub accuracy: Accuracy,
    /// The defaults, as they are [`simulated`].
    pub operating_point: Arc<OperatingPoint>,
    /// The requested degree, and then lower ones.
    pub ansatzes: Vec<Ansatz>,
    pub lqr: Candidate,
    pub candidates: Vec<Candidate>,
    /// In estimated operations.
    pub work: f64,
    pub budget: f64,
    /// Tries since one last lost fewer starts than all before it.
    pub fruitless: usize,
}

/// The weight's widths at a share of the region.
pub fn widths(model: &Model, share: f64) -> Vec<f64> {
    let width = |axis: usize| {
        // A box needs to be this much wider than a Gaussian to act alike.
        let stretch = if model.axes[axis].basis == Basis::Hermite {
            1.0
        } else {
            2.5
        };
        usable(model, axis, share * stretch * model.options.region[axis])
    };
    (0..model.axes.len()).map(width).collect()
}

pub fn usable(model: &Model, axis: usize, width: f64) -> f64 {
    let axis = &model.axes[axis];
    significant(
        if axis.basis == Basis::Hermite {
            width
        } else {
            width.min(axis.widest)
        },
        3,
    )
}

/// Retuning LQR is SGA of degree 2 at a width too small to see the nonlinearity.
pub fn lqr_policy(simulator: &Simulator) -> Result<Policy, Refusal> {
    let ansatz = Ansatz::new(simulator, 2, true)?;
    Ok(Policy::new(
        &ansatz,
        &widths(simulator.model, 0.01),
        ansatz.quadratic(simulator),
    ))
}

/// Where a simulation leaves out the hold, so must the law, or its higher terms would be chosen to
/// undo the sampled LQR.
pub fn simulated(
    model: &Model,
    operating_point: &OperatingPoint,
    accuracy: Accuracy,
) -> Arc<OperatingPoint> {
    let mut operating_point = operating_point.clone();
    if !accuracy.holds {
        operating_point.lqr.shorten_hold(&model.options.region);
    }
    Arc::new(operating_point)
}

impl<'a> Search<'a> {
    pub fn new(simulator: &'a Simulator<'a>) -> Result<Self, Refusal> {
        let (model, mut degree) = (simulator.model, requested_degree(simulator.model));
        let mut ansatzes = vec![Ansatz::new(simulator, degree, false)?];
        while degree > 2 {
            degree = (if degree > 10 {
                degree * 3 / 4
            } else {
                degree - 1
            }) / 2
                * 2;
            ansatzes.push(Ansatz::new(simulator, degree, false)?);
        }
        let starts = Starts::for_search(model);
        let accuracy = Accuracy {
            // Small problems come so close to the optimum that they need more digits.
            tolerance: if model.states.len() <= 2 { 1e-7 } else { 2e-6 },
            settled_share: 1e-2,
            patient: false,
            holds: match model.timing {
                Timing::Continuous => false,
                _ if model.options.takes_last_inputs() => true,
                // A short hold changes no ranking, and the final check includes it.
                Timing::Held(period) | Timing::Discrete(period) => {
                    period * simulator.nominal.lqr.rates.fastest > 0.1
                }
            },
        };
        let policy = lqr_policy(simulator)?;
        let operating_point = simulated(model, &simulator.nominal, accuracy);
        let (law, controller) = policy.closed_loop_at(model, &operating_point);
        let runs = simulator.runs(&law, &Start::each(&starts.all, &controller), accuracy);
        Ok(Self {
            simulator,
            tables: Tables::new(model),
            lqr: Candidate {
                policy,
                score: starts.score(&runs),
                runs,
            },
            budget: (3.0 * effort::search(simulator, &ansatzes[0].space)).clamp(5e8, BUDGET),
            starts,
            accuracy,
            operating_point,
            ansatzes,
            candidates: Vec::new(),
            work: 0.0,
            fruitless: 0,
        })
    }

    pub fn model(&self) -> &'a Model {
        self.simulator.model
    }

    /// The first of the best. LQR wins a tie, being cheapest, unless other parameters may make the
    /// plant nonlinear.
    pub fn best(&self) -> &Candidate {
        match first_best(self.candidates.iter()) {
            Some(best) if best.score.beats(self.lqr.score) => best,
            Some(best) if !self.model().params.is_empty() && !self.lqr.score.beats(best.score) => {
                best
            }
            _ => &self.lqr,
        }
    }

    pub fn best_of(&self, ansatz: &Ansatz) -> Option<&Candidate> {
        first_best(
            self.candidates
                .iter()
                .filter(|candidate| candidate.policy.ansatz.is(ansatz)),
        )
    }

    pub fn loses_starts(&self) -> bool {
        self.best().score.lost > 0
    }

    /// Whether starts are lost, and many tries have saved none. The last few are worth more tries.
    pub fn gains_nothing(&self) -> bool {
        let best = self.best();
        let patience = if 20 * best.score.lost <= best.runs.len() {
            3
        } else {
            1
        };
        self.loses_starts() && self.fruitless > patience * FRUITLESS_TRIES
    }

    /// Whether LQR loses no start, and the polynomials cost the same as it does. The plant is then
    /// linear where its cost accrues, and no width will matter.
    pub fn is_lqr_in_effect(&self) -> bool {
        let alike = |candidate: &Candidate| {
            (candidate.score.log_cost - self.lqr.score.log_cost).abs() < 2e-5
        };
        self.lqr.score.lost == 0 && alike(self.best()) && self.candidates.iter().any(alike)
    }

    /// The outer error is one of the tables, and the inner one SGA's.
    pub fn iterate(
        &self,
        ansatz: &Ansatz,
        widths: &[f64],
        guess: &Polynomial,
        settings: &Settings<f64>,
    ) -> Result<Result<Polynomial, Error>, Refusal> {
        let (mut magnitudes, mut entries) = (Vec::new(), Vec::new());
        for table in 0..self.tables.list.len() {
            let filled = self.tables.filled(table, ansatz.space.degree, widths)?;
            magnitudes.push(filled.0);
            entries.extend_from_slice(&filled.1);
        }
        let lqr = &self.simulator.nominal.lqr;
        let system = System::new(&self.tables, lqr, ansatz.space.clone(), widths, &magnitudes);
        Ok(system.solve(&entries, &self.tables.coefficients, guess, settings))
    }

    /// A solution that is stable at the set-point, if SGA finds one.
    pub fn solve(
        &self,
        ansatz: &Ansatz,
        widths: &[f64],
        guess: &Polynomial,
    ) -> Result<Option<Policy>, Refusal> {
        // Where factorising costs more than assembling, late iterations keep the factors.
        let settings = match ansatz.space.unknowns() {
            ..=600 => Settings {
                tolerance: 1e-4,
                reuse_below: 0.0,
                iteration_limit: 14,
            },
            _ => Settings {
                tolerance: 1e-6,
                reuse_below: 0.05,
                iteration_limit: 14,
            },
        };
        let solution = self.iterate(ansatz, widths, guess, &settings)?.ok();
        Ok(solution
            .map(|sga| Policy::new(ansatz, widths, sga))
            .filter(|policy| self.is_stable(policy)))
    }

    pub fn is_stable(&self, policy: &Policy) -> bool {
        let solution = self
            .simulator
            .nominal
            .solution(&policy.polynomial().monomials);
        policy.ansatz.feedback.is_stable(&solution)
    }

    /// `None` if it loses more starts than the best of its ansatz.
    pub fn try_out(&self, policy: Policy) -> Option<Candidate> {
        let tolerated = self
            .best_of(&policy.ansatz)
            .map_or(usize::MAX, |best| best.score.lost);
        let (law, controller) = policy.closed_loop_at(self.model(), &self.operating_point);
        let starts = Start::each(&self.starts.all, &controller);
        let runs = self
            .simulator
            .runs_losing_at_most(tolerated, &law, &starts, self.accuracy)?;
        Some(Candidate {
            policy,
            score: self.starts.score(&runs),
            runs,
        })
    }

    /// Records a try, whether or not it gave a candidate.
    pub fn keep(
        &mut self,
        ansatz: &Ansatz,
        widths: &[f64],
        candidate: Option<Candidate>,
        report: Report,
    ) {
        // An abandoned trial counts as the best's does.
        let runs = candidate
            .as_ref()
            .or(self.best_of(ansatz))
            .map_or(&[][..], |candidate| &candidate.runs);
        let steps: usize = runs.iter().map(|run| run.steps).sum();
        self.work += effort::solve(self.model(), &ansatz.space)
            + effort::steps(self.simulator, &ansatz.space, 1.3 * steps as f64);
        let gains = candidate
            .as_ref()
            .is_some_and(|new| new.score.lost < self.best().score.lost);
        self.fruitless = if gains { 0 } else { self.fruitless + 1 };
        let outcome = match &candidate {
            Some(Candidate { runs, score, .. }) => format!(
                "{} of {} starts settle",
                runs.len() - score.lost,
                runs.len()
            ),
            None => "no better".into(),
        };
        report(Event::Step(&format!(
            "degree {}, widths {}: {outcome}",
            ansatz.space.degree,
            text::list(widths)
        )));
        self.candidates.extend(candidate);
    }

    /// Adds starts, and brings every candidate up to date with them.
    pub fn add_starts(&mut self, deviations: Vec<Vec<f64>>) {
        self.starts.all.extend_from_slice(&deviations);
        for candidate in self.candidates.iter_mut().chain([&mut self.lqr]) {
            let (law, controller) = candidate
                .policy
                .closed_loop_at(self.simulator.model, &self.operating_point);
            candidate.runs.extend(self.simulator.runs(
                &law,
                &Start::each(&deviations, &controller),
                self.accuracy,
            ));
            candidate.score = self.starts.score(&candidate.runs);
        }
        self.fruitless = 0;
    }
}

fn first_best<'c>(candidates: impl Iterator<Item = &'c Candidate>) -> Option<&'c Candidate> {
    candidates.reduce(|best, next| {
        if next.score.beats(best.score) {
            next
        } else {
            best
        }
    })
}
