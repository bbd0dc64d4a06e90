//! The true plant and its smooth surrogate, as expressions.

use sga_ir::Id;

use super::matrix::Matrix;

/// `rates` and `cost` are the true problem, and the rest is its smooth surrogate, whose optimal
/// input is `trim + offset + feedback * grad V`, where `V` solves
/// `grad V' drift - grad V' gain grad V / 4 + state_cost = 0`.
#[derive(Clone, Debug)]
pub struct Plant {
    /// In absolute values, as expressions in the parameters.
    pub setpoint: Vec<Id>,
    /// The true rates, in absolute inputs.
    pub rates: Vec<Id>,
    /// The true cost for each unit of time, in absolute inputs.
    pub cost: Id,
    pub trim: Vec<Id>,
    /// `-R^-1 s / 2`, which completes the square of a cost with cross terms.
    pub offset: Vec<Id>,
    /// `-R^-1 g' / 2`
    pub feedback: Matrix,
    /// `f + g (trim + offset)`
    pub drift: Vec<Id>,
    /// `g R^-1 g'`
    pub gain: Matrix,
    /// `q - s' R^-1 s / 4`
    pub state_cost: Id,
    pub linear: Linearisation,
}

/// Derivatives at the set-point, as expressions in the parameters.
#[derive(Clone, Debug)]
pub struct Linearisation {
    /// Of the rates by the states, and by the inputs.
    pub a: Matrix,
    pub b: Matrix,
    /// Half the Hessian of the state cost.
    pub q: Matrix,
    pub r: Matrix,
    /// Of the offset by the states.
    pub offset: Matrix,
    /// The feedback matrix at the set-point.
    pub feedback: Matrix,
}
