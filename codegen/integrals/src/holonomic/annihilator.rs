//! A linear differential equation for a factor: the first relation among its derivatives.

use sga_ir::{Graph, Id};

use super::closure::Closure;
use super::field::{Field, Product, Sum};
use crate::algebra::{
    Budget, Fraction, Generator, Monomial, Notation, Operator, Polynomial, Style,
};

const HIGHEST_ORDER: usize = 16;

/// An operator `L(x, Dx)` with `L F = 0`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Annihilator {
    /// Of each derivative from the 0th. The last is not zero.
    pub(super) coefficients: Vec<Polynomial>,
    /// Its roots are the points where `F` may have a kink or a jump.
    pub(super) rough: Polynomial,
    /// The expressions in the parameters that its symbols stand for.
    pub symbols: Vec<Id>,
}

/// The annihilator of an expression in at most one state, valid for every value of the parameters
/// and of the constants that are not exact. `None` if the closure rules do not reach it within their limits.
///
/// ```
/// use sga_integrals::algebra::Style;
/// use sga_ir::{Function, Graph, Var};
/// use sga_integrals::holonomic::annihilator;
///
/// let mut graph = Graph::default();
/// let x = graph.var(Var::State(0));
/// let sine = graph.call(Function::Sin, x);
/// let square = graph.mul(sine, sine);
/// assert_eq!(annihilator(&graph, square).unwrap().text(Style::Text, Vec::new()), "Dx^3 + 4*Dx");
/// ```
pub fn annihilator(graph: &Graph, factor: Id) -> Option<Annihilator> {
    let uses = graph.uses(factor);
    if uses.inputs || uses.states.count_ones() > 1 {
        return None;
    }
    let mut closure = Closure::new(graph);
    let sum = closure.rewrite(factor)?;
    let coefficients = match closure.field.polynomial_degree(&sum) {
        Some(degree) => (0..=degree + 1)
            .map(|n| i64::from(n > degree).into())
            .collect(),
        None => first_relation(&mut closure.field, sum)?,
    };
    Some(Annihilator {
        coefficients,
        rough: closure.rough,
        symbols: closure.parameters,
    })
}

impl Annihilator {
    pub fn order(&self) -> usize {
        self.coefficients.len() - 1
    }

    /// As an element of the Weyl algebra, in its first variable.
    pub fn operator(&self) -> Operator {
        let terms = self
            .coefficients
            .iter()
            .zip(0..)
            .flat_map(|(polynomial, order)| {
                let derivative = Monomial::default().raised(Generator::Derivative(0), order);
                polynomial.first_powers().map(move |(power, rest)| {
                    (
                        derivative.raised(Generator::Variable(0), power as i32),
                        rest.into(),
                    )
                })
            });
        terms.collect()
    }

    /// Given its symbols' names.
    pub fn text(&self, style: Style, symbols: Vec<String>) -> String {
        Notation {
            symbols,
            ..Notation::new(style)
        }
        .operator(&self.operator())
    }
}

/// A combination of derivatives: first the multiple of each, then the coefficient of each product.
type Row = Vec<Polynomial>;

fn first_relation(field: &mut Field, mut derivative: Sum) -> Option<Vec<Polynomial>> {
    const PRODUCTS: usize = HIGHEST_ORDER + 1;
    let mut columns: Vec<Product> = Vec::new();
    let mut echelon: Vec<(usize, Row)> = Vec::new();
    for order in 0..=HIGHEST_ORDER {
        for product in derivative.0.keys() {
            if !columns.contains(product) {
                columns.push(product.clone());
            }
        }
        let size = derivative.0.values().map(|c| c.denom().size()).sum();
        field.budget.spend(size, size).ok()?;
        let denominator = Fraction::common_denominator(derivative.0.values());
        let entry = |product| derivative.0.get(product).map(|c| c.cleared(&denominator));
        let mut row = vec![Polynomial::default(); PRODUCTS];
        row.extend(
            columns
                .iter()
                .map(|product| entry(product).unwrap_or_default()),
        );
        row[order] = denominator;
        eliminate(&mut row, &echelon, &mut field.budget)?;

        let candidates = (PRODUCTS..row.len()).filter(|&column| !row[column].is_zero());
        let Some(pivot) = candidates.min_by_key(|&column| row[column].size()) else {
            let size = row[order].size();
            field.budget.spend(size, size).ok()?;
            let common = Polynomial::common_divisor(&row);
            let common = if row[order].is_negative() {
                -&common
            } else {
                common
            };
            return Some(row[..=order].iter().map(|c| c.without(&common)).collect());
        };
        echelon.push((pivot, row));
        derivative = field.derivative(&derivative)?;
    }
    None
}

/// Bareiss's elimination: dividing by the previous pivot is exact, and keeps growth linear.
fn eliminate(row: &mut Row, echelon: &[(usize, Row)], budget: &mut Budget) -> Option<()> {
    let (zero, mut previous) = (Polynomial::default(), &Polynomial::from(1));
    for (column, earlier) in echelon {
        let (pivot, multiple) = (&earlier[*column], row[*column].clone());
        for (n, entry) in row.iter_mut().enumerate() {
            let other = earlier.get(n).unwrap_or(&zero);
            if !entry.is_zero() || !other.is_zero() {
                let size = entry.size() + other.size();
                budget
                    .spend(size + 2, pivot.size() + multiple.size())
                    .ok()?;
                *entry = (&(&*entry * pivot) - &(other * &multiple)).without(previous);
            }
        }
        previous = pivot;
    }
    Some(())
}
