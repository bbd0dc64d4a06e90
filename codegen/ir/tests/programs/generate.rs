//! Seeded random programs, with every kind of step and statement.

use std::sync::Arc;

use sga_ir::program::{Place, Role, Shape, Statement, Variable};
use sga_ir::sampling::Random;
use sga_ir::{Declared, Exponent, Float, Function, Graph, Id, Op, Program, Rational, Tape, Var};

/// The length of every array.
pub const LENGTH: usize = 4;
/// It takes the arrays `gains` and `x`, and gives an array and a number.
pub const ENTRY: &str = "entry_with";
const NAMES: [&str; 3] = ["first_with", "second_with", ENTRY];
/// Keywords, macros, helpers, temporaries and worse.
const LABELS: [&str; 12] = [
    "angle", "_rate", "int", "r#fn", "NAN", "t0", "clamp", "x", "x[1]", "θ", "*/", "sine",
];

#[derive(Clone, Copy)]
pub struct Kind {
    pub float: Float,
    /// Without the memory and tables, which have no expressions.
    pub is_pure: bool,
}

struct Generator {
    random: Random,
    kind: Kind,
    callable: usize,
    /// The arrays that have been written.
    arrays: Vec<&'static str>,
}

pub fn program(seed: u64, kind: Kind) -> Program {
    let mut program = Program::new(kind.float);
    let mut generator = Generator {
        random: Random(seed),
        kind,
        callable: 0,
        arrays: Vec::new(),
    };
    if !kind.is_pure {
        let part = Variable::new("kept", Role::Memory, Shape::Array(LENGTH));
        program.memory.push(part.labelled(&generator.labels()));
    }
    for name in NAMES {
        let variables = vec![
            Variable::input("gains", LENGTH),
            Variable::input("x", LENGTH).labelled(&generator.labels()),
            Variable::output("y", LENGTH).labelled(&generator.labels()),
            Variable::local("a", LENGTH),
            Variable::new("holds", Role::Local, Shape::Condition),
            Variable::new("result", Role::Result, Shape::Number),
        ];
        program.define(name, "Random. */ \n", variables, generator.body());
        generator.callable += 1;
    }
    program
}

/// Mostly ordinary, and otherwise of any size or not finite.
pub fn number(random: &mut Random) -> f64 {
    let special = [
        0.0,
        -0.0,
        1.0,
        -1.0,
        1e-41,
        3e38,
        -7e6,
        130.0,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];
    let at = random.below(12 * special.len());
    special.get(at).copied().unwrap_or_else(|| random.normal())
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.below(choices.len())]
    }

    fn labels(&mut self) -> Vec<String> {
        (0..LENGTH).map(|_| self.pick(&LABELS).into()).collect()
    }

    fn body(&mut self) -> Vec<Statement> {
        self.arrays = vec!["gains", "x"];
        self.arrays.extend((!self.kind.is_pure).then_some("kept"));
        let mut body = Vec::new();
        for array in ["a", "y"] {
            body.push(self.assign(Place::all(array, LENGTH), 0));
            self.arrays.push(array);
        }
        body.push(self.assign(
            ["holds", "result"].map(|name| Place::new(name, 0)).into(),
            0,
        ));
        body.extend(self.block(0, 0));
        body
    }

    fn block(&mut self, depth: usize, loops: usize) -> Vec<Statement> {
        let count = if depth == 0 { 4 } else { self.random.below(3) };
        (0..count).map(|_| self.statement(depth, loops)).collect()
    }

    fn statement(&mut self, depth: usize, loops: usize) -> Statement {
        let [from, to] = self.pick(&[["x", "a"], ["a", "y"], ["y", "a"]]);
        match self.random.below(8) {
            0 | 1 if depth < 3 => Statement::branch(
                "holds",
                self.block(depth + 1, loops),
                self.block(depth + 1, loops),
            ),
            2 if depth < 2 => Statement::For {
                count: 2,
                body: self.block(depth + 1, loops + 1),
            },
            3 if self.callable > 0 => {
                let name = self.pick(&NAMES[..self.callable]);
                Statement::call_into(Some("result"), name, &["gains", from, to])
            }
            _ => {
                let mut targets = vec![Place::new(self.pick(&["holds", "result"]), 0)];
                for array in self.arrays.clone().split_off(2) {
                    targets.push(self.place(array, loops));
                }
                targets.rotate_left(self.random.below(2));
                self.assign(targets, loops)
            }
        }
    }

    fn place(&mut self, array: &str, loops: usize) -> Place {
        let loops = if array == "gains" { 0 } else { loops };
        let strides = Vec::from_iter((0..loops).map(|_| self.random.below(2)));
        Place::new(array, self.random.below(LENGTH - loops)).stepping(&strides)
    }

    fn assign(&mut self, targets: Vec<Place>, loops: usize) -> Statement {
        let reads = Vec::from_iter((0..4).map(|_| {
            let array = self.pick(&self.arrays.clone());
            self.place(array, loops)
        }));
        let graph = &mut Graph::default();
        // y' = -y, from y(0) = 1.
        let equation = vec![vec![Rational::from_integer(1.into())]; 2];
        let decay = Declared::new("decay".into(), equation, 0.0, &[1.0.into()]).unwrap();
        graph.declared.push(Arc::new(decay));
        let mut numbers = graph.vars(Var::Input, reads.len());
        for _ in 0..6 {
            let new = self.expression(graph, &numbers);
            numbers.push(new);
        }
        let root = |target: &Place| match target.name.as_str() {
            "holds" => self.condition(graph, &numbers),
            _ => self.pick(&numbers[2..]),
        };
        let roots = Vec::from_iter(targets.iter().map(root));
        Statement::assign(targets, Tape::new(graph, &roots), &|var| {
            reads[var.index()].clone()
        })
    }

    fn ends(&mut self, graph: &mut Graph) -> (Id, Id) {
        let [low, high] =
            [-self.random.unit(), 2.0 * self.random.unit()].map(|end| graph.float(end));
        (low, high)
    }

    fn condition(&mut self, graph: &mut Graph, numbers: &[Id]) -> Id {
        let [a, b] = [(); 2].map(|()| self.pick(numbers));
        let (low, high) = self.ends(graph);
        match self.random.below(5) {
            0 => graph.between(a, low, high),
            1 => {
                let size = graph.call(Function::Abs, a);
                graph.binary(Op::AtMost, size, high)
            }
            2 => {
                let [first, second] = [(); 2].map(|()| self.condition(graph, numbers));
                graph.binary(Op::And, first, second)
            }
            _ => graph.binary(Op::AtMost, a, b),
        }
    }

    fn expression(&mut self, graph: &mut Graph, numbers: &[Id]) -> Id {
        let [a, b] = [(); 2].map(|()| self.pick(numbers));
        let constant = graph.float(self.random.normal());
        let is_single = self.kind.float == Float::F32;
        match self.random.below(16) {
            0 => graph.neg(a),
            1 => graph.add(a, constant),
            2 => graph.dot(&[constant, a], &[b, b]),
            3 => {
                let ends = self.ends(graph);
                graph.clamp(a, ends, b)
            }
            4 => graph.if_at_most([a, b], b, a),
            5 => graph.if_at_most([a, b], a, b),
            6 => {
                let condition = self.condition(graph, numbers);
                graph.select(condition, a, constant)
            }
            7 => {
                let exponents = [(3, 1), (-2, 1), (1, 2), (-2, 3)];
                let (top, bottom) = self.pick(&exponents[..if is_single { 4 } else { 3 }]);
                let size = graph.call(Function::Abs, a);
                graph.pow(size, Exponent::new(top, bottom))
            }
            8..=10 if is_single => graph.call(self.pick(&Function::NAMED), a),
            // In f64 the other functions are those of each language's library.
            8..=10 => {
                use Function::*;
                graph.call(self.pick(&[Sin, Cos, Wrap, Abs, Signum]), a)
            }
            11 if !self.kind.is_pure => graph.call(
                Function::Declared {
                    index: 0,
                    derivative: 1,
                },
                a,
            ),
            _ => graph.binary(self.pick(&[Op::Add, Op::Sub, Op::Mul, Op::Div]), a, b),
        }
    }
}
