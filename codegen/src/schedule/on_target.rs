//! The quadrature with which the target seeds a table whose factor holds a parameter.

use sga_runtime::support::Real;
use sga_runtime::support::seeds::Quadrature;

use crate::expr::{Float, Program};

/// The data of a [`Quadrature`], and its integrand.
#[derive(Clone, Debug)]
pub struct OnTarget {
    pub nodes: Vec<(f64, f64)>,
    pub ladder: Vec<f64>,
    pub derivatives: Vec<bool>,
    /// The factor of the deviation, which is `width * t`.
    pub factor: Program,
    pub width: f64,
}

impl OnTarget {
    /// Computes seeds as the target does.
    pub fn seed(&self, places: &[u32], params: &[f64], float: Float, table: &mut [f64]) {
        match float {
            Float::F32 => self.seed_as::<f32>(places, params, float, table),
            Float::F64 => self.seed_as::<f64>(places, params, float, table),
        }
    }

    fn seed_as<T: Real + Into<f64>>(
        &self,
        seeds: &[u32],
        params: &[f64],
        float: Float,
        table: &mut [f64],
    ) {
        let nodes: Vec<(T, T)> = self
            .nodes
            .iter()
            .map(|&(t, weight)| (T::of(t), T::of(weight)))
            .collect();
        let ladder: Vec<T> = self.ladder.iter().copied().map(T::of).collect();
        let factor = |t: T| {
            T::of(
                self.factor
                    .run_at(float, (t * T::of(self.width)).into(), params),
            )
        };
        let mut results = vec![T::ZERO; table.len()];
        Quadrature {
            nodes: &nodes,
            ladder: &ladder,
            derivatives: &self.derivatives,
            seeds,
        }
        .integrate(factor, &mut results);
        seeds
            .iter()
            .for_each(|&place| table[place as usize] = results[place as usize].into());
    }
}
