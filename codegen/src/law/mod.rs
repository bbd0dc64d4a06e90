//! What a controller is: data and programs.

pub(crate) mod controller;
pub(crate) mod envelope;
pub(crate) mod feedback;
pub(crate) mod solver;
