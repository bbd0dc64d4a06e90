//! Proves that a controller's program brings every start of a region to its target set, keeps it
//! there, and keeps the limits on the way.
//!
//! `invariant` finds ellipsoids about the set-point that the loop cannot leave. `lyapunov` adds a level
//! set of SGA's value function. `search` then cuts the region into cells, and `reach` follows each until
//! it is in one of those or in cells that are proved already. Only `enclosure` and the inequalities
//! that are tested on its results bear on soundness: every guess, step size and order may be bad.

// A part of `sga-codegen`, and no interface for others.
#![doc(hidden)]
// The C library is an independent yardstick in tests.
#![cfg_attr(test, allow(clippy::disallowed_methods))]

mod cells;
mod claim;
mod enclosure;
mod flow;
mod frame;
mod invariant;
mod lyapunov;
mod matrix;
mod optimality;
mod pose;
mod proof;
mod reach;
mod search;
mod system;
mod tick;
mod tuning;
mod work;

pub use claim::{Claim, Unsupported};
pub use optimality::CostBound;
pub use proof::{Ending, Proof, prove};
pub use work::Budget;
