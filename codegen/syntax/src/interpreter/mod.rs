//! A symbolic interpreter of Rust. Floats and conditions are nodes of the graph; everything else is
//! concrete, so loops unroll and calls inline. What it does not know, it refuses.

mod arguments;
mod assign;
mod budget;
mod call;
mod constant;
mod control;
mod expr;
mod floats;
mod fork;
mod formulas;
mod hygiene;
mod inference;
mod integers;
mod items;
mod library;
mod literal;
mod methods;
mod operators;
mod paths;
mod pattern;
mod piecewise;
mod place;
mod scope;
mod sequences;
mod truth;
mod types;
mod value;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use budget::Budget;
use call::Callable;
pub use call::UserFunction;
pub use expr::ungrouped;
use fork::Forks;
use inference::Inference;
use scope::{Frame, Slot};
use sga_ir::{Declared, Graph, Id};
pub use truth::Truth;
pub use types::Ty;
pub use value::{Kind, Value};

use super::limits;
use super::module::Module;
use super::names::Sighting;
use crate::diagnostic::{Diagnostic, Location, Outcome};

/// Why an expression gave no value.
pub enum Stop {
    Error(Box<Diagnostic>),
    /// An error that is already on the list.
    Reported,
    Jump(Jump, Location),
}

pub enum Jump {
    Return(Value),
    Break,
    Continue,
}

pub type Flow<T> = Result<T, Stop>;

/// A value, and where it was written.
type Argument = (Value, Location);

impl From<Diagnostic> for Stop {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Error(Box::new(diagnostic))
    }
}

pub fn refuse<T>(
    at: impl Into<Location>,
    cause: impl Into<String>,
    fix: impl Into<String>,
) -> Flow<T> {
    Err(Diagnostic::new(at, cause).help(fix).into())
}

pub struct Interpreter<'a> {
    pub graph: Graph,
    pub sightings: Vec<Sighting>,
    locations: HashMap<Id, Location>,
    /// Every variable and set of items so far. Nothing is freed, so closures can refer to them.
    slots: Vec<Slot<'a>>,
    frame: Frame,
    callables: Vec<Callable<'a>>,
    /// The return type of the function that is running.
    returns: Rc<Ty>,
    /// By the address of their expression; `None` while one is being evaluated.
    constants: HashMap<*const syn::Expr, Option<Value>>,
    /// The literals so far, which a loop would otherwise parse again and again.
    decimals: HashMap<String, Id>,
    /// Variables in slots below this cannot be assigned to.
    frozen: usize,
    forks: Forks,
    integers: Inference,
    /// Names that come both from a macro and from its caller.
    mixed_names: HashSet<String>,
    budget: Budget,
    errors: Vec<Diagnostic>,
}

impl<'a> Interpreter<'a> {
    pub fn new(
        module: &'a Module,
        tokens: &proc_macro2::TokenStream,
        mut errors: Vec<Diagnostic>,
    ) -> Self {
        let items = items::of_module(module, &mut errors);
        Self {
            graph: Graph::default(),
            sightings: Vec::new(),
            locations: HashMap::new(),
            slots: vec![Slot::root(items)],
            frame: Frame::default(),
            callables: Vec::new(),
            returns: Rc::new(Ty::Any),
            constants: HashMap::new(),
            decimals: HashMap::new(),
            frozen: 0,
            forks: Forks::default(),
            integers: Inference::default(),
            mixed_names: hygiene::mixed_names(tokens),
            budget: Budget::default(),
            errors,
        }
    }

    /// Goes on with an empty graph, in which the declared functions can be called.
    pub fn restart(&mut self, declared: Vec<Arc<Declared>>) {
        self.graph = Graph::default();
        self.graph.declared = declared;
        self.sightings.clear();
        self.locations.clear();
        self.constants.clear();
        self.decimals.clear();
        self.forks = Forks::default();
        self.budget.forget_graph();
    }

    /// Runs one independent part of the problem, in the module's scope, and notes its error.
    pub fn attempt<T>(&mut self, part: impl FnOnce(&mut Self) -> Flow<T>) -> Option<T> {
        self.resume();
        let result = self.contain(|this| this.within(Frame::default(), part));
        self.recover(result).ok().flatten()
    }

    /// Runs a part that no jump may leave.
    fn contain<T>(&mut self, part: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        let first = self.jumps_put_off();
        let result = part(self);
        let stray = self.stray_jump(first);
        match result.and_then(|value| stray.map(|()| value)) {
            Err(Stop::Jump(_, at)) => refuse(
                at,
                "there is no loop or function to leave here",
                "remove it",
            ),
            flow => flow,
        }
    }

    /// Notes an error, so that the caller can look for more.
    fn recover<T>(&mut self, flow: Flow<T>) -> Flow<Option<T>> {
        match flow {
            Ok(value) => return Ok(Some(value)),
            Err(Stop::Error(error)) => self.report(*error),
            Err(Stop::Reported) => {}
            Err(jump) => return Err(jump),
        }
        Ok(None)
    }

    fn report(&mut self, error: Diagnostic) {
        self.budget.count_error();
        // Spans cannot be compared, but their descriptions can.
        let place = |error: &Diagnostic| format!("{:?}", error.location);
        let same =
            |other: &Diagnostic| other.message == error.message && place(other) == place(&error);
        if !self.errors.iter().take(limits::ERRORS).any(same) {
            self.errors.push(error);
        }
    }

    /// Reads every entry, even after one has failed.
    pub fn all<E, T>(
        &mut self,
        entries: impl IntoIterator<Item = E>,
        mut read: impl FnMut(&mut Self, E) -> Flow<T>,
    ) -> Flow<Vec<T>> {
        let mut results = Vec::new();
        for entry in entries {
            let result = read(self, entry);
            results.push(self.recover(result)?);
            self.check_running()?;
        }
        results
            .into_iter()
            .collect::<Option<_>>()
            .ok_or(Stop::Reported)
    }

    /// The graph and where its nodes were written, unless there was any error.
    pub fn finish(mut self) -> Outcome<(Graph, HashMap<Id, Location>)> {
        if self.errors.is_empty() {
            self.errors.extend(self.integers.overflows());
        }
        if self.errors.is_empty() {
            return Ok((self.graph, self.locations));
        }
        self.errors.truncate(limits::ERRORS);
        Err(self.errors)
    }
}
