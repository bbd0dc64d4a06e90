//! Tries to break a finished law, and says how it failed.

pub(crate) mod finish;
