//! A program: procedures on named arrays, with branches, bounded loops and calls.
//!
//! A controller is one program. [`evaluate`] runs it over any kind of number, the printers turn it
//! into Rust and C, and a design file stores it. So its meaning may be added to, but never changed.

mod bind;
mod domains;
mod evaluate;

use std::sync::Arc;

pub use evaluate::{Domain, Malformed, evaluate};
use serde::{Deserialize, Serialize};

use crate::{Float, Step, Tape, Var};

/// The counters of nested loops, from the outermost.
pub const COUNTERS: [&str; 3] = ["i", "j", "k"];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Program {
    /// Every step is rounded to it.
    pub float: Float,
    /// The arrays that keep their values from one call to the next.
    pub memory: Vec<Variable>,
    /// Each may call those before it.
    pub procedures: Vec<Arc<Procedure>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Procedure {
    pub name: String,
    pub doc: String,
    /// The inputs and outputs are its arguments, in this order.
    pub variables: Vec<Variable>,
    /// It must write a value before it reads it, and write all of its outputs.
    pub body: Vec<Statement>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    pub role: Role,
    pub shape: Shape,
    /// The user's name for each entry, or none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Input,
    /// It is an array.
    Output,
    Local,
    /// What the procedure returns. It is no array.
    Result,
    Memory,
    /// A constant array.
    Table(Vec<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    Number,
    Condition,
    Array(usize),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Statement {
    Assign(Assignment),
    If {
        condition: String,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
    For {
        count: usize,
        body: Vec<Statement>,
    },
    /// An output is a variable that no other argument names. A callee that uses the memory is not
    /// also handed a part of it.
    Call {
        name: String,
        arguments: Vec<String>,
        result: Option<String>,
    },
}

/// All reads happen before any write.
#[derive(Clone, Debug)]
pub struct Assignment {
    /// The tape's inputs.
    pub reads: Vec<Place>,
    pub tape: Tape,
    /// Where its outputs go.
    pub targets: Vec<Place>,
}

/// An entry of a variable.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub name: String,
    pub offset: usize,
    /// What each enclosing loop's counter adds, from the outermost.
    pub strides: Vec<usize>,
}

impl Place {
    pub fn new(name: &str, offset: usize) -> Self {
        Self {
            name: name.into(),
            offset,
            strides: Vec::new(),
        }
    }

    /// The first entries of an array.
    pub fn all(name: &str, count: usize) -> Vec<Self> {
        (0..count).map(|at| Self::new(name, at)).collect()
    }

    pub fn stepping(self, strides: &[usize]) -> Self {
        Self {
            strides: strides.to_vec(),
            ..self
        }
    }
}

impl Variable {
    pub fn new(name: &str, role: Role, shape: Shape) -> Self {
        Self {
            name: name.into(),
            role,
            shape,
            labels: Vec::new(),
        }
    }

    pub fn input(name: &str, length: usize) -> Self {
        Self::new(name, Role::Input, Shape::Array(length))
    }

    pub fn output(name: &str, length: usize) -> Self {
        Self::new(name, Role::Output, Shape::Array(length))
    }

    pub fn local(name: &str, length: usize) -> Self {
        Self::new(name, Role::Local, Shape::Array(length))
    }

    pub fn labelled(self, labels: &[String]) -> Self {
        Self {
            labels: labels.to_vec(),
            ..self
        }
    }

    pub fn length(&self) -> usize {
        match self.shape {
            Shape::Array(length) => length,
            Shape::Number | Shape::Condition => 1,
        }
    }

    pub fn is_argument(&self) -> bool {
        matches!(self.role, Role::Input | Role::Output)
    }
}

impl Statement {
    /// Writes a tape's outputs to `targets`. `place` says where each of its variables is.
    pub fn assign(targets: Vec<Place>, tape: Tape, place: &dyn Fn(Var) -> Place) -> Self {
        let (mut tape, mut reads) = (tape, Vec::new());
        for step in &mut tape.steps {
            if let Step::Load(var) = step {
                reads.push(place(*var));
                *var = Var::Input(reads.len() - 1);
            }
        }
        Self::Assign(Assignment {
            reads,
            tape,
            targets,
        })
    }

    pub fn copy(targets: Vec<Place>, reads: Vec<Place>) -> Self {
        let loads = (0..reads.len()).map(|at| Step::Load(Var::Input(at)));
        Self::Assign(Assignment {
            tape: Tape::of_leaves(loads),
            reads,
            targets,
        })
    }

    pub fn set(targets: Vec<Place>, values: &[f64]) -> Self {
        let constants = values.iter().map(|&value| Step::Const(value.into()));
        Self::Assign(Assignment {
            reads: Vec::new(),
            tape: Tape::of_leaves(constants),
            targets,
        })
    }

    pub fn call(name: &str, arguments: &[&str]) -> Self {
        Self::call_into(None, name, arguments)
    }

    pub fn call_into(result: Option<&str>, name: &str, arguments: &[&str]) -> Self {
        Self::Call {
            name: name.into(),
            arguments: arguments.iter().map(|&name| name.into()).collect(),
            result: result.map(Into::into),
        }
    }

    pub fn branch(condition: &str, then: Vec<Self>, otherwise: Vec<Self>) -> Self {
        Self::If {
            condition: condition.into(),
            then,
            otherwise,
        }
    }

    /// This statement, and all that are inside it.
    pub fn flattened(&self) -> Vec<&Self> {
        let blocks: [&[Self]; 2] = match self {
            Self::If {
                then, otherwise, ..
            } => [then, otherwise],
            Self::For { body, .. } => [body, &[]],
            Self::Assign(_) | Self::Call { .. } => [&[], &[]],
        };
        let inner = blocks.into_iter().flatten().flat_map(Self::flattened);
        [self].into_iter().chain(inner).collect()
    }

    /// Whether it reads or writes a variable.
    pub fn mentions(&self, variable: &str) -> bool {
        self.flattened().iter().any(|statement| match statement {
            Self::Assign(Assignment { reads, targets, .. }) => {
                let mut places = reads.iter().chain(targets);
                places.any(|place| place.name == variable)
            }
            Self::If { condition, .. } => condition == variable,
            Self::For { .. } => false,
            Self::Call {
                arguments, result, ..
            } => arguments.iter().chain(result).any(|name| name == variable),
        })
    }
}

impl Procedure {
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.body.iter().flat_map(Statement::flattened)
    }

    pub fn callees(&self) -> impl Iterator<Item = &str> {
        self.statements().filter_map(|statement| match statement {
            Statement::Call { name, .. } => Some(name.as_str()),
            _ => None,
        })
    }

    pub fn arguments(&self) -> impl Iterator<Item = &Variable> {
        let all = self.variables.iter();
        all.filter(|variable| variable.is_argument())
    }

    pub fn result(&self) -> Option<&Variable> {
        let mut all = self.variables.iter();
        all.find(|variable| variable.role == Role::Result)
    }
}

impl Program {
    pub fn new(float: Float) -> Self {
        Self {
            float,
            memory: Vec::new(),
            procedures: Vec::new(),
        }
    }

    /// Adds a procedure. Each declared function in it becomes the table that the target reads, and
    /// empty arrays are left out, since C has none.
    pub fn define(
        &mut self,
        name: &str,
        doc: &str,
        mut variables: Vec<Variable>,
        mut body: Vec<Statement>,
    ) {
        let empty = Vec::from_iter(
            variables
                .extract_if(.., |own| own.length() == 0)
                .map(|own| own.name),
        );
        for_each_statement(&mut body, &mut |statement| match statement {
            Statement::Assign(assignment) => assignment.tape.tabulate(self.float),
            Statement::Call { arguments, .. } => arguments.retain(|name| !empty.contains(name)),
            _ => {}
        });
        self.procedures.push(Arc::new(Procedure {
            name: name.into(),
            doc: doc.into(),
            variables,
            body,
        }));
    }

    pub fn procedure(&self, name: &str) -> Option<&Procedure> {
        let mut all = self.procedures.iter().map(Arc::as_ref);
        all.find(|procedure| procedure.name == name)
    }

    /// Where a part of the memory is, in a list of all its entries.
    pub fn cells(&self, name: &str) -> std::ops::Range<usize> {
        let mut start = 0;
        for part in &self.memory {
            if part.name == name {
                return start..start + part.length();
            }
            start += part.length();
        }
        start..start
    }

    pub fn memory_length(&self) -> usize {
        self.memory.iter().map(Variable::length).sum()
    }
}

fn for_each_statement(body: &mut [Statement], change: &mut dyn FnMut(&mut Statement)) {
    for statement in body {
        change(statement);
        match statement {
            Statement::If {
                then, otherwise, ..
            } => {
                for_each_statement(then, change);
                for_each_statement(otherwise, change);
            }
            Statement::For { body, .. } => for_each_statement(body, change),
            Statement::Assign(_) | Statement::Call { .. } => {}
        }
    }
}
