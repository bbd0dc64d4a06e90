//! What was chosen and how it did, in words and as JSON.

use serde_json::{Value, json};

use super::solver::solver_bytes;
use crate::search::{Design, Policy, Run, cost_ratio};
use crate::text::{self, short};

/// A design's headline figures.
pub struct Summary<'a> {
    pub design: &'a Design,
    /// LQR from the check's starts.
    pub lqr_runs: Vec<Run>,
    /// The geometric mean over the starts that both settle.
    pub cost_over_lqr: Option<f64>,
    /// Arithmetic operations, comparisons and calls in one step inside the envelope.
    pub step_operations: usize,
    pub solver_bytes: usize,
}

impl<'a> Summary<'a> {
    pub fn new(design: &'a Design) -> Self {
        let check = &design.checks[0];
        let lqr_runs = design.runs(Policy::Lqr, &check.starts);
        Self {
            design,
            cost_over_lqr: cost_ratio(&check.runs, &lqr_runs),
            lqr_runs,
            step_operations: design.fence().locate.operations()
                + design.controller.law.feedback.operations(),
            solver_bytes: solver_bytes(design),
        }
    }

    pub fn lqr_settled(&self) -> usize {
        self.lqr_runs.iter().filter(|run| run.settled()).count()
    }

    fn bases(&self) -> Vec<&'static str> {
        self.design
            .model
            .axes
            .iter()
            .map(|axis| axis.basis.name())
            .collect()
    }

    /// A label and a sentence for each fact.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let (design, model) = (self.design, &self.design.model);
        let (check, options) = (&design.checks[0], &model.options);
        let bases = self.bases();
        let commonest = bases
            .iter()
            .max_by_key(|&basis| bases.iter().filter(|&other| other == basis).count())
            .unwrap_or(&"");
        let others = bases
            .iter()
            .zip(&model.states)
            .filter(|(basis, _)| basis != &commonest);
        let others: String = others
            .map(|(basis, state)| format!(" ({basis} for {state})"))
            .collect();
        let law = match (design.linear, options.scale.is_some()) {
            (true, _) => "LQR, since no polynomial law did better".into(),
            (false, fixed) => format!(
                "degree {}, {} unknowns, {commonest} basis{others}, {} widths {}",
                design.degree(),
                design.solver.system.space.unknowns(),
                if fixed { "fixed" } else { "searched" },
                text::list(design.widths()),
            ),
        };
        let mut lines = vec![
            (
                "States",
                format!(
                    "{} about {}",
                    model.states.join(", "),
                    text::list(&model.setpoint)
                ),
            ),
            (
                "Inputs",
                format!(
                    "{} with trim {}",
                    model.inputs.join(", "),
                    text::list(&design.trim())
                ),
            ),
            (
                "Region",
                format!("half-widths {}", text::list(&options.region)),
            ),
            ("Law", law),
            (
                "Check",
                format!(
                    "{} of {} starts settle (LQR: {}); sampled, not a proof",
                    check.settled(),
                    check.starts.len(),
                    self.lqr_settled()
                ),
            ),
        ];
        lines.extend(design.failure.as_ref().map(|cause| {
            (
                "Failed",
                format!("{cause}. With a fixed `scale` this is not enforced"),
            )
        }));
        lines.extend(self.cost_over_lqr.map(|ratio| {
            (
                "Cost",
                format!(
                    "{ratio:.4} of LQR's, as a geometric mean over the starts that both settle"
                ),
            )
        }));
        if design.checks.len() > 1 {
            lines.push((
                "Retuning",
                format!(
                    "checked at {} other values of the parameters",
                    design.checks.len() - 1
                ),
            ));
        }
        if let Some(limits) = &options.input_limits {
            let ranges: Vec<String> = limits
                .iter()
                .map(|&(low, high)| format!("{}..={}", short(low), short(high)))
                .collect();
            lines.push(("Limits", ranges.join(", ")));
        }
        lines.extend(options.sample_time.map(|hold| {
            (
                "Sampling",
                format!("each input is held for {} s", short(hold)),
            )
        }));
        lines.push((
            "Step",
            format!(
                "{} operations in {}",
                self.step_operations,
                options.float.name()
            ),
        ));
        lines.push((
            "Solver",
            format!("{} bytes of RAM, if used", self.solver_bytes),
        ));
        lines
    }

    pub fn json(&self) -> Value {
        let (design, model) = (self.design, &self.design.model);
        let check = &design.checks[0];
        let trial = |trial: &crate::search::Trial| json!({"degree": trial.degree, "starts": trial.starts, "settled": trial.settled, "cost_over_lqr": trial.cost_over_lqr});
        json!({
            "name": model.name,
            "states": model.states,
            "inputs": model.inputs,
            "setpoint": model.setpoint,
            "trim": design.trim(),
            "region": model.options.region,
            "float": model.options.float.name(),
            "law": if design.linear { "lqr" } else { "sga" },
            "degree": design.degree(),
            "unknowns": design.solver.system.space.unknowns(),
            "basis": self.bases(),
            "scale": design.widths(),
            "check": {
                "passed": design.failure.is_none(),
                "failure": design.failure,
                "starts": check.starts.len(),
                "settled": check.settled(),
                "lqr_settled": self.lqr_settled(),
                "retuned_samples": design.checks.len() - 1,
            },
            "cost_over_lqr": self.cost_over_lqr,
            "degrees": design.trials.iter().map(trial).collect::<Vec<_>>(),
            "step_operations": self.step_operations,
            "solver_bytes": self.solver_bytes,
        })
    }
}
