//! What a controller is: data and programs. It knows no simulator.

mod controller;
mod deployed;
mod envelope;
mod feedback;
mod gains;
mod horner;
mod limits;
mod replica;
mod solver;

pub use controller::{Controller, Evaluator, Law, Tuning};
pub use deployed::{Deployed, Untunable};
pub use envelope::{Envelope, Extent, OuterLaw};
pub use feedback::{Feedback, Form};
pub use gains::Layout;
pub use limits::trim_limits;
pub use replica::{Replica, Stuck};
pub use solver::Solver;
