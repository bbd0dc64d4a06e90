//! Bounds on a linear function over the part of a zonotope where some inequalities hold.

use super::form::Form;
use super::interval::Interval;
use super::rounding::{ROUNDING, SLACK, TINY, above};
use super::zonotope::Zonotope;

/// A multiplier's step where the inequalities contradict each other, so that any bound holds.
const UNBOUNDED: f64 = 1e6;

/// `constant + coefficients . e`, in a zonotope's first generators. It bounds some value from above.
/// As a fact, it is not negative.
#[derive(Clone, Debug)]
pub struct Fact {
    pub constant: f64,
    pub coefficients: Vec<f64>,
}

impl Fact {
    pub fn new<const W: usize>(set: &Zonotope<W>, form: &Form<W>) -> Self {
        let error = above(form.radius + set.margin_of(&form.slopes));
        let error = error + ROUNDING * form.size(&set.extents());
        Self {
            constant: Interval::around(form.centre, error).high,
            coefficients: set.coefficients(&form.slopes),
        }
    }

    /// An upper bound where all of `facts` hold. Adding any multiples of them that are not negative
    /// gives one, so the search for good multipliers need not be exact.
    pub fn most(&self, facts: &[Self]) -> f64 {
        self.most_with(facts, &self.multipliers(facts))
    }

    /// An upper bound on its sum with multiples of others.
    pub fn most_with(&self, facts: &[Self], multipliers: &[f64]) -> f64 {
        let size = |own: &Self| own.coefficients.iter().map(|c| c.abs()).sum::<f64>();
        let mut sum = self.clone();
        let mut sizes = self.constant.abs() + size(self);
        for (fact, multiplier) in facts.iter().zip(multipliers) {
            let multiplier = multiplier.max(0.0);
            sum.constant += multiplier * fact.constant;
            let length = sum.coefficients.len().max(fact.coefficients.len());
            sum.coefficients.resize(length, 0.0);
            for (total, own) in sum.coefficients.iter_mut().zip(&fact.coefficients) {
                *total += multiplier * own;
            }
            sizes += multiplier * (fact.constant.abs() + size(fact));
        }
        let rounding = ROUNDING * (1 + facts.len() / 16) as f64;
        sum.constant + size(&sum) * (1.0 + SLACK) + rounding * sizes + TINY
    }

    /// By the dual simplex method. Its variables are the `e_j`, and then each fact's value.
    fn multipliers(&self, facts: &[Self]) -> Vec<f64> {
        let lengths = facts.iter().map(|fact| fact.coefficients.len());
        let (free, count) = (lengths.max().unwrap_or(0), facts.len());
        let padded = |own: &[f64]| {
            Vec::from_iter((0..free + count).map(|at| match at < free {
                true => own.get(at).copied().unwrap_or(0.0),
                false => 0.0,
            }))
        };
        // The objective, and each basic variable, as functions of the others.
        let mut gains = padded(&self.coefficients);
        let mut rows = Vec::from_iter(facts.iter().map(|fact| padded(&fact.coefficients)));
        let mut constants = Vec::from_iter(facts.iter().map(|fact| fact.constant));
        let mut basic = Vec::from_iter(free..free + count);
        let mut values = padded(&Vec::from_iter(gains.iter().map(|gain| gain.signum())));
        for _ in 0..2 * (free + count) {
            let excess = |row: usize| {
                let terms = rows[row].iter().zip(&values);
                let value = constants[row] + terms.map(|(a, b)| a * b).sum::<f64>();
                match basic[row] < free {
                    true => (row, value - value.clamp(-1.0, 1.0)),
                    false => (row, value.min(0.0)),
                }
            };
            let excesses = (0..count).map(excess).filter(|own| own.1 != 0.0);
            let Some((row, excess)) = excesses.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
            else {
                break;
            };
            // A fact's value can only rise from zero, and an `e_j` can only go to its other end.
            let helps = |&at: &usize| {
                let direction = if at < free { -values[at] } else { 1.0 };
                rows[row][at] * direction * excess < 0.0
            };
            let price = |at: &usize| (gains[*at] / rows[row][*at]).abs();
            let candidates = (0..free + count).filter(helps);
            let Some(entering) = candidates.min_by(|a, b| price(a).total_cmp(&price(b))) else {
                let step = -UNBOUNDED * (self.constant.abs() + 1.0) / excess;
                gains
                    .iter_mut()
                    .zip(&rows[row])
                    .for_each(|(gain, own)| *gain += step * own);
                gains[basic[row]] -= step;
                break;
            };
            let (leaving, pivot) = (basic[row], rows[row][entering]);
            let mut solved = Vec::from_iter(rows[row].iter().map(|own| -own / pivot));
            (solved[entering], solved[leaving]) = (0.0, 1.0 / pivot);
            let constant = -constants[row] / pivot;
            let substitute = |into: &mut Vec<f64>| {
                let factor = std::mem::take(&mut into[entering]);
                into.iter_mut()
                    .zip(&solved)
                    .for_each(|(own, part)| *own += factor * part);
                factor
            };
            substitute(&mut gains);
            for (other, own) in rows.iter_mut().zip(&mut constants) {
                *own += substitute(other) * constant;
            }
            (rows[row], constants[row], basic[row]) = (solved, constant, entering);
            values[leaving] = if leaving < free { excess.signum() } else { 0.0 };
        }
        gains[free..].iter().map(|gain| -gain).collect()
    }
}
