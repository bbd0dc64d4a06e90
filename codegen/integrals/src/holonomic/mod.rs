//! From a factor to the exact recurrences of its integrals.

mod annihilator;
mod closure;
pub mod derivation;
mod equation;
mod family;
mod field;
mod recurrence;
mod stencil;
#[cfg(test)]
mod tests;
mod theta;

pub use annihilator::{Annihilator, annihilator};
pub use family::Integrand;
pub use recurrence::{Recurrence, by_parts, ladder};
pub use stencil::StencilTerm;
