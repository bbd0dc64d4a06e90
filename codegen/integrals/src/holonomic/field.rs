//! Sums of products of symbols over the rational functions of `x`, where each symbol stands for a
//! function whose derivative is again such a sum. Every operation gives `None` past the limits.

use std::collections::BTreeMap;

use crate::algebra::{Budget, Fraction, UNKNOWNS};

const MOST_TERMS: usize = 64;
const HIGHEST_DEGREE: usize = 64;
const WORK: u64 = 200_000;
/// What handling a term costs besides its arithmetic, as a size.
const OVERHEAD: u64 = 3;

/// The power of each symbol that occurs.
pub(super) type Product = BTreeMap<usize, i32>;

#[derive(Clone, Default)]
pub(super) struct Sum(pub BTreeMap<Product, Fraction>);

impl Sum {
    fn term(product: Product, coefficient: Fraction) -> Self {
        Self(BTreeMap::from_iter(
            (!coefficient.is_zero()).then_some((product, coefficient)),
        ))
    }

    pub fn rational(value: impl Into<Fraction>) -> Self {
        Self::term(Product::new(), value.into())
    }

    pub fn symbol(symbol: usize) -> Self {
        Self::term([(symbol, 1)].into(), 1.into())
    }

    /// The value, if no symbol occurs.
    pub fn as_rational(&self) -> Option<Fraction> {
        let plain = self.0.keys().all(Product::is_empty);
        plain.then(|| self.0.values().next().cloned().unwrap_or(0.into()))
    }
}

pub(super) struct Field {
    /// The derivative of each symbol.
    pub derivatives: Vec<Sum>,
    pub budget: Budget,
}

impl Field {
    pub fn new() -> Self {
        Self {
            derivatives: Vec::new(),
            budget: Budget::new(WORK),
        }
    }

    fn pay(&mut self, a: &Fraction, b: &Fraction) -> Option<()> {
        // Cancelling a denominator takes several products' worth of work.
        let size = |f: &Fraction| OVERHEAD + f.size() * if f.denom().is_constant() { 1 } else { 2 };
        self.budget.spend(size(a), size(b)).ok()
    }

    fn accumulate(&mut self, sum: &mut Sum, product: Product, mut value: Fraction) -> Option<()> {
        if let Some(earlier) = sum.0.remove(&product) {
            self.pay(&earlier, &value)?;
            value = &earlier + &value;
        }
        let degree = |n| value.numer().degree(n).max(value.denom().degree(n));
        let degree = (0..UNKNOWNS).map(degree).max().unwrap_or(0);
        if !value.is_zero() {
            sum.0.insert(product, value);
        }
        (degree <= HIGHEST_DEGREE && sum.0.len() <= MOST_TERMS).then_some(())
    }

    /// `sum + a * b`.
    pub fn add_product(&mut self, mut sum: Sum, a: &Sum, b: &Sum) -> Option<Sum> {
        for (left, x) in &a.0 {
            for (right, y) in &b.0 {
                self.pay(x, y)?;
                let mut product = left.clone();
                for (&symbol, &power) in right {
                    let power = power.checked_add(product.remove(&symbol).unwrap_or(0))?;
                    product.extend((power != 0).then_some((symbol, power)));
                }
                self.accumulate(&mut sum, product, x * y)?;
            }
        }
        Some(sum)
    }

    pub fn mul(&mut self, a: &Sum, b: &Sum) -> Option<Sum> {
        self.add_product(Sum::default(), a, b)
    }

    pub fn pow(&mut self, base: &Sum, exponent: i32) -> Option<Sum> {
        let base = if exponent < 0 {
            &self.inverse(base)?
        } else {
            base
        };
        let (count, mut power) = (exponent.unsigned_abs(), Sum::rational(1));
        for bit in (0..u32::BITS - count.leading_zeros()).rev() {
            power = self.mul(&power, &power)?;
            if count >> bit & 1 == 1 {
                power = self.mul(&power, base)?;
            }
        }
        Some(power)
    }

    /// Only a function of order one has a holonomic reciprocal here: one term, whose symbols'
    /// derivatives are multiples of themselves.
    pub fn inverse(&self, sum: &Sum) -> Option<Sum> {
        let (product, coefficient) = sum.0.first_key_value().filter(|_| sum.0.len() == 1)?;
        let inverted = product.iter().map(|(&symbol, power)| {
            let own = Product::from([(symbol, 1)]);
            let first_order = self.derivatives[symbol]
                .0
                .keys()
                .all(|product| *product == own);
            Some((symbol, power.checked_neg().filter(|_| first_order)?))
        });
        Some(Sum::term(
            inverted.collect::<Option<_>>()?,
            coefficient.inverse()?,
        ))
    }

    pub fn derivative(&mut self, sum: &Sum) -> Option<Sum> {
        let mut result = Sum::default();
        for (product, coefficient) in &sum.0 {
            self.pay(coefficient, coefficient)?;
            self.accumulate(&mut result, product.clone(), coefficient.derivative(0))?;
            for (&symbol, &power) in product {
                let mut lower = product.clone();
                lower.insert(symbol, power.checked_sub(1)?);
                lower.retain(|_, power| *power != 0);
                let outer = Sum::term(lower, coefficient * &i64::from(power).into());
                result = self.add_product(result, &outer, &self.derivatives[symbol].clone())?;
            }
        }
        Some(result)
    }

    /// The degree, if it is a polynomial whose coefficients are constants of any kind.
    pub fn polynomial_degree(&self, sum: &Sum) -> Option<usize> {
        sum.0.iter().try_fold(0, |degree, (product, coefficient)| {
            let constant = product
                .keys()
                .all(|&symbol| self.derivatives[symbol].0.is_empty());
            (constant && coefficient.denom().degree(0) == 0)
                .then(|| coefficient.numer().degree(0).max(degree))
        })
    }
}
