//! From recurrences to a [`Schedule`]: seeds and a fill order whose rounding error is known.
//!
//! A table holds `E[F(width * t) p(i) p(j) p(k)] / magnitude` for orthonormal polynomials of `t`,
//! some of them differentiated, with one, two or three indices from 0 to the degree.

mod basis;
mod kernel;
mod on_target;
mod planner;
mod quadrature;
mod reference;
mod rules;
mod shape;
mod table;

pub use basis::Family;
pub use kernel::{Kernel, Run};
pub use on_target::OnTarget;
pub use quadrature::{Grid, Trouble};
pub use rules::{Origin, Rule, Source};
pub use shape::{Index, Shape};
pub use table::{Request, Schedule};
