//! Expands expressions into sums of products of atoms, as far as that separates the states.

use std::collections::{BTreeMap, HashMap};

use num_traits::{One, Zero};
use sga_ir::{Function, Graph, Id, Node, Op, Rational};

/// Terms of one expanded expression.
const MAX_TERMS: usize = 2_000;
/// Products of two terms in a whole problem.
const MAX_PRODUCTS: usize = 40_000;
/// The power of one atom, and the degree of a polynomial factor.
pub const MAX_POWER: usize = 128;
/// Larger coefficients stay unevaluated: exact arithmetic on them is slow.
const COEFFICIENT_BITS: u64 = 256;

/// Atoms with their powers, none of them zero.
pub type Monomial = BTreeMap<Id, i32>;
pub type Sum = BTreeMap<Monomial, Rational>;

/// A limit that an expression exceeds.
#[derive(Clone, Copy, Debug)]
pub enum Excess {
    Terms,
    Power,
}

impl Excess {
    pub fn message(self) -> String {
        match self {
            Self::Terms => format!(
                "this is past the limit on expanded terms: {MAX_TERMS} in one expression, {MAX_PRODUCTS} products in all"
            ),
            Self::Power => {
                format!("this is past the limit on the degree of an expression, {MAX_POWER}")
            }
        }
    }
}

pub struct Expander<'a> {
    pub graph: &'a mut Graph,
    sums: HashMap<Id, Sum>,
    products: usize,
    /// The node under way, to blame for an [`Excess`].
    pub current: Option<Id>,
}

fn atom(id: Id, power: i32) -> Sum {
    Sum::from([(Monomial::from([(id, power)]), Rational::one())])
}

fn constant(value: Rational) -> Sum {
    Sum::from_iter((!value.is_zero()).then(|| (Monomial::new(), value)))
}

fn negated(sum: &Sum) -> Sum {
    sum.iter()
        .map(|(monomial, value)| (monomial.clone(), -value))
        .collect()
}

pub fn accumulate(sum: &mut Sum, monomial: Monomial, value: Rational) {
    let total = match sum.remove(&monomial) {
        Some(old) => old + value,
        None => value,
    };
    if !total.is_zero() {
        sum.insert(monomial, total);
    }
}

fn plus(mut sum: Sum, other: Sum) -> Result<Sum, Excess> {
    other
        .into_iter()
        .for_each(|(monomial, value)| accumulate(&mut sum, monomial, value));
    if sum.len() > MAX_TERMS {
        Err(Excess::Terms)
    } else {
        Ok(sum)
    }
}

pub fn monomial_node(graph: &mut Graph, monomial: &Monomial) -> Id {
    let one = graph.integer(1);
    monomial.iter().fold(one, |product, (&atom, &power)| {
        let factor = graph.pow(atom, power.abs().into());
        if power > 0 {
            graph.mul(product, factor)
        } else {
            graph.div(product, factor)
        }
    })
}

pub fn sum_node(graph: &mut Graph, sum: &Sum) -> Id {
    let values: Vec<Id> = sum
        .values()
        .map(|value| graph.exact(value.clone()))
        .collect();
    let monomials: Vec<Id> = sum
        .keys()
        .map(|monomial| monomial_node(graph, monomial))
        .collect();
    graph.dot(&values, &monomials)
}

impl<'a> Expander<'a> {
    pub fn new(graph: &'a mut Graph, atoms: &[Id]) -> Self {
        Self {
            graph,
            sums: atoms.iter().map(|&id| (id, atom(id, 1))).collect(),
            products: 0,
            current: None,
        }
    }

    pub fn expand(&mut self, root: Id) -> Result<Sum, Excess> {
        // Depth first without recursion, so that the operands of an atom are never expanded.
        let mut pending = Vec::from_iter((!self.sums.contains_key(&root)).then_some(root));
        while let Some(&id) = pending.last() {
            let missing = self
                .needs(id)
                .into_iter()
                .find(|operand| !self.sums.contains_key(operand));
            if let Some(operand) = missing {
                pending.push(operand);
                continue;
            }
            pending.pop();
            self.current = Some(id);
            let sum = match self.combine(id) {
                Err(_) if self.graph.uses(id).states == 0 => atom(id, 1),
                sum => sum?,
            };
            self.products += sum.len() / 16;
            if self.products > MAX_PRODUCTS {
                return Err(Excess::Terms);
            }
            self.sums.insert(id, sum);
        }
        Ok(self.sums[&root].clone())
    }

    /// The operands to expand first; none for an atom.
    fn needs(&self, id: Id) -> Vec<Id> {
        use Function::*;
        let graph = &*self.graph;
        let uses = graph.uses(id);
        let irrational = |id: Id| graph.is_constant(id) && graph.as_exact(id).is_none();
        let opened = match *graph.node(id) {
            // A sum in one state is already a factor. `x + PI` is opened for the sake of its sine.
            Node::Binary(Op::Add | Op::Sub, a, b) => {
                uses.states.count_ones() != 1 || uses.params || irrational(a) || irrational(b)
            }
            Node::Binary(..) | Node::Neg(_) => true,
            Node::Pow(_, exponent) => exponent.is_integer(),
            Node::Call(Sin | Cos | Sinh | Cosh | Exp, _) => uses.states != 0,
            _ => false,
        };
        graph.node(id).operands().filter(|_| opened).collect()
    }

    fn combine(&mut self, id: Id) -> Result<Sum, Excess> {
        let operands: Vec<Sum> = self
            .needs(id)
            .iter()
            .map(|operand| self.sums[operand].clone())
            .collect();
        match (self.graph.node(id).clone(), operands.as_slice()) {
            (Node::Exact(value), _) => Ok(self.exact(Monomial::new(), value)),
            (Node::Neg(_), [a]) => Ok(negated(a)),
            (Node::Binary(Op::Add, ..), [a, b]) => plus(a.clone(), b.clone()),
            (Node::Binary(Op::Sub, ..), [a, b]) => plus(a.clone(), negated(b)),
            (Node::Binary(Op::Mul, ..), [a, b]) => self.times(a, b),
            (Node::Binary(Op::Div, _, divisor), [a, _]) => {
                let inverse = self.reciprocal(divisor, 0)?;
                self.times(a, &inverse)
            }
            (Node::Pow(base, exponent), [a]) => {
                let base = if *exponent.numer() < 0 {
                    self.reciprocal(base, 0)?
                } else {
                    a.clone()
                };
                self.power(&base, exponent.numer().unsigned_abs())
            }
            (Node::Call(function, _), [a]) => self.addition_theorem(id, function, a),
            _ => Ok(self.function_atom(id)),
        }
    }

    fn exact(&mut self, mut monomial: Monomial, value: Rational) -> Sum {
        if value.numer().bits() + value.denom().bits() > COEFFICIENT_BITS {
            *monomial.entry(self.graph.exact(value)).or_default() += 1;
            monomial.retain(|_, power| *power != 0);
            return Sum::from([(monomial, Rational::one())]);
        }
        Sum::from_iter((!value.is_zero()).then_some((monomial, value)))
    }

    /// An atom, unless it is a sine or cosine of a multiple of a right angle.
    fn function_atom(&mut self, id: Id) -> Sum {
        match *self.graph.node(id) {
            Node::Exact(ref value) => constant(value.clone()),
            Node::Call(Function::Sin | Function::Cos, angle) if self.graph.is_constant(id) => {
                let angle = self.graph.evaluate(angle, &|_| 0.0.into());
                let aligned =
                    angle.to_f64().abs() > 1.0 && (angle + angle).sin().to_f64().abs() < 1e-25;
                let whole = self.graph.constant(id).round() as i64;
                if aligned {
                    constant(Rational::from_integer(whole.into()))
                } else {
                    atom(id, 1)
                }
            }
            _ => atom(id, 1),
        }
    }

    fn times(&mut self, a: &Sum, b: &Sum) -> Result<Sum, Excess> {
        if self.products + a.len() * b.len() > MAX_PRODUCTS {
            return Err(Excess::Terms);
        }
        self.products += a.len() * b.len();
        let mut product = Sum::new();
        for ((left, x), (right, y)) in a
            .iter()
            .flat_map(|left| b.iter().map(move |right| (left, right)))
        {
            let mut monomial = left.clone();
            right
                .iter()
                .for_each(|(&atom, power)| *monomial.entry(atom).or_default() += power);
            monomial.retain(|_, power| *power != 0);
            if monomial
                .values()
                .any(|power| power.unsigned_abs() as usize > MAX_POWER)
            {
                return Err(Excess::Power);
            }
            product = plus(product, self.exact(monomial, x * y))?;
        }
        Ok(product)
    }

    fn power(&mut self, base: &Sum, exponent: u32) -> Result<Sum, Excess> {
        if exponent as usize > MAX_POWER {
            return Err(Excess::Power);
        }
        (1..exponent).try_fold(base.clone(), |product, _| self.times(&product, base))
    }

    /// The reciprocal of an expanded node, taken factor by factor where it is a product.
    fn reciprocal(&mut self, id: Id, depth: usize) -> Result<Sum, Excess> {
        let sum = &self.sums[&id];
        if let (Some((monomial, value)), 1) = (sum.first_key_value(), sum.len()) {
            let inverse = monomial
                .iter()
                .map(|(&atom, &power)| (atom, -power))
                .collect();
            return Ok(Sum::from([(inverse, value.recip())]));
        }
        match *self.graph.node(id) {
            _ if depth > 32 => Ok(atom(id, -1)),
            Node::Neg(a) => Ok(negated(&self.reciprocal(a, depth + 1)?)),
            Node::Binary(op @ (Op::Mul | Op::Div), a, b) => {
                let left = self.reciprocal(a, depth + 1)?;
                let right = if op == Op::Mul {
                    self.reciprocal(b, depth + 1)?
                } else {
                    self.sums[&b].clone()
                };
                self.times(&left, &right)
            }
            Node::Pow(a, exponent) if exponent.is_integer() && *exponent.numer() > 0 => {
                let base = self.reciprocal(a, depth + 1)?;
                self.power(&base, exponent.numer().unsigned_abs())
            }
            _ => Ok(atom(id, -1)),
        }
    }

    /// Splits a function of a sum over the parts that hold different states.
    fn addition_theorem(
        &mut self,
        id: Id,
        function: Function,
        argument: &Sum,
    ) -> Result<Sum, Excess> {
        use Function::*;
        let mut parts: BTreeMap<u64, Sum> = BTreeMap::new();
        for (monomial, value) in argument {
            let states = monomial
                .keys()
                .fold(0, |states, &atom| states | self.graph.uses(atom).states);
            parts
                .entry(states)
                .or_default()
                .insert(monomial.clone(), value.clone());
        }
        if parts.len() < 2 {
            return Ok(atom(id, 1));
        }
        let (even, odd) = match function {
            Sin | Cos => (Cos, Some(Sin)),
            Exp => (Exp, None),
            _ => (Cosh, Some(Sinh)),
        };
        let (mut cos, mut sin) = (constant(Rational::one()), Sum::new());
        for part in parts.values() {
            let part = sum_node(self.graph, part);
            let [c, s] = [Some(even), odd].map(|function| match function {
                Some(function) => {
                    let call = self.graph.call(function, part);
                    self.function_atom(call)
                }
                None => Sum::new(),
            });
            let cross = self.times(&sin, &s)?;
            let next_cos = plus(
                self.times(&cos, &c)?,
                if even == Cos { negated(&cross) } else { cross },
            )?;
            sin = plus(self.times(&sin, &c)?, self.times(&cos, &s)?)?;
            cos = next_cos;
        }
        Ok(if function == even { cos } else { sin })
    }
}
