//! The Galerkin equations, assembled a row at a time from small one-axis tables.
//!
//! Every integral over the states is a sum of terms, and each term is a product of one table entry
//! for each axis. The three-index tensor is never formed: a walk over the axes visits only its
//! nonzero entries.

use super::walk::{Line, Walk, add_products};
use super::{Real, lu};

/// How one term reads one axis's table: at `offset + a * strides[0] + b * strides[1] + k`, for the
/// unknown's degree `a`, the iterate's degree `b` and the test function's degree `k`.
#[derive(Clone, Copy, Debug)]
pub struct View {
    pub offset: u32,
    pub strides: [u16; 2],
    /// How many of the polynomials are differentiated.
    pub derivatives: u8,
    /// The factor's degree if it is a polynomial, otherwise `u8::MAX`.
    pub reach: u8,
}

/// The shape of the equations. Terms come in the order cost, drift, gain. The gain terms must sum
/// to a form that is symmetric in the unknown and the iterate.
#[derive(Clone, Copy, Debug)]
pub struct Galerkin<'a, T> {
    pub states: usize,
    pub unknowns: usize,
    pub degree: usize,
    /// Each basis function's degree on each axis, at `axis * unknowns + function`. The functions
    /// are in lexicographic order.
    pub exponents: &'a [u8],
    /// Likewise: the next function that differs on this axis or an earlier one.
    pub skips: &'a [u16],
    pub cost_terms: usize,
    pub drift_terms: usize,
    /// At `term * states + axis`.
    pub views: &'a [View],
    /// For each axis, the coefficient of `t^p` in polynomial `k`, at `k * (degree + 1) + p`.
    pub powers: &'a [&'a [T]],
}

/// The numbers in the equations.
#[derive(Clone, Copy, Debug)]
pub struct Numbers<'a, T> {
    pub tables: &'a [T],
    /// One for each term.
    pub coefficients: &'a [T],
}

impl<T: Real> Galerkin<'_, T> {
    /// Writes one row of the Jacobian at `v`, and returns that equation's residual.
    #[inline(always)]
    pub(super) fn row(&self, numbers: Numbers<'_, T>, test: usize, v: &[T], row: &mut [T]) -> T {
        let (
            n,
            Numbers {
                tables,
                coefficients,
            },
        ) = (self.states, numbers);
        let degree_on = |axis: usize| self.exponents[axis * self.unknowns + test] as usize;
        if (0..n).map(degree_on).sum::<usize>() == 1 {
            // Pins the gradient at the set-point, which the projection would let drift.
            self.monomial_row(test, row);
            return lu::dot(row, v);
        }
        row.fill(T::ZERO);
        let first_gain = self.cost_terms + self.drift_terms;
        for (term, &coefficient) in coefficients.iter().enumerate().skip(first_gain) {
            Walk::new(self, tables, &self.views[term * n..][..n], test, v).add(coefficient, row);
        }
        // The Jacobian counts the quadratic part twice.
        let mut residual = lu::dot(row, v) * T::of(-0.5);
        for (term, &coefficient) in coefficients[..first_gain].iter().enumerate() {
            let line = |axis: usize| {
                let view = &self.views[term * n + axis];
                Line {
                    entries: tables,
                    start: view.offset as usize + degree_on(axis),
                    stride: view.strides[0] as usize,
                }
            };
            if term < self.cost_terms {
                residual += (0..n).fold(coefficient, |product, axis| {
                    product * tables[line(axis).start]
                });
            } else {
                add_products(self, &line, 0, (0, self.unknowns), coefficient, row);
            }
        }
        residual + lu::dot(row, v)
    }

    /// Writes each basis function's coefficient of the monomial that has function `monomial`'s
    /// exponents.
    pub(super) fn monomial_row(&self, monomial: usize, row: &mut [T]) {
        row.fill(T::ZERO);
        let line = |axis: usize| Line {
            entries: self.powers[axis],
            start: self.exponents[axis * self.unknowns + monomial] as usize,
            stride: self.degree + 1,
        };
        add_products(self, &line, 0, (0, self.unknowns), T::ONE, row);
    }
}
