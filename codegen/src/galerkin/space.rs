//! The basis functions: products of total degree at most `d` that the problem's symmetries allow.

use crate::model::{Kind, Model, Parity};
use crate::refusal::{Refusal, Subject};

pub const MAX_UNKNOWNS: usize = 3_000;

#[derive(Clone, Debug)]
pub struct Space {
    pub degree: usize,
    /// Each function's degree on each axis, in lexicographic order.
    pub functions: Vec<Vec<u8>>,
    /// As the runtime's `Galerkin` wants them.
    pub exponents: Vec<u8>,
    pub skips: Vec<u16>,
}

impl Space {
    pub fn new(model: &Model, degree: usize) -> Result<Self, Refusal> {
        let functions = functions(model, degree, MAX_UNKNOWNS).ok_or_else(|| Refusal {
            subject: Subject::Degree,
            message: format!(
                "degree {degree} in {} states is past the limit of {MAX_UNKNOWNS} unknowns",
                model.states.len()
            ),
            help: format!(
                "use `degree = {}`, or leave the option out",
                default_degree(model)
            ),
        })?;
        let axes = 0..model.states.len();
        let exponents = axes
            .clone()
            .flat_map(|axis| functions.iter().map(move |function| function[axis]))
            .collect();
        let skip = |axis: usize, function: &[u8]| {
            functions.partition_point(|other| other[..=axis] <= function[..=axis]) as u16
        };
        let skips = axes
            .flat_map(|axis| functions.iter().map(move |function| skip(axis, function)))
            .collect();
        Ok(Self {
            degree,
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
        self.functions.binary_search(&function).ok()
    }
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
        if reduce(odd, &patterns) == 0 {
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
