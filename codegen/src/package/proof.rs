//! What a proof has shown, as the design file keeps it, and in words and JSON.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sga_ir::text::short;

use super::summary::Summary;

/// Its lines in a summary.
const LABELS: [&str; 3] = ["Proof", "Bound", "Assumes"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProofRecord {
    /// The share of the starts' volume, rounded down. It is 1 only for a whole proof.
    pub proved: f64,
    pub ending: Ending,
    /// Below it, the value function was shown to be a Lyapunov function.
    pub lyapunov_level: Option<f64>,
    pub cost_bounds: Vec<CostBound>,
    pub counterexample: Option<Counterexample>,
    pub assumptions: Vec<String>,
    pub map: ProofMap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    Whole,
    OutOfTime,
    Interrupted,
    OutOfMemory,
    Unresolved,
    NoInvariantSet,
}

/// From a `share` of the region, where the value is below `level`, the cost until it has fallen to `until`
/// is at most `excess` above the least.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct CostBound {
    pub excess: f64,
    pub share: f64,
    pub level: f64,
    pub until: f64,
}

/// A start that fails in simulation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Counterexample {
    pub state: Vec<f64>,
    /// The plant's uncertain parameters.
    pub params: Vec<(String, f64)>,
    /// Such as "diverges".
    pub outcome: String,
}

/// The region, seen along all states but one or two.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProofMap {
    /// Where those are in a state, and then their names and ends.
    pub places: Vec<usize>,
    pub states: Vec<(String, (f64, f64))>,
    /// From the second state's lowest value up. A square is `#` if all of it is proved, and otherwise
    /// the tenths that are.
    pub rows: Vec<String>,
}

impl Counterexample {
    /// Those of `sga simulate`, with every digit.
    pub fn flags(&self) -> String {
        let state = Vec::from_iter(self.state.iter().map(|value| format!("{value:?}")));
        let params = self
            .params
            .iter()
            .map(|(name, value)| format!(" --true {name}={value:?}"));
        format!("--from {}{}", state.join(","), String::from_iter(params))
    }
}

impl ProofRecord {
    pub fn is_whole(&self) -> bool {
        self.ending == Ending::Whole
    }

    /// The proved share, with its unit.
    pub fn percent(&self) -> String {
        format!("{:.2}%", 100.0 * self.proved)
    }

    pub fn verdict(&self) -> String {
        let claim = "reaches the tolerance, stays there, and keeps every limit and constraint";
        let cause = match self.ending {
            Ending::Whole => return format!("every start in the region {claim}"),
            Ending::OutOfTime => "the time ran out",
            Ending::Interrupted => "the proof was interrupted",
            Ending::OutOfMemory => "the cells reached their limit of memory",
            Ending::Unresolved => "its cells cannot be halved any further",
            Ending::NoInvariantSet => "no set within the tolerance was shown to hold the loop",
        };
        let rest = match &self.counterexample {
            Some(found) => format!("The run `{}` {}", found.flags(), found.outcome),
            None => format!("The rest is not proved, since {cause}"),
        };
        format!(
            "not whole: {} of the region {claim}. {rest}",
            self.percent()
        )
    }

    /// A label and a sentence for each fact.
    pub fn lines(&self) -> Vec<(String, String)> {
        let bound = |own: &CostBound| {
            format!(
                "from {:.0}% of the region, where `value` is below about {}, the cost until it has fallen to {} is at most {}% above the least, if the running cost is never negative",
                100.0 * own.share,
                short(own.level),
                short(own.until),
                short(100.0 * own.excess),
            )
        };
        let texts = [
            vec![self.verdict()],
            self.cost_bounds.iter().map(bound).collect(),
            self.assumptions.clone(),
        ];
        let labelled = LABELS.into_iter().zip(texts);
        labelled
            .flat_map(|(label, texts)| texts.into_iter().map(move |text| (label.into(), text)))
            .collect()
    }

    /// All but the map.
    pub fn json(&self) -> Value {
        let counterexample = self.counterexample.as_ref().map(|own| {
            json!({"state": own.state, "params": Value::from_iter(own.params.clone()), "outcome": own.outcome})
        });
        json!({
            "proved": self.proved,
            "whole": self.is_whole(),
            "ending": self.ending,
            "lyapunov_level": self.lyapunov_level,
            "cost_bounds": self.cost_bounds,
            "counterexample": counterexample,
            "assumptions": self.assumptions,
        })
    }

    /// In place of any earlier proof's.
    pub(super) fn add_to(&self, summary: &mut Summary) {
        summary
            .lines
            .retain(|(label, _)| !LABELS.contains(&label.as_str()));
        let check = summary
            .lines
            .iter()
            .position(|(label, _)| label == "Covered");
        let at = check.map_or(summary.lines.len(), |at| at + 1);
        summary.lines.splice(at..at, self.lines());
        summary.figures["proof"] = self.json();
    }
}
