//! The loop from readings to inputs around a law, as programs. It knows no simulator.

mod assembly;
mod filter;
mod governor;
mod kalman;
mod machines;
mod memory;
mod noise;
mod reveal;

pub use assembly::{Regulator, Settings};
pub use filter::units;
pub use machines::{Gains, Regulators};
pub use memory::{Flag, Memory, Update};
pub use noise::Trust;
pub use reveal::check_sensors;
