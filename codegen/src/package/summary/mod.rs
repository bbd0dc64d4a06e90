//! What was chosen and how it did, in words and as JSON.

mod budget;
mod constraints;
mod targets;
mod whole_loop;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sga_ir::text::{self, short};
use sga_model::{Source, Timing};
use sga_syntax::Problem;

use self::budget::Budget;
use self::constraints::ranges;
use crate::design::fit::{Optimality, TOLERATED_EXCESS};
use crate::design::search::{Comparison, Design, Trial, margins, may_skip_fit};
use crate::solve::linear::Margins;
use crate::verify::simulate::cost_ratio;

/// It is written once, when the design is made, and stored with it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    /// A label and a sentence for each fact.
    pub lines: Vec<(String, String)>,
    /// What `sga design --json` prints, but for the name.
    pub figures: Value,
    pub budget: Budget,
    /// Why the law could be better, if an unoptimised macro designed it.
    pub skipped_fit: Option<String>,
    /// What is weak about a loop that passed, each with its remedy.
    #[serde(default)]
    pub weaknesses: Vec<(String, String)>,
}

impl Summary {
    pub fn new(problem: &Problem, design: &Design) -> Self {
        let findings = &design.findings;
        let writer = Writer {
            design,
            unread: problem.unread_params(),
            cost_over_lqr: cost_ratio(&findings.check.runs, &findings.lqr_runs),
            budget: Budget::new(design),
            margins: margins(design),
        };
        let lines = writer.lines().into_iter();
        Self {
            lines: lines.map(|(label, text)| (label.into(), text)).collect(),
            figures: writer.json(),
            skipped_fit: match findings.comparison {
                Comparison::Unoptimised(Some(excess)) => Some(format!(
                    "this law costs about {:.1}% more than the best trajectories found, and a fitted one would close most of that gap. The fit was skipped, because Cargo builds macros and build scripts without optimisation",
                    100.0 * excess
                )),
                _ => None,
            },
            weaknesses: whole_loop::weaknesses(design, writer.margins),
            budget: writer.budget,
        }
    }

    pub fn json(&self, name: &str) -> Value {
        let mut figures = self.figures.clone();
        figures["name"] = name.into();
        figures
    }

    /// Each fact as a line that can stand in a comment of generated code.
    pub fn comments(&self) -> Vec<String> {
        let line = |(label, text): &(String, String)| {
            sga_ir::print::comment(&format!("{label}: {text}")).replace("```", "`")
        };
        self.lines.iter().map(line).collect()
    }
}

struct Writer<'a> {
    design: &'a Design,
    /// The parameters that nothing reads.
    unread: Vec<usize>,
    /// The geometric mean over the starts that both settle.
    cost_over_lqr: Option<f64>,
    budget: Budget,
    margins: Option<Margins>,
}

impl Writer<'_> {
    fn lqr_settled(&self) -> usize {
        self.design
            .findings
            .lqr_runs
            .iter()
            .filter(|run| run.settled())
            .count()
    }

    fn bases(&self) -> Vec<&'static str> {
        self.design
            .model
            .own(&self.design.model.axes)
            .iter()
            .map(|axis| axis.basis.name())
            .collect()
    }

    fn absolute(&self, deviations: impl Iterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
        let ends = deviations.zip(self.design.model.own(&self.design.model.setpoint));
        ends.map(|((low, high), centre)| (low + centre, high + centre))
            .collect()
    }

    /// The least and the most of each state in the check's runs that settled.
    fn excursions(&self) -> Vec<(f64, f64)> {
        let visited = &self.design.findings.check.visited;
        self.absolute(
            visited
                .low
                .iter()
                .copied()
                .zip(visited.high.iter().copied()),
        )
    }

    fn law(&self) -> String {
        let Some(fit) = &self.design.recipe.fit else {
            return self.polynomial();
        };
        let mirrors = match fit.feature_map.symmetries.len() {
            0 => String::new(),
            1 => ", mirrored in the problem's symmetry".into(),
            count => format!(", mirrored in {count} symmetries"),
        };
        let network = match (fit.policy.units, fit.policy.weights.len()) {
            (0, _) => "LQR".into(),
            (units, weights) => format!(
                "LQR near the set-point; beyond, a fitted network adds to it, with {weights} weights in {units} unit{}{mirrors}",
                if units == 1 { "" } else { "s" }
            ),
        };
        let model = &self.design.model;
        let mut guarded = Vec::from_iter(
            fit.guard
                .barriers
                .iter()
                .map(|barrier| model.constraints[barrier.constraint].source),
        );

        guarded.dedup();
        let name = |source| match source {
            Source::Implied(axis) => format!("`{}` from passing its set-point", model.states[axis]),
            _ => model.describe_source(source),
        };
        match guarded
            .into_iter()
            .map(name)
            .reduce(|a, b| format!("{a}, {b}"))
        {
            Some(names) => format!("{network}; a guard keeps {names}"),
            None => network,
        }
    }

    fn optimum(&self) -> String {
        match &self.design.findings.comparison {
            Comparison::Measured(optimality) => self.excess(optimality),
            Comparison::Unoptimised(_) => "not measured, and the fit was skipped, because the generator is not optimised: save the design with `sga design --save`, or set `opt-level = 3` in Cargo's `build-override` profiles".into(),
            Comparison::TooStiff => "not measured, and the fit was skipped, because the loop is too stiff for the optimiser's fixed steps".into(),
        }
    }

    fn excess(&self, optimality: &Optimality) -> String {
        let mut text = format!(
            "{:.2}% above the best trajectories found, as a mean over {} starts, with a standard error of {:.2}%; {:.2}% at worst",
            100.0 * optimality.mean(),
            optimality.spread,
            100.0 * optimality.standard_error(),
            100.0 * optimality.worst(),
        );
        if optimality.worst() > 2.0 * TOLERATED_EXCESS {
            let worst = &optimality.starts[optimality.ranking()[0]];
            text += &format!(", from {}", self.design.model.describe_state(worst));
        }
        if let Some(excess) = optimality.at_corners {
            text += &format!(
                "; a mean of {:.2}% at the worst corner of the live ranges",
                100.0 * excess
            );
        }
        if optimality.is_doubtful() {
            text += ". From most starts the optimiser did worse than the law, so the true excess may be much larger";
        }
        let Design { recipe, model, .. } = self.design;
        if optimality.mean() > TOLERATED_EXCESS
            && recipe.fit.is_none()
            && !may_skip_fit(model)
            && model.options.scale.is_none()
            && model.options.operations.is_none()
        {
            text += match optimality.saving() > TOLERATED_EXCESS || !optimality.has_turns() {
                true => ". A fitted law was tried, but it lost starts or was no cheaper",
                false => {
                    ". The cheaper trajectories let an angle pass half a turn; put it in `wrap` if the law may do so too"
                }
            };
        }
        text
    }

    fn polynomial(&self) -> String {
        let (model, recipe, bases) = (&self.design.model, &self.design.recipe, self.bases());
        if recipe.linear {
            return "LQR, since no polynomial law did noticeably better".into();
        }
        let count = |basis: &&&str| bases.iter().filter(|other| other == basis).count();
        let commonest = bases.iter().max_by_key(count).unwrap_or(&"");
        let others = bases
            .iter()
            .zip(&model.states)
            .filter(|(basis, _)| basis != &commonest);
        let others: String = others
            .map(|(basis, state)| format!(" ({basis} for {state})"))
            .collect();
        format!(
            "degree {}, {} unknowns, {commonest} basis{others}, {} widths {}",
            recipe.degree,
            self.budget.unknowns,
            if model.options.scale.is_some() {
                "fixed"
            } else {
                "searched"
            },
            text::list(model.own(&recipe.widths)),
        )
    }

    fn notes(&self) -> Vec<String> {
        let model = &self.design.model;
        let unread = self.unread.iter().map(|&at| {
            format!(
                "Nothing reads the parameter `{}`, so it cannot change the controller.",
                model.params[at].bare_name()
            )
        });
        model.notes.iter().cloned().chain(unread).collect()
    }

    fn coverage(&self) -> String {
        let coverage = self.design.findings.check.coverage;
        let mut text = format!(
            "{} runs in all, {} of them in search of the worst case",
            coverage.runs, coverage.searched
        );
        if coverage.replayed > 0 {
            text += &format!(
                " and {} from starts that an earlier law lost",
                coverage.replayed
            );
        }
        text
    }

    fn lines(&self) -> Vec<(&'static str, String)> {
        let (design, model) = (self.design, &self.design.model);
        let (check, options) = (&design.findings.check, &model.options);
        let bounds = model.own(&model.starts.bounds);
        let centred = bounds.iter().all(|&(low, high)| low == -high);
        let region = match centred {
            true => format!(
                "half-widths {}",
                text::list(&Vec::from_iter(bounds.iter().map(|ends| ends.1)))
            ),
            false => ranges(&self.absolute(bounds.iter().copied())),
        };
        let settle = format!(
            "{} of {} starts settle (LQR: {}); sampled, not a proof",
            check.settled(),
            check.starts.len(),
            self.lqr_settled()
        );
        let retuning = format!(
            "checked at {} other values of the parameters, and at {} of the {} corners of their ranges",
            check.coverage.retuned,
            check.coverage.param_corners,
            1u64 << model.params.len()
        );
        let sampling = match model.timing {
            Timing::Continuous => None,
            Timing::Held(period) => Some(format!(
                "designed for inputs that are held for {} s",
                short(period)
            )),
            Timing::Discrete(period) => Some(format!(
                "a discrete model, whose step counts as {} s",
                short(period)
            )),
        };
        let lines = [
            (
                "States",
                Some(format!(
                    "{} about {}",
                    model.own(&model.states).join(", "),
                    text::list(model.own(&model.setpoint))
                )),
            ),
            (
                "Inputs",
                Some(format!(
                    "{} with trim {}",
                    model.inputs.join(", "),
                    text::list(design.trim())
                )),
            ),
            ("Region", Some(region)),
            ("Law", Some(self.law())),
            ("Check", Some(settle)),
            ("Covered", Some(self.coverage())),
            (
                "Failed",
                design
                    .failure()
                    .map(|cause| format!("{cause}. With a fixed `scale` this is not enforced")),
            ),
            (
                "Cost",
                self.cost_over_lqr.map(|ratio| {
                    format!(
                        "{ratio:.4} of LQR's, as a geometric mean over the starts that both settle"
                    )
                }),
            ),
            ("Optimum", Some(self.optimum())),
            (
                "Retuning",
                (check.coverage.retuned > 0 && self.unread.len() < model.params.len())
                    .then_some(retuning),
            ),
        ];
        let later = [
            ("Reach", Some(ranges(&self.excursions()))),
            ("Sampling", sampling),
            (
                "Step",
                Some(format!(
                    "{} operations in {}{}",
                    self.budget.step_operations,
                    options.float.name(),
                    options
                        .operations
                        .map_or(String::new(), |budget| format!(", of a budget of {budget}")),
                )),
            ),
            (
                "Solver",
                Some(format!(
                    "{} bytes of RAM, if used",
                    self.budget.solver_bytes
                )),
            ),
        ];
        let lines = lines
            .into_iter()
            .chain(constraints::lines(model))
            .chain(later)
            .filter_map(|(label, text)| Some((label, text?)));
        lines
            .chain(whole_loop::lines(design, &self.budget, self.margins))
            .chain(
                self.budget
                    .targets
                    .iter()
                    .map(|target| ("Target", target.sentence())),
            )
            .chain(self.notes().into_iter().map(|note| ("Note", note)))
            .collect()
    }

    fn json(&self) -> Value {
        let (design, model) = (self.design, &self.design.model);
        let check = &design.findings.check;
        let trial = |trial: &Trial| json!({"degree": trial.degree, "starts": trial.starts, "settled": trial.settled, "cost_over_lqr": trial.cost_over_lqr});
        json!({
            "states": model.own(&model.states),
            "inputs": model.inputs,
            "setpoint": model.own(&model.setpoint),
            "trim": design.trim(),
            "region": model.own(&model.options.region),
            "tolerance": model.own(&model.tolerance),
            "constraints": constraints::json(model),
            "float": model.options.float.name(),
            "law": if design.is_lqr() { "lqr" } else { "sga" },
            "degree": design.recipe.degree,
            "unknowns": self.budget.unknowns,
            "basis": self.bases(),
            "scale": model.own(&design.recipe.widths),
            "check": {
                "passed": check.passed(),
                "failure": design.failure(),
                "starts": check.starts.len(),
                "settled": check.settled(),
                "lqr_settled": self.lqr_settled(),
                "retuned_samples": check.coverage.retuned,
                "param_corners": check.coverage.param_corners,
                "runs": check.coverage.runs,
                "hunted": check.coverage.searched,
                "replayed": check.coverage.replayed,
            },
            "fitted": design.recipe.fit.as_ref().map(|fit| json!({"weights": fit.policy.weights.len(), "units": fit.policy.units, "guarded_limits": fit.guard.barriers.len(), "symmetries": fit.feature_map.symmetries.len()})),
            "above_optimum": design.optimality().map(|found| json!({"mean": found.mean(), "worst": found.worst(), "at_corners": found.at_corners, "standard_error": found.standard_error(), "starts": found.spread, "detours": 0})),
            "excursions": self.excursions(),
            "cost_over_lqr": self.cost_over_lqr,
            "degrees": design.findings.trials.iter().map(trial).collect::<Vec<_>>(),
            "step_operations": self.budget.step_operations,
            "targets": targets::json(&self.budget.targets),
            "solver_bytes": self.budget.solver_bytes,
            "interpolation_error": design.findings.interpolation_error,
            "margins": self.margins.map(whole_loop::margins_json),
            "regulator": whole_loop::json(design, &self.budget),
            "notes": self.notes(),
        })
    }
}
