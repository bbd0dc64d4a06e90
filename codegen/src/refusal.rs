//! The errors of the stages after the model, and what a long design tells while it works.

use serde::{Deserialize, Serialize};

use crate::diagnostic::Diagnostic;
use crate::syntax::Locations;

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
}

/// It holds no span, so that threads can return it and a cache keep it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refusal {
    pub subject: Subject,
    pub message: String,
    pub help: String,
}

impl Refusal {
    pub fn new(subject: Subject, message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            subject,
            message: message.into(),
            help: help.into(),
        }
    }

    pub fn locate(self, locations: &Locations) -> Vec<Diagnostic> {
        let option = |name: &str| locations.options.get(name).copied();
        let location = match self.subject {
            Subject::Module => None,
            Subject::Dynamics => Some(locations.dynamics),
            Subject::Cost => Some(locations.cost),
            Subject::Params => locations.params.first().copied(),
            Subject::Region => option("region"),
            Subject::Degree => option("degree"),
            Subject::Scale => option("scale"),
            Subject::Float => option("float"),
            Subject::SampleTime => option("sample_time"),
            Subject::Tolerance => option("tolerance"),
        };
        Diagnostic::new(location.unwrap_or(locations.module), self.message)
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
