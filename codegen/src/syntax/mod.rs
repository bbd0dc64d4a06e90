//! From tokens to a [`Problem`].

mod problem;

pub use problem::*;
