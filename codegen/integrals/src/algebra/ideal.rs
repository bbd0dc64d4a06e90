//! What a Groebner basis tells of its ideal: dimension, relations, and saturation by the shifts.

use std::collections::BTreeSet;

use super::Generator::{Derivative, Shift, Variable};
use super::groebner::{add_multiple, cancelling, leading};
use super::{Budget, Generator, GroebnerBasis, Monomial, Operator, VARIABLES, WorkLimit};

impl GroebnerBasis {
    /// Whether an ideal of the Weyl algebra in the first `variables` variables is holonomic: the
    /// quotient's dimension is no more than their number.
    ///
    /// ```
    /// use sga_integrals::algebra::{Budget, Generator, GroebnerBasis, Operator};
    ///
    /// let [dx, ds] = [0, 1].map(|n| Operator::from(Generator::Derivative(n)));
    /// let budget = &mut Budget::new(10_000);
    /// let heat = &ds - &(&dx * &dx);
    /// assert!(!GroebnerBasis::new(&[heat.clone()], budget)?.is_holonomic(2));
    /// assert!(GroebnerBasis::new(&[heat, &dx - &Operator::scalar(1)], budget)?.is_holonomic(2));
    /// # Ok::<(), sga_integrals::algebra::WorkLimit>(())
    /// ```
    pub fn is_holonomic(&self, variables: usize) -> bool {
        let variables = variables.min(VARIABLES);
        let generators: Vec<Generator> = (0..variables)
            .flat_map(|n| [Variable(n), Derivative(n)])
            .collect();
        // The dimension is the most generators of which no leading monomial is made.
        let subsets =
            (0..1u32 << generators.len()).filter(|set| set.count_ones() as usize > variables);
        subsets.into_iter().all(|set| {
            let chosen = generators
                .iter()
                .enumerate()
                .filter(|(n, _)| set >> n & 1 == 1);
            self.leads_within(&chosen.map(|(_, &generator)| generator).collect::<Vec<_>>())
        })
    }

    /// Whether some leading monomial is a product of these generators alone.
    fn leads_within(&self, generators: &[Generator]) -> bool {
        let within =
            |m: Monomial| generators.iter().map(|&g| m.power(g)).sum::<i32>() == m.degree();
        self.operators().iter().map(leading).any(within)
    }

    /// The basis of an ideal of the shift algebra in the first `indices` indices, once shifts may be
    /// undone: with `S P` it holds `P`. That is complete if the quotient has finite rank; otherwise
    /// only the common shifts met on the way are cancelled.
    ///
    /// ```
    /// use sga_integrals::algebra::{Budget, Generator, GroebnerBasis, Operator};
    ///
    /// let [si, sj] = [0, 1].map(|n| Operator::from(Generator::Shift(n)));
    /// let (constant, alike) = (&si - &Operator::scalar(1), &si - &sj);
    /// let basis = GroebnerBasis::saturated(&[&sj * &constant, alike], 2, &mut Budget::new(10_000))?;
    /// assert_eq!(basis.operators(), [constant, &sj - &Operator::scalar(1)]);
    /// # Ok::<(), sga_integrals::algebra::WorkLimit>(())
    /// ```
    pub fn saturated(
        generators: &[Operator],
        indices: usize,
        budget: &mut Budget,
    ) -> Result<Self, WorkLimit> {
        let shifts: Vec<Generator> = Generator::all()
            .filter(|g| matches!(g, &Shift(n) if n < indices))
            .collect();
        let mut generators = generators.to_vec();
        loop {
            let basis = Self::complete(&generators, |lowest| lowest, budget)?;
            let staircase = basis.staircase(&shifts, budget)?;
            // A shift that is not injective on the quotient shows an operator that is missing.
            let mut missing = Vec::new();
            for &shift in &shifts {
                let images: Vec<Monomial> = staircase.iter().map(|m| m.raised(shift, 1)).collect();
                missing.extend(basis.relation(&images, budget)?);
            }
            if missing.is_empty() {
                return Ok(basis);
            }
            generators = [&missing, basis.operators()].concat();
        }
    }

    /// The products of `generators` that cannot be reduced; none if there are infinitely many.
    fn staircase(
        &self,
        generators: &[Generator],
        budget: &mut Budget,
    ) -> Result<BTreeSet<Monomial>, WorkLimit> {
        let finite = generators
            .iter()
            .all(|&generator| self.leads_within(&[generator]));
        let (mut found, mut pending) = (
            BTreeSet::new(),
            Vec::from_iter(finite.then(Monomial::default)),
        );
        while let Some(monomial) = pending.pop() {
            budget.spend(self.operators().len() as u64, 1)?;
            if self.reducer(monomial).is_none() && found.insert(monomial) {
                pending.extend(
                    generators
                        .iter()
                        .map(|&generator| monomial.raised(generator, 1)),
                );
            }
        }
        Ok(found)
    }

    /// A primitive member of the ideal made of these distinct monomials alone, if there is one.
    pub fn relation(
        &self,
        monomials: &[Monomial],
        budget: &mut Budget,
    ) -> Result<Option<Operator>, WorkLimit> {
        // Normal forms in echelon form, each with the combination of monomials that it stands for.
        let mut echelon: Vec<(Operator, Operator)> = Vec::new();
        for &monomial in monomials {
            let mut combination = Operator::term(monomial, 1);
            let mut form = self.normal_form(&combination, budget)?;
            for (pivot, source) in &echelon {
                if let Some(coefficient) = form.coefficient(leading(pivot)) {
                    let multiple = cancelling(pivot, coefficient, budget)?;
                    form = add_multiple(&form, &multiple, pivot, budget)?;
                    combination = add_multiple(&combination, &multiple, source, budget)?;
                }
            }
            if form.is_zero() {
                return Ok(Some(combination.primitive()));
            }
            echelon.push((form, combination));
        }
        Ok(None)
    }
}
