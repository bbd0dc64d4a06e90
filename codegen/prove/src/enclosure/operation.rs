//! The steps of the code that is enclosed.

use sga_ir::Float;
use sga_ir::elementary::Bits;

use super::curves::Curve;

pub type Register = usize;

/// The float type that a result is rounded to, if any.
pub type Rounding = Option<Float>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// The bits of a value and of its error.
    Constant(u64, u64),
    Coordinate(usize),
    /// A value of which nothing is known.
    Unknown,
    Negate(Register),
    Add(Rounding, Register, Register),
    Subtract(Rounding, Register, Register),
    Multiply(Rounding, Register, Register),
    /// Of the code's terms from the first index up to the second.
    Sum(Rounding, usize, usize),
    Curve(Rounding, Curve, Register),
    Round(Float, Register),
    /// The same value, with all its error as the slope of an axis that spans -1..=1, if the set has that axis.
    Share(usize, Register),
    AtMost(Register, Register),
    And(Register, Register),
    Select(Register, Register, Register),
    Min(Register, Register),
    Max(Register, Register),
    /// The first is zero, so that it asks the same question as a test of the sign.
    Abs(Register, Register),
    Signum(Register, Register),
    Bits(Float, Bits, Register),
}

impl Operation {
    /// A sum's operands are in its terms.
    pub fn with_operands(self, new: &mut dyn FnMut(Register) -> Register) -> Self {
        use Operation::*;
        match self {
            Constant(..) | Coordinate(_) | Unknown | Sum(..) => self,
            Negate(a) => Negate(new(a)),
            Add(rounding, a, b) => Add(rounding, new(a), new(b)),
            Subtract(rounding, a, b) => Subtract(rounding, new(a), new(b)),
            Multiply(rounding, a, b) => Multiply(rounding, new(a), new(b)),
            Curve(rounding, curve, a) => Curve(rounding, curve, new(a)),
            Round(float, a) => Round(float, new(a)),
            Share(axis, a) => Share(axis, new(a)),
            AtMost(a, b) => AtMost(new(a), new(b)),
            And(a, b) => And(new(a), new(b)),
            Select(a, b, c) => Select(new(a), new(b), new(c)),
            Min(a, b) => Min(new(a), new(b)),
            Max(a, b) => Max(new(a), new(b)),
            Abs(a, b) => Abs(new(a), new(b)),
            Signum(a, b) => Signum(new(a), new(b)),
            Bits(float, bits, a) => Bits(float, bits, new(a)),
        }
    }
}

/// A part of a sum. `error` is a share of the operand, which covers all rounding but underflow.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub operand: Register,
    pub factor: f64,
    pub error: f64,
}
