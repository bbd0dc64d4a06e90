//! The basis functions: products of total degree at most `d` that the problem's symmetries allow.
//! None depends on a free state, since the cost to go does not.

use sga_model::{Kind, Model, Parity};

use crate::refusal::{Refusal, Subject};

const MAX_UNKNOWNS: usize = 3_000;

#[derive(Clone, Debug)]
pub struct Space {
    pub degree: usize,
    /// The axes as the runtime walks them. Those with sparse tables come first, where a zero rules
    /// out the most.
    pub order: Vec<usize>,
    /// Each function's degree on each axis, sorted by those degrees in that order.
    pub functions: Vec<Vec<u8>>,
    /// As the runtime's `Galerkin` wants them, with the axes in that order.
    pub exponents: Vec<u8>,
    pub skips: Vec<u16>,
}

impl Space {
    pub fn new(model: &Model, degree: usize) -> Result<Self, Refusal> {
        let mut functions = functions(model, degree, MAX_UNKNOWNS).ok_or_else(|| {
            Refusal::new(
                Subject::Degree,
                format!(
                    "degree {degree} in {} states is past the limit of {MAX_UNKNOWNS} unknowns",
                    model.states.len()
                ),
                format!(
                    "use `degree = {}`, or leave the option out",
                    default_degree(model)
                ),
            )
        })?;
        let mut order = Vec::from_iter(0..model.states.len());
        let is_dense = |factor: usize| model.factors[factor].degree.is_none();
        let gains = model
            .terms
            .iter()
            .filter(|term| matches!(term.kind, Kind::Gain(..)));
        order.sort_by_key(|&axis| {
            gains
                .clone()
                .filter(|term| is_dense(term.factors[axis]))
                .count()
        });
        functions.sort_by(|a, b| walked(&order, a).cmp(walked(&order, b)));
        let keys: Vec<Vec<u8>> = functions
            .iter()
            .map(|function| walked(&order, function).collect())
            .collect();
        let levels = 0..order.len();
        let exponents = levels
            .clone()
            .flat_map(|level| keys.iter().map(move |key| key[level]))
            .collect();
        let skip = |level: usize, key: &[u8]| {
            keys.partition_point(|other| other[..=level] <= key[..=level]) as u16
        };
        let skips = levels
            .flat_map(|level| keys.iter().map(move |key| skip(level, key)))
            .collect();
        Ok(Self {
            degree,
            order,
            functions,
            exponents,
            skips,
        })
    }

    pub fn unknowns(&self) -> usize {
        self.functions.len()
    }

    /// The function whose exponents count how often each axis is listed.
    pub fn position(&self, axes: &[usize]) -> Option<usize> {
        let mut function = vec![0; self.functions.first()?.len()];
        axes.iter().for_each(|&axis| function[axis] += 1);
        self.find(&function)
    }

    pub fn find(&self, function: &[u8]) -> Option<usize> {
        let compare =
            |other: &Vec<u8>| walked(&self.order, other).cmp(walked(&self.order, function));
        self.functions.binary_search_by(compare).ok()
    }
}

fn walked(order: &[usize], function: &[u8]) -> impl Iterator<Item = u8> {
    order.iter().map(|&axis| function[axis])
}

pub fn requested_degree(model: &Model) -> usize {
    model
        .options
        .degree
        .unwrap_or_else(|| default_degree(model))
}

/// A degree that pays for itself, and still designs in seconds.
fn default_degree(model: &Model) -> usize {
    let wanted = match model.states.len() {
        1 => 12,
        2 => 8,
        3 | 4 => 6,
        _ => 4,
    };
    (3..=wanted)
        .rev()
        .find(|&degree| functions(model, degree, 700).is_some())
        .unwrap_or(2)
}

/// `None` if there are more than `limit`.
fn functions(model: &Model, degree: usize, limit: usize) -> Option<Vec<Vec<u8>>> {
    let patterns = allowed_patterns(model);
    let mut function = vec![0u8; model.states.len()];
    let (mut found, mut total) = (Vec::new(), 0);
    // The bound on all candidates matters only for very symmetric problems of absurd degree.
    for _ in 0..1_000 * limit {
        let mut axis = function.len() - 1;
        if total == degree {
            let last = function.iter().rposition(|&exponent| exponent > 0)?;
            if last == 0 {
                return Some(found);
            }
            total -= usize::from(std::mem::take(&mut function[last]));
            axis = last - 1;
        }
        function[axis] += 1;
        total += 1;
        let odd = function
            .iter()
            .rev()
            .fold(0, |bits, &exponent| bits << 1 | u64::from(exponent % 2));
        let has_free = (0..function.len()).any(|axis| function[axis] > 0 && model.is_free(axis));
        if !has_free && reduce(odd, &patterns) == 0 {
            found.push(function.clone());
            if found.len() > limit {
                return None;
            }
        }
    }
    None
}

/// A basis over GF(2) of the patterns of odd exponents that `V` can have.
///
/// Flipping some states' signs is a symmetry if it leaves every term of the HJB equation alone.
/// The monomials that all such flips leave alone are those whose pattern is a sum of the terms'.
fn allowed_patterns(model: &Model) -> Vec<u64> {
    let mut basis = Vec::new();
    let mut include = |pattern: u64| {
        let rest = reduce(pattern, &basis);
        basis.extend((rest != 0).then_some(rest));
    };
    for term in &model.terms {
        let mut pattern = match term.kind {
            Kind::Cost => 0,
            Kind::Drift(state) => 1 << state,
            Kind::Gain(row, column) => 1 << row ^ 1 << column,
        };
        for (axis, &factor) in term.factors.iter().enumerate() {
            match model.factors[factor].parity {
                Some(Parity::Even) => {}
                Some(Parity::Odd) => pattern ^= 1 << axis,
                None => include(1 << axis),
            }
        }
        include(pattern);
    }
    basis
}

fn reduce(pattern: u64, basis: &[u64]) -> u64 {
    basis
        .iter()
        .fold(pattern, |rest, element| rest.min(rest ^ element))
}
