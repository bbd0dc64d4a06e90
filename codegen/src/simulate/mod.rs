//! A plant under a law.

pub(crate) mod run;
pub(crate) mod simulator;
pub(crate) mod starts;
pub(crate) mod stepper;
