//! From a problem to a [`Model`]: f, g, q and R about the set-point, as sums of products of
//! one-variable factors.

mod axes;
mod build;
mod checks;
mod cross;
mod data;
mod guards;
mod limits;
mod matrix;
mod params;
mod plant;
mod separate;
mod split;
mod sum;
mod term;
mod timing;
mod trim;

pub use build::Purpose;
pub use data::{Axis, Expansion, Model, option_location};
pub use matrix::{times_transpose, transpose};
pub use plant::Linearisation;
pub use term::{Factor, Kind, Parity, Term};
pub use timing::Timing;
