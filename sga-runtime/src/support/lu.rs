//! LU factorisation in place, a column at a time. nalgebra's owns its matrix and cannot pause.

use super::Real;
use crate::Error;

/// Eliminates one column of a row-major matrix, with partial pivoting.
#[inline(always)]
pub fn eliminate<T: Real>(
    matrix: &mut [T],
    pivots: &mut [u16],
    column: usize,
) -> Result<(), Error> {
    let n = pivots.len();
    let (mut best, mut largest) = (column, T::ZERO);
    for row in column..n {
        let size = matrix[row * n + column].magnitude();
        if size > largest {
            (best, largest) = (row, size);
        }
    }
    if largest == T::ZERO {
        return Err(Error::Singular);
    }
    pivots[column] = best as u16;
    let (pivot_row, below) = matrix[column * n..n * n].split_at_mut(n);
    if best != column {
        pivot_row.swap_with_slice(&mut below[(best - column - 1) * n..][..n]);
    }
    let (inverse, tail) = (T::ONE / pivot_row[column], &pivot_row[column + 1..]);
    for row in below.chunks_exact_mut(n) {
        if row[column] != T::ZERO {
            let factor = row[column] * inverse;
            row[column] = factor;
            T::add_scaled(&mut row[column + 1..], -factor, tail);
        }
    }
    Ok(())
}

/// Overwrites a right-hand side with the solution.
#[inline(always)]
pub fn solve<T: Real>(factors: &[T], pivots: &[u16], x: &mut [T]) {
    let n = pivots.len();
    for (row, &pivot) in pivots.iter().enumerate() {
        x.swap(row, pivot.into());
    }
    for row in 0..n {
        let known = dot(&factors[row * n..][..row], x);
        x[row] -= known;
    }
    for row in (0..n).rev() {
        let upper = &factors[row * n..][row..n];
        x[row] = (x[row] - dot(&upper[1..], &x[row + 1..])) / upper[0];
    }
}

#[inline(always)]
pub fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    let (b, mut sum, mut at) = (&b[..a.len()], T::ZERO, 0);
    while at < a.len() {
        sum += a[at] * b[at];
        at += 1;
    }
    sum
}
