//! Seeds computed on the target, for factors that hold a parameter.

use super::Real;

/// The highest degree of a basis.
const MAX_DEGREE: usize = 64;

/// A quadrature rule for one table's seeds.
#[derive(Clone, Copy, Debug)]
pub struct Quadrature<'a, T> {
    /// Nodes, in units of the weight's width, and weights.
    pub nodes: &'a [(T, T)],
    /// `t p(k) = ladder[k + 1] p(k + 1) + ladder[k] p(k - 1)`, up to the table's degree.
    pub ladder: &'a [T],
    /// For each index, whether its polynomial is differentiated.
    pub derivatives: &'a [bool],
    /// The seeds' places in the table.
    pub seeds: &'a [u32],
}

impl<T: Real> Quadrature<'_, T> {
    /// Writes the seeds of `factor` into its table.
    pub fn integrate(&self, factor: impl Fn(T) -> T, table: &mut [T]) {
        let size = self.ladder.len();
        self.seeds
            .iter()
            .for_each(|&seed| table[seed as usize] = T::ZERO);
        // Values and derivatives, from degree -1.
        let mut basis = [[T::ZERO; 2]; MAX_DEGREE + 2];
        basis[1][0] = T::ONE;
        for &(t, weight) in self.nodes {
            for k in 1..size {
                let ([before, before_derivative], [value, derivative]) = (basis[k - 1], basis[k]);
                let (down, up) = (self.ladder[k - 1], self.ladder[k]);
                basis[k + 1] = [
                    (t * value - down * before) / up,
                    (t * derivative + value - down * before_derivative) / up,
                ];
            }
            let weighted = weight * factor(t);
            for &seed in self.seeds {
                let (mut product, mut rest) = (weighted, seed as usize);
                for &derivative in self.derivatives.iter().rev() {
                    product *= basis[rest % size + 1][usize::from(derivative)];
                    rest /= size;
                }
                table[seed as usize] += product;
            }
        }
    }
}
