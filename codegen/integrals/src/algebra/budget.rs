//! A limit on work that counts operations, not time, so that every machine gives up alike.

use std::fmt;

/// The work that is left, in products of machine words.
#[derive(Clone, Debug)]
pub struct Budget(u64);

/// A computation was stopped because its budget ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WorkLimit;

impl Budget {
    pub fn new(work: u64) -> Self {
        Self(work)
    }

    /// Pays in advance for combining two things of the given sizes.
    pub fn spend(&mut self, left: u64, right: u64) -> Result<(), WorkLimit> {
        let rest = self.0.checked_sub(left.saturating_mul(right).max(1));
        self.0 = rest.ok_or(WorkLimit)?;
        Ok(())
    }
}

impl fmt::Display for WorkLimit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the Groebner basis was not found within the work limit")
    }
}

impl std::error::Error for WorkLimit {}
