//! From the expression of a differential equation to its polynomial coefficients.

use std::collections::{BTreeMap, HashMap};

use num_traits::{One, Zero};
use sga_ir::{Id, Node, Op, Rational, Var};

use super::interpreter::{Flow, Interpreter, refuse};
use super::limits;
use crate::diagnostic::Location;

/// For each derivative from the 0th, its polynomial from the constant term up.
pub type Coefficients = Vec<Vec<Rational>>;

/// Coefficients by the derivative that they multiply, if any, and the power of the argument.
type Terms = BTreeMap<(Option<usize>, usize), Rational>;

const FIX: &str = "write it like `x * d2y + dy + x * y`: each term is one of `y`, `dy`, `d2y`, .. \
                   times a polynomial with rational coefficients";

/// In `root`, the state is the argument, and input `j` is derivative `j`.
pub fn coefficients(interpreter: &mut Interpreter, root: Id, at: Location) -> Flow<Coefficients> {
    let mut known: HashMap<Id, Terms> = HashMap::new();
    let term = |order, power, value| Terms::from([((order, power), value)]);
    let constant = |value| term(None, 0, value);
    let minus = constant(-Rational::one());
    for id in interpreter.graph.reachable(&[root]) {
        let node = interpreter.graph.node(id).clone();
        let divisor = node
            .operands()
            .last()
            .and_then(|last| interpreter.graph.as_exact(last));
        let divisor = divisor.filter(|value| !value.is_zero()).cloned();
        let mut add_product = |sum, a: &Terms, b: &Terms| add_product(interpreter, sum, a, b, at);
        let (none, one) = (Terms::new(), constant(Rational::one()));
        let terms = match (node, divisor) {
            (Node::Exact(value), _) => constant(value),
            (Node::Var(Var::Input(order)), _) => term(Some(order), 0, Rational::one()),
            (Node::Var(_), _) => term(None, 1, Rational::one()),
            (Node::Neg(a), _) => add_product(none, &known[&a], &minus)?,
            (Node::Binary(Op::Add, a, b), _) => add_product(known[&a].clone(), &known[&b], &one)?,
            (Node::Binary(Op::Sub, a, b), _) => add_product(known[&a].clone(), &known[&b], &minus)?,
            (Node::Binary(Op::Mul, a, b), _) => add_product(none, &known[&a], &known[&b])?,
            (Node::Binary(Op::Div, a, _), Some(divisor)) => {
                add_product(none, &known[&a], &constant(divisor.recip()))?
            }
            (Node::Pow(a, exponent), _) if exponent.is_integer() && *exponent.numer() > 0 => {
                (0..*exponent.numer()).try_fold(one, |power, _| {
                    add_product(Terms::new(), &power, &known[&a])
                })?
            }
            _ => {
                return refuse(
                    at,
                    "the equation's coefficients are not exact polynomials",
                    FIX,
                );
            }
        };
        interpreter.spend(terms.len(), at)?;
        known.insert(id, terms);
    }
    let mut equation = Coefficients::new();
    for (&(order, power), value) in known[&root].iter().filter(|(_, value)| !value.is_zero()) {
        let Some(order) = order else {
            return refuse(
                at,
                "the equation is not homogeneous: a term has no `y`",
                FIX,
            );
        };
        // The keys come in increasing order, so nothing is cut off.
        equation.resize(order + 1, Vec::new());
        equation[order].resize(power, Rational::zero());
        equation[order].push(value.clone());
    }
    if equation.len() < 2 {
        return refuse(at, "the equation has no derivative of `y`", FIX);
    }
    Ok(equation)
}

fn add_product(
    interpreter: &mut Interpreter,
    mut sum: Terms,
    a: &Terms,
    b: &Terms,
    at: Location,
) -> Flow<Terms> {
    for (&(order, power), left) in a {
        for (&(other_order, other_power), right) in b {
            if order.is_some() && other_order.is_some() {
                return refuse(
                    at,
                    "the equation is not linear in `y` and its derivatives",
                    FIX,
                );
            }
            if power + other_power > limits::EQUATION_DEGREE {
                let limit = limits::EQUATION_DEGREE;
                let cause = format!("the equation's coefficients pass the limit of degree {limit}");
                return refuse(at, cause, "divide out their common factor");
            }
            let entry = sum
                .entry((order.or(other_order), power + other_power))
                .or_default();
            interpreter.spend_exact(&[left, right, entry], at)?;
            *entry += left * right;
        }
    }
    sum.retain(|_, value| !value.is_zero());
    Ok(sum)
}
