//! What a controller is: data and programs. It knows no simulator.

mod controller;
mod deployed;
mod envelope;
mod feature_map;
mod feedback;
mod fitted;
mod gains;
mod horner;
mod interpolant;
mod limits;
mod network;
mod replica;
mod solver;
mod steering;
mod symmetry;
mod trend;

pub use controller::{Controller, Evaluator, Law, OperatingPoint};
pub use deployed::{Deployed, Untunable};
pub use envelope::{Envelope, Extent, OuterLaw};
pub use feature_map::FeatureMap;
pub use feedback::{Feedback, Form};
pub use fitted::{Fit, Fitted};
pub use gains::Layout;
pub use interpolant::{Coordinate, Interpolant, Term};
pub use limits::{clamp, limit, trim_limits};
pub use network::{Layer, Network, Singles, add_products};
pub use replica::{Replica, Stuck};
pub use solver::{Solver, Trend};
pub use steering::{HigherTerms, Pruning, Refit};
pub use symmetry::symmetries;
pub use trend::trend;
