//! A finished design run as firmware runs it, for a caller that has the plant. States are absolute.

use sga_ir::lanes::get_lane;
use sga_ir::{LANES, Lanes};

use super::design::Design;
use crate::controller::law::{Controller, Evaluator};
use crate::controller::regulator::{Flag, Gains, Regulators};

/// A regulator's memory between ticks.
#[derive(Clone, Debug)]
pub struct Firmware {
    memory: Vec<Lanes>,
    started: bool,
    pub state: Vec<f64>,
    pub params: Vec<f64>,
    /// The flags that the last tick raised.
    pub status: Vec<&'static str>,
}

impl Firmware {
    /// The inputs for states that follow each other in one list.
    pub fn control(design: &Design, controller: &Controller, states: &[f64]) -> Vec<f64> {
        let mut law = Evaluator::new(&design.model, &design.deployed.law);
        law.load_all(&Vec::from_iter(
            controller.gains.iter().map(|&gain| [gain; LANES]),
        ));
        law.run_each(states)
    }

    /// `None` if the design has no regulator.
    pub fn new(design: &Design, guess: &[f64]) -> Option<Self> {
        let regulator = design.regulator.as_ref()?;
        let first = |(slot, &fresh): (usize, &f64)| {
            [regulator
                .memory
                .guessed(slot)
                .map_or(fresh, |axis| guess[axis]); LANES]
        };
        Some(Self {
            memory: regulator.fresh.iter().enumerate().map(first).collect(),
            started: false,
            state: guess.to_vec(),
            params: design.model.defaults(),
            status: Vec::new(),
        })
    }

    /// One tick of the design that it was made for.
    pub fn step(&mut self, design: &Design, readings: &[f64], params: &[f64]) -> Option<Vec<f64>> {
        let (regulator, deployed) = (design.regulator.as_ref()?, &design.deployed);
        let slots = &regulator.memory;
        let mut run = Regulators::new(&design.model, regulator, &deployed.law, Gains::of(deployed));
        (run.memory, run.started) = (std::mem::take(&mut self.memory), self.started);
        run.set(&slots.readings, 0, readings);
        run.set(&slots.given, 0, params);
        run.step();
        self.state = get_lane(&run.memory[slots.state.clone()], 0);
        let values = get_lane(&run.memory[slots.values.clone()], 0);
        for ((held, value), param) in self.params.iter_mut().zip(values).zip(&design.model.params) {
            let [low, high] = param.live_ends();
            *held = value.max(low).min(high);
        }
        let raised = Flag::ALL
            .into_iter()
            .filter(|&flag| run.memory[slots.flag(flag)][0] > 0.0);
        self.status = raised.map(Flag::name).collect();
        (self.memory, self.started) = (run.memory, true);
        Some(get_lane(&run.inputs, 0))
    }
}
