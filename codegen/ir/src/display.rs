//! Expressions as text for people.

use num_traits::{One, Signed};

use super::{Function, Graph, Id, Node, Op, Var, Wide};

/// Shared subexpressions make the text exponentially long, so it is cut off.
const NODES: usize = 60;

impl Function {
    /// The method's name in Rust.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Exp => "exp",
            Self::Ln => "ln",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Atan => "atan",
            Self::Abs => "abs",
            Self::Signum => "signum",
            Self::Cbrt => "cbrt",
            Self::Wrap => "wrap",
            Self::Declared { .. } => "declared",
        }
    }
}

impl Graph {
    pub fn display(&self, root: Id, name: &dyn Fn(Var) -> String) -> String {
        self.text(root, 0, name, &mut { NODES })
    }

    /// `context` is how tightly the surrounding operator binds.
    fn text(
        &self,
        id: Id,
        context: u8,
        name: &dyn Fn(Var) -> String,
        budget: &mut usize,
    ) -> String {
        let Some(left) = budget.checked_sub(1) else {
            return "..".into();
        };
        *budget = left;
        let mut inner = |id: Id, context: u8| self.text(id, context, name, budget);
        let (binding, text) = match *self.node(id) {
            Node::Exact(ref value) => {
                let decimal = Wide::from(value).to_f64().to_string();
                let text = if value.denom().is_one() || decimal.len() < 12 {
                    decimal
                } else {
                    value.to_string()
                };
                (
                    if value.is_negative() || text.contains('/') {
                        2
                    } else {
                        4
                    },
                    text,
                )
            }
            Node::Float(bits) => (2, format!("{:.4}", f64::from_bits(bits))),
            Node::Pi => (4, "pi".into()),
            Node::Var(var) => (4, name(var)),
            Node::Neg(a) => (1, format!("-{}", inner(a, 2))),
            Node::Binary(Op::Add, a, b) => (
                1,
                format!("{} + {}", inner(a, 1), inner(b, 1)).replace("+ -", "- "),
            ),
            Node::Binary(Op::Sub, a, b) => (1, format!("{} - {}", inner(a, 1), inner(b, 2))),
            Node::Binary(Op::Mul, a, b) if self.uses(b).states == 0 => {
                (2, format!("{}*{}", inner(b, 2), inner(a, 2)))
            }
            Node::Binary(Op::Mul, a, b) => (2, format!("{}*{}", inner(a, 2), inner(b, 2))),
            Node::Binary(Op::Div, a, b) => (2, format!("{}/{}", inner(a, 2), inner(b, 3))),
            Node::Pow(a, exponent) if exponent.is_integer() => {
                (3, format!("{}^{exponent}", inner(a, 4)))
            }
            Node::Pow(a, exponent) => (3, format!("{}^({exponent})", inner(a, 4))),
            Node::Call(Function::Declared { index, derivative }, a) => (
                4,
                format!(
                    "{}{}({})",
                    self.declared[index].name,
                    "'".repeat(derivative),
                    inner(a, 0)
                ),
            ),
            Node::Call(function, a) => (4, format!("{}({})", function.name(), inner(a, 0))),
            Node::Binary(Op::AtMost, a, b) => (0, format!("{} <= {}", inner(a, 1), inner(b, 1))),
            Node::Binary(Op::And, a, b) => (0, format!("{} && {}", inner(a, 0), inner(b, 0))),
            Node::Select(test, a, b) => {
                let [test, a, b] = [test, a, b].map(|id| inner(id, 0));
                (0, format!("if {test} {{ {a} }} else {{ {b} }}"))
            }
        };
        if binding < context {
            format!("({text})")
        } else {
            text
        }
    }
}
