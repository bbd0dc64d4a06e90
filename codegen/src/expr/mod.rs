//! The one expression form: built by the front end, evaluated by the design, printed as Rust and C.

mod calculus;
mod declared;
mod display;
mod float;
mod graph;
pub(crate) mod lanes;
mod machine;
mod operation;
mod program;
mod wide;

pub use declared::Declared;
use declared::call_wide;
pub use float::{Float, Rational};
pub use graph::{Graph, Id, Node};
pub use lanes::{LANES, Lanes};
pub use machine::Machine;
pub use operation::{Exponent, Function, Op, Var};
pub use program::{Point, Program, Step};
pub use wide::Wide;
