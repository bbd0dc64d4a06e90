//! What reports, simulations and Python ask of a saved design. Nothing here changes it.

mod closed_loop;
mod firmware;
mod scenario;
mod tradeoffs;

pub use closed_loop::{Analysis, Method, Record};
pub use firmware::{FirmwareLaw, FirmwareRegulator};
pub use scenario::{Player, Scenario};
pub use tradeoffs::{Tradeoff, tradeoffs};
