//! From recurrences to a [`Schedule`]: seeds and a fill order whose rounding error is known.
//!
//! A table holds `E[F(width * t) p(i) p(j) p(k)] / magnitude` for orthonormal polynomials of `t`,
//! some of them differentiated, with one, two or three indices from 0 to the degree.

mod basis;
mod closed_form;
mod coefficients;
mod kernel;
mod on_target;
mod planner;
mod quadrature;
mod reference;
mod request;
mod rules;
mod shape;
mod table;
mod waves;

pub use basis::Family;
pub use kernel::{Kernel, Run};
pub use on_target::{Integrated, OnTarget};
pub use quadrature::{Grid, Trouble};
pub use request::Request;
pub use rules::{Origin, Source};
pub use shape::{Index, Shape};
pub use table::Schedule;
