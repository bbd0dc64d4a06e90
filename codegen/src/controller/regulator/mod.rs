//! The loop from readings to inputs around a law.

mod assembly;
mod filter;
mod governor;
mod kalman;
mod memory;
mod noise;
mod reveal;
mod tick;

pub use assembly::{Regulator, Settings};
pub use filter::units;
pub use memory::{Flag, Memory, STARTED, STATE, STATUS};
pub use noise::Trust;
pub use reveal::check_sensors;
pub use tick::{ESTIMATES, PRIME, START, STEP, STEP_WITH, tick_operations};
