//! All that a regulator reads and keeps, as one list of slots, and the updates of those.

use std::ops::Range;

use sga_ir::program::{Place, Role, Shape, Variable};
use sga_ir::{Float, Graph, Id, Point, Program, Tape, Var};
use sga_model::Model;

use super::settings::Settings;
use crate::controller::law::param_names;

/// Parts of the memory in a program. The status has an entry for each [`Flag`], which is 0 or 1.
pub const STATE: &str = "state";
pub const STATUS: &str = "status";
pub const PREDICTED: &str = "predicted";
pub const SENT: &str = "sent";
pub const AIM: &str = "aim";

/// What a tick tells the firmware. Each is a field of the runtime's `Status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flag {
    Missing,
    Unexplained,
    Clamped,
    Restarted,
    Limited,
}

impl Flag {
    /// Those that a program has, which are fewer in an older design file.
    pub fn of(program: &Program) -> &'static [Self] {
        &Self::ALL[..program.cells(STATUS).len().min(Self::ALL.len())]
    }

    const ALL: [Self; 5] = [
        Self::Missing,
        Self::Unexplained,
        Self::Clamped,
        Self::Restarted,
        Self::Limited,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Missing => "missing",
            Self::Unexplained => "unexplained",
            Self::Clamped => "clamped",
            Self::Restarted => "restarted",
            Self::Limited => "limited",
        }
    }
}

/// The slots of each part. Those that a regulator does not need are empty.
#[derive(Clone, Debug)]
pub struct Memory {
    /// The inputs that the prediction is passing through: those of [`Self::sent`] that its loop is at.
    pub acting: Range<usize>,
    /// What the caller passed.
    pub readings: Range<usize>,
    pub given: Range<usize>,
    /// The states and then the estimated parameters, before this tick's readings and after them.
    pub estimate: Range<usize>,
    /// The parameters as the model takes them, and as the law does.
    pub values: Range<usize>,
    pub aim: Range<usize>,
    /// The state at this tick, and what the law is given: that when this tick's input will act, and any
    /// last inputs.
    pub state: Range<usize>,
    pub ahead: Range<usize>,
    /// The state at the next tick, where the prediction passes through it.
    pub next: Range<usize>,
    /// The inputs that may still act, oldest first, and last this tick's.
    pub sent: Range<usize>,
    flags: Range<usize>,
    /// The size of each sensor's innovation at this tick, and then at the two before.
    pub surprises: Range<usize>,
    /// For each target, the least and the most that the last tick's state let it move from where it is.
    pub room: Range<usize>,
    /// The ticks since the filter started from `guess`, and how often it has had to start again.
    pub age: Range<usize>,
    pub retries: Range<usize>,
    /// A steady filter's numbers for its present stage, or the extended one's gates.
    pub kalman: Range<usize>,
    /// The factors of the extended filter's covariance. `U` is above its diagonal, by columns.
    pub upper: Range<usize>,
    pub diagonal: Range<usize>,
    pub guess: Range<usize>,
}

impl Memory {
    pub fn new(model: &Model, settings: &Settings) -> Self {
        let (n, m, params) = (model.own_states, model.inputs.len(), model.params.len());
        let (estimates, sensors) = (n + model.estimated().len(), model.sensors.len());
        let extended = usize::from(settings.is_extended());
        let size = extended * (estimates + settings.felt_inputs(model).len());
        let passes_next = extended == 0 && model.delay.ticks > 0 && model.delay.rest == 0.0;
        let kalman = settings
            .steady
            .as_ref()
            .map(|own| own.varying_numbers().len());
        let mut end = 0;
        let mut next = |length: usize| {
            end += length;
            end - length..end
        };
        Self {
            acting: next(m),
            readings: next(sensors),
            given: next(params),
            estimate: next(estimates),
            values: next(params),
            aim: next(params),
            state: next(n),
            ahead: next(model.states.len()),
            next: next(n * usize::from(passes_next)),
            sent: next((model.delay.ticks + 2) * m),
            flags: next(Flag::ALL.len()),
            surprises: next(3 * sensors),
            room: next(2 * model.targets().len()),
            age: next(1),
            retries: next(1),
            kalman: next(kalman.unwrap_or(extended * sensors)),
            upper: next(size * size.saturating_sub(1) / 2),
            diagonal: next(size),
            guess: next(n),
        }
    }

    pub fn slots(&self) -> usize {
        self.guess.end
    }

    /// The slots that last from one tick to the next.
    pub fn kept(&self) -> Range<usize> {
        self.estimate.start..self.slots()
    }

    fn parts(&self) -> [(&'static str, &Range<usize>); 18] {
        [
            ("readings", &self.readings),
            ("params", &self.given),
            ("estimate", &self.estimate),
            ("values", &self.values),
            (AIM, &self.aim),
            (STATE, &self.state),
            (PREDICTED, &self.ahead),
            ("next_state", &self.next),
            (SENT, &self.sent),
            (STATUS, &self.flags),
            ("innovations", &self.surprises),
            ("room", &self.room),
            ("age", &self.age),
            ("retries", &self.retries),
            ("kalman", &self.kalman),
            ("covariance_u", &self.upper),
            ("covariance_d", &self.diagonal),
            ("first_guess", &self.guess),
        ]
    }

    /// Where a slot is in the program.
    pub fn place(&self, slot: usize) -> Place {
        let (m, passed) = (self.acting.len(), 1 + usize::from(!self.next.is_empty()));
        match self.parts().iter().find(|(_, slots)| slots.contains(&slot)) {
            Some((name, slots)) => Place::new(name, slot - slots.start),
            None => Place::new(SENT, passed * m + slot).stepping(&[m]),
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
                "estimate" => [model.own(&model.states), &prefixed("estimated", &found)].concat(),
                "values" => params.clone(),
                AIM => prefixed("aimed", &params),
                STATE | PREDICTED => model.states[..slots.len()].to_vec(),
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

    pub fn restarted(&self) -> Range<usize> {
        self.flag(Flag::Restarted)..self.flag(Flag::Restarted) + 1
    }

    pub fn covariance(&self) -> Range<usize> {
        self.upper.start..self.diagonal.end
    }

    /// Those of so many ticks ago.
    pub fn innovations(&self, age: usize) -> Range<usize> {
        let start = self.surprises.start + age * self.readings.len();
        start..start + self.readings.len()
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
    pub settings: &'a Settings,
    pub memory: &'a Memory,
    pub graph: Graph,
    assignments: Vec<(usize, Id)>,
}

impl<'a> Draft<'a> {
    pub fn new(model: &'a Model, settings: &'a Settings, memory: &'a Memory) -> Self {
        Self {
            model,
            settings,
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

    /// The tape of a condition on the memory.
    pub fn condition(mut self, build: impl FnOnce(&mut Self) -> Id) -> Tape {
        let condition = build(&mut self);
        Tape::new(&self.graph, &[condition])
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
