//! The variables, operators and functions that expressions are made of.

pub type Exponent = num_rational::Ratio<i32>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Var {
    /// Below 64.
    State(usize),
    Input(usize),
    Param(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Add,
    Sub,
    Mul,
    Div,
    /// A condition, false for NaN.
    AtMost,
    /// It occurs only in control laws.
    And,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Exp,
    Ln,
    Sinh,
    Cosh,
    Tanh,
    Asin,
    Acos,
    Atan,
    Abs,
    /// 1 at zero, as in Rust.
    Signum,
    Cbrt,
    /// The nearest angle in -pi..=pi. It occurs only in control laws and simulations.
    Wrap,
    /// A derivative of the function at `index` of the graph's `declared`.
    Declared {
        index: usize,
        derivative: usize,
    },
}

impl Var {
    /// Among the variables of its kind.
    pub fn index(self) -> usize {
        let (Self::State(at) | Self::Input(at) | Self::Param(at)) = self;
        at
    }
}

impl Function {
    /// All but the declared ones.
    pub const NAMED: [Self; 15] = [
        Self::Sin,
        Self::Cos,
        Self::Tan,
        Self::Exp,
        Self::Ln,
        Self::Sinh,
        Self::Cosh,
        Self::Tanh,
        Self::Asin,
        Self::Acos,
        Self::Atan,
        Self::Abs,
        Self::Signum,
        Self::Cbrt,
        Self::Wrap,
    ];

    /// Whether it never rounds.
    pub fn is_exact(self) -> bool {
        matches!(self, Self::Abs | Self::Signum)
    }
}
