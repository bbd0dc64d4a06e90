//! Real roots of polynomials in the first unknown, counted by Sturm's theorem.

use super::{Integer, Polynomial};

impl Polynomial {
    /// With each root once.
    pub fn squarefree(&self) -> Self {
        self.without(&self.gcd(&self.derivative(0)))
    }

    /// Whether a squarefree polynomial has a root in `-radius < x <= radius`, or for `None` any
    /// real root.
    pub fn has_root(&self, radius: Option<i64>) -> bool {
        let mut chain = Vec::new();
        let (mut current, mut next) = (self.clone(), self.derivative(0));
        while !current.is_zero() {
            let after = -&remainder(&current, &next).primitive();
            chain.push(std::mem::replace(
                &mut current,
                std::mem::replace(&mut next, after),
            ));
        }
        let sign_changes = |side: i64| {
            let negative = |p: &Self| match radius {
                Some(radius) => {
                    let value = p.value([side * radius, 0, 0]);
                    (!value.is_zero()).then(|| value.is_negative())
                }
                None => Some(p.is_negative() != (side < 0 && p.degree(0) % 2 == 1)),
            };
            let signs: Vec<bool> = chain.iter().filter_map(negative).collect();
            signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
        };
        sign_changes(-1) > sign_changes(1)
    }
}

/// A positive multiple of the remainder; 0 for a zero divisor.
fn remainder(dividend: &Polynomial, divisor: &Polynomial) -> Polynomial {
    let divisor = if divisor.is_negative() {
        &-divisor
    } else {
        divisor
    };
    let Some(([degree, ..], lead)) = divisor.terms().next() else {
        return Polynomial::default();
    };
    let mut rest = dividend.clone();
    loop {
        let leading = rest.terms().next().map(|(p, c)| (p[0], Integer::clone(c)));
        let Some((power, top)) = leading.filter(|term| term.0 >= degree) else {
            return rest;
        };
        let quotient = Polynomial::from_terms([([power - degree, 0, 0], top)]);
        rest = &(&rest * &lead.clone().into()) - &(&quotient * divisor);
    }
}
