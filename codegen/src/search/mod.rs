//! From a [`Model`] to a [`Design`]: a controller that has passed its check, or a reason why not.

pub(crate) mod candidate;
pub(crate) mod effort;
pub(crate) mod failure;
pub(crate) mod improve;
pub(crate) mod inspect;
pub(crate) mod widths;

pub use crate::check::finish::Check;
pub use crate::galerkin::space::default_degree;
pub use crate::galerkin::tables::{Table, Tables, index_names};
pub use crate::law::controller::Controller;
pub use crate::law::envelope::Envelope;
pub use crate::law::solver::Solver;
pub use crate::search::inspect::Policy;
pub use crate::simulate::run::{Fate, Run};
pub use crate::simulate::simulator::Moment;
pub use crate::simulate::starts::cost_ratio;

use sga_runtime::support::sga::Settings;

use crate::check::finish;
use crate::check::finish::Finished;
use crate::diagnostic::{Diagnostic, Outcome};
use crate::galerkin::space;
use crate::linear::lqr::Lqr;
use crate::model::{Model, Purpose, option_location};
use crate::search::candidate::{Bench, Candidate, Class, Unsolved};
use crate::search::widths::Search;
use crate::simulate::simulator::Simulator;
use crate::syntax::{Locations, Problem};

/// How often the search may go on after a failed check.
const ROUNDS: u64 = 10;

/// Told of each step of a long design.
pub type Report<'a> = &'a dyn Fn(&str);

/// An error of this stage. It holds no span, so that threads can return it and a cache keep it.
#[derive(Clone, Debug)]
pub struct Refusal {
    /// The option to point at, or `dynamics`, `cost` or `Params`.
    pub option: &'static str,
    pub message: String,
    pub help: String,
}

impl Refusal {
    pub fn locate(self, locations: &Locations) -> Vec<Diagnostic> {
        let location = match self.option {
            "dynamics" => locations.dynamics,
            "cost" => locations.cost,
            "Params" => locations
                .params
                .first()
                .copied()
                .unwrap_or(locations.module),
            option => option_location(locations, option),
        };
        Diagnostic::new(location, self.message)
            .help(self.help)
            .into()
    }
}

/// The best that the search found at one degree, on the search's starts.
#[derive(Clone, Debug)]
pub struct Trial {
    pub degree: usize,
    pub starts: usize,
    pub settled: usize,
    pub cost_over_lqr: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Design {
    pub model: Model,
    /// Whether nothing beat LQR, so that the controller is LQR.
    pub linear: bool,
    /// As it is emitted.
    pub controller: Controller,
    pub solver: Solver,
    /// The states that the trajectories visited.
    pub envelope: Envelope,
    /// Whether the outer law takes over before the envelope's edge.
    pub hands_over_early: bool,
    /// With the default parameters, and then retuned for other values.
    pub checks: Vec<Check>,
    /// Why the check failed, which only a fixed `scale` allows.
    pub failure: Option<String>,
    /// By increasing degree.
    pub trials: Vec<Trial>,
    lqr: Lqr,
    lqr_controller: Controller,
}

/// Why one attempt gave no design.
enum Setback {
    Refused(Refusal),
    CheckFailed(String),
}

impl From<Refusal> for Setback {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl Design {
    pub fn new(problem: &Problem, report: Report) -> Outcome<Self> {
        let model = Model::new(problem, Purpose::Control)?;
        Self::of_model(problem, &model, report)
            .map_err(|refusal| refusal.locate(&problem.locations))
    }

    pub fn of_model(problem: &Problem, model: &Model, report: Report) -> Result<Self, Refusal> {
        match Self::attempt(model, true, report) {
            Ok(design) => Ok(design),
            Err(Setback::Refused(refusal)) => Err(refusal),
            Err(Setback::CheckFailed(cause)) => Err(failure::refusal(model, &cause, |region| {
                let mut smaller = problem.clone();
                smaller.options.region = region.to_vec();
                let report = |step: &str| {
                    report(&format!("looking for a smaller region that works: {step}"))
                };
                Model::new(&smaller, Purpose::Control)
                    .is_ok_and(|model| Self::attempt(&model, false, &report).is_ok())
            })),
        }
    }

    /// About how many arithmetic operations a design takes.
    pub fn effort(model: &Model) -> Result<f64, Refusal> {
        Ok(effort::search(
            &bench(model)?,
            &space::Space::new(model, requested_degree(model))?,
        ))
    }

    /// Unless it is to `explain` a failure, it skips a check that is bound to fail.
    fn attempt(model: &Model, explain: bool, report: Report) -> Result<Self, Setback> {
        let mut search = Search::new(bench(model)?, requested_degree(model))?;
        if let Some(scale) = &model.options.scale {
            report("solving at the fixed scale");
            let candidate = solve_once(&search.bench, &search.classes[1], scale)?;
            let finished = finish::finish(&search.bench, &candidate, 0)?;
            search.candidates.push(candidate.clone());
            return Ok(Self::assemble(&search, &candidate, finished)?);
        }
        failure::check_sample_time(&search.bench, &search.classes[0])?;
        search.run(report)?;
        let mut first_cause = None;
        for round in 0..ROUNDS {
            let Some(best) = search.best(None).cloned() else {
                break;
            };
            if best.score.lost > 0 && !explain {
                break;
            }
            report("checking the controller on fresh starts");
            let finished = finish::finish(&search.bench, &best, round)?;
            let Some(cause) = failure::describe(model, &finished) else {
                return Ok(Self::assemble(&search, &best, finished)?);
            };
            report(&cause);
            first_cause.get_or_insert(cause.clone());
            let lost: Vec<_> = finished.checks[0]
                .lost()
                .map(|(start, _)| start.clone())
                .collect();
            if best.class.linear
                && finished
                    .checks
                    .iter()
                    .all(|check| check.lost().next().is_none())
            {
                // Not even LQR retunes, and a smaller region would not help.
                let help = "narrow the ranges in `Params`, or use `float = f64`".into();
                return Err(Refusal {
                    option: "Params",
                    message: cause,
                    help,
                }
                .into());
            }
            if best.score.lost > 0 || (best.class.linear && lost.is_empty()) {
                break;
            }
            if !lost.is_empty() {
                search.learn(
                    lost.iter().step_by(lost.len() / 16 + 1).cloned().collect(),
                    report,
                );
            }
            // If no new start tells against it, the fault lies in the emitted form or in retuning.
            if search.best(None).is_some_and(|again| {
                again.polynomial.monomials == best.polynomial.monomials && again.score.lost == 0
            }) {
                search.retreat(&best, report);
            }
        }
        Err(Setback::CheckFailed(first_cause.unwrap_or_default()))
    }

    fn assemble(search: &Search, chosen: &Candidate, finished: Finished) -> Result<Self, Refusal> {
        let (bench, lqr) = (&search.bench, &search.candidates[0]);
        if !finished
            .controller
            .gains
            .iter()
            .all(|gain| gain.is_finite())
        {
            let message = "the controller's coefficients overflow its float type".into();
            return Err(Refusal {
                option: "float",
                message,
                help: "use `float = f64`, or a lower `degree`".into(),
            });
        }
        let trial = |best: &Candidate| Trial {
            degree: best.class.space.degree,
            starts: best.runs.len(),
            settled: best.runs.len() - best.score.lost,
            cost_over_lqr: cost_ratio(&best.runs, &lqr.runs),
        };
        Ok(Self {
            model: bench.model().clone(),
            linear: chosen.class.linear,
            failure: failure::describe(bench.model(), &finished),
            controller: finished.controller,
            solver: finished.solver,
            envelope: finished.envelope,
            hands_over_early: chosen.handover.is_some(),
            checks: finished.checks,
            trials: search.classes[1..]
                .iter()
                .rev()
                .filter_map(|class| search.best(Some(class)))
                .map(trial)
                .collect(),
            lqr: bench.simulator.lqr.clone(),
            lqr_controller: bench.controller(&lqr.class, &lqr.polynomial, None),
        })
    }
}

pub fn requested_degree(model: &Model) -> usize {
    model
        .options
        .degree
        .unwrap_or_else(|| default_degree(model))
}

fn bench(model: &Model) -> Result<Bench<'_>, Refusal> {
    let params = model.defaults();
    Ok(Bench::new(
        model,
        Simulator::new(model, &params, Lqr::new(model, &params)?),
    ))
}

/// The paper's Algorithm 1, from LQR.
fn solve_once(bench: &Bench, class: &Class, widths: &[f64]) -> Result<Candidate, Refusal> {
    let settings = Settings {
        tolerance: 1e-10,
        reuse_below: 0.0,
        iteration_limit: 60,
    };
    match bench.solve(class, widths, &bench.lqr(class), &settings) {
        Ok(polynomial) => Ok(bench
            .try_out(class, widths, polynomial, None, usize::MAX)
            .expect("any loss is tolerated")),
        Err(Unsolved::Tables(refusal)) => Err(refusal),
        Err(Unsolved::Iteration(error)) => Err(Refusal {
            option: "scale",
            message: format!("SGA from LQR fails at this scale and degree: {error}"),
            help: "the equations may have no real solution here: use a smaller `scale` or another `degree`, or leave `scale` out to have the widths searched".into(),
        }),
    }
}
