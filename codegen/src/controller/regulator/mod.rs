//! The loop from readings to inputs around a law.

mod admissible;
mod assembly;
mod covariance;
mod extended;
mod filter;
mod goal;
mod governor;
mod linearisation;
mod memory;
mod noise;
mod reveal;
mod screen;
mod settings;
mod steady;
mod tick;

pub use admissible::{Boldness, admissible_set};
pub use assembly::Regulator;
pub use extended::excitation_floors;
pub use goal::nearest_goal;
pub use linearisation::Linearisation;
pub use memory::{Flag, STATE, STATUS};
pub use noise::Noise;
pub use reveal::check_sensors;
pub use settings::Settings;
pub use steady::steady_filter;
pub use tick::{APPLIED, ESTIMATES, SELDOM, START, STEP, STEP_WITH, tick_operations};
