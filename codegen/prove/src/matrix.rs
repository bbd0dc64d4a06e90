//! Small square matrices. Only [`Matrix::norm`] has to be right: the rest guesses at a shape.

use std::array::from_fn;

use crate::enclosure::Interval;

/// Squarings, which reach a power at which any decay that can be proved has ended.
const SQUARINGS: usize = 30;

/// By rows. It is zero beyond its size.
#[derive(Clone, Copy, Debug)]
pub struct Matrix<const W: usize> {
    pub size: usize,
    pub rows: [[f64; W]; W],
}

impl<const W: usize> Matrix<W> {
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let rows = from_fn(|i| from_fn(|j| if i.max(j) < size { entry(i, j) } else { 0.0 }));
        Self { size, rows }
    }

    pub fn identity(size: usize) -> Self {
        Self::new(size, |i, j| f64::from(i == j))
    }

    pub fn map(&self, entry: impl Fn(usize, usize, f64) -> f64) -> Self {
        Self::new(self.size, |i, j| entry(i, j, self.rows[i][j]))
    }

    pub fn transposed(&self) -> Self {
        self.map(|i, j, _| self.rows[j][i])
    }

    #[inline(never)]
    pub fn times(&self, other: &Self) -> Self {
        self.map(|i, j, _| {
            (0..self.size)
                .map(|k| self.rows[i][k] * other.rows[k][j])
                .sum()
        })
    }

    pub fn apply(&self, vector: &[f64; W]) -> [f64; W] {
        from_fn(|i| (0..self.size).map(|j| self.rows[i][j] * vector[j]).sum())
    }

    fn plus(&self, other: &Self) -> Self {
        self.map(|i, j, own| own + other.rows[i][j])
    }

    /// By Gelfand's formula.
    pub fn spectral_radius(&self) -> f64 {
        let (mut power, mut radius) = (*self, 1.0);
        for squarings in 0..SQUARINGS {
            let size = power
                .rows
                .as_flattened()
                .iter()
                .map(|own| own.abs())
                .sum::<f64>();
            if size == 0.0 {
                return 0.0;
            }
            radius *= libm::pow(size, libm::exp2(-(squarings as f64)));
            power = power.map(|_, _, own| own / size);
            power = power.times(&power);
        }
        radius
    }

    /// The sums of `M^k` and of `M'^k M^k`, for a stable `M`.
    pub fn series(&self) -> [Self; 2] {
        let (mut power, [mut powers, mut squares]) = (*self, [Self::identity(self.size); 2]);
        for _ in 0..SQUARINGS {
            powers = powers.plus(&power.times(&powers));
            squares = squares.plus(&power.transposed().times(&squares).times(&power));
            power = power.times(&power);
        }
        [powers, squares]
    }

    /// The upper triangle `T` with `T' T = self`, and its inverse.
    pub fn cholesky(&self) -> [Self; 2] {
        let [mut root, mut inverse] = [Self::identity(self.size); 2];
        for j in 0..self.size {
            for i in 0..=j {
                let rest = self.rows[i][j]
                    - (0..i)
                        .map(|k| root.rows[k][i] * root.rows[k][j])
                        .sum::<f64>();
                root.rows[i][j] = if i == j {
                    rest.sqrt()
                } else {
                    rest / root.rows[i][i]
                };
            }
            for i in (0..=j).rev() {
                let known: f64 = (i + 1..=j)
                    .map(|k| root.rows[i][k] * inverse.rows[k][j])
                    .sum();
                inverse.rows[i][j] = (f64::from(i == j) - known) / root.rows[i][i];
            }
        }
        [root, inverse]
    }

    pub fn exact_product(&self, other: &Self, i: usize, j: usize) -> Interval {
        let term = |k: usize| Interval::from(self.rows[i][k]) * other.rows[k][j].into();
        (0..self.size)
            .map(term)
            .fold(0.0.into(), |sum, term| sum + term)
    }

    /// An upper bound on the factor by which it can lengthen a vector, or infinity.
    pub fn norm(&self) -> f64 {
        let (n, transposed) = (self.size, self.transposed());
        // `bound^2 I - M' M` is positive definite if all pivots of its elimination are positive.
        let holds = |&bound: &f64| {
            let entry = |i: usize, j: usize| {
                Interval::from(if i == j { bound } else { 0.0 }).square()
                    - transposed.exact_product(self, i, j)
            };
            let mut rest =
                Vec::from_iter((0..n).map(|i| Vec::from_iter((0..n).map(|j| entry(i, j)))));
            (0..n).all(|k| {
                for (i, j) in (k + 1..n).flat_map(|i| (k + 1..n).map(move |j| (i, j))) {
                    rest[i][j] = rest[i][j] - rest[i][k] * rest[k][j] / rest[k][k];
                }
                rest[k][k].low > 0.0
            })
        };
        let guess = transposed.times(self).spectral_radius().sqrt() + 1e-40;
        let mut bounds = [1e-8, 1e-5, 1e-2, 1.0]
            .map(|room| guess * (1.0 + room))
            .into_iter();
        bounds.find(holds).unwrap_or(f64::INFINITY)
    }
}
