//! A law within a budget of operations.

use super::finish::Finished;
use super::fitting::Fitting;
use super::recipe::Recipe;
use super::rounds::{Checked, Rounds};
use crate::controller::law::{Deployed, Feedback, Pruning, Replica};
use crate::design::fit::{Optimiser, Ranking};
use crate::refusal::{Event, Proposal, Refusal, Report, Subject};
use crate::verify::check;
use crate::verify::simulate::{Simulator, Start};

/// Each budget that is tried after a failure is this much larger.
const GROWTH: f64 = 1.4;

/// A polynomial law with its terms ranked.
pub struct Pruner<'a> {
    simulator: &'a Simulator<'a>,
    recipe: Recipe,
    whole: Deployed,
    pub ranking: Ranking,
}

impl<'a> Pruner<'a> {
    pub fn new(simulator: &'a Simulator<'a>, recipe: &Recipe, deployed: &Deployed) -> Self {
        let (model, solver) = (simulator.model, &deployed.solver);
        let recipe = Recipe {
            pruning: Vec::new(),
            ..recipe.clone()
        };
        let whole = recipe.deploy(simulator, solver.clone());
        let terms = recipe.with_form(model, solver, |form| {
            Feedback::higher_terms(model, &simulator.nominal.lqr, form)
        });
        let replica = Replica {
            model,
            solver,
            gain_map: &whole.law.gain_map,
        };
        let mut solutions = vec![recipe.solution(simulator, solver)];
        solutions.extend(
            replica
                .retune(&model.param_samples()[1..])
                .unwrap_or_default(),
        );
        let closed_loop = (&whole.law, &whole.precomputed);
        let ranking = Ranking::new(
            simulator,
            closed_loop,
            &terms,
            &solutions,
            check::accuracy(model),
        );
        Self {
            simulator,
            recipe,
            whole,
            ranking,
        }
    }

    pub fn deploy(&self, pruning: Vec<Pruning>) -> (Recipe, Deployed) {
        let recipe = Recipe {
            pruning,
            ..self.recipe.clone()
        };
        let deployed = recipe.deploy(self.simulator, self.whole.solver.clone());
        (recipe, deployed)
    }

    /// With as many terms as the budget allows.
    fn within(&self, budget: usize) -> Option<(Recipe, Deployed)> {
        let fits =
            |&count: &usize| self.deploy(self.ranking.keep(count)).1.law.operations() <= budget;
        let most = Vec::from_iter(0..=self.ranking.terms())
            .partition_point(fits)
            .checked_sub(1)?;
        let mut refitted = (0..=most)
            .rev()
            .map(|count| self.deploy(self.ranking.refit(count)));
        refitted.find(|(_, deployed)| deployed.law.operations() <= budget)
    }
}

/// The cheapest law within the budget that passes, given the best beyond it.
pub fn economise<'a>(
    rounds: &mut Rounds<'a>,
    optimiser: Option<Optimiser<'a>>,
    (whole, budget): (&Checked, usize),
    report: Report,
) -> Result<Checked, Refusal> {
    report(Event::Step(&format!(
        "bringing the law within {budget} operations"
    )));
    let mut ready = vec![rounds.check_candidate(&rounds.search.lqr)?];
    let polynomial = match &whole.recipe.fit {
        None => None,
        Some(_) => {
            if let Some(optimiser) = optimiser {
                ready.push(Fitting::new(&rounds.search, optimiser, report)?.run(
                    rounds,
                    Some(budget),
                    report,
                )?);
            }
            Some(rounds.check_candidate(rounds.search.best())?)
        }
    };
    let (polynomial, simulator) = (
        polynomial.as_ref().unwrap_or(whole),
        rounds.search.simulator,
    );
    let has_terms = polynomial.check.passed() && !polynomial.recipe.linear;
    let pruner =
        has_terms.then(|| Pruner::new(simulator, &polynomial.recipe, &polynomial.deployed));
    let pruned = |budget: usize| -> Result<Option<Checked>, Refusal> {
        let law = pruner.as_ref().and_then(|pruner| pruner.within(budget));
        let checked = law
            .map(|(recipe, deployed)| {
                rounds.check(
                    Finished {
                        recipe,
                        deployed,
                        stuck: None,
                        further_starts: 0,
                    },
                    0,
                )
            })
            .transpose()?;
        Ok(checked.filter(|checked| checked.check.passed()))
    };
    ready.retain(|checked| checked.check.passed());
    let operations = |checked: &Checked| checked.deployed.law.operations();
    let mut least = ready
        .iter()
        .chain([whole])
        .filter(|checked| checked.check.passed())
        .map(operations)
        .min();
    ready.retain(|checked| operations(checked) <= budget);
    ready.extend(pruned(budget)?);
    let total_cost = |Checked { deployed, .. }: &Checked| {
        let starts = Start::each(&whole.check.starts, &deployed.precomputed);
        let runs = simulator.runs(&deployed.law, &starts, check::accuracy(simulator.model));
        runs.iter().map(|run| run.cost).sum::<f64>()
    };
    let priced = ready
        .into_iter()
        .map(|checked| (total_cost(&checked), checked));
    if let Some((_, best)) = priced.min_by(|a, b| a.0.total_cmp(&b.0)) {
        return Ok(best);
    }
    let larger = std::iter::successors(Some(budget), |&budget| {
        Some((budget as f64 * GROWTH) as usize + 1)
    });
    for larger in larger
        .skip(1)
        .take_while(move |&larger| Some(larger) < least)
    {
        if pruned(larger)?.is_some() {
            least = Some(larger);
            break;
        }
    }
    Err(Refusal::new(
        Subject::Operations,
        format!("no law of at most {budget} operations was found under which the region settles"),
        match least {
            Some(_) => "raise `operations`, or shrink `region`",
            None => "leave out `scale`, at which no budget passes",
        },
    )
    .proposing(least.map(Proposal::Operations)))
}
