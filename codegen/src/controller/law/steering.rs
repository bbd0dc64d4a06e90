//! One input as a sum of polynomials times input gains, and which of their terms are kept.

use sga_ir::{Id, Tape};

use super::horner::{Builder, Terms};

/// One input's deviation from its trim.
pub struct Steering {
    pub offset: Id,
    /// Each an input gain and the polynomial that it multiplies.
    pub parts: Vec<(Id, Terms)>,
}

/// An input's terms above the first degree, which it sums. Its Jacobian at the set-point is in none.
pub struct HigherTerms {
    /// From a solution and a deviation to what each coefficient multiplies.
    pub features: Tape,
    /// From a solution to the coefficients.
    pub coefficients: Tape,
}

/// The higher terms that an input keeps.
#[derive(Clone, Debug, Default)]
pub struct Pruning {
    pub kept: Vec<usize>,
    /// For each of those, or else empty.
    pub refits: Vec<Refit>,
}

/// What a kept term's coefficient takes over from those that are dropped.
#[derive(Clone, Debug)]
pub struct Refit {
    pub constant: f64,
    /// Dropped terms, each with the share of its coefficient.
    pub shares: Vec<(usize, f64)>,
}

impl Steering {
    /// Each one's part and exponents.
    fn higher(&self) -> Vec<(usize, Vec<u8>)> {
        let parts = self.parts.iter().enumerate();
        let all = parts.flat_map(|(part, (_, terms))| {
            terms.keys().map(move |exponents| (part, exponents.clone()))
        });
        all.filter(|(_, exponents)| exponents.iter().sum::<u8>() > 1)
            .collect()
    }

    /// Each higher term's feature and coefficient.
    pub fn higher_terms(&self, builder: &mut Builder) -> (Vec<Id>, Vec<Id>) {
        let one = builder.graph.integer(1);
        let term = |(part, exponents): (usize, Vec<u8>)| {
            let (gain, terms) = &self.parts[part];
            let coefficient = terms[&exponents];
            let monomial = builder.horner(&Terms::from([(exponents, one)]), 0);
            (builder.graph.mul(*gain, monomial), coefficient)
        };
        self.higher().into_iter().map(term).unzip()
    }

    pub fn prune(&mut self, builder: &mut Builder, pruning: &Pruning) {
        let (graph, higher) = (&mut builder.graph, self.higher());
        let taken = higher
            .iter()
            .filter_map(|(part, exponents)| self.parts[*part].1.remove(exponents));
        let coefficients: Vec<Id> = taken.collect();
        for (nth, &at) in pruning.kept.iter().enumerate() {
            let mut coefficient = coefficients[at];
            if let Some(Refit { constant, shares }) = pruning.refits.get(nth) {
                let (dropped, shares): (Vec<Id>, Vec<f64>) = shares
                    .iter()
                    .map(|&(at, share)| (coefficients[at], share))
                    .unzip();
                let gained = [graph.float(*constant), graph.weighted(shares, &dropped)];
                coefficient = gained
                    .into_iter()
                    .fold(coefficient, |sum, part| graph.add(sum, part));
            }
            let (part, exponents) = &higher[at];
            self.parts[*part].1.insert(exponents.clone(), coefficient);
        }
    }

    pub fn sum(&self, builder: &mut Builder) -> Id {
        self.parts.iter().fold(self.offset, |sum, (gain, terms)| {
            let polynomial = builder.horner(terms, 0);
            let product = builder.graph.mul(*gain, polynomial);
            builder.graph.add(sum, product)
        })
    }
}
