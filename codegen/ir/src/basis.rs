//! The families of polynomials that a value function is written in.

/// A family of orthogonal polynomials, with its weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Basis {
    Hermite,
    Legendre,
    Chebyshev,
}

impl Basis {
    /// The spelling in the `basis` option.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hermite => "hermite",
            Self::Legendre => "legendre",
            Self::Chebyshev => "chebyshev",
        }
    }
}
