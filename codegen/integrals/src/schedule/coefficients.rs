//! The parts of the rules' weights that hold parameters, which the target computes once a fill.

use sga_ir::ranges::{self, Range};
use sga_ir::{Exponent, Float, Graph, Id, Rational, Tape, Var, Wide};

use crate::algebra::{Fraction, INDICES, Integer, Polynomial};

/// A divisor that falls below this share of its largest size counts as vanishing.
const VANISHING: f64 = 1e-3;

pub struct Coefficients<'a> {
    params: &'a [Range],
    graph: Graph,
    symbols: Vec<Id>,
    list: Vec<Id>,
}

impl<'a> Coefficients<'a> {
    /// `symbols` are expressions of `source`.
    pub fn new(params: &'a [Range], source: &Graph, symbols: &[Id]) -> Self {
        let mut graph = Graph::default();
        let vars = graph.vars(Var::Param, params.len());
        let symbols = graph.import(source, symbols, &|var| match var {
            Var::Param(at) | Var::State(at) | Var::Input(at) => vars[at],
        });
        Self {
            params,
            graph,
            symbols,
            list: Vec::new(),
        }
    }

    /// A ratio as a constant, and the coefficient that multiplies it if it holds a symbol. `None` if
    /// its denominator can vanish within the parameters' ranges.
    pub fn split(&mut self, ratio: &Fraction) -> Option<(Wide, Option<usize>)> {
        let (above, numer) = self.monic(ratio.numer())?;
        let (below, denom) = self.monic(ratio.denom())?;
        let constant = Wide::from(&(above / below));
        if numer == denom {
            return Some((constant, None));
        }
        let coefficient = self.graph.div(numer, denom);
        if !self.list.contains(&coefficient) {
            (!self.can_vanish(denom)).then(|| self.list.push(coefficient))?;
        }
        Some((
            constant,
            self.list.iter().position(|&known| known == coefficient),
        ))
    }

    pub fn program(&self) -> Tape {
        Tape::new(&self.graph, &self.list)
    }

    /// The leading coefficient, and the polynomial divided by it.
    fn monic(&mut self, polynomial: &Polynomial) -> Option<(Rational, Id)> {
        let rational = |integer: &Integer| Rational::from_integer(integer.big().into_owned());
        let lead = rational(polynomial.terms().next()?.1);
        let graph = &mut self.graph;
        let mut sum = graph.integer(0);
        for (powers, coefficient) in polynomial.terms() {
            let mut term = graph.exact(rational(coefficient) / &lead);
            for (&symbol, &power) in self.symbols.iter().zip(&powers[INDICES..]) {
                let power = graph.pow(symbol, Exponent::from(power as i32));
                term = graph.mul(term, power);
            }
            sum = graph.add(sum, term);
        }
        Some((lead, sum))
    }

    fn can_vanish(&self, divisor: Id) -> bool {
        if !self.graph.uses(divisor).params {
            return false;
        }
        let program = Tape::new(&self.graph, &[divisor]);
        let size = |values: &[f64]| program.run_on(Float::F64, values)[0].abs();
        let least = size(&ranges::worst(self.params, |values| -size(values)));
        let largest = size(&ranges::worst(self.params, size));
        !(least > VANISHING * largest && largest.is_finite())
    }
}
