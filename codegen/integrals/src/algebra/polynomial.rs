//! Sparse polynomials over the integers.

use std::ops::{Add, Mul, Neg};

use super::Integer;

/// The first unknowns are the indices of a sequence, or the very first stands for `x`.
pub const INDICES: usize = 3;
/// The others stand for parameters, which no shift or derivative touches.
pub const SYMBOLS: usize = 4;
pub const UNKNOWNS: usize = INDICES + SYMBOLS;

/// The exponents share one word, so that adding words multiplies monomials and comparing words
/// orders them lexicographically. Work limits keep degrees far below a field's capacity.
type Word = u128;
const FIELD: usize = 18;

fn unit(unknown: usize) -> Word {
    1 << (FIELD * (UNKNOWNS - 1 - unknown))
}

fn exponent(word: Word, unknown: usize) -> usize {
    (word >> (FIELD * (UNKNOWNS - 1 - unknown))) as usize % (1 << FIELD)
}

/// ```
/// use sga_integrals::algebra::Polynomial;
///
/// let (sum, difference) = (Polynomial::linear(&[1, 1], 0), Polynomial::linear(&[1, -1], 0));
/// let squares = &Polynomial::unknown(0).pow(2) - &Polynomial::unknown(1).pow(2);
/// assert_eq!(&sum * &difference, squares);
/// assert_eq!(squares.divide(&sum), Some(difference));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polynomial {
    /// Highest first, and none zero.
    terms: Vec<(Word, Integer)>,
}

impl Polynomial {
    fn collect(mut terms: Vec<(Word, Integer)>) -> Self {
        // Callers pass sorted runs, which a stable sort merges in linear time.
        terms.sort_by_key(|term| !term.0);
        terms.dedup_by(|next, kept| {
            let alike = next.0 == kept.0;
            if alike {
                kept.1 = &kept.1 + &next.1;
            }
            alike
        });
        terms.retain(|term| !term.1.is_zero());
        Self { terms }
    }

    /// The sum of terms given by the first unknowns' exponents, and a coefficient.
    pub fn from_terms<const N: usize>(
        terms: impl IntoIterator<Item = ([usize; N], Integer)>,
    ) -> Self {
        let pack = |powers: [usize; N]| (0..N).map(|n| powers[n] as Word * unit(n)).sum();
        Self::collect(terms.into_iter().map(|(p, c)| (pack(p), c)).collect())
    }

    pub fn unknown(unknown: usize) -> Self {
        Self::collect(vec![(unit(unknown), Integer::ONE)])
    }

    /// `coefficients[0] i + coefficients[1] j + .. + constant`.
    pub fn linear(coefficients: &[i64], constant: i64) -> Self {
        let terms = (0..INDICES)
            .map(unit)
            .zip(coefficients)
            .chain([(0, &constant)]);
        Self::collect(terms.map(|(word, &c)| (word, c.into())).collect())
    }

    /// Exponents and coefficients, the leading term first.
    pub fn terms(&self) -> impl Iterator<Item = ([usize; UNKNOWNS], &Integer)> {
        let terms = self.terms.iter();
        terms.map(|(word, c)| (std::array::from_fn(|n| exponent(*word, n)), c))
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn is_one(&self) -> bool {
        matches!(&self.terms[..], [(0, c)] if c.is_one())
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.terms[..], [] | [(0, _)])
    }

    /// Whether the leading coefficient is negative.
    pub fn is_negative(&self) -> bool {
        self.terms.first().is_some_and(|term| term.1.is_negative())
    }

    pub fn degree(&self, unknown: usize) -> usize {
        let exponents = self.terms.iter().map(|term| exponent(term.0, unknown));
        exponents.max().unwrap_or(0)
    }

    /// The machine words in the coefficients, which is what work is counted in.
    pub fn size(&self) -> u64 {
        self.terms.iter().map(|term| 1 + term.1.bits() / 64).sum()
    }

    /// The greatest common divisor of the coefficients.
    pub fn content(&self) -> Integer {
        let mut content = Integer::ZERO;
        for (_, coefficient) in &self.terms {
            content = coefficient.gcd(&content);
            if content.is_one() {
                break;
            }
        }
        content
    }

    pub fn pow(&self, exponent: usize) -> Self {
        (0..exponent).fold(1.into(), |product, _| &product * self)
    }

    pub fn derivative(&self, unknown: usize) -> Self {
        let terms = self.terms.iter().filter_map(|(word, c)| {
            let power = exponent(*word, unknown) as i64;
            (power > 0).then(|| (word - unit(unknown), c * &power.into()))
        });
        Self::collect(terms.collect())
    }

    /// Replaces an unknown `n` by `n + step`.
    pub fn shifted(&self, unknown: usize, step: i32) -> Self {
        let steps = Integer::from(i64::from(step)).powers(self.degree(unknown));
        let mut terms = Vec::new();
        for (word, coefficient) in &self.terms {
            let power = exponent(*word, unknown);
            let mut multiple = coefficient.clone();
            for (lost, step) in steps[..=power].iter().enumerate() {
                terms.push((word - lost as Word * unit(unknown), &multiple * step));
                multiple = &multiple * &((power - lost) as i64).into();
                multiple = multiple.div_rem(&(lost as i64 + 1).into()).0;
            }
        }
        Self::collect(terms)
    }

    /// Replaces an unknown by a number.
    pub fn at(&self, unknown: usize, value: &Integer) -> Self {
        let powers = value.powers(self.degree(unknown));
        let terms = self.terms.iter().map(|(word, c)| {
            let power = exponent(*word, unknown);
            (word - power as Word * unit(unknown), c * &powers[power])
        });
        Self::collect(terms.collect())
    }

    /// With the first unknowns at `point`, which must cover all that occur.
    pub fn value<const N: usize>(&self, point: [i64; N]) -> Integer {
        self.terms().fold(Integer::ZERO, |sum, (powers, c)| {
            let factors = (0..N).flat_map(|n| std::iter::repeat_n(point[n], powers[n]));
            &sum + &factors.fold(c.clone(), |product, factor| &product * &factor.into())
        })
    }

    /// The quotient, if there is no remainder.
    pub fn divide(&self, divisor: &Self) -> Option<Self> {
        let ((top, lead), tail) = divisor.terms.split_first()?;
        let highest: [usize; UNKNOWNS] = std::array::from_fn(|n| self.degree(n));
        let mut rest: std::collections::BTreeMap<_, _> = self.terms.iter().cloned().collect();
        let mut terms = Vec::new();
        while let Some((word, coefficient)) = rest.pop_last() {
            if coefficient.is_zero() {
                continue;
            }
            let (quotient, remainder) = coefficient.div_rem(lead);
            let fits = |n| (exponent(*top, n)..=highest[n]).contains(&exponent(word, n));
            if !remainder.is_zero() || !(0..UNKNOWNS).all(fits) {
                return None;
            }
            for (lower, c) in tail {
                let entry = rest.entry(word - top + lower).or_insert(Integer::ZERO);
                *entry = &*entry - &(c * &quotient);
            }
            terms.push((word - top, quotient));
        }
        Some(Self { terms })
    }

    /// The quotient by something known to be a divisor.
    pub fn without(&self, divisor: &Self) -> Self {
        if divisor.is_one() || self.is_zero() {
            return self.clone();
        }
        let quotient = self.divide(divisor);
        debug_assert!(quotient.is_some(), "{divisor:?} does not divide {self:?}");
        quotient.unwrap_or_default()
    }
}

impl From<Integer> for Polynomial {
    fn from(value: Integer) -> Self {
        Self::collect(vec![(0, value)])
    }
}

impl From<i64> for Polynomial {
    fn from(value: i64) -> Self {
        Integer::from(value).into()
    }
}

impl Add for &Polynomial {
    type Output = Polynomial;

    fn add(self, other: Self) -> Polynomial {
        Polynomial::collect([&self.terms[..], &other.terms[..]].concat())
    }
}

impl Neg for &Polynomial {
    type Output = Polynomial;

    fn neg(self) -> Polynomial {
        let terms = self.terms.iter().map(|(word, c)| (*word, -c)).collect();
        Polynomial { terms }
    }
}

impl Mul for &Polynomial {
    type Output = Polynomial;

    fn mul(self, other: Self) -> Polynomial {
        if self.terms.len() > other.terms.len() {
            return other * self;
        }
        let mut terms = Vec::with_capacity(self.terms.len() * other.terms.len());
        for (left, a) in &self.terms {
            for (right, b) in &other.terms {
                terms.push((left + right, a * b));
            }
        }
        match self.terms.len() {
            0 | 1 => Polynomial { terms },
            _ => Polynomial::collect(terms),
        }
    }
}
