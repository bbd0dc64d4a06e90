//! Adds one term to a row of the equations, an axis at a time, so that one zero entry rules out all
//! the functions that share it.
//!
//! Loops are `while` loops because the macro runs them unoptimised. The last two axes share a
//! function, because their loops are short and a call would cost more than their work. The first axis
//! is inlined, so that a generated solver's constants fold into it, and only later ones recurse.

use super::Real;
use super::galerkin::{Galerkin, View};

/// The start and end of the functions that agree on the earlier axes.
type Range = (usize, usize);

/// One axis's entry for each degree of the unknown, at `start + degree * stride`.
pub struct Line<'a, T> {
    pub entries: &'a [T],
    pub start: usize,
    pub stride: usize,
}

/// Adds to each function's place `product` times its entries on this axis and the later ones.
#[inline(always)]
pub fn add_products<'a, T: Real>(
    galerkin: &Galerkin<'_, T>,
    line: &impl Fn(usize) -> Line<'a, T>,
    axis: usize,
    (mut a, end): Range,
    product: T,
    row: &mut [T],
) {
    let Galerkin {
        exponents,
        skips,
        states,
        unknowns,
        ..
    } = *galerkin;
    // One test here spares several in the loop.
    assert!(skips.len() == exponents.len());
    let (own, last) = (line(axis), line(states - 1));
    let (at, last_at) = (axis * unknowns, (states - 1) * unknowns);
    while a < end {
        let entry = own.entries[own.start + exponents[at + a] as usize * own.stride];
        let next = skips[at + a] as usize;
        if entry != T::ZERO {
            let product = product * entry;
            if axis + 2 == states {
                while a < next {
                    let degree = exponents[last_at + a] as usize;
                    row[a] += product * last.entries[last.start + degree * last.stride];
                    a += 1;
                }
            } else if axis + 1 == states {
                row[a] += product;
            } else {
                add_later_products(galerkin, line, axis + 1, (a, next), product, row);
            }
        }
        a = next;
    }
}

#[inline(never)]
fn add_later_products<'a, T: Real>(
    galerkin: &Galerkin<'_, T>,
    line: &impl Fn(usize) -> Line<'a, T>,
    axis: usize,
    range: Range,
    product: T,
    row: &mut [T],
) {
    add_products(galerkin, line, axis, range, product, row);
}

/// The least `a + b` with a nonzero entry: orthogonality removes the rest.
#[inline(always)]
fn least_degree(view: &View, test: u8) -> i32 {
    let beyond = test as i32 - view.reach as i32;
    view.derivatives as i32 + if beyond > 0 { beyond } else { 0 }
}

/// One gain term contracted with the iterate, for one test function.
///
/// The sum of the gain terms is symmetric in the unknown `a` and the iterate's function `b`. So the
/// walk visits only `a <= b`, and adds each entry for both orders.
pub struct Walk<'a, T> {
    galerkin: &'a Galerkin<'a, T>,
    tables: &'a [T],
    views: &'a [View],
    test: usize,
    v: &'a [T],
    /// The functions' degrees on the last axis, and that axis's table for this test function.
    last_degrees: &'a [u8],
    last_table: &'a [T],
    last_strides: [u16; 2],
}

impl<'a, T: Real> Walk<'a, T> {
    #[inline(always)]
    pub fn new(
        galerkin: &'a Galerkin<'a, T>,
        tables: &'a [T],
        views: &'a [View],
        test: usize,
        v: &'a [T],
    ) -> Self {
        let last = galerkin.states - 1;
        let last_degrees = &galerkin.exponents[last * galerkin.unknowns..];
        Self {
            galerkin,
            tables,
            views,
            test,
            v,
            last_degrees,
            last_table: &tables[views[last].offset as usize + last_degrees[test] as usize..],
            last_strides: views[last].strides,
        }
    }

    #[inline(always)]
    pub fn add(&self, coefficient: T, row: &mut [T]) {
        let Galerkin {
            exponents,
            states,
            unknowns,
            degree,
            ..
        } = *self.galerkin;
        let all = (0, unknowns);
        if states == 1 {
            return self.last_axis(all, all, coefficient, row);
        }
        let least =
            |axis: usize| least_degree(&self.views[axis], exponents[axis * unknowns + self.test]);
        let slack = 2 * degree as i32 - (0..states).map(least).sum::<i32>();
        self.descend(0, all, all, coefficient, slack, row);
    }

    /// `slack` is the total degree that the unknown and the iterate have left beyond what this axis
    /// and the later ones need.
    #[inline(always)]
    fn descend(
        &self,
        axis: usize,
        unknowns: Range,
        iterates: Range,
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
        assert!(skips.len() == exponents.len());
        let (view, at) = (&self.views[axis], axis * count);
        let k = exponents[at + self.test];
        let (origin, stride) = (view.offset as usize + k as usize, view.strides[1] as usize);
        let (allowed, mut a) = (slack + least_degree(view, k), unknowns.0);
        while a < unknowns.1 && exponents[at + a] as i32 <= allowed {
            let line = origin + exponents[at + a] as usize * view.strides[0] as usize;
            let (left, next_a) = (allowed - exponents[at + a] as i32, skips[at + a] as usize);
            let mut b = if a > iterates.0 { a } else { iterates.0 };
            while b < iterates.1 && exponents[at + b] as i32 <= left {
                let (degree, next_b) = (exponents[at + b], skips[at + b] as usize);
                let entry = self.tables[line + degree as usize * stride];
                if entry != T::ZERO {
                    let (product, left) = (product * entry, left - degree as i32);
                    if axis + 2 == states {
                        self.last_axis((a, next_a), (b, next_b), product, row);
                    } else {
                        self.descend_later(axis + 1, (a, next_a), (b, next_b), product, left, row);
                    }
                }
                b = next_b;
            }
            a = next_a;
        }
    }

    #[inline(never)]
    fn descend_later(
        &self,
        axis: usize,
        unknowns: Range,
        iterates: Range,
        product: T,
        slack: i32,
        row: &mut [T],
    ) {
        self.descend(axis, unknowns, iterates, product, slack, row);
    }

    #[inline(always)]
    fn last_axis(&self, (mut a, end): Range, iterates: Range, product: T, row: &mut [T]) {
        let Self {
            last_degrees: degrees,
            last_table: table,
            last_strides: strides,
            v,
            ..
        } = *self;
        assert!(v.len() == degrees.len() && row.len() == degrees.len());
        while a < end {
            let (line, own) = (degrees[a] as usize * strides[0] as usize, product * v[a]);
            let (mut sum, mut b) = (T::ZERO, iterates.0);
            if b <= a {
                sum = table[line + degrees[a] as usize * strides[1] as usize] * v[a];
                b = a + 1;
            }
            while b < iterates.1 {
                let entry = table[line + degrees[b] as usize * strides[1] as usize];
                sum += entry * v[b];
                row[b] += entry * own;
                b += 1;
            }
            row[a] += product * sum;
            a += 1;
        }
    }
}
