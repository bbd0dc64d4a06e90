//! The orthonormal polynomials of each basis, under its weight scaled to mass 1.

use sga_ir::Wide;
use sga_ir::basis::Basis;

/// Polynomials `p(0)` to `p(degree)`.
#[derive(Clone, Debug)]
pub struct Family {
    pub basis: Basis,
    /// `t p(k) = ladder[k + 1] p(k + 1) + ladder[k] p(k - 1)`
    pub ladder: Vec<Wide>,
    inverse_ladder: Vec<Wide>,
}

pub(super) fn ratio(top: usize, bottom: usize) -> Wide {
    Wide::from(top as f64) / Wide::from(bottom as f64)
}

impl Family {
    pub fn new(basis: Basis, degree: usize) -> Self {
        let square = |k: usize| match basis {
            _ if k == 0 => Wide::ZERO,
            Basis::Hermite => ratio(k, 2),
            Basis::Legendre => ratio(k * k, 4 * k * k - 1),
            Basis::Chebyshev => ratio(1, if k == 1 { 2 } else { 4 }),
        };
        let ladder: Vec<Wide> = (0..=degree).map(|k| square(k).sqrt()).collect();
        let inverse_ladder = ladder.iter().map(|&step| Wide::ONE / step).collect();
        Self {
            basis,
            ladder,
            inverse_ladder,
        }
    }

    /// The number of polynomials.
    pub fn size(&self) -> usize {
        self.ladder.len()
    }

    /// Each classical polynomial, `H`, `P` or `T`, divided by the orthonormal one.
    pub fn classical_norms(&self) -> Vec<Wide> {
        let mut norms = vec![Wide::ONE];
        for k in 1..self.size() {
            norms.push(match self.basis {
                Basis::Hermite => norms[k - 1] * ratio(2 * k, 1).sqrt(),
                Basis::Legendre => ratio(1, 2 * k + 1).sqrt(),
                Basis::Chebyshev => ratio(1, 2).sqrt(),
            });
        }
        norms
    }

    /// The integral of the classical weight.
    pub fn mass(&self) -> Wide {
        match self.basis {
            Basis::Hermite => Wide::PI.sqrt(),
            Basis::Legendre => 2.0.into(),
            Basis::Chebyshev => Wide::PI,
        }
    }

    pub fn values(&self, t: Wide) -> Vec<Wide> {
        self.climb(t, Wide::ONE, None)
    }

    pub fn derivatives(&self, t: Wide, values: &[Wide]) -> Vec<Wide> {
        self.climb(t, Wide::ZERO, Some(values))
    }

    fn climb(&self, t: Wide, first: Wide, source: Option<&[Wide]>) -> Vec<Wide> {
        let mut results = vec![first; self.size()];
        let (out, ladder, inverse) = (&mut results[..], &self.ladder[..], &self.inverse_ladder[..]);
        let (mut before, mut k) = (Wide::ZERO, 1);
        while k < out.len() {
            let next = t * out[k - 1] - ladder[k - 1] * before;
            before = out[k - 1];
            out[k] = inverse[k]
                * if let Some(source) = source {
                    next + source[k - 1]
                } else {
                    next
                };
            k += 1;
        }
        results
    }

    /// The coefficient of `t^p` in `p(k)`, at `k * size + p`.
    pub fn powers(&self) -> Vec<f64> {
        let size = self.size();
        let mut powers = vec![Wide::ZERO; size * size];
        powers[0] = Wide::ONE;
        for k in 1..size {
            for p in (k % 2..=k).step_by(2) {
                let raised = if p > 0 {
                    powers[(k - 1) * size + p - 1]
                } else {
                    Wide::ZERO
                };
                let before = if k > 1 {
                    powers[(k - 2) * size + p]
                } else {
                    Wide::ZERO
                };
                powers[k * size + p] =
                    (raised - self.ladder[k - 1] * before) * self.inverse_ladder[k];
            }
        }
        powers.into_iter().map(Wide::to_f64).collect()
    }

    /// The inverse of [`Self::powers`]: the coefficient of `p(k)` in `t^p`, at `p * size + k`.
    pub fn expansions(&self) -> Vec<f64> {
        let size = self.size();
        let mut expansions = vec![0.0; size * size];
        expansions[0] = 1.0;
        for (p, k) in (1..size).flat_map(|p| (0..p).map(move |k| (p, k))) {
            let lower = expansions[(p - 1) * size + k];
            expansions[p * size + k + 1] += lower * self.ladder[k + 1].to_f64();
            if k > 0 {
                expansions[p * size + k - 1] += lower * self.ladder[k].to_f64();
            }
        }
        expansions
    }
}
