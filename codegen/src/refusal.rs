//! The errors of the stages after the model, and what a long design tells while it works.

use serde::{Deserialize, Serialize};
use sga_syntax::Locations;
use sga_syntax::diagnostic::Diagnostic;

/// What a refusal points at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Subject {
    Module,
    Dynamics,
    Cost,
    Params,
    Region,
    Degree,
    Scale,
    Float,
    SampleTime,
    Tolerance,
    StateLimits,
    Measure,
    Noise,
    Delay,
    Operations,
    PhaseMargin,
    GainMargin,
    /// One field of `Params`.
    Param(usize),
}

/// It holds no span, so that threads can return it and a cache keep it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refusal {
    pub subject: Subject,
    pub message: String,
    pub help: String,
    /// It is shown only once a whole design has passed with it.
    #[serde(skip)]
    pub proposal: Option<Proposal>,
}

/// A value of one option that may cure a refusal.
#[derive(Clone, Debug, PartialEq)]
pub enum Proposal {
    /// The ends of each deviation.
    Region(Vec<(f64, f64)>),
    Tolerance(Vec<f64>),
    Operations(usize),
    /// No option, but the surrogate of last resort. The design takes it without asking.
    QuadraticSurrogate,
}

impl Refusal {
    pub fn new(subject: Subject, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            subject,
            message: message.into(),
            help: help.into(),
            proposal: None,
        }
    }

    pub fn proposing(self, proposal: Option<Proposal>) -> Self {
        Self { proposal, ..self }
    }

    pub fn locate(self, locations: &Locations) -> Vec<Diagnostic> {
        let location = match self.subject {
            Subject::Module => locations.module,
            Subject::Dynamics => locations.dynamics,
            Subject::Cost => locations.cost,
            Subject::Params => *locations.params.first().unwrap_or(&locations.module),
            Subject::Region => locations.option("region"),
            Subject::Degree => locations.option("degree"),
            Subject::Scale => locations.option("scale"),
            Subject::Float => locations.option("float"),
            Subject::SampleTime => locations.option("sample_time"),
            Subject::Tolerance => locations.option("tolerance"),
            Subject::StateLimits => locations.option("state_limits"),
            Subject::Measure => locations.measure,
            Subject::Noise => locations.option("noise"),
            Subject::Delay => locations.option("delay"),
            Subject::Operations => locations.option("operations"),
            Subject::PhaseMargin => locations.option("phase_margin"),
            Subject::GainMargin => locations.option("gain_margin"),
            Subject::Param(at) => locations.params[at],
        };
        Diagnostic::new(location, self.message)
            .help(self.help)
            .into()
    }
}

/// News from a design under way.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    Step(&'a str),
    /// The design will end in this refusal, once it has looked for more to add to the help.
    Refused(&'a Refusal),
}

pub type Report<'a> = &'a dyn Fn(Event<'_>);
