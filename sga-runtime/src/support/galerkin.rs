//! The Galerkin equations, assembled a row at a time from small one-axis tables.
//!
//! Every integral over the states is a sum of terms, and each term is a product of one table entry
//! for each axis. The three-index tensor is never formed: a walk over the axes visits only its
//! nonzero entries. Loops are `while` loops because the macro runs them unoptimised.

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

impl View {
    /// The least `a + b` with a nonzero entry: orthogonality removes the rest.
    #[inline(always)]
    fn least_degree(&self, test: u8) -> i32 {
        self.derivatives as i32
            + if test > self.reach {
                (test - self.reach) as i32
            } else {
                0
            }
    }
}

/// The shape of the equations. Terms come in the order cost, drift, gain.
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
    pub fn row(&self, numbers: Numbers<'_, T>, test: usize, v: &[T], row: &mut [T]) -> T {
        let n = self.states;
        let degree_on = |axis: usize| self.exponents[axis * self.unknowns + test];
        if (0..n)
            .map(|axis| usize::from(degree_on(axis)))
            .sum::<usize>()
            == 1
        {
            // Pins the gradient at the set-point, which the projection would let drift.
            self.monomial_row(test, row);
            return lu::dot(row, v);
        }
        row.fill(T::ZERO);
        let views = |term: usize| &self.views[term * n..][..n];
        let first_gain = self.cost_terms + self.drift_terms;
        for term in first_gain..numbers.coefficients.len() {
            let views = views(term);
            let least: i32 = (0..n)
                .map(|axis| views[axis].least_degree(degree_on(axis)))
                .sum();
            let walk = Walk {
                galerkin: self,
                tables: numbers.tables,
                views,
                test,
                v,
            };
            let all = (0, self.unknowns);
            walk.descend(
                0,
                all,
                all,
                numbers.coefficients[term],
                2 * self.degree as i32 - least,
                row,
            );
        }
        // The Jacobian counts the quadratic part twice.
        let mut residual = lu::dot(row, v) * T::of(-0.5);
        for term in 0..self.cost_terms {
            let entries = views(term).iter().enumerate();
            residual += entries.fold(numbers.coefficients[term], |product, (axis, view)| {
                product * numbers.tables[view.offset as usize + usize::from(degree_on(axis))]
            });
        }
        for term in self.cost_terms..first_gain {
            let views = views(term);
            self.add_products(numbers.coefficients[term], test, row, |axis, a, k| {
                numbers.tables
                    [views[axis].offset as usize + a * views[axis].strides[0] as usize + k]
            });
        }
        residual + lu::dot(row, v)
    }

    /// Writes each basis function's coefficient of the monomial that has function `monomial`'s
    /// exponents.
    pub fn monomial_row(&self, monomial: usize, row: &mut [T]) {
        row.fill(T::ZERO);
        self.add_products(T::ONE, monomial, row, |axis, k, p| {
            self.powers[axis][k * (self.degree + 1) + p]
        });
    }

    /// Adds to each function's place the product over the axes of `entry(axis, its degree, the
    /// degree of function other)`.
    #[inline]
    fn add_products(
        &self,
        scale: T,
        other: usize,
        row: &mut [T],
        entry: impl Fn(usize, usize, usize) -> T,
    ) {
        let mut function = 0;
        'functions: while function < self.unknowns {
            let (mut product, mut axis) = (scale, 0);
            while axis < self.states {
                let at = axis * self.unknowns;
                let factor = entry(
                    axis,
                    self.exponents[at + function] as usize,
                    self.exponents[at + other] as usize,
                );
                if factor == T::ZERO {
                    function = self.skips[at + function] as usize;
                    continue 'functions;
                }
                product *= factor;
                axis += 1;
            }
            row[function] += product;
            function += 1;
        }
    }
}

/// One gain term contracted with the iterate, for one test function.
struct Walk<'a, T> {
    galerkin: &'a Galerkin<'a, T>,
    tables: &'a [T],
    views: &'a [View],
    test: usize,
    v: &'a [T],
}

impl<T: Real> Walk<'_, T> {
    /// `unknowns` and `iterates` are ranges of functions that agree on the earlier axes. `slack` is
    /// the total degree that the two have left beyond what the later axes need.
    fn descend(
        &self,
        axis: usize,
        unknowns: (usize, usize),
        iterates: (usize, usize),
        product: T,
        slack: i32,
        row: &mut [T],
    ) {
        let Galerkin {
            exponents,
            skips,
            states,
            unknowns: count,
            ..
        } = *self.galerkin;
        let (view, at) = (&self.views[axis], axis * count);
        let k = exponents[at + self.test];
        let (origin, stride) = (view.offset as usize + k as usize, view.strides[1] as usize);
        let mut a = unknowns.0;
        if axis + 1 == states {
            while a < unknowns.1 {
                let line = origin + exponents[at + a] as usize * view.strides[0] as usize;
                let (mut sum, mut b) = (T::ZERO, iterates.0);
                while b < iterates.1 {
                    sum += self.tables[line + exponents[at + b] as usize * stride] * self.v[b];
                    b += 1;
                }
                row[a] += product * sum;
                a += 1;
            }
            return;
        }
        let allowed = slack + view.least_degree(k);
        while a < unknowns.1 && exponents[at + a] as i32 <= allowed {
            let line = origin + exponents[at + a] as usize * view.strides[0] as usize;
            let (left, next_a) = (allowed - exponents[at + a] as i32, skips[at + a] as usize);
            let mut b = iterates.0;
            while b < iterates.1 && exponents[at + b] as i32 <= left {
                let (degree, next_b) = (exponents[at + b], skips[at + b] as usize);
                let entry = self.tables[line + degree as usize * stride];
                if entry != T::ZERO {
                    self.descend(
                        axis + 1,
                        (a, next_a),
                        (b, next_b),
                        product * entry,
                        left - degree as i32,
                        row,
                    );
                }
                b = next_b;
            }
            a = next_a;
        }
    }
}
