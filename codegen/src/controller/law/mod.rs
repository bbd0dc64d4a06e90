//! A feedback law: its parts, its program, and the solver that retunes it.

mod barrier;
mod compiled;
mod deployed;
mod envelope;
mod feature_map;
mod feedback;
mod fit;
mod fitted;
mod gains;
mod guard;
mod horner;
mod interpolant;
mod limits;
mod live;
mod network;
mod operating_point;
mod program;
mod replica;
mod solver;
mod steering;
mod symmetry;
mod trend;

pub use barrier::{Barrier, Signals};
pub use compiled::{Controller, Evaluator, Law, run_each};
pub use deployed::{Deployed, Untunable};
pub use envelope::{Envelope, Extent};
pub use feature_map::FeatureMap;
pub use feedback::{Feedback, Form, looks_ahead};
pub use fit::Fit;
pub use gains::Layout;
pub use guard::Guard;
pub use interpolant::{Coordinate, Interpolant, Term};
pub use live::{GAINS_AT, LIVE_LAW, LIVE_PULL, param_names};
pub use network::{Network, Weight};
pub use operating_point::OperatingPoint;
pub use program::{
    COST_OF_DEVIATION, COST_TO_GO, COVERS, DEVIATE, GAINS, LAW, PULL, Parts, with_defaults,
};
pub use replica::{Replica, Stuck};
pub use solver::{Solver, Trend};
pub use steering::{HigherTerms, Pruning, Refit};
pub use symmetry::symmetries;
pub use trend::trend;
