//! From a problem to a [`Model`]: f, g, q and R about the set-point, as sums of products of
//! one-variable factors.

// A part of `sga-codegen`, and no interface for others.
#![doc(hidden)]

mod anchor;
mod axes;
mod build;
mod centred;
mod checks;
mod comparisons;
mod conserved;
mod constraints;
mod cross;
mod data;
mod degree;
mod equilibrium;
mod excess;
mod exponential;
mod flow;
mod follow;
mod free;
mod guards;
mod implied;
mod landmarks;
mod last_inputs;
mod limits;
mod matrix;
mod nearest;
mod newton;
mod params;
mod pieces;
mod plant;
mod projection;
mod quaternion;
mod region;
mod sensing;
mod separate;
mod singular;
mod smooth;
mod soft;
mod space;
mod split;
mod starts;
mod sticking;
mod sum;
mod switches;
mod targets;
mod taylor;
mod term;
mod tick;
mod timing;
mod trim;
mod truth;
mod weight;

pub use centred::Purpose;
pub use constraints::{Constraint, LEAST_SCALE, Source};
pub use data::{Model, Sensor};
pub use exponential::Exponential;
pub use flow::{Integrator, Trial};
pub use matrix::{full_jacobian, jacobian, times_transpose, transpose, with_inputs, with_states};
pub use sga_integrals::{Factor, Parity};
pub use term::{Kind, Term};
pub use tick::{Tick, wrapped_cost};
pub use timing::{Delay, Timing};
pub use truth::Truth;
