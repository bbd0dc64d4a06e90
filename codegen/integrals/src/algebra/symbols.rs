//! The unknowns that stand for parameters.

use std::collections::BTreeMap;

use num_rational::BigRational;

use super::{Fraction, INDICES, Integer, Polynomial, UNKNOWNS};

impl Polynomial {
    pub fn symbol(symbol: usize) -> Self {
        Self::unknown(INDICES + symbol)
    }

    pub fn has_symbols(&self) -> bool {
        (INDICES..UNKNOWNS).any(|unknown| self.degree(unknown) > 0)
    }

    /// Each power of the first unknown that occurs, with the rest of its term.
    pub fn first_powers(&self) -> impl Iterator<Item = (usize, Self)> {
        self.terms().map(|(mut powers, c)| {
            let power = std::mem::take(&mut powers[0]);
            (power, Self::from_terms([(powers, c.clone())]))
        })
    }

    /// The symbols' exponents in each of their products, with the polynomial that multiplies it.
    fn by_symbols(&self) -> BTreeMap<[usize; UNKNOWNS], Self> {
        let mut parts: BTreeMap<_, Self> = BTreeMap::new();
        for (mut powers, c) in self.terms() {
            let own: [usize; INDICES] = std::array::from_fn(|n| std::mem::take(&mut powers[n]));
            let part = parts.entry(powers).or_default();
            *part = &*part + &Self::from_terms([(own, c.clone())]);
        }
        parts
    }
}

impl Fraction {
    /// Splits a fraction with no symbol below into products of symbols, and their multiples.
    pub fn by_symbols(&self) -> Vec<(Polynomial, Self)> {
        if !self.numer().has_symbols() {
            return vec![(1.into(), self.clone())];
        }
        let part = |(powers, numer): ([usize; UNKNOWNS], Polynomial)| {
            let product = Polynomial::from_terms([(powers, Integer::ONE)]);
            Some((product, Self::new(&numer, self.denom())?))
        };
        self.numer()
            .by_symbols()
            .into_iter()
            .filter_map(part)
            .collect()
    }

    /// With a number for each symbol that occurs. `None` at a pole.
    pub fn specialised(&self, values: &[BigRational]) -> Option<Self> {
        let specialised = |polynomial: &Polynomial| {
            let parts = polynomial.by_symbols().into_iter();
            parts.fold(Self::from(0), |sum, (powers, part)| {
                let powers = values.iter().zip(&powers[INDICES..]);
                let product: BigRational = powers.map(|(value, &n)| value.pow(n as i32)).product();
                &sum + &(&Self::from(part) * &Self::from(&product))
            })
        };
        Some(&specialised(self.numer()) * &specialised(self.denom()).inverse()?)
    }
}
