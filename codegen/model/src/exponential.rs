//! The matrices that integrate a plant's linear part exactly, however stiff it is.

use nalgebra::DMatrix;

use super::data::Model;

/// Enough for full precision once the matrix has been halved to a norm below one half.
const TERMS: usize = 14;

/// With `A` the rates' Jacobian at the set-point, for the default parameters, and a step `h`.
pub struct Exponential {
    pub a: DMatrix<f64>,
    /// The integral of `exp(A (h - s))` over the step. A linear plant moves by this times its rates.
    pub first: DMatrix<f64>,
    /// The same integral with the weight `s / h`.
    pub second: DMatrix<f64>,
}

impl Exponential {
    pub fn new(model: &Model, h: f64) -> Self {
        let n = model.states.len();
        let entries = model.values(&model.plant.linear.a.concat(), &model.defaults());
        let a = DMatrix::from_row_slice(n, n, &entries);
        let halvings = libm::log2(2.0 * h * a.abs().sum()).ceil().clamp(0.0, 200.0);
        let step = h / libm::exp2(halvings);
        let mut term = DMatrix::identity(n, n) * step;
        let mut first = DMatrix::zeros(n, n);
        let mut second = DMatrix::zeros(n, n);
        for order in 2..TERMS + 2 {
            first += &term;
            term /= order as f64;
            second += &term;
            term = &a * term * step;
        }
        for _ in 0..halvings as usize {
            let both = DMatrix::identity(n, n) * 2.0 + &a * &first;
            second = (&both * second + &first) * 0.5;
            first = both * first;
        }
        Self { a, first, second }
    }
}
