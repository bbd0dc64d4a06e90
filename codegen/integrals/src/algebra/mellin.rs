//! The Mellin transform, between differential equations of a z-transform and recurrences of its
//! sequence. Variable `n + 1` is dual to index `n`; variable 0 is left alone.

use super::Generator::{Derivative, Shift, Variable};
use super::{Fraction, INDICES, Monomial, Operator, Polynomial};

impl Operator {
    /// Sends `s` to `Si`, and `Ds` to `-i Si^-1`.
    ///
    /// ```
    /// use sga_integrals::algebra::{Generator, Notation, Operator, Style};
    ///
    /// let [s, ds] = [Generator::Variable(1), Generator::Derivative(1)].map(Operator::from);
    /// let recurrence = (&(&s * &s) - &(&s * &ds)).mellin();
    /// assert_eq!(Notation::new(Style::Text).operator(&recurrence), "Si^2 + (i+1)");
    /// ```
    pub fn mellin(&self) -> Self {
        let images = self.terms().map(|(monomial, coefficient)| {
            let (mut rest, mut image) = (monomial, Self::scalar(coefficient.clone()));
            for n in 0..INDICES {
                let lowering = Self::term(
                    Monomial::default().raised(Shift(n), -1),
                    -&Polynomial::unknown(n),
                );
                for (generator, dual) in [
                    (Variable(n + 1), Shift(n).into()),
                    (Derivative(n + 1), lowering),
                ] {
                    let power = monomial.power(generator);
                    image = (0..power).fold(image, |product, _| &product * &dual);
                    rest = rest.raised(generator, -power);
                }
            }
            &image * &Self::term(rest, 1)
        });
        images.sum()
    }

    /// Sends `Si` to `s`, and `i` to `-Ds s`. `None` if a shift is negative or an index divides.
    ///
    /// ```
    /// use sga_integrals::algebra::{Notation, Operator, Polynomial, Style};
    ///
    /// let index = Operator::scalar(Polynomial::unknown(0));
    /// let differential = index.inverse_mellin().unwrap();
    /// assert_eq!(Notation::new(Style::Text).operator(&differential), "-s*Ds - 1");
    /// assert_eq!(differential.mellin(), index);
    /// ```
    pub fn inverse_mellin(&self) -> Option<Self> {
        let index_powers: [Vec<Self>; INDICES] = std::array::from_fn(|n| {
            let degree = self.terms().map(|(_, c)| c.numer().degree(n)).max();
            (&Self::from(Derivative(n + 1)) * &-&Self::from(Variable(n + 1)))
                .powers(degree.unwrap_or(0))
        });
        let images = self.terms().map(|(mut monomial, coefficient)| {
            for (n, power) in monomial.shifts().into_iter().enumerate() {
                (power >= 0 && coefficient.denom().degree(n) == 0).then_some(())?;
                monomial = monomial
                    .raised(Shift(n), -power)
                    .raised(Variable(n + 1), power);
            }
            let divisor = Fraction::new(&1.into(), coefficient.denom())?;
            Some(&substitute(coefficient.numer(), &index_powers) * &Self::term(monomial, divisor))
        });
        images.sum()
    }
}

/// Replaces each of the last unknowns by the operator whose powers are given.
fn substitute(polynomial: &Polynomial, powers: &[Vec<Operator>]) -> Operator {
    let Some((own, later)) = powers.split_first() else {
        return Operator::scalar(polynomial.clone());
    };
    let unknown = INDICES - powers.len();
    let parts = own
        .iter()
        .enumerate()
        .take(polynomial.degree(unknown) + 1)
        .map(|(n, power)| {
            let terms = polynomial.terms().filter(|term| term.0[unknown] == n);
            let part = Polynomial::from_terms(terms.map(|(mut exponents, c)| {
                exponents[unknown] = 0;
                (exponents, c.clone())
            }));
            power * &substitute(&part, later)
        });
    parts.sum()
}
