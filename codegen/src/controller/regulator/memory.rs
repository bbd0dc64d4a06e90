//! All that a regulator reads and keeps, as one list of slots, and the updates of those.

use std::ops::Range;

use sga_ir::program::{Place, Role, Shape, Variable};
use sga_ir::{Float, Graph, Id, Point, Tape, Var};
use sga_model::Model;

use crate::controller::law::param_names;

/// Parts of the memory in a program. The status has an entry for each [`Flag`], which is 0 or 1.
pub const STATE: &str = "state";
pub const STATUS: &str = "status";
pub const STARTED: &str = "started";
pub const PREDICTED: &str = "predicted";
pub const SENT: &str = "sent";

/// What a tick tells the firmware. Each is a field of the runtime's `Status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    Missing,
    Unexplained,
    Clamped,
    Restarted,
}

impl Flag {
    pub const ALL: [Self; 4] = [
        Self::Missing,
        Self::Unexplained,
        Self::Clamped,
        Self::Restarted,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Missing => "missing",
            Self::Unexplained => "unexplained",
            Self::Clamped => "clamped",
            Self::Restarted => "restarted",
        }
    }
}

/// The slots of each part.
#[derive(Clone, Debug)]
pub struct Memory {
    /// The inputs that the prediction is passing through: those of [`Self::sent`] that its loop is at.
    pub acting: Range<usize>,
    /// What the caller passed.
    pub readings: Range<usize>,
    pub given: Range<usize>,
    /// The states and then the estimated parameters, before this tick's readings and after them.
    pub estimate: Range<usize>,
    /// The factors of its covariance, if there is a filter. `U` is above its diagonal, by columns.
    pub upper: Range<usize>,
    pub diagonal: Range<usize>,
    /// For each sensor, how many readings in a row the model could not explain.
    pub suspicion: Range<usize>,
    /// The parameters as the model takes them, and as the law does.
    pub values: Range<usize>,
    pub aim: Range<usize>,
    /// The state at this tick, and when this tick's input will act.
    pub state: Range<usize>,
    pub ahead: Range<usize>,

    /// The inputs that may still act, oldest first, and last this tick's.
    pub sent: Range<usize>,
    flags: Range<usize>,
    /// 0 until the first tick.
    started: Range<usize>,
}

impl Memory {
    pub fn new(model: &Model) -> Self {
        let (n, m, params) = (model.states.len(), model.inputs.len(), model.params.len());
        let estimates = n + model.estimated().len();
        let filtered = usize::from(model.options.noise.is_some());
        let mut end = 0;
        let mut next = |length: usize| {
            end += length;
            end - length..end
        };
        Self {
            acting: next(m),
            readings: next(model.sensors.len()),
            given: next(params),
            estimate: next(estimates),
            upper: next(filtered * estimates * (estimates - 1) / 2),
            diagonal: next(filtered * estimates),
            suspicion: next(filtered * model.sensors.len()),
            values: next(params),
            aim: next(params),
            state: next(n),
            ahead: next(n),

            sent: next((model.delay.ticks + 2) * m),
            flags: next(Flag::ALL.len()),
            started: next(1),
        }
    }

    pub fn slots(&self) -> usize {
        self.started.end
    }

    /// The slots that last from one tick to the next.
    pub fn kept(&self) -> Range<usize> {
        self.estimate.start..self.slots()
    }

    fn parts(&self) -> [(&'static str, &Range<usize>); 13] {
        [
            ("readings", &self.readings),
            ("params", &self.given),
            ("estimate", &self.estimate),
            ("covariance_u", &self.upper),
            ("covariance_d", &self.diagonal),
            ("outliers", &self.suspicion),
            ("values", &self.values),
            ("aim", &self.aim),
            (STATE, &self.state),
            (PREDICTED, &self.ahead),
            (SENT, &self.sent),
            (STATUS, &self.flags),
            (STARTED, &self.started),
        ]
    }

    /// Where a slot is in the program.
    pub fn place(&self, slot: usize) -> Place {
        match self.parts().iter().find(|(_, slots)| slots.contains(&slot)) {
            Some((name, slots)) => Place::new(name, slot - slots.start),
            None => Place::new(SENT, self.acting.len() + slot).stepping(&[self.acting.len()]),
        }
    }

    /// The program's memory.
    pub fn variables(&self, model: &Model) -> Vec<Variable> {
        let params = param_names(model);
        let prefixed = |prefix: &str, names: &[String]| {
            Vec::from_iter(
                names
                    .iter()
                    .map(|name| format!("{prefix}_{}", name.trim_start_matches('_'))),
            )
        };
        let found = Vec::from_iter(model.estimated().into_iter().map(|at| params[at].clone()));
        let variable = |(name, slots): (&str, &Range<usize>)| {
            let labels = match name {
                "estimate" => [model.states.clone(), prefixed("estimated", &found)].concat(),
                "values" => params.clone(),
                "aim" => prefixed("aimed", &params),
                STATE | PREDICTED => model.states.clone(),
                _ => Vec::new(),
            };
            Variable::new(name, Role::Memory, Shape::Array(slots.len())).labelled(&labels)
        };
        let kept = self
            .parts()
            .into_iter()
            .filter(|(_, slots)| !slots.is_empty() && self.kept().contains(&slots.start));
        kept.map(variable).collect()
    }

    pub fn flag(&self, flag: Flag) -> usize {
        self.flags.start + flag as usize
    }

    /// The state whose first guess a slot starts with.
    pub fn guessed(&self, slot: usize) -> Option<usize> {
        let axes = [&self.estimate, &self.state].map(|part| slot.checked_sub(part.start));
        axes.into_iter()
            .flatten()
            .find(|&axis| axis < self.state.len())
    }

    /// One entry of [`Self::sent`].
    pub fn input(&self, at: usize) -> Range<usize> {
        let start = self.sent.start + at * self.acting.len();
        start..start + self.acting.len()
    }

    /// The whole ticks of the delay.
    pub fn late_ticks(&self) -> usize {
        self.sent.len() / self.acting.len() - 2
    }

    pub fn newest(&self) -> Range<usize> {
        self.input(self.late_ticks() + 1)
    }
}

/// Assignments that all happen at once. The tape reads the slots as its inputs.
#[derive(Clone, Debug)]
pub struct Update {
    pub tape: Tape,
    /// Where each output goes.
    pub slots: Vec<usize>,
}

impl Update {
    pub fn apply(&self, memory: &mut [f64]) {
        let point = Point {
            inputs: memory,
            ..Point::default()
        };
        for (&slot, value) in self.slots.iter().zip(self.tape.run(Float::F64, point)) {
            memory[slot] = value;
        }
    }
}

/// An update being written.
pub struct Draft<'a> {
    pub model: &'a Model,
    pub memory: &'a Memory,
    pub graph: Graph,
    assignments: Vec<(usize, Id)>,
}

impl<'a> Draft<'a> {
    pub fn new(model: &'a Model, memory: &'a Memory) -> Self {
        Self {
            model,
            memory,
            graph: model.graph.clone(),
            assignments: Vec::new(),
        }
    }

    pub fn read(&mut self, slots: &Range<usize>) -> Vec<Id> {
        slots
            .clone()
            .map(|slot| self.graph.var(Var::Input(slot)))
            .collect()
    }

    pub fn write(&mut self, slots: &Range<usize>, values: &[Id]) {
        self.assignments
            .extend(slots.clone().zip(values.iter().copied()));
    }

    pub fn flag(&mut self, flag: Flag) -> Id {
        self.graph.var(Var::Input(self.memory.flag(flag)))
    }

    pub fn set_flag(&mut self, flag: Flag, value: Id) {
        self.assignments.push((self.memory.flag(flag), value));
    }

    /// Expressions of the model, at these states, inputs and parameters.
    pub fn at(&mut self, ids: &[Id], states: &[Id], inputs: &[Id], params: &[Id]) -> Vec<Id> {
        self.graph.substitute(ids, &|var| match var {
            Var::State(at) => Some(states[at]),
            Var::Input(at) => Some(inputs[at]),
            Var::Param(at) => Some(params[at]),
        })
    }

    pub fn setpoint(&mut self, params: &[Id]) -> Vec<Id> {
        self.at(&self.model.plant.setpoint, &[], &[], params)
    }

    /// A state with each angle within half a turn of zero.
    pub fn wrapped(&mut self, state: &[Id]) -> Vec<Id> {
        let wraps = self
            .model
            .options
            .wrap
            .iter()
            .chain(std::iter::repeat(&false));
        let each = |(&x, &wraps): (&Id, &bool)| match wraps {
            true => self.graph.call(sga_ir::Function::Wrap, x),
            false => x,
        };
        state.iter().zip(wraps).map(each).collect()
    }

    pub fn finish(mut self) -> Update {
        let graph = &mut self.graph;
        self.assignments
            .retain(|&(slot, id)| id != graph.var(Var::Input(slot)));
        let (slots, roots): (Vec<usize>, Vec<Id>) = self.assignments.into_iter().unzip();
        Update {
            tape: Tape::new(&self.graph, &roots),
            slots,
        }
    }
}
