//! What a run does besides integrating: it watches the constraints, and renews the state at each tick.

use sga_ir::lanes::{lanes, merge};
use sga_ir::{Float, Id, LANES, Lanes, Machine, Tape, Var};
use sga_model::{Model, Source};

/// A start that lies on a limit may pass it by this much rounding.
pub const ROUNDING: f64 = 1e-10;

#[derive(Clone)]
pub struct Monitor {
    /// The excesses of what must hold at a tick, and between ticks too. The others are -1.
    at_ticks: Machine,
    between: Machine,
    pub reads_inputs: bool,
    renewal: Option<Machine>,
    own_states: usize,
    /// The constraints that the user wrote come first, and only those can be breached.
    written: usize,
    /// For each constraint, its greatest excess so far.
    pub excesses: Vec<Lanes>,
    scratch: Vec<Lanes>,
}

impl Monitor {
    /// `None` if there is nothing to do.
    pub fn new(model: &Model) -> Option<Self> {
        let graph = &mut model.graph.clone();
        let (excesses, none) = (model.excesses(graph), graph.integer(-1));
        let deviation = graph.vars(Var::State, model.states.len());
        let renewed = model.renewed(graph, &deviation);
        let machine = |roots: &[Id]| Machine::new(&Tape::new(graph, roots), Float::F64);
        let only = |counts: fn(Source) -> bool| {
            let pairs = excesses.iter().zip(&model.constraints);
            machine(&Vec::from_iter(pairs.map(|(&excess, own)| {
                if counts(own.source) { excess } else { none }
            })))
        };
        (!excesses.is_empty() || renewed != deviation).then(|| Self {
            at_ticks: only(|_| true),
            between: only(|source| matches!(source, Source::State(_))),
            reads_inputs: model.constraints.iter().any(|own| own.uses_inputs),
            renewal: (renewed != deviation).then(|| machine(&renewed)),
            own_states: model.own_states,
            written: model.written_constraints().map(<[_]>::len).sum(),
            excesses: vec![[-1.0; LANES]; excesses.len()],
            scratch: vec![[0.0; LANES]; excesses.len().max(deviation.len())],
        })
    }

    pub fn load(&mut self, lane: usize, params: &[f64]) {
        for machine in [&mut self.at_ticks, &mut self.between]
            .into_iter()
            .chain(&mut self.renewal)
        {
            machine.load(lane, params);
        }
    }

    pub fn is_breached(&self, lane: usize) -> bool {
        self.excesses[..self.written]
            .iter()
            .any(|excess| excess[lane] > ROUNDING)
    }

    pub fn forget(&mut self, lane: usize) {
        self.excesses
            .iter_mut()
            .for_each(|excess| excess[lane] = -1.0);
    }

    /// Gives a quaternion length 1 in the `due` lanes, and notes the last inputs in those that `had` any.
    /// True if that may have changed the state.
    pub fn renew(
        &mut self,
        state: &mut [Lanes],
        inputs: &[Lanes],
        [due, had]: [[bool; LANES]; 2],
    ) -> bool {
        let Some(renewal) = self.renewal.as_mut().filter(|_| due.contains(&true)) else {
            return false;
        };
        let (own, all) = (self.own_states, renewal.outputs());
        renewal.run(state, inputs, &mut self.scratch[..all]);
        merge(&mut state[..own], &self.scratch[..own], &due);
        merge(
            &mut state[own..all],
            &self.scratch[own..all],
            &lanes!(l => due[l] && had[l]),
        );
        true
    }

    /// With the `inputs` of a tick that starts here, or else between ticks.
    pub fn watch(&mut self, state: &[Lanes], inputs: Option<&[Lanes]>, chosen: &[bool; LANES]) {
        if self.excesses.is_empty() || !chosen.contains(&true) {
            return;
        }
        let found = &mut self.scratch[..self.excesses.len()];
        match inputs {
            Some(inputs) => self.at_ticks.run(state, inputs, found),
            None => self.between.run(state, &[], found),
        }
        for (most, excess) in self.excesses.iter_mut().zip(found) {
            *most =
                lanes!(l => if chosen[l] & (excess[l] > most[l]) { excess[l] } else { most[l] });
        }
    }
}
