//! Recurrences solved for one of their terms, in the orthonormal basis.

use num_traits::Zero;
use serde::{Deserialize, Serialize};
use sga_ir::{Float, Rational, Wide};

use super::basis::Family;
use super::coefficients::Coefficients;
use super::{Index, Shape};
use crate::algebra::Fraction;
use crate::holonomic::{self, Annihilator, Integrand, StencilTerm};

/// A longer rule by parts costs more than the seeds that it saves.
const MAX_TERMS: usize = 24;
/// A kernel has one bit for each.
const MAX_SOURCES: usize = u32::BITS as usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Origin {
    Symmetry,
    /// From the factor's differential equation.
    ByParts,
    /// From the polynomials' three-term recurrence, for any factor.
    Ladder,
}

/// One earlier entry in a rule.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    /// Each of its indices: which of the target's it follows, and by how much it differs.
    pub index: Vec<(usize, i32)>,
    /// The factors of its weight: a slot, and a value for each of the target's indices there.
    pub weights: Vec<(usize, Vec<f64>)>,
    /// Which of the schedule's coefficients multiplies that weight, if a parameter does.
    pub coefficient: Option<usize>,
}

impl Source {
    /// The product is rounded as the emitted code rounds it.
    pub fn weight(&self, target: Index, float: Float) -> f64 {
        let mut product = 1.0;
        for (slot, values) in &self.weights {
            product = float.round(product * values[target[*slot]]);
        }
        product
    }

    pub fn place(&self, target: Index, shape: Shape) -> Option<usize> {
        let mut place = 0;
        for &(slot, shift) in &self.index {
            let at = target[slot] as i32 + shift;
            if at < 0 || at as usize >= shape.size {
                return None;
            }
            place = place * shape.size + at as usize;
        }
        Some(place)
    }
}

/// An entry as a weighted sum of others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rule {
    pub origin: Origin,
    /// The index that it advances.
    #[serde(skip)]
    pub lead: usize,
    pub sources: Vec<Source>,
    /// For each slot and index: false where the leading coefficient vanishes.
    #[serde(skip)]
    pub applies: Vec<Vec<bool>>,
}

impl Rule {
    /// Whether no weight is negative, so that no direction loses digits.
    pub fn only_adds(&self) -> bool {
        let weights = self.sources.iter().flat_map(|source| &source.weights);
        self.origin != Origin::Ladder
            && self
                .sources
                .iter()
                .all(|source| source.coefficient.is_none())
            && weights
                .flat_map(|(_, values)| values)
                .all(|&value| value >= 0.0)
    }
}

/// Every rule for a table, given the factor's annihilator and the weight's width.
pub fn derive(
    integrand: &Integrand,
    family: &Family,
    equation: Option<(&Annihilator, &Rational)>,
    float: Float,
    coefficients: &mut Coefficients,
) -> Vec<Rule> {
    let (rank, size) = (integrand.derivatives.len(), family.size());
    let norms = family.classical_norms();
    let mut rules = Vec::new();
    for first in 0..rank {
        for second in first + 1..rank {
            if integrand.derivatives[first] == integrand.derivatives[second] {
                let mut index: Vec<(usize, i32)> = (0..rank).map(|slot| (slot, 0)).collect();
                index.swap(first, second);
                let sources = vec![Source {
                    index,
                    weights: Vec::new(),
                    coefficient: None,
                }];
                rules.push(Rule {
                    origin: Origin::Symmetry,
                    lead: first,
                    sources,
                    applies: vec![vec![true; size]; rank],
                });
            }
            let stencil = holonomic::ladder(integrand, first, second).tabulate(size - 1);
            rules.extend([first, second].into_iter().filter_map(|lead| {
                solve(&stencil, lead, Origin::Ladder, &norms, float, coefficients)
            }));
        }
        let by_parts = equation.and_then(|(operator, scale)| {
            holonomic::by_parts(integrand, first, operator, scale, MAX_TERMS)
        });
        rules.extend(by_parts.and_then(|recurrence| {
            solve(
                &recurrence.tabulate(size - 1),
                first,
                Origin::ByParts,
                &norms,
                float,
                coefficients,
            )
        }));
    }
    rules
}

/// Solves a stencil for its one term that lies farthest along `lead`.
fn solve(
    stencil: &[StencilTerm],
    lead: usize,
    origin: Origin,
    norms: &[Wide],
    float: Float,
    coefficients: &mut Coefficients,
) -> Option<Rule> {
    let farthest = stencil.iter().map(|term| term.shift[lead]).max()?;
    let (targets, others): (Vec<_>, Vec<_>) = stencil
        .iter()
        .partition(|term| term.shift[lead] == farthest);
    let [target] = targets[..] else { return None };
    if others.len() > MAX_SOURCES {
        return None;
    }
    let (rank, size) = (target.shift.len(), norms.len());
    let inside = |at: i32| usize::try_from(at).ok().filter(|&at| at < size);
    // The stencil's base index for each index of the target, where its coefficient is not zero.
    let bases: Vec<Vec<Option<usize>>> = (0..rank)
        .map(|slot| {
            let base = |at: usize| {
                inside(at as i32 - target.shift[slot])
                    .filter(|&base| !target.weights[slot][base].is_zero())
            };
            (0..size).map(base).collect()
        })
        .collect();
    let source = |term: &StencilTerm| {
        let index: Vec<(usize, i32)> = (0..rank)
            .map(|slot| (slot, term.shift[slot] - target.shift[slot]))
            .collect();
        let along = |&(slot, shift): &(usize, i32)| -> Vec<Wide> {
            let weight = |(at, base): (usize, &Option<usize>)| {
                let Some(base) = *base else { return Wide::ZERO };
                let norm =
                    inside(at as i32 + shift).map_or(Wide::ONE, |source| norms[source] / norms[at]);
                Wide::from(&term.weights[slot][base]) / Wide::from(&target.weights[slot][base])
                    * norm
            };
            bases[slot].iter().enumerate().map(weight).collect()
        };
        let ratio: Fraction = &term.coefficient * &target.coefficient.inverse()?;
        let (constant, coefficient) = coefficients.split(&ratio)?;
        Some(Source {
            weights: compact(
                index.iter().map(along).collect(),
                -constant,
                &bases,
                lead,
                float,
            ),
            index,
            coefficient,
        })
    };
    let applies = bases
        .iter()
        .map(|bases| bases.iter().map(Option::is_some).collect())
        .collect();
    Some(Rule {
        origin,
        lead,
        sources: others.into_iter().map(source).collect::<Option<_>>()?,
        applies,
    })
}

/// Moves `common`, the signs, and every factor that is constant, into the lead's.
fn compact(
    mut factors: Vec<Vec<Wide>>,
    mut common: Wide,
    bases: &[Vec<Option<usize>>],
    lead: usize,
    float: Float,
) -> Vec<(usize, Vec<f64>)> {
    for slot in (0..factors.len()).filter(|&slot| slot != lead) {
        let used: Vec<Wide> = factors[slot]
            .iter()
            .zip(&bases[slot])
            .filter_map(|(&value, base)| base.map(|_| value))
            .collect();
        let Some(&typical) = used.iter().rev().find(|&&value| value != Wide::ZERO) else {
            continue;
        };
        common = common * typical;
        let constant = used
            .iter()
            .all(|&value| (value / typical - Wide::ONE).to_f64().abs() < 1e-25);
        factors[slot] = if constant {
            Vec::new()
        } else {
            factors[slot].iter().map(|&value| value / typical).collect()
        };
    }
    factors[lead]
        .iter_mut()
        .for_each(|value| *value = *value * common);
    let rounded = |values: Vec<Wide>| {
        values
            .into_iter()
            .map(|value| float.round(value.to_f64()) + 0.0)
            .collect()
    };
    factors
        .into_iter()
        .enumerate()
        .filter(|(_, values)| !values.is_empty())
        .map(|(slot, values)| (slot, rounded(values)))
        .collect()
}
