//! Checks against references that share no code with the derivation.

mod annihilators;
mod derivations;
mod reference;
mod stencils;
mod table_one;
