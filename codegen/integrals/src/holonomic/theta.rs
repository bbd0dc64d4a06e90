//! An annihilator in the form that integrates by parts without boundary terms.

use sga_ir::Rational;
use sga_ir::basis::Basis;

use super::Annihilator;
use super::family::pearson;
use crate::algebra::{Fraction, Polynomial};

impl Annihilator {
    /// The coefficient of each power of `theta = sigma(t) Dt`, where `x = scale * t`. `None` if the
    /// scale is zero.
    pub(super) fn in_theta(&self, basis: Basis, scale: &Rational) -> Option<Vec<Polynomial>> {
        let (sigma, order) = (pearson(basis).0, self.order());
        let mut coefficients = rescale(&self.coefficients, &scale.into())?;
        let rough = rescale(std::slice::from_ref(&self.rough), &scale.into())?.pop()?;
        // Where a parameter moves the kinks, they may be anywhere.
        if rough.has_symbols() || rough.has_root((basis != Basis::Hermite).then_some(1)) {
            absorb_jumps(&mut coefficients, &rough);
        }
        if sigma.is_one() {
            return Some(coefficients);
        }

        let mut total = vec![Polynomial::default(); order + 1];
        // sigma^n Dt^n in powers of theta. The next is (theta - n sigma') times this one.
        let mut power = vec![Polynomial::from(1)];
        for (n, coefficient) in coefficients.iter().enumerate() {
            let drift = &sigma.derivative(0) * &(n as i64).into();
            let mut next = vec![Polynomial::default()];
            next.extend_from_slice(&power);
            for (m, part) in power.iter().enumerate() {
                total[m] = &(&total[m] * &sigma) + &(coefficient * part);
                next[m] = &next[m] + &(&(&sigma * &part.derivative(0)) - &(&drift * part));
            }
            power = next;
        }
        let spare = Polynomial::common_divisor(total.iter().chain([&sigma.pow(order)]));
        Some(total.iter().map(|c| c.without(&spare)).collect())
    }
}

/// The coefficients of `Dt^n` from those of `Dx^n`, up to a common constant.
fn rescale(coefficients: &[Polynomial], scale: &Fraction) -> Option<Vec<Polynomial>> {
    let (above, below) = (scale.numer(), scale.denom());
    let degree = coefficients.iter().map(|c| c.degree(0)).max()?;
    let stretched = above * &Polynomial::unknown(0);
    let scaled = coefficients.iter().enumerate().map(|(n, coefficient)| {
        coefficient
            .first_powers()
            .fold(Polynomial::default(), |sum, (power, rest)| {
                let constant =
                    &above.pow(coefficients.len() - 1 - n) * &below.pow(degree - power + n);
                &sum + &(&(&constant * &rest) * &stretched.pow(power))
            })
    });
    let scaled: Vec<Polynomial> = scaled.collect();
    let contents: Vec<Polynomial> = scaled.iter().map(|c| c.content().into()).collect();
    let common = Polynomial::common_divisor(&contents);
    (!scale.is_zero()).then(|| scaled.iter().map(|c| c.without(&common)).collect())
}

/// At a kink, derivatives of the factor hold impulses that the equation knows nothing of. They drop
/// out once the coefficient of the nth derivative vanishes there to order n.
fn absorb_jumps(coefficients: &mut [Polynomial], rough: &Polynomial) {
    for n in 1..coefficients.len() {
        let needed = rough.pow(n);
        let missing = needed.without(&needed.gcd(&coefficients[n]));
        for coefficient in coefficients.iter_mut() {
            *coefficient = &*coefficient * &missing;
        }
    }
}
