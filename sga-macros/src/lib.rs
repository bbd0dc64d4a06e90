//! The `#[sga_problem]` attribute.
