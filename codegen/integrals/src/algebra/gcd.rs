//! Greatest common divisors of polynomials, by the heuristic of Char, Geddes and Gonnet: evaluate
//! at a large integer, take the divisor of the values, and read its digits as coefficients.

use num_bigint::BigInt;

use super::{Integer, Polynomial, UNKNOWNS};

/// Evaluation points tried for each unknown.
const ATTEMPTS: u64 = 4;
/// No value longer than this is formed.
const LONGEST_BITS: u64 = 1 << 18;

impl Polynomial {
    /// The greatest common divisor, with a positive leading coefficient. For polynomials too large
    /// for the method it is a lesser common divisor, which only leaves a fraction uncancelled.
    ///
    /// ```
    /// use sga_integrals::algebra::Polynomial;
    ///
    /// let [a, b, c] = [[1, -1], [2, 0], [1, 3]].map(|coefficients| Polynomial::linear(&coefficients, 1));
    /// assert_eq!((&a * &b).gcd(&(&a * &c)), a);
    /// ```
    pub fn gcd(&self, other: &Self) -> Self {
        let found = heuristic(self, other);
        let found = found.unwrap_or_else(|| self.content().gcd(&other.content()).into());
        if found.is_negative() { -&found } else { found }
    }

    /// The greatest common divisor of a list; 0 if all are.
    pub fn common_divisor<'a>(all: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all: Vec<&Self> = all.into_iter().collect();
        all.sort_by_cached_key(|polynomial| polynomial.size());
        all.into_iter().fold(Self::default(), |common, next| {
            if common.is_one() || next.divide(&common).is_some() {
                return common;
            }
            common.gcd(next)
        })
    }

    /// Without the common divisor of the coefficients.
    pub fn primitive(&self) -> Self {
        self.without(&self.content().into())
    }
}

fn heuristic(a: &Polynomial, b: &Polynomial) -> Option<Polynomial> {
    if a.is_zero() || b.is_zero() {
        return Some(a + b);
    }
    let content = Polynomial::from(a.content().gcd(&b.content()));
    if a.is_constant() || b.is_constant() {
        return Some(content);
    }
    let (a, b) = (a.primitive(), b.primitive());
    let degree = |unknown| a.degree(unknown).max(b.degree(unknown)) as u64;
    let unknown = (0..UNKNOWNS).find(|&unknown| degree(unknown) > 0)?;
    let height = |p: &Polynomial| p.terms().map(|term| term.1.bits()).max();
    let least = height(&a).min(height(&b))?;
    for attempt in 1..=ATTEMPTS {
        // Past twice the smaller height, a candidate that divides both is the greatest divisor.
        let bits = least + 4 * attempt * attempt;
        if (0..UNKNOWNS).fold(bits, |bits, n| bits.saturating_mul(degree(n) + 1)) > LONGEST_BITS {
            break;
        }
        let point = Integer::from((BigInt::from(1) << bits) + 6 * attempt + 1);
        let value = heuristic(&a.at(unknown, &point), &b.at(unknown, &point))?;
        let candidate = digits(&value, unknown, &point).primitive();
        if candidate.is_constant() {
            return Some(content);
        }
        if a.divide(&candidate).is_some() && b.divide(&candidate).is_some() {
            return Some(&candidate * &content);
        }
    }
    None
}

/// The polynomial with the smallest coefficients that is `value` where the unknown is `base`.
fn digits(value: &Polynomial, unknown: usize, base: &Integer) -> Polynomial {
    let mut terms = Vec::new();
    for (mut powers, coefficient) in value.terms() {
        let mut rest = coefficient.clone();
        while !rest.is_zero() {
            let (quotient, digit) = rest.div_rem(base);
            let carry = (&digit + &digit).div_rem(base).0;
            terms.push((powers, &digit - &(&carry * base)));
            rest = &quotient + &carry;
            powers[unknown] += 1;
        }
    }
    Polynomial::from_terms(terms)
}
