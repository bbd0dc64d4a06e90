//! Newton's method with a Hessian that is inverted beforehand, as in real-time iteration schemes.

use nalgebra::{DMatrix, DVector};

use crate::plant::{Plant, Vector};
use crate::shooting::Shooting;

/// Steps on the first plan, which has no earlier one to start from.
const FIRST_STEPS: usize = 40;

pub struct Newton {
    steps: usize,
    /// Times the share of a full step that is taken.
    inverse_hessian: DMatrix<f64>,
    gradient: DVector<f64>,
}

impl Newton {
    /// Takes the Hessian at the set-point, by differences of the gradient, which is zero there.
    pub fn new<P: Plant<N>, const N: usize>(
        shooting: &Shooting<P, N>,
        steps: usize,
        share: f64,
    ) -> Self {
        const NUDGE: f64 = 1e-6;
        let size = shooting.intervals.len();
        let mut hessian = DMatrix::zeros(size, size);
        for (at, column) in hessian.as_mut_slice().chunks_mut(size).enumerate() {
            let mut plan = vec![0.0; size];
            plan[at] = NUDGE;
            shooting.gradient(Vector::zeros(), &plan, column);
        }
        let inverse_hessian = (hessian / NUDGE).try_inverse();
        Self {
            steps,
            inverse_hessian: inverse_hessian.expect("every input has a cost") * share,
            gradient: DVector::zeros(size),
        }
    }

    pub fn prepare<P: Plant<N>, const N: usize>(
        &mut self,
        shooting: &Shooting<P, N>,
        start: Vector<N>,
        plan: &mut [f64],
    ) {
        for _ in 0..FIRST_STEPS.div_ceil(self.steps) {
            self.improve(shooting, start, plan);
        }
    }

    /// One tick's steps, with no line search and no test of convergence.
    pub fn improve<P: Plant<N>, const N: usize>(
        &mut self,
        shooting: &Shooting<P, N>,
        x: Vector<N>,
        plan: &mut [f64],
    ) {
        for _ in 0..self.steps {
            shooting.gradient(x, plan, self.gradient.as_mut_slice());
            // The matrix is symmetric, so its columns serve as its rows.
            let rows = self.inverse_hessian.as_slice().chunks_exact(plan.len());
            for (unknown, row) in plan.iter_mut().zip(rows) {
                let products = row.iter().zip(self.gradient.as_slice());
                *unknown -= products.map(|(a, b)| a * b).sum::<f64>();
            }
        }
    }
}
