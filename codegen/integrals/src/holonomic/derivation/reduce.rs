//! The reduced Groebner basis of a table's operators, checked against the table.
//!
//! Over the rational functions of the indices, the algorithm divides by polynomials and undoes
//! shifts. Its result can therefore fail where a divisor is zero, which only the table can show.

use num_traits::ToPrimitive;
use sga_ir::Rational;

use super::Derivation;
use crate::algebra::Generator::Shift;
use crate::algebra::{Budget, Fraction, GroebnerBasis, INDICES, Monomial, Operator, WorkLimit};
use crate::holonomic::family::Family;

/// The check reads the entries whose indices all lie from 1 to this.
pub const CHECKED_DEGREE: usize = 16;
const WORK: u64 = 200_000_000;
/// The error allowed in an entry, as a share of itself.
const RELATIVE_ERROR: f64 = 1e-9;
/// And as a share of the largest entry, with the polynomials normalised.
const NOISE: f64 = 1e-12;

impl Derivation {
    /// Looks for the reduced basis. `table` gives the entry at a list of indices, for classical
    /// polynomials and up to one constant factor. A basis that the table contradicts is not kept,
    /// and a note says so. On an error the derivation is unchanged.
    pub fn reduce(&mut self, table: &dyn Fn(&[usize]) -> f64) -> Result<(), WorkLimit> {
        // A lone operator is its own basis, and undoing its shifts would only lose what it says.
        if self.generators.len() <= 1 {
            self.reduced = Some(self.generators.clone());
            return Ok(());
        }
        let families = self.integrand.families();
        let budget = &mut Budget::new(WORK);
        let basis = GroebnerBasis::saturated(&self.generators, families.len(), budget)?;
        let exchange = match swappable(&families) {
            Some(slots) => basis.relation(
                &slots.map(|n| Monomial::default().raised(Shift(n), 1)),
                budget,
            )?,
            None => None,
        };

        let samples = Samples::new(
            &families,
            table,
            self.symbols
                .iter()
                .map(|(_, value)| value.clone())
                .collect(),
        );
        if let Some(flaw) = basis
            .operators()
            .iter()
            .find_map(|operator| samples.flaw(operator))
        {
            self.notes.push(format!(
                "The generators are given in place of the reduced basis, which {flaw}."
            ));
            return Ok(());
        }
        self.reduced = Some(basis.operators().to_vec());
        self.exchange = exchange.filter(|operator| samples.flaw(operator).is_none());
        Ok(())
    }
}

/// The first two indices that run over the same polynomials.
fn swappable(families: &[Family]) -> Option<[usize; 2]> {
    let mut pairs = families
        .iter()
        .flat_map(|a| families[a.slot + 1..].iter().map(move |b| (a, b)));
    pairs
        .find(|(a, b)| a.derivative == b.derivative)
        .map(|(a, b)| [a.slot, b.slot])
}

/// A table's entries, each with the error it may carry.
struct Samples {
    slots: usize,
    /// The values that the symbols have in the table.
    symbols: Vec<Rational>,
    entries: std::collections::BTreeMap<[i64; INDICES], (f64, f64)>,
}

impl Samples {
    fn new(families: &[Family], table: &dyn Fn(&[usize]) -> f64, symbols: Vec<Rational>) -> Self {
        let norms: Vec<Vec<f64>> = families.iter().map(|&family| norms(family)).collect();
        let slots = families.len();
        let read = (0..CHECKED_DEGREE.pow(slots as u32)).map(|code| {
            let index: [usize; INDICES] =
                std::array::from_fn(|n| code / CHECKED_DEGREE.pow(n as u32) % CHECKED_DEGREE + 1);
            let norm: f64 = norms
                .iter()
                .zip(index)
                .map(|(norms, n)| norms[n - 1])
                .product();
            (index.map(|n| n as i64), table(&index[..slots]), norm)
        });
        let read: Vec<_> = read.collect();
        let largest = read
            .iter()
            .map(|(_, value, norm)| value.abs() / norm)
            .fold(0.0, f64::max);
        let entries = read.into_iter().map(|(index, value, norm)| {
            (
                index,
                (value, RELATIVE_ERROR * value.abs() + NOISE * largest * norm),
            )
        });
        Self {
            slots,
            symbols,
            entries: entries.collect(),
        }
    }

    /// Why the table does not bear an operator out.
    fn flaw(&self, operator: &Operator) -> Option<String> {
        if operator
            .terms()
            .flat_map(|term| term.0.shifts())
            .any(|n| n as usize > CHECKED_DEGREE / 2)
        {
            return Some("reaches too far to be checked".to_owned());
        }
        let terms = operator.terms();
        let operator: Operator = terms
            .filter_map(|(monomial, c)| Some((monomial, c.specialised(&self.symbols)?)))
            .collect();
        let fails = |base: &&[i64; INDICES]| {
            let sums =
                operator
                    .terms()
                    .try_fold((0.0, 0.0), |(sum, slack), (monomial, coefficient)| {
                        let target =
                            std::array::from_fn(|n| base[n] + i64::from(monomial.shifts()[n]));
                        let (value, error) = self.entries.get::<[i64; INDICES]>(&target)?;
                        let weight = number(coefficient, **base);
                        Some((sum + weight * value, slack + weight.abs() * error))
                    });
            sums.is_some_and(|(sum, slack): (f64, f64)| !sum.is_finite() || sum.abs() > slack)
        };
        let base = self.entries.keys().find(fails)?;
        Some(format!(
            "fails on the table at the indices {:?}: reduction divides by polynomials in the \
             indices, and loses what happens where they vanish, as on the edge of a band",
            &base[..self.slots]
        ))
    }
}

fn number(coefficient: &Fraction, at: [i64; INDICES]) -> f64 {
    coefficient
        .value(at)
        .and_then(|value| value.to_f64())
        .unwrap_or(f64::NAN)
}

/// The norms from index 1 up, relative to the first. They are what makes `X` symmetric.
fn norms(family: Family) -> Vec<f64> {
    let position = family.position();
    let weight = |step: i32, index: i64| {
        let coefficient =
            position.coefficient(Monomial::default().raised(Shift(family.slot), step));
        coefficient.map_or(f64::NAN, |c| number(c, [index; INDICES]))
    };
    let grow = |norm: &mut f64, n: i64| {
        Some(std::mem::replace(
            norm,
            *norm * (weight(-1, n + 1) / weight(1, n)).sqrt(),
        ))
    };
    (1..=CHECKED_DEGREE as i64).scan(1.0, grow).collect()
}
