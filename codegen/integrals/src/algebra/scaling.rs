//! The choice of one operator among its multiples by coefficients and shifts.

use super::Generator::Shift;
use super::{Fraction, INDICES, Monomial, Operator, Polynomial};

impl Operator {
    /// The multiple whose coefficients are polynomials with no common divisor. It may fail to
    /// annihilate a sequence at the indices where that divisor was zero.
    pub fn primitive(&self) -> Self {
        self.integral(|common| common)
    }

    /// The multiple with polynomial coefficients and no negative shift. Only factors that are
    /// positive at all positive indices are cancelled, so it holds wherever this one does.
    ///
    /// ```
    /// use sga_integrals::algebra::{Generator, Monomial, Notation, Operator, Polynomial, Style};
    ///
    /// let down = Monomial::default().raised(Generator::Shift(0), -1);
    /// let [positive, mixed] = [3, -3].map(|c| Operator::term(down, Polynomial::linear(&[1], c)));
    /// let notation = Notation::new(Style::Text);
    /// assert_eq!(notation.operator(&positive.cleared()), "1");
    /// assert_eq!(notation.operator(&mixed.cleared()), "(i-2)");
    /// ```
    pub fn cleared(&self) -> Self {
        self.lowered(|lowest| lowest.min(0)).integral(|common| {
            let factors = common.linear_factors().0.into_iter();
            let positive =
                factors.filter(|(factor, _)| factor.terms().all(|term| !term.1.is_negative()));
            positive.fold(common.content().into(), |product, (factor, n)| {
                &product * &factor.pow(n)
            })
        })
    }

    /// Shifted so that the lowest power of each shift falls by what `by` makes of it.
    pub(super) fn lowered(&self, by: impl Fn(i32) -> i32) -> Self {
        let shift = (0..INDICES).fold(Monomial::default(), |shift, n| {
            let lowest = self.terms().map(|term| term.0.power(Shift(n))).min();
            shift.raised(Shift(n), -by(lowest.unwrap_or(0)))
        });
        &Self::term(shift, 1) * self
    }

    /// Clears denominators, and cancels the part of the common divisor that `spare` picks.
    fn integral(&self, spare: impl Fn(Polynomial) -> Polynomial) -> Self {
        let denominator = Fraction::common_denominator(self.terms().map(|term| term.1));
        let numerators: Vec<Polynomial> = self
            .terms()
            .map(|term| term.1.cleared(&denominator))
            .collect();
        let Some(leading) = numerators.first() else {
            return Self::default();
        };
        let divisor = spare(Polynomial::common_divisor(&numerators));
        let divisor = if leading.is_negative() {
            -&divisor
        } else {
            divisor
        };
        let terms = self.terms().zip(&numerators);
        terms
            .map(|((monomial, _), c)| (monomial, c.without(&divisor).into()))
            .collect()
    }
}
