//! Left Groebner bases by Buchberger's algorithm, in the graded lexicographic order.

use std::collections::BTreeSet;

use super::{Budget, Fraction, Monomial, Operator, WorkLimit};

/// What handling a term costs besides its arithmetic, as a size.
const OVERHEAD: u64 = 4;

/// The reduced basis of a left ideal, over the rational functions of the indices.
///
/// ```
/// use sga_integrals::algebra::{Budget, Generator, GroebnerBasis, Operator};
///
/// // Only multiples of x satisfy both y'' = 0 and x^2 y'' + x y' = y.
/// let [x, d] = [Generator::Variable(0), Generator::Derivative(0)].map(Operator::from);
/// let (euler, one) = (&x * &d, Operator::scalar(1));
/// let budget = &mut Budget::new(10_000);
/// let basis = GroebnerBasis::new(&[&d * &d, &(&euler * &euler) - &one], budget)?;
/// assert_eq!(basis.operators(), [&d * &d, &euler - &one]);
/// assert_eq!(basis.normal_form(&(&x * &euler), budget)?, x);
/// # Ok::<(), sga_integrals::algebra::WorkLimit>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct GroebnerBasis {
    operators: Vec<Operator>,
}

pub(super) fn leading(operator: &Operator) -> Monomial {
    operator
        .terms()
        .next()
        .map(|term| term.0)
        .unwrap_or_default()
}

fn size(operator: &Operator) -> u64 {
    operator.terms().map(|term| OVERHEAD + term.1.size()).sum()
}

/// The multiple of `operator` that leads with `monomial`.
fn raised_to(
    operator: &Operator,
    monomial: Monomial,
    budget: &mut Budget,
) -> Result<Operator, WorkLimit> {
    let gap = monomial.zip(&leading(operator), |a, b| a - b);
    budget.spend(
        size(operator),
        OVERHEAD * u64::from(gap.degree().unsigned_abs()),
    )?;
    Ok(&Operator::term(gap, 1) * operator)
}

/// The multiple of `pivot` that cancels a term with this coefficient of its leading monomial.
pub(super) fn cancelling(
    pivot: &Operator,
    coefficient: &Fraction,
    budget: &mut Budget,
) -> Result<Fraction, WorkLimit> {
    budget.spend(size(pivot), OVERHEAD + coefficient.size())?;
    let inverse = pivot.terms().next().and_then(|term| term.1.inverse());
    Ok(inverse.map_or(0.into(), |inverse| &inverse * &-coefficient))
}

/// `operator + multiple * other`.
pub(super) fn add_multiple(
    operator: &Operator,
    multiple: &Fraction,
    other: &Operator,
    budget: &mut Budget,
) -> Result<Operator, WorkLimit> {
    let scaled = other.scaled(multiple.clone());
    budget.spend(size(operator), 1)?;
    for (monomial, c) in scaled.terms() {
        budget.spend(
            c.size(),
            operator.coefficient(monomial).map_or(0, Fraction::size),
        )?;
    }
    Ok(operator + &scaled)
}

impl GroebnerBasis {
    /// Generators with negative shifts are first shifted up.
    pub fn new(generators: &[Operator], budget: &mut Budget) -> Result<Self, WorkLimit> {
        Self::complete(generators, |lowest| lowest.min(0), budget)
    }

    /// Each new element is [lowered](Operator::lowered) by `lower`.
    pub(super) fn complete(
        generators: &[Operator],
        lower: fn(i32) -> i32,
        budget: &mut Budget,
    ) -> Result<Self, WorkLimit> {
        let mut basis = Self::default();
        let mut waiting: Vec<Operator> =
            generators.iter().rev().map(|g| g.lowered(lower)).collect();
        // By least common multiple, so that the lowest comes first.
        let mut pairs: BTreeSet<(Monomial, usize, usize)> = BTreeSet::new();
        loop {
            while let Some(candidate) = waiting.pop() {
                let rest = basis.normal_form(&candidate, budget)?;
                if rest.is_zero() {
                    continue;
                }
                let rest = rest.primitive();
                let lowered = rest.lowered(lower);
                if leading(&lowered) != leading(&rest) {
                    waiting.push(lowered);
                    continue;
                }
                let new = basis.operators.len();
                basis.operators.push(rest);
                budget.spend(new as u64, OVERHEAD)?;
                pairs.extend((0..new).map(|old| basis.pair(old, new)));
            }
            let Some((multiple, a, b)) = pairs.pop_first() else {
                return basis.interreduced(budget);
            };
            // The chain criterion. The product criterion is false where factors do not commute.
            budget.spend(basis.operators.len() as u64, 1)?;
            let links = |c: usize| {
                let done = |end: usize| end != c && !pairs.contains(&basis.pair(end, c));
                leading(&basis.operators[c]).divides(&multiple) && done(a) && done(b)
            };
            if !(0..basis.operators.len()).any(links) {
                let raised = raised_to(&basis.operators[a], multiple, budget)?;
                waiting.push(reduce_term(&raised, multiple, &basis.operators[b], budget)?);
            }
        }
    }

    fn pair(&self, a: usize, b: usize) -> (Monomial, usize, usize) {
        let multiple = leading(&self.operators[a]).zip(&leading(&self.operators[b]), i32::max);
        (multiple, a.min(b), a.max(b))
    }

    fn interreduced(mut self, budget: &mut Budget) -> Result<Self, WorkLimit> {
        self.operators.sort_by_key(leading);
        let mut reduced = Self::default();
        for operator in &self.operators {
            if reduced.reducer(leading(operator)).is_none() {
                reduced
                    .operators
                    .push(reduced.normal_form(operator, budget)?.primitive());
            }
        }
        reduced.operators.reverse();
        Ok(reduced)
    }

    /// Primitive, and in falling order of their leading monomials.
    pub fn operators(&self) -> &[Operator] {
        &self.operators
    }

    /// The smallest element whose leading monomial divides `monomial`.
    pub(super) fn reducer(&self, monomial: Monomial) -> Option<&Operator> {
        let dividing = self
            .operators
            .iter()
            .filter(|g| leading(g).divides(&monomial));
        dividing.min_by_key(|g| size(g))
    }

    /// The remainder on division by the basis, which is zero just for members of the ideal.
    pub fn normal_form(
        &self,
        operator: &Operator,
        budget: &mut Budget,
    ) -> Result<Operator, WorkLimit> {
        let mut rest = operator.clone();
        loop {
            let step = rest.terms().find_map(|(m, _)| Some((m, self.reducer(m)?)));
            let Some((monomial, reducer)) = step else {
                return Ok(rest);
            };
            rest = reduce_term(&rest, monomial, reducer, budget)?;
        }
    }
}

/// Removes one term by adding a left multiple of `reducer`.
fn reduce_term(
    operator: &Operator,
    monomial: Monomial,
    reducer: &Operator,
    budget: &mut Budget,
) -> Result<Operator, WorkLimit> {
    let pivot = raised_to(reducer, monomial, budget)?;
    let multiple = cancelling(
        &pivot,
        operator.coefficient(monomial).unwrap_or(&0.into()),
        budget,
    )?;
    add_multiple(operator, &multiple, &pivot, budget)
}
