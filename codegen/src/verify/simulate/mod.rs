//! A plant under a law. It knows no search.

mod batch;
mod closed_loop;
mod episode;
mod explicit;
mod implicit;
mod judge;
mod monitor;
mod pace;
mod regulated;
mod regulators;
mod run;
mod simulator;
mod starts;

pub use episode::{Episode, Faults, WildReading};
pub use regulated::{Outcome, Regulated, TargetSet};
pub use regulators::{Gains, Regulators};
pub use run::{Accuracy, Fate, Run, Start, visited};
pub use simulator::{Moment, Simulator};
pub use starts::{Score, Starts, cost_ratio};
