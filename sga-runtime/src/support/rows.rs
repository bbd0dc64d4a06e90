//! One row of the Galerkin equations, summed over their terms.

use super::galerkin::{Galerkin, Numbers};
use super::walk::{Line, Walk, add_products};
use super::{Real, lu};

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
