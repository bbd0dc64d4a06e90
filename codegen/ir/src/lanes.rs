//! Arithmetic on many points at once. Each lane's result is that of the same scalar operations, so
//! it depends neither on the other lanes nor on the processor.

use std::f64::consts::FRAC_1_PI;

pub const LANES: usize = 16;

/// One value for each point.
pub type Lanes = [f64; LANES];

/// An array of [`LANES`] values from an expression in the lane's number. Unlike `array::from_fn`,
/// it is sure to be inlined into [`vectorised`].
#[macro_export]
macro_rules! lanes {
    ($lane:ident => $value:expr) => {{
        let mut values = [Default::default(); $crate::LANES];
        let mut $lane = 0;
        while $lane < $crate::LANES {
            values[$lane] = $value;
            $lane += 1;
        }
        values
    }};
}
pub use lanes;

/// As [`lanes`], but several times faster in an unoptimised macro. It is slow to compile, so only
/// the hottest lines of a simulation use it.
#[macro_export]
macro_rules! unrolled {
    ($lane:ident => $value:expr) => {
        $crate::unrolled!(@ $lane, $value, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    (@ $lane:ident, $value:expr, $($number:literal)*) => {
        [$({
            #[allow(non_upper_case_globals)]
            const $lane: usize = $number;
            $value
        }),*]
    };
}
pub use unrolled;

/// Runs whatever is inlined into `work` with the widest vector instructions at hand.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Sets one lane of each vector.
pub fn set_lane(vectors: &mut [Lanes], lane: usize, values: &[f64]) {
    for (vector, &value) in vectors.iter_mut().zip(values) {
        vector[lane] = value;
    }
}

/// One lane of each vector.
pub fn get_lane(vectors: &[Lanes], lane: usize) -> Vec<f64> {
    vectors.iter().map(|vector| vector[lane]).collect()
}

/// Takes the chosen lanes of `new`.
#[inline(always)]
pub fn merge(kept: &mut [Lanes], new: &[Lanes], chosen: &[bool; LANES]) {
    for (kept, new) in kept.iter_mut().zip(new) {
        *kept = unrolled!(l => if chosen[l] { new[l] } else { kept[l] });
    }
}

/// `sum += a * b`
#[inline(always)]
pub fn add_product(sum: &mut Lanes, a: &Lanes, b: &Lanes) {
    *sum = lanes!(l => sum[l] + a[l] * b[l]);
}

/// LU factors in place, by rows, with the pivots inverted. Lanes cannot swap rows on their own, so
/// the matrix must be positive definite or near a multiple of the identity.
#[inline(always)]
pub fn factorise(matrix: &mut [Lanes], n: usize) {
    for column in 0..n {
        let inverse = lanes!(l => 1.0 / matrix[column * n + column][l]);
        matrix[column * n + column] = inverse;
        for row in column + 1..n {
            let factor = lanes!(l => -matrix[row * n + column][l] * inverse[l]);
            matrix[row * n + column] = factor;
            for at in column + 1..n {
                let above = matrix[column * n + at];
                add_product(&mut matrix[row * n + at], &factor, &above);
            }
        }
    }
}

/// Overwrites a right-hand side with the solution, given the result of [`factorise`].
#[inline(always)]
pub fn solve(factors: &[Lanes], x: &mut [Lanes]) {
    let n = x.len();
    for row in 0..n {
        for at in 0..row {
            let known = x[at];
            add_product(&mut x[row], &factors[row * n + at], &known);
        }
    }
    for row in (0..n).rev() {
        let mut sum = [0.0; LANES];
        for at in row + 1..n {
            add_product(&mut sum, &factors[row * n + at], &x[at]);
        }
        x[row] = lanes!(l => (x[row][l] - sum[l]) * factors[row * n + row][l]);
    }
}

/// Pi in two parts, of which the first multiplies without rounding.
pub(crate) const PI_HEAD: f64 = 3.141_592_653_468_251_2;
pub(crate) const PI_TAIL: f64 = 1.215_420_101_301_238_4e-10;
/// Taylor's coefficients of `t^k` in either function, but for the sign.
pub(crate) const TAYLOR: [f64; 22] = {
    let (mut terms, mut k) = ([1.0; 22], 1);
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

/// The sine, or the cosine, to about 3e-16 below a million radians. It has no branches, where
/// `libm`'s would take most of a simulation's time.
#[inline(always)]
pub fn sine(x: &Lanes, cosine: bool) -> Lanes {
    /// Adding this rounds to an integer.
    const ROUNDER: f64 = 1.5 / f64::EPSILON;
    let turns = lanes!(l => (x[l] * FRAC_1_PI + ROUNDER) - ROUNDER);
    let rest = lanes!(l => x[l] - turns[l] * PI_HEAD - turns[l] * PI_TAIL);
    let square = lanes!(l => rest[l] * rest[l]);
    let mut k = if cosine { 20 } else { 21 };
    let mut sum = [TAYLOR[k]; LANES];
    while k >= 2 {
        k -= 2;
        let term = TAYLOR[k];
        sum = unrolled!(l => term - square[l] * sum[l]);
    }
    if !cosine {
        sum = lanes!(l => sum[l] * rest[l]);
    }
    let odd = lanes!(l => turns[l] - 2.0 * ((0.5 * turns[l] + ROUNDER) - ROUNDER));
    lanes!(l => sum[l] * (1.0 - 2.0 * odd[l] * odd[l]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sine_agrees_with_libm() {
        for step in -4000..4000 {
            let x =
                lanes!(l => f64::from(step) * 0.0137 * [1.0, 1e-6, 30.0, 1e4][l % 4] + l as f64);
            for (at, x_at) in x.into_iter().enumerate() {
                assert!((sine(&x, false)[at] - libm::sin(x_at)).abs() < 5e-16);
                assert!((sine(&x, true)[at] - libm::cos(x_at)).abs() < 5e-16);
            }
        }
    }
}
