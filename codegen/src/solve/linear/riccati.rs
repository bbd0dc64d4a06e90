//! The Riccati equation `A'P + PA - PGP + Q = 0`, and why it may have no stabilising solution.

use nalgebra::{Complex, DMatrix, DVector, Schur};
use sga_ir::sampling::Random;

type Matrix = DMatrix<f64>;

/// The equation in states rescaled so that no entry dwarfs the others.
pub struct Riccati {
    a: Matrix,
    g: Matrix,
    q: Matrix,
    /// The factors of `G`: `B`, and `R^-1 B'`.
    b: Matrix,
    feedback: Matrix,
    /// The size of each balanced state in the original units.
    units: DVector<f64>,
}

/// How well some `P` solves the equation.
struct Residual {
    matrix: Matrix,
    /// The largest entry that a solution may leave.
    allowed: f64,
    /// `A - GP`
    closed: Matrix,
}

impl Riccati {
    /// `feedback` is `R^-1 B'`. `units` are typical sizes of the states, from which the balancing
    /// starts.
    pub fn new(a: Matrix, b: Matrix, feedback: Matrix, q: Matrix, units: &[f64]) -> Self {
        let n = units.len();
        let mut riccati = Self {
            a,
            g: &b * &feedback,
            q,
            b,
            feedback,
            units: DVector::repeat(n, 1.0),
        };
        (0..n).for_each(|state| riccati.rescale(state, units[state]));
        let common = (riccati.g.amax() / riccati.q.amax()).sqrt().sqrt();
        if common.is_normal() {
            (0..n).for_each(|state| riccati.rescale(state, common));
        }
        for state in (0..n).cycle().take(20 * n) {
            let Self { a, g, q, .. } = &riccati;
            let off_diagonal = (0..n).filter(|&other| other != state);
            let inwards: f64 = off_diagonal
                .clone()
                .map(|other| a[(state, other)].abs())
                .sum();
            let outwards: f64 = off_diagonal.map(|other| a[(other, state)].abs()).sum();
            let ratio =
                (inwards + g.column(state).lp_norm(1)) / (outwards + q.column(state).lp_norm(1));
            if ratio.is_normal() {
                riccati.rescale(state, libm::exp2((libm::log2(ratio) / 4.0).round()));
            }
        }
        riccati
    }

    fn rescale(&mut self, state: usize, factor: f64) {
        for (matrix, row, column) in [
            (&mut self.a, 1.0 / factor, factor),
            (&mut self.g, 1.0 / factor, 1.0 / factor),
            (&mut self.q, factor, factor),
        ] {
            matrix.row_mut(state).scale_mut(row);
            matrix.column_mut(state).scale_mut(column);
        }
        self.b.row_mut(state).scale_mut(1.0 / factor);
        self.feedback.column_mut(state).scale_mut(1.0 / factor);
        self.units[state] *= factor;
    }

    /// Each state's share in the modes that do not decay and that no input reaches.
    pub fn unstabilisable(&self) -> Option<Vec<f64>> {
        lasting_modes_outside(&self.a, &self.g)
    }

    /// Each state's share in the modes that do not decay and that cost nothing.
    pub fn undetectable(&self) -> Option<Vec<f64>> {
        undetectable(&self.a, &self.q.transpose())
    }

    /// Each state's share in a direction of negative cost.
    pub fn negative_cost(&self) -> Option<Vec<f64>> {
        let eigen = self.q.clone().try_symmetric_eigen(f64::EPSILON, 10_000)?;
        let (at, least) = eigen.eigenvalues.argmin();
        (least < -1e-10 * self.q.amax())
            .then(|| eigen.eigenvectors.column(at).iter().copied().collect())
    }

    /// `P` and the closed loop's poles, from the sign function of the Hamiltonian matrix. `None`
    /// unless the residual is small and the loop is stable.
    pub fn solve(&self) -> Option<(Matrix, Vec<Complex<f64>>)> {
        self.refine(4, Self::residual)
            .or_else(|| self.refine(12, Self::factored_residual))
    }

    /// Each pass solves for what the last left over.
    fn refine(
        &self,
        passes: usize,
        residual: fn(&Self, &Matrix) -> Residual,
    ) -> Option<(Matrix, Vec<Complex<f64>>)> {
        let n = self.units.len();
        let mut p = Matrix::zeros(n, n);
        for _ in 0..passes {
            let left = residual(self, &p);
            if left.matrix.amax() <= left.allowed {
                let poles = eigenvalues(&left.closed)?;
                if poles.iter().all(|pole| pole.re < 0.0) {
                    return Some((
                        p.map_with_location(|i, j, entry| entry / self.units[i] / self.units[j]),
                        poles,
                    ));
                }
            }
            p += stable_graph(&left.closed, &self.g, &left.matrix)?;
        }
        None
    }

    /// The error that is allowed, given the term `PGP`.
    fn allowed(&self, p: &Matrix, quadratic: &Matrix) -> f64 {
        1e-10 * (2.0 * (p.abs() * self.a.abs()).amax() + quadratic.amax() + self.q.amax())
    }

    fn residual(&self, p: &Matrix) -> Residual {
        let closed = &self.a - &self.g * p;
        Residual {
            matrix: self.a.transpose() * p + p * &closed + &self.q,
            allowed: self.allowed(p, &(p * &self.g * p)),
            closed,
        }
    }

    /// With a nearly free input the terms of `PB` nearly cancel. `PGP` then loses twice as many
    /// digits as `PB`, unless it is formed from the factors.
    fn factored_residual(&self, p: &Matrix) -> Residual {
        let gain = &self.feedback * p;
        let quadratic = p * &self.b * &gain;
        let rounding = 16.0 * f64::EPSILON * (p.abs() * self.b.abs() * gain.abs()).amax();
        let allowed = self.allowed(p, &quadratic);
        Residual {
            matrix: self.a.transpose() * p + p * &self.a - quadratic + &self.q,
            allowed: allowed + rounding.min(1e4 * allowed),
            closed: &self.a - &self.b * gain,
        }
    }
}

/// Each state's share in the modes of `a` that do not decay, and that no row of `seen` shows.
pub fn undetectable(a: &Matrix, seen: &Matrix) -> Option<Vec<f64>> {
    lasting_modes_outside(&a.transpose(), &seen.transpose())
}

/// The `P` whose graph is the Hamiltonian matrix's stable subspace.
fn stable_graph(a: &Matrix, g: &Matrix, q: &Matrix) -> Option<Matrix> {
    let n = a.nrows();
    let mut sign = Matrix::from_fn(2 * n, 2 * n, |i, j| match (i < n, j < n) {
        (true, true) => a[(i, j)],
        (true, false) => -g[(i, j - n)],
        (false, true) => -q[(i - n, j)],
        (false, false) => -a[(j - n, i - n)],
    });
    for _ in 0..100 {
        let lu = sign.clone().lu();
        let scale = libm::exp(lu.u().diagonal().map(|pivot| libm::log(pivot.abs())).mean());
        let next = (&sign / scale + lu.try_inverse()? * scale) * 0.5;
        let change = (&next - &sign).amax() / next.amax();
        sign = next;
        if change < 1e-13 {
            break;
        }
    }
    sign += Matrix::identity(2 * n, 2 * n);
    let qr = sign.columns(n, n).into_owned().qr();
    let p = qr
        .r()
        .solve_upper_triangular(&-(qr.q().transpose() * sign.columns(0, n)))?;
    p.iter()
        .all(|entry| entry.is_finite())
        .then(|| (&p + p.transpose()) * 0.5)
}

pub fn eigenvalues(matrix: &Matrix) -> Option<Vec<Complex<f64>>> {
    let (n, size) = (matrix.nrows(), matrix.amax());
    if size == 0.0 {
        return Some(vec![Complex::new(0.0, 0.0); n]);
    }
    // The QR iteration can cycle on very regular matrices; a rotation and a shift break the cycle.
    let mut random = Random(5);
    (0..8).find_map(|attempt| {
        let rotation = match attempt {
            0 => Matrix::identity(n, n),
            _ => Matrix::from_fn(n, n, |_, _| random.unit() - 0.5).qr().q(),
        };
        let shift = 0.37 * f64::from(attempt);
        let moved =
            rotation.transpose() * matrix * rotation / size + Matrix::identity(n, n) * shift;
        let values = Schur::try_new(moved, f64::EPSILON * f64::from(1 << attempt), 2_000)?
            .complex_eigenvalues();
        values
            .iter()
            .all(|value| (value.re + value.im).is_finite())
            .then(|| values.iter().map(|value| (value - shift) * size).collect())
    })
}

/// Adds to an orthonormal basis what is new in a vector, unless that is rounding noise.
fn extend(basis: &mut Vec<DVector<f64>>, mut vector: DVector<f64>, noise: f64) {
    for known in basis.iter().chain(basis.iter()) {
        vector -= known * known.dot(&vector);
    }
    if vector.norm() > noise {
        basis.push(vector.normalize());
    }
}

/// Each state's share in the modes of `a` that do not decay, outside the subspace that `a`
/// generates from the columns of `seeds`.
fn lasting_modes_outside(a: &Matrix, seeds: &Matrix) -> Option<Vec<f64>> {
    let (n, mut basis) = (a.nrows(), Vec::new());
    for column in seeds.column_iter() {
        extend(&mut basis, column.into(), 1e-12 * column.norm());
    }
    let mut reached = 0;
    while reached < basis.len() {
        let (image, noise) = (
            a * &basis[reached],
            1e-11 * (a.abs() * basis[reached].abs()).norm(),
        );
        extend(&mut basis, image, noise);
        reached += 1;
    }
    for column in Matrix::identity(n, n).column_iter() {
        extend(&mut basis, column.into(), 1e-3);
    }
    let rest = Matrix::from_columns(basis.get(reached..n).filter(|rest| !rest.is_empty())?);
    let hidden = rest.transpose() * a.transpose() * &rest;
    let noise = 1e-10 * (rest.abs().transpose() * a.abs().transpose() * rest.abs()).amax();
    // Multiplying out the decaying modes leaves a matrix whose columns span the others.
    let (decaying, lasting): (Vec<_>, Vec<_>) = eigenvalues(&hidden)?
        .into_iter()
        .partition(|mode| mode.re < -noise);
    let identity = Matrix::identity(hidden.nrows(), hidden.nrows());
    let span = decaying.iter().fold(rest, |span, mode| {
        let shifted = &hidden - &identity * mode.re;
        (span * (&shifted * &shifted + &identity * (mode.im * mode.im))).normalize()
    });
    (!lasting.is_empty()).then(|| span.row_iter().map(|row| row.norm()).collect())
}
