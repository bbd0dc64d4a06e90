//! The design file: a controller's program, its solver and its summary, as versioned JSON.
//!
//! All that is generated follows from it and from the problem's names. So a later release gives the
//! same bits, however it would design. A change to any type that is stored here needs a new
//! [`VERSION`], and a way to read the old one.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sga_model::{Model, Purpose};
use sga_syntax::Problem;
use sga_syntax::diagnostic::Outcome;

use super::json;
use super::proof::ProofRecord;
use super::summary::Summary;
use crate::controller::law::{Law, Solver};
use crate::design::analysis::{Analysis, Record};
use crate::design::search::{Design, Recipe};

const FORMAT: &str = "sga-design";
const VERSION: u64 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DesignFile {
    format: String,
    version: u64,
    /// The release that designed it.
    generator: String,
    /// The problem's fingerprint.
    problem: String,
    /// Of all the rest, whatever its layout.
    checksum: String,
    pub summary: Summary,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proof: Option<ProofRecord>,
    /// The problem as it was saved, for Python's `load`. A cache leaves it out.
    pub source: Vec<String>,
    /// Python's name for each field of `Params`, where the two differ.
    pub aliases: BTreeMap<String, String>,
    pub law: Law,
    /// For the default parameters.
    pub gains: Vec<f64>,
    pub solver: Solver,
    /// Seconds between two calls, for the examples of a board library.
    pub period: f64,
    recipe: Recipe,
    record: Record,
}

/// Why some text is no design.
#[derive(Debug, PartialEq)]
pub enum Unreadable {
    /// It is JSON of something else.
    Foreign,
    Damaged(String),
    TooNew(u64),
}

impl std::fmt::Display for Unreadable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Foreign => write!(f, "holds something else, which must be moved away first"),
            Self::Damaged(cause) => write!(f, "is damaged: {cause}"),
            Self::TooNew(version) => write!(
                f,
                "is too new: its format is version {version}, which only a later sga reads"
            ),
        }
    }
}

/// The period for a law that was designed for none, as a share of the fastest time constant.
const BRISK: f64 = 0.02;

impl DesignFile {
    pub fn new(problem: &Problem, design: Design) -> Self {
        let fastest = design
            .deployed
            .precomputed
            .operating_point
            .lqr
            .rates
            .fastest;
        Self {
            format: FORMAT.into(),
            version: VERSION,
            generator: env!("CARGO_PKG_VERSION").into(),
            problem: problem.fingerprint(),
            checksum: String::new(),
            summary: Summary::new(problem, &design),
            proof: None,
            source: Vec::new(),
            aliases: BTreeMap::new(),
            period: design.model.timing.period().unwrap_or(BRISK / fastest),
            record: Record::new(design.findings),
            law: design.deployed.law,
            gains: design.deployed.precomputed.gains,
            solver: design.deployed.solver,
            recipe: design.recipe,
        }
    }

    pub fn is_of(&self, problem: &Problem) -> bool {
        self.problem == problem.fingerprint()
    }

    /// Puts a proof of this design into it and its summary, unless the one that it has covers more.
    /// A counterexample is kept in either case.
    pub fn keep_proof(&mut self, new: &ProofRecord) -> bool {
        let old = self.proof.take();
        let is_better = old.as_ref().is_none_or(|old| old.proved <= new.proved);
        let (mut kept, other) = match old {
            Some(old) if !is_better => (old, Some(new.clone())),
            old => (new.clone(), old),
        };
        kept.counterexample = kept
            .counterexample
            .or(other.and_then(|own| own.counterexample));
        kept.add_to(&mut self.summary);
        self.proof = Some(kept);
        is_better
    }

    pub fn text(&self) -> String {
        let blank = Self {
            checksum: String::new(),
            ..self.clone()
        };
        let text = json::pretty(&blank);
        let checksum =
            serde_json::from_str(&text).map_or(String::new(), |value| json::checksum(&value));
        text.replacen(
            r#""checksum": """#,
            &format!(r#""checksum": "{checksum}""#),
            1,
        )
    }

    pub fn read(bytes: &[u8]) -> Result<Self, Unreadable> {
        let damaged = |cause: &dyn std::fmt::Display| Unreadable::Damaged(cause.to_string());
        // An editor may have added a byte order mark.
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let mut value: Value = serde_json::from_slice(bytes).map_err(|error| damaged(&error))?;
        if value["format"] != FORMAT && value["law"]["program"].is_null() {
            return Err(Unreadable::Foreign);
        }
        if let Some(version) = value["version"]
            .as_u64()
            .filter(|&version| version > VERSION)
        {
            return Err(Unreadable::TooNew(version));
        }
        let stated = std::mem::replace(&mut value["checksum"], "".into());
        if stated != json::checksum(&value) {
            return Err(damaged(&"its contents do not match its checksum"));
        }
        let file: Self = serde_json::from_value(value).map_err(|error| damaged(&error))?;
        file.law
            .program
            .validate()
            .map_err(|fault| damaged(&fault.0))?;
        Ok(file)
    }

    /// The controller beside its problem's model, for simulations and reports.
    pub fn analysis(&self, problem: &Problem) -> Outcome<Analysis> {
        let model = match self.recipe.has_quadratic_surrogate {
            true => Model::quadratic(problem)?,
            false => Model::new(problem, Purpose::Control)?,
        };
        let Self {
            law,
            gains,
            solver,
            recipe,
            record,
            ..
        } = self.clone();
        Analysis::new(model, recipe, record, (law, gains, solver))
            .map_err(|refusal| refusal.locate(&problem.locations))
    }
}
