//! What a check covered, and what it found.

use sga_ir::text::short;
use sga_model::{Model, Source};

use crate::controller::law::{Extent, Stuck};
use crate::verify::simulate::{Fate, Run};

#[derive(Clone, Debug)]
pub struct Check {
    /// What its sample is drawn from.
    pub round: u64,
    /// A sample of the region, as deviations, and its runs with the default parameters.
    pub starts: Vec<Vec<f64>>,
    pub runs: Vec<Run>,
    pub counterexamples: Vec<Counterexample>,
    pub stuck: Option<Stuck>,
    pub coverage: Coverage,
    /// By the runs that settled.
    pub visited: Extent,
}

/// A counterexample.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub params: Vec<f64>,
    pub deviation: Vec<f64>,
    pub run: Run,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Coverage {
    pub runs: usize,
    /// Of those, the ones that searched for the worst case, and those that an earlier law lost.
    pub searched: usize,
    pub replayed: usize,
    /// Values of the parameters besides the defaults, and how many are corners of their ranges.
    pub retuned: usize,
    pub param_corners: usize,
}

impl Check {
    pub fn passed(&self) -> bool {
        self.counterexamples.is_empty() && self.stuck.is_none()
    }

    /// Of [`Self::starts`].
    pub fn settled(&self) -> usize {
        self.runs.iter().filter(|run| run.settled()).count()
    }

    /// Up to `count` counterexamples, from all over the list.
    pub fn some_counterexamples(&self, count: usize) -> impl Iterator<Item = &Counterexample> {
        self.counterexamples
            .iter()
            .step_by(self.counterexamples.len().div_ceil(count).max(1))
    }

    /// What went wrong, if anything did.
    pub fn failure(&self, model: &Model) -> Option<String> {
        let Some(counterexample) = self.counterexamples.first() else {
            return Some(self.stuck.as_ref()?.refusal(model).message);
        };
        let Coverage { runs, .. } = self.coverage;
        Some(format!(
            "{}. {} of {runs} sampled starts settle",
            counterexample.describe(model),
            runs - self.counterexamples.len()
        ))
    }
}

impl Counterexample {
    /// `the start angle = 1 with mass = 2`
    pub fn describe_start(&self, model: &Model) -> String {
        format!(
            "the start {}{}",
            self.describe_state(model, &self.deviation),
            model.describe_params(&self.params)
        )
    }

    fn describe_state(&self, model: &Model, deviation: &[f64]) -> String {
        let setpoint = model.values(&model.plant.setpoint, &self.params);
        let absolute: Vec<f64> = deviation
            .iter()
            .zip(setpoint)
            .map(|(x, centre)| x + centre)
            .collect();
        model.describe_place(&absolute)
    }

    fn describe(&self, model: &Model) -> String {
        format!(
            "{} {}",
            self.describe_start(model),
            self.describe_fate(model)
        )
    }

    /// The limit or the constraint that it passed.
    pub fn breach(&self, model: &Model) -> Option<Source> {
        let (at, _) = self.run.passed().next()?;
        (self.run.fate == Fate::Breached).then_some(model.constraints[at].source)
    }

    fn describe_breach(&self, model: &Model, source: Source) -> String {
        let Source::State(axis) = source else {
            return model.describe_source(source);
        };
        let centre = model.values(&model.plant.setpoint, &self.params)[axis];
        let Extent { low, high, .. } = &self.run.extent;
        let passed = |x: f64| model.passed_limit(axis, centre + x);
        match passed(low[axis]).or(passed(high[axis])) {
            Some(limit) => format!(
                "`state_limits` at {} = {}",
                model.states[axis],
                short(limit)
            ),
            None => model.describe_source(source),
        }
    }

    pub fn describe_fate(&self, model: &Model) -> String {
        let (time, end) = (
            short(self.run.time),
            self.describe_state(model, &self.run.end),
        );
        if let Some(source) = self.breach(model) {
            return format!(
                "passes {} within {time} s",
                self.describe_breach(model, source)
            );
        }
        match self.run.fate {
            Fate::Diverged => format!("diverges, reaching {end} after {time} s"),
            Fate::Unfinished => format!("has not settled after {time} s, at {end}"),
            _ => format!("does not settle: after {time} s it has stopped getting closer, at {end}"),
        }
    }
}
