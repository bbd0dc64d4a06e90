//! The differential equation that defines each function.

use sga_ir::{Exponent, Function, Graph};

use crate::algebra::Fraction;

/// `sum over j of coefficients[j](u) y^(j)(u) = forcing`.
pub(super) struct Equation {
    /// Each from the constant term up.
    pub coefficients: Vec<Vec<Fraction>>,
    pub forcing: i64,
}

/// One particular solution of an equation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Solution {
    Power(Exponent),
    Of(Function),
}

impl Solution {
    /// The solution of which `function` is a derivative, and which derivative.
    pub fn behind(function: Function) -> (Self, usize) {
        match function {
            Function::Cos => (Self::Of(Function::Sin), 1),
            Function::Cosh => (Self::Of(Function::Sinh), 1),
            Function::Declared {
                index,
                derivative: order,
            } => (
                Self::Of(Function::Declared {
                    index,
                    derivative: 0,
                }),
                order,
            ),
            _ => (Self::Of(function), 0),
        }
    }

    /// `None` if there is no linear equation with polynomial coefficients.
    pub fn equation(self, graph: &Graph) -> Option<Equation> {
        use Function::*;
        let power = |top: i32, bottom: i32| integral(&[&[-i64::from(top)], &[0, bottom.into()]], 0);
        Some(match self {
            Self::Power(exponent) => power(*exponent.numer(), *exponent.denom()),
            Self::Of(Cbrt) => power(1, 3),
            Self::Of(Exp) => integral(&[&[-1], &[1]], 0),
            Self::Of(Sin) => integral(&[&[1], &[], &[1]], 0),
            Self::Of(Sinh) => integral(&[&[-1], &[], &[1]], 0),
            Self::Of(Ln) => integral(&[&[], &[0, 1]], 1),
            Self::Of(Atan) => integral(&[&[], &[1, 0, 1]], 1),
            Self::Of(Asin | Acos) => integral(&[&[], &[0, -1], &[1, 0, -1]], 0),
            Self::Of(Declared { index, .. }) => {
                let rows = graph.declared.get(index)?.equation.iter();
                Equation {
                    coefficients: rows
                        .map(|row| row.iter().map(Fraction::from).collect())
                        .collect(),
                    forcing: 0,
                }
            }
            Self::Of(_) => return None,
        })
    }

    /// Whether it may be rough where its equation is singular. A declared function is a Taylor
    /// series wherever it is defined.
    pub fn branches(self) -> bool {
        !matches!(self, Self::Of(Function::Declared { .. }))
    }
}

fn integral(rows: &[&[i64]], forcing: i64) -> Equation {
    let coefficients = rows
        .iter()
        .map(|row| row.iter().map(|&c| c.into()).collect());
    Equation {
        coefficients: coefficients.collect(),
        forcing,
    }
}
