//! A term of the HJB equation: a coefficient times one factor for each state.

use sga_ir::Id;

/// Which part of the HJB equation a term belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Cost,
    /// The rate of this state.
    Drift(usize),
    /// This entry of `g R^-1 g'`.
    Gain(usize, usize),
}

impl Kind {
    /// For each polynomial under the term's integral on this axis, whether it is differentiated.
    pub fn derivatives(self, axis: usize) -> Vec<bool> {
        match self {
            Self::Cost => vec![false],
            Self::Drift(state) => vec![state == axis, false],
            Self::Gain(row, column) => vec![row == axis, column == axis, false],
        }
    }
}

#[derive(Clone, Debug)]
pub struct Term {
    pub kind: Kind,
    /// An expression in the parameters.
    pub coefficient: Id,
    /// For each state, an index into the model's factors.
    pub factors: Vec<usize>,
}
