//! A recurrence as numbers: separable weights that hold at every index, the lowest included.

use std::collections::BTreeMap;

use num_traits::Zero;

use super::Recurrence;
use super::family::Family;
use crate::algebra::{INDICES, Operator};
use crate::expr::Rational;

/// `weights[0][i] * weights[1][j] * .. * T(i + shift[0], j + shift[1], ..)`.
#[derive(Clone, Debug)]
pub struct StencilTerm {
    pub shift: Vec<i32>,
    pub weights: Vec<Vec<Rational>>,
}

impl Recurrence {
    /// Terms whose sum is zero at every base index up to `degree`. A term has weight zero where it
    /// would refer to a negative index, or to the derivative of the constant polynomial.
    pub fn tabulate(&self, degree: usize) -> Vec<StencilTerm> {
        let mut terms: Vec<StencilTerm> = Vec::new();
        for product in &self.products {
            let slots = self.families.iter().zip(product);
            let bands: Vec<_> = slots
                .map(|(&f, operator)| bands(f, operator, degree))
                .collect();
            for choice in 0..bands.iter().map(Vec::len).product() {
                let picks = bands.iter().scan(choice, |rest, slot| {
                    let pick = slot[*rest % slot.len()].clone();
                    *rest /= slot.len();
                    Some(pick)
                });
                let (shift, weights) = picks.unzip();
                let term = StencilTerm { shift, weights };
                if !terms.iter_mut().any(|earlier| earlier.absorb(&term)) {
                    terms.push(term);
                }
            }
        }
        terms.retain(|term| !term.weights.iter().any(|weights| vanishes(weights)));
        terms
    }
}

/// The weights of each shift of a one-index operator.
fn bands(family: Family, operator: &Operator, degree: usize) -> Vec<(i32, Vec<Rational>)> {
    let mut bands: BTreeMap<i32, Vec<Rational>> = BTreeMap::new();
    for (monomial, coefficient) in operator.terms() {
        let step = i64::from(monomial.shifts()[family.slot]);
        for index in 0..=degree as i64 {
            // A coefficient's only poles are where its term is the zero derivative of phi_0.
            if let Some(target) = family.fold(index + step)
                && let Some(value) = coefficient.value([index; INDICES])
                && !value.is_zero()
            {
                let band = bands.entry((target - index) as i32);
                let weight =
                    &mut band.or_insert_with(|| vec![Rational::zero(); degree + 1])[index as usize];
                *weight = if weight.is_zero() {
                    value
                } else {
                    &*weight + value
                };
            }
        }
    }
    bands
        .into_iter()
        .filter(|band| !vanishes(&band.1))
        .collect()
}

fn vanishes(weights: &[Rational]) -> bool {
    weights.iter().all(Zero::is_zero)
}

impl StencilTerm {
    /// Adds a term of the same shift, if the sum is separable too.
    fn absorb(&mut self, other: &Self) -> bool {
        if self.shift != other.shift {
            return false;
        }
        let slots = self.weights.iter().zip(&other.weights);
        let ratios: Vec<_> = slots.map(|(own, theirs)| ratio(theirs, own)).collect();
        let free = ratios.iter().position(Option::is_none).unwrap_or(0);
        let rest = ratios.into_iter().enumerate().filter(|slot| slot.0 != free);
        let factor: Option<Rational> = rest.map(|slot| slot.1).product();
        let (Some(factor), Some(weights)) = (factor, self.weights.get_mut(free)) else {
            return false;
        };
        for (weight, extra) in weights.iter_mut().zip(&other.weights[free]) {
            *weight += extra * &factor;
        }
        true
    }
}

/// The constant `a / b`, if the two are proportional.
fn ratio(a: &[Rational], b: &[Rational]) -> Option<Rational> {
    let first = b.iter().position(|weight| !weight.is_zero())?;
    let ratio = &a[first] / &b[first];
    a.iter()
        .zip(b)
        .all(|(a, b)| *a == b * &ratio)
        .then_some(ratio)
}
