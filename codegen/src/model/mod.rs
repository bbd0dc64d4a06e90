//! From a problem to a [`Model`]: f, g, q and R about the set-point, as sums of products of
//! one-variable factors.

mod axes;
mod build;
mod centred;
mod checks;
mod cross;
mod data;
mod degree;
mod equilibrium;
mod follow;
mod free;
mod guards;
mod limits;
mod matrix;
mod nearest;
mod newton;
pub(crate) mod params;
mod pieces;
mod plant;
mod region;
mod sensing;
mod separate;
mod singular;
mod smooth;
mod split;
mod sticking;
mod sum;
mod switches;
mod taylor;
mod term;
mod timing;
mod trim;
mod truth;
mod weight;

pub use centred::Purpose;
pub use data::{Model, Sensor};
pub use matrix::{jacobian, slopes, times_transpose, transpose, with_states};
pub use term::{Factor, Kind, Parity, Term};
pub use timing::{Delay, Timing};
pub use truth::Truth;
