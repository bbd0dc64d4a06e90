//! The operators that follow from a factor's equation and the polynomials' recurrences.

use sga_ir::basis::Basis;
use sga_ir::{Graph, Id, Rational};

use crate::algebra::Generator::{Derivative, Variable};
use crate::algebra::{Budget, GroebnerBasis, INDICES, Operator, Polynomial};
use crate::holonomic::family::{Family, pearson};
use crate::holonomic::{Annihilator, Integrand, annihilator, by_parts, ladder};

/// A longer recurrence is slow to multiply out, and nobody would read it.
const MOST_TERMS: usize = 64;
/// The integrand's operator grows with about the fourth power of the factor's order.
const HIGHEST_EXPANDED_ORDER: usize = 6;
const HOLONOMICITY_WORK: u64 = 200_000;

/// The operators of one table of integrals. All hold at every index from 1 up.
#[derive(Clone, Debug)]
pub struct Derivation {
    pub integrand: Integrand,
    pub scale: Rational,
    pub indices: [char; INDICES],
    /// The factor's equation, in the physical variable.
    pub annihilator: Option<Annihilator>,
    /// The name of each of its symbols, and the value at which tables are compared.
    pub symbols: Vec<(String, Rational)>,
    /// Whether the z-transform of each family of polynomials was proved holonomic.
    pub holonomic_transforms: bool,
    /// They annihilate the integrand, a function of the standard variable and the indices.
    pub integrand_operators: Vec<Operator>,
    /// They annihilate the integral: the ladder operators, then the one by parts.
    pub generators: Vec<Operator>,
    /// The reduced Groebner basis, once it is found and checked.
    pub reduced: Option<Vec<Operator>>,
    /// The reduced basis's relation between the shifts of two indices that can be swapped.
    pub exchange: Option<Operator>,
    /// Why a step is missing.
    pub notes: Vec<String>,
}

impl Derivation {
    /// Derives the operators of the integral of `factor` at `scale` times the standard variable.
    /// `indices` holds one letter for each index, and `symbol` describes an expression in the parameters.
    ///
    /// ```
    /// use sga_ir::{Function, Graph, Rational, Var};
    /// use sga_integrals::holonomic::{Integrand, derivation::Derivation};
    /// use sga_ir::basis::Basis;
    ///
    /// let mut graph = Graph::default();
    /// let [x, a] = [Var::State(0), Var::Param(0)].map(|var| graph.var(var));
    /// let phase = graph.mul(a, x);
    /// let sine = graph.call(Function::Sin, phase);
    /// let moments = Integrand { basis: Basis::Hermite, derivatives: vec![false] };
    /// let three = Rational::from_integer(3.into());
    /// let derivation = Derivation::new(&moments, &graph, sine, &three, "k", &|_| ("a".into(), three.clone()));
    /// assert!(derivation.text().contains("Sk^2 + 9*a^2"));
    /// ```
    pub fn new(
        integrand: &Integrand,
        graph: &Graph,
        factor: Id,
        scale: &Rational,
        indices: &str,
        symbol: &dyn Fn(Id) -> (String, Rational),
    ) -> Self {
        let families = integrand.families();
        let last = families.len().saturating_sub(1);
        let mut names = indices.chars();
        let ladders = (0..last).map(|slot| ladder(integrand, slot, last).operator().cleared());
        let kinds: std::collections::BTreeSet<bool> =
            families.iter().map(|f| f.derivative).collect();
        let annihilator = annihilator(graph, factor);
        let symbols = annihilator.iter().flat_map(|equation| &equation.symbols);
        let mut derivation = Self {
            symbols: symbols.map(|&id| symbol(id)).collect(),
            integrand: integrand.clone(),
            scale: scale.clone(),
            indices: ['i', 'j', 'k'].map(|usual| names.next().unwrap_or(usual)),
            annihilator,
            holonomic_transforms: kinds
                .into_iter()
                .all(|kind| has_holonomic_transform(integrand.basis, kind)),
            integrand_operators: families.iter().map(|&family| three_term(family)).collect(),
            generators: ladders.collect(),
            reduced: None,
            exchange: None,
            notes: Vec::new(),
        };
        if let Err(note) = derivation.use_equation(&families) {
            derivation.notes.push(note);
        }
        derivation
    }

    /// The result: the reduced basis if there is one, or else the generators.
    pub fn operators(&self) -> &[Operator] {
        self.reduced.as_ref().unwrap_or(&self.generators)
    }

    /// The result as differential operators on the table's z-transform.
    pub fn differential_operators(&self) -> Vec<Operator> {
        self.operators()
            .iter()
            .filter_map(Operator::inverse_mellin)
            .collect()
    }

    /// Adds what the factor's equation gives. The error says what was left out.
    fn use_equation(&mut self, families: &[Family]) -> Result<(), String> {
        let (basis, last) = (self.integrand.basis, families.len().saturating_sub(1));
        let equation = self.annihilator.as_ref();
        let equation = equation
            .ok_or("No equation was found for the factor, so only ladder operators are known.")?;
        let rule = by_parts(&self.integrand, last, equation, &self.scale, MOST_TERMS);
        let rule =
            rule.ok_or("The recurrence by parts is too long, so only ladder operators are given.")?;
        self.generators.push(rule.operator().cleared());

        let short = (equation.order() <= HIGHEST_EXPANDED_ORDER)
            .then(|| equation.in_theta(basis, &self.scale));
        let coefficients = short
            .flatten()
            .ok_or("The integrand's differential operator is too long to show.")?;
        // This acts on the whole integrand as theta does on the factor alone.
        let (sigma, tau) = pearson(basis);
        let on_polynomials: Operator = families.iter().map(|family| family.theta()).sum();
        let on_all = &Operator::from(Derivative(0)) * &multiplier(&sigma);
        let on_factor = &(&on_all - &multiplier(&tau)) - &on_polynomials;
        let horner = |sum, c| &(&sum * &on_factor) + &multiplier(c);
        let operator = coefficients.iter().rev().fold(Operator::default(), horner);
        self.integrand_operators.push(operator.cleared());
        Ok(())
    }
}

fn multiplier(polynomial: &Polynomial) -> Operator {
    Operator::from(Variable(0)).substituted_in(polynomial)
}

fn three_term(family: Family) -> Operator {
    (&family.position() - &Variable(0).into()).cleared()
}

/// Whether a family's recurrence and its rule for derivatives give a holonomic ideal.
fn has_holonomic_transform(basis: Basis, derivative: bool) -> bool {
    let family = Family {
        basis,
        derivative,
        slot: 0,
    };
    let gradient = &(&multiplier(&pearson(basis).0) * &Derivative(0).into()) - &family.theta();
    let rules = [three_term(family), gradient.cleared()];
    let generators: Vec<Operator> = rules.iter().filter_map(Operator::inverse_mellin).collect();
    GroebnerBasis::new(&generators, &mut Budget::new(HOLONOMICITY_WORK))
        .is_ok_and(|basis| basis.is_holonomic(2))
}
