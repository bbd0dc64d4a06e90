//! Newton's method with a Hessian that is inverted beforehand. It knows no limits.

use nalgebra::{DMatrix, DVector};

use crate::plant::{Plant, Vector};
use crate::shooting::Shooting;

pub struct Newton {
    /// Times the share of a full step that is taken.
    inverse_hessian: DMatrix<f64>,
    gradient: DVector<f64>,
}

impl Newton {
    /// Takes the Hessian at the set-point, by differences of the gradient, which is zero there.
    pub fn new<P: Plant<N, M>, const N: usize, const M: usize>(
        shooting: &Shooting<P, N, M>,
        share: f64,
    ) -> Self {
        const NUDGE: f64 = 1e-6;
        let size = shooting.unknowns();
        let mut hessian = DMatrix::zeros(size, size);
        for (at, column) in hessian.as_mut_slice().chunks_mut(size).enumerate() {
            let mut plan = vec![0.0; size];
            plan[at] = NUDGE;
            shooting.gradient(Vector::zeros(), &plan, column);
        }
        let inverse_hessian = (hessian / NUDGE).try_inverse();
        Self {
            inverse_hessian: inverse_hessian.expect("every input has a cost") * share,
            gradient: DVector::zeros(size),
        }
    }

    pub fn bytes(&self) -> usize {
        8 * (self.inverse_hessian.len() + self.gradient.len())
    }

    /// One step, with no line search and no test of convergence.
    pub fn improve<P: Plant<N, M>, const N: usize, const M: usize>(
        &mut self,
        shooting: &Shooting<P, N, M>,
        x: Vector<N>,
        plan: &mut [f64],
    ) {
        shooting.gradient(x, plan, self.gradient.as_mut_slice());
        // The matrix is symmetric, so its columns serve as its rows.
        let rows = self.inverse_hessian.as_slice().chunks_exact(plan.len());
        for (unknown, row) in plan.iter_mut().zip(rows) {
            let products = row.iter().zip(self.gradient.as_slice());
            *unknown -= products.map(|(a, b)| a * b).sum::<f64>();
        }
    }
}
