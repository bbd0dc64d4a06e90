//! Expressions from text, and tables of integrals from the polynomials' own coefficients.

use std::f64::consts::PI;
use std::sync::Arc;

use num_traits::{ToPrimitive, Zero};
use quote::ToTokens;
use sga_ir::basis::Basis;
use sga_ir::{Declared, Exponent, Function, Graph, Id, Rational, Var, Wide};
use syn::{BinOp, Expr};

use crate::holonomic::Integrand;

pub const BASES: [Basis; 3] = [Basis::Hermite, Basis::Legendre, Basis::Chebyshev];

pub fn ratio(numer: i64, denom: i64) -> Rational {
    Rational::new(numer.into(), denom.into())
}

/// Reads calls such as `sin(x)`, `pow(x, 1 / 2)` and Bessel's `j0(x)`; `p` is a parameter.
pub fn parse(text: &str) -> (Graph, Id) {
    let mut graph = Graph::default();
    let rows = [&[0, 1][..], &[1], &[0, 1]];
    let bessel = rows
        .map(|row| row.iter().map(|&c| ratio(c, 1)).collect())
        .to_vec();
    if text.contains("j0") {
        let declared = Declared::new("j0".into(), bessel, 0.0, &[1.0.into(), Wide::ZERO]);
        graph.declared.push(Arc::new(declared.unwrap()));
    }
    let root = build(&mut graph, &syn::parse_str(text).unwrap());
    (graph, root)
}

fn build(graph: &mut Graph, expr: &Expr) -> Id {
    use Function::*;
    match expr {
        Expr::Paren(inner) => build(graph, &inner.expr),
        Expr::Unary(negated) => {
            let operand = build(graph, &negated.expr);
            graph.neg(operand)
        }
        Expr::Binary(binary) => {
            let (a, b) = (build(graph, &binary.left), build(graph, &binary.right));
            match binary.op {
                BinOp::Add(_) => graph.add(a, b),
                BinOp::Sub(_) => graph.sub(a, b),
                BinOp::Mul(_) => graph.mul(a, b),
                _ => graph.div(a, b),
            }
        }
        Expr::Call(call) => {
            let args: Vec<Id> = call.args.iter().map(|arg| build(graph, arg)).collect();
            let name = call.func.to_token_stream().to_string();
            if name == "pow" {
                let exponent = graph.as_exact(args[1]).unwrap();
                let [top, bottom] =
                    [exponent.numer(), exponent.denom()].map(|n| n.to_i32().unwrap());
                return graph.pow(args[0], Exponent::new(top, bottom));
            }
            let known = [
                Sin, Cos, Tan, Exp, Ln, Sinh, Cosh, Tanh, Asin, Acos, Atan, Abs, Signum, Cbrt,
            ];
            let found = known
                .into_iter()
                .find(|f| format!("{f:?}").to_lowercase() == name);
            let derivative = name.matches('d').count();
            graph.call(
                found.unwrap_or(Declared {
                    index: 0,
                    derivative,
                }),
                args[0],
            )
        }
        leaf => match leaf.to_token_stream().to_string().as_str() {
            "x" => graph.var(Var::State(0)),
            "y" => graph.var(Var::State(1)),
            "u" => graph.var(Var::Input(0)),
            "p" => graph.var(Var::Param(0)),
            "pi" => graph.pi(),
            number => graph.integer(number.parse().unwrap()),
        },
    }
}

pub fn evaluate(graph: &Graph, root: Id, x: f64) -> f64 {
    let var = |var| Wide::from(if var == Var::State(0) { x } else { 0.7 });
    graph.evaluate(root, &var).to_f64()
}

/// The value of each of an equation's symbols, with `p` as [`evaluate`] has it.
pub fn symbol_values(graph: &Graph, symbols: &[Id]) -> Vec<Rational> {
    let value = |&symbol: &Id| Rational::from_float(evaluate(graph, symbol, 0.0)).unwrap();
    symbols.iter().map(value).collect()
}

/// Every basis, with every mix of derivatives.
pub fn integrands() -> impl Iterator<Item = Integrand> {
    BASES.into_iter().flat_map(|basis| {
        (2..16u32).map(move |code| Integrand {
            basis,
            derivatives: (0..code.ilog2())
                .map(|slot| code >> slot & 1 == 1)
                .collect(),
        })
    })
}

/// The coefficients of the polynomials up to `degree`, or of their derivatives.
pub fn polynomials(basis: Basis, derivative: bool, degree: usize) -> Vec<Vec<Rational>> {
    let mut all = vec![vec![ratio(1, 1)]];
    for n in 0..degree as i64 {
        let (up, down) = match basis {
            Basis::Hermite => (ratio(2, 1), ratio(2 * n, 1)),
            Basis::Legendre => (ratio(2 * n + 1, n + 1), ratio(n, n + 1)),
            Basis::Chebyshev => (ratio(1 + n.min(1), 1), ratio(n.min(1), 1)),
        };
        let mut next = multiply(&all[n as usize], &[Rational::zero(), up]);
        for (entry, c) in next.iter_mut().zip(&all[(n - 1).max(0) as usize]) {
            *entry -= c * &down;
        }
        all.push(next);
    }
    let gradient = |p: &Vec<Rational>| {
        p.iter()
            .zip(0..)
            .skip(1)
            .map(|(c, n)| c * ratio(n, 1))
            .collect()
    };
    if derivative {
        all.iter().map(gradient).collect()
    } else {
        all
    }
}

pub fn multiply(a: &[Rational], b: &[Rational]) -> Vec<Rational> {
    let mut product = vec![Rational::zero(); (a.len() + b.len()).saturating_sub(1)];
    for (m, x) in a.iter().enumerate().filter(|term| !term.1.is_zero()) {
        for (n, y) in b.iter().enumerate().filter(|term| !term.1.is_zero()) {
            product[m + n] += x * y;
        }
    }
    product
}

/// The integral of a polynomial, over that of the weight.
pub fn mean(basis: Basis, polynomial: &[Rational]) -> Rational {
    let (mut sum, mut moment) = (Rational::zero(), ratio(1, 1));
    for (coefficient, n) in polynomial.iter().zip(0..).step_by(2) {
        sum += coefficient * &moment;
        moment *= match basis {
            Basis::Hermite => ratio(n + 1, 2),
            Basis::Legendre => ratio(n + 1, n + 3),
            Basis::Chebyshev => ratio(n + 1, n + 2),
        };
    }
    sum
}

/// A factor's tables by the tanh-sinh rule on each side of 0, where a kink may be.
pub struct Quadrature {
    /// The weight times the factor, at each node.
    masses: Vec<f64>,
    /// By derivative, index and node.
    values: [Vec<Vec<f64>>; 2],
}

impl Quadrature {
    pub fn new(basis: Basis, degree: usize, factor: impl Fn(f64) -> f64) -> Self {
        const STEP: f64 = 1.0 / 96.0;
        let nodes = (-320..=320).flat_map(|n| {
            let at = f64::from(n) * STEP;
            let share = 1.0 / (1.0 + (-PI * at.sinh()).exp());
            let width = STEP * PI * at.cosh() * share / (1.0 + (PI * at.sinh()).exp());
            let (t, weight) = match basis {
                Basis::Hermite => (12.0 * share, 12.0 * (-144.0 * share * share).exp()),
                Basis::Legendre => (share, 1.0),
                Basis::Chebyshev => ((share * PI / 2.0).sin(), PI / 2.0),
            };
            [t, -t].map(|t| (t, width * weight * factor(t)))
        });
        let (nodes, masses): (Vec<f64>, _) = nodes.unzip();
        let at_nodes = |polynomial: &Vec<Rational>| {
            let coefficients: Vec<Wide> = polynomial.iter().rev().map(Wide::from).collect();
            let horner = |&t: &f64| {
                coefficients
                    .iter()
                    .fold(Wide::ZERO, |sum, &c| sum * t.into() + c)
            };
            nodes.iter().map(|t| horner(t).to_f64()).collect()
        };
        let values =
            [false, true].map(|d| polynomials(basis, d, degree).iter().map(at_nodes).collect());
        Self { masses, values }
    }

    /// The integral, and that of the integrand's absolute value.
    pub fn entry(&self, derivatives: &[bool], index: &[usize]) -> (f64, f64) {
        self.masses
            .iter()
            .enumerate()
            .fold((0.0, 0.0), |(sum, size), (node, mass)| {
                let slots = derivatives.iter().zip(index);
                let term = slots.fold(*mass, |term, (&d, &n)| {
                    term * self.values[usize::from(d)][n][node]
                });
                (sum + term, size + term.abs())
            })
    }
}

/// Every list of `count` indices in a range.
pub fn indices(count: usize, range: std::ops::RangeInclusive<usize>) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |lists, _| {
        let longer = |list: &Vec<usize>| {
            range
                .clone()
                .map(|n| [&list[..], &[n]].concat())
                .collect::<Vec<_>>()
        };
        lists.iter().flat_map(longer).collect()
    })
}
