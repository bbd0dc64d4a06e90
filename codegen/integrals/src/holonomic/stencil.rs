//! A recurrence as numbers: separable weights that hold at every index, the lowest included.

use num_traits::Zero;
use sga_ir::Rational;

use super::Recurrence;
use super::family::Family;
use crate::algebra::{Fraction, INDICES, Operator, Polynomial};

/// `coefficient * weights[0][i] * weights[1][j] * .. * T(i + shift[0], j + shift[1], ..)`.
#[derive(Clone, Debug)]
pub struct StencilTerm {
    pub shift: Vec<i32>,
    pub weights: Vec<Vec<Rational>>,
    /// In the annihilator's symbols alone.
    pub coefficient: Fraction,
}

/// The weights of one shift of one index, and the product of symbols that multiplies them.
#[derive(Clone)]
struct Band {
    shift: i32,
    symbols: Polynomial,
    weights: Vec<Rational>,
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
                let mut term = StencilTerm {
                    shift: Vec::new(),
                    weights: Vec::new(),
                    coefficient: 1.into(),
                };
                for band in picks {
                    term.shift.push(band.shift);
                    term.weights.push(band.weights);
                    term.coefficient = &term.coefficient * &band.symbols.into();
                }
                if !terms.iter_mut().any(|earlier| earlier.absorb(&term)) {
                    terms.push(term);
                }
            }
        }
        terms.retain(|term| !term.weights.iter().any(|weights| vanishes(weights)));
        let mut merged: Vec<StencilTerm> = Vec::new();
        for term in terms {
            if !merged
                .iter_mut()
                .any(|earlier| earlier.absorb_multiple(&term))
            {
                merged.push(term);
            }
        }
        merged
    }
}

fn bands(family: Family, operator: &Operator, degree: usize) -> Vec<Band> {
    let mut bands: Vec<Band> = Vec::new();
    for (monomial, coefficient) in operator.terms() {
        let step = i64::from(monomial.shifts()[family.slot]);
        for (symbols, coefficient) in coefficient.by_symbols() {
            for index in 0..=degree as i64 {
                // A coefficient's only poles are where its term is the zero derivative of phi_0.
                let Some(target) = family.fold(index + step) else {
                    continue;
                };
                let Some(value) = coefficient
                    .value([index; INDICES])
                    .filter(|value| !value.is_zero())
                else {
                    continue;
                };
                let shift = (target - index) as i32;
                let known = bands
                    .iter()
                    .position(|band| band.shift == shift && band.symbols == symbols);
                let at = known.unwrap_or_else(|| {
                    bands.push(Band {
                        shift,
                        symbols: symbols.clone(),
                        weights: vec![Rational::zero(); degree + 1],
                    });
                    bands.len() - 1
                });
                let weight = &mut bands[at].weights[index as usize];
                *weight = if weight.is_zero() {
                    value
                } else {
                    &*weight + value
                };
            }
        }
    }
    bands.retain(|band| !vanishes(&band.weights));
    bands.sort_by_key(|band| band.shift);
    bands
}

fn vanishes(weights: &[Rational]) -> bool {
    weights.iter().all(Zero::is_zero)
}

impl StencilTerm {
    /// Adds a term of the same shift, if the sum is separable too.
    fn absorb(&mut self, other: &Self) -> bool {
        if self.shift != other.shift || self.coefficient != other.coefficient {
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

    /// Adds a term of the same shift, if it differs only by its coefficient and a constant.
    fn absorb_multiple(&mut self, other: &Self) -> bool {
        let slots = self.weights.iter().zip(&other.weights);
        let factor = || {
            slots
                .map(|(own, theirs)| ratio(theirs, own))
                .product::<Option<Rational>>()
        };
        let Some(factor) = (self.shift == other.shift).then(factor).flatten() else {
            return false;
        };
        self.coefficient = &self.coefficient + &(&other.coefficient * &(&factor).into());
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
