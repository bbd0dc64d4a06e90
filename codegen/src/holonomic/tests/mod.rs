//! Checks against references that share no code with the derivation.

mod annihilators;
mod reference;
mod stencils;
