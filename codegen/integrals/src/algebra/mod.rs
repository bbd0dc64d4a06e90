//! Exact algebra: polynomials, rational functions, and differential and shift operators.

mod budget;
mod factor;
mod fraction;
mod gcd;
mod groebner;
mod ideal;
mod integer;
mod mellin;
mod monomial;
mod notation;
mod operator;
mod polynomial;
mod scaling;
mod sturm;
mod symbols;
#[cfg(test)]
mod tests;

pub use budget::{Budget, WorkLimit};
pub use fraction::Fraction;
pub use groebner::GroebnerBasis;
pub use integer::Integer;
pub use monomial::{Generator, Monomial, VARIABLES};
pub use notation::{Notation, Style};
pub use operator::Operator;
pub use polynomial::{INDICES, Polynomial, SYMBOLS, UNKNOWNS};

/// Derives subtraction from addition and negation, on references.
macro_rules! subtract_by_negation {
    ($type:ty) => {
        impl std::ops::Sub for &$type {
            type Output = $type;

            fn sub(self, other: Self) -> $type {
                std::ops::Add::add(self, &-other)
            }
        }
    };
}

subtract_by_negation!(Integer);
subtract_by_negation!(Polynomial);
subtract_by_negation!(Fraction);
subtract_by_negation!(Operator);
