//! Linear factors with small coefficients, the kind that the coefficients of recurrences have.

use super::{INDICES, Polynomial, UNKNOWNS};

const STEEPEST: i64 = 2;
const FARTHEST: i64 = 40;
/// A divisor's value here divides the polynomial's, which rules out nearly every candidate.
const PROBE: [i64; UNKNOWNS] = [100_003, 10_007, 1_009, 2, 3, 5, 7];

impl Polynomial {
    /// The linear factors found, each with its multiplicity, and what is left.
    pub fn linear_factors(&self) -> (Vec<(Self, usize)>, Self) {
        let total = |powers: [usize; UNKNOWNS]| powers.iter().sum::<usize>();
        let degree = self.terms().map(|term| total(term.0)).max();
        let highest = self.terms().filter(|term| Some(total(term.0)) == degree);
        let top = Self::from_terms(highest.map(|(powers, c)| (powers, c.clone()))).value(PROBE);
        let (mut factors, mut rest) = (Vec::new(), self.clone());
        let value = self.value(PROBE);
        for coefficients in directions() {
            let rise: i64 = coefficients
                .iter()
                .zip(PROBE)
                .map(|(coefficient, at)| coefficient * at)
                .sum();
            if rest.is_constant() || !top.div_rem(&rise.into()).1.is_zero() {
                continue;
            }
            for constant in -FARTHEST..=FARTHEST {
                if !value.div_rem(&(rise + constant).into()).1.is_zero() {
                    continue;
                }
                let (factor, mut count) = (Self::linear(&coefficients, constant).primitive(), 0);
                while let Some(quotient) = rest.divide(&factor) {
                    (rest, count) = (quotient, count + 1);
                }
                if count > 0 {
                    factors.push((factor, count));
                }
            }
        }
        factors.sort_by_key(|(factor, _)| (0..INDICES).map(|n| factor.degree(n)).sum::<usize>());
        (factors, rest)
    }
}

/// Coefficients whose first that is not zero is positive, those of the earliest unknown first.
fn directions() -> impl Iterator<Item = [i64; INDICES]> {
    let coefficients = || (-STEEPEST..=STEEPEST).rev();
    let all = coefficients().flat_map(move |a| {
        coefficients().flat_map(move |b| coefficients().map(move |c| [a, b, c]))
    });
    all.filter(|coefficients| *coefficients > [0; INDICES])
}
