//! Regulators side by side, each run as firmware runs it: through its program's entry points.

use std::sync::Arc;

use sga_ir::lanes::{get_lane, set_lane};
use sga_ir::{LANES, Lanes, Machine, Program};
use sga_model::Model;

use crate::controller::law::{Controller, Law};
use crate::controller::regulator::{START, STEP, STEP_WITH};

/// Where a regulator's gains come from.
#[derive(Clone, Copy)]
pub enum Gains<'a> {
    /// From its own program, as in `Regulator::step`.
    Own,
    /// From the caller, lane by lane, as in `Regulator::step_with`.
    Given(&'a [Controller]),
}

#[derive(Clone)]
pub struct Regulators {
    pub program: Arc<Program>,
    machine: Machine,
    pub memory: Vec<Lanes>,
    /// The readings, and then the parameters.
    pub arguments: Vec<Lanes>,
    sensors: usize,
    /// The inputs, and then the next memory.
    results: Vec<Lanes>,
}

impl Regulators {
    /// Each starts from the set-point, with the default parameters.
    pub fn new(model: &Model, law: &Law, gains: Gains) -> Self {
        let (program, cells) = (law.program.clone(), law.program.memory_length());
        let machine = match gains {
            Gains::Own => Machine::of_procedure(&program, STEP, 0, cells),
            Gains::Given(_) => Machine::of_procedure(&program, STEP_WITH, law.gain_count(), cells),
        };
        let arguments = [vec![0.0; model.sensors.len()], model.defaults()].concat();
        let mut regulators = Self {
            program,
            memory: Vec::new(),
            arguments: arguments.into_iter().map(|value| [value; LANES]).collect(),
            sensors: model.sensors.len(),
            results: vec![[0.0; LANES]; machine.outputs()],
            machine,
        };
        let fresh = regulators.fresh(model.own(&model.setpoint)).into_iter();
        regulators.memory = fresh.map(|value| [value; LANES]).collect();
        if let Gains::Given(controllers) = gains {
            regulators.give(controllers);
        }
        regulators
    }

    fn fresh(&self, guess: &[f64]) -> Vec<f64> {
        let mut memory = vec![0.0; self.program.memory_length()];
        self.program.run(START, guess, &mut memory);
        memory
    }

    pub fn start(&mut self, lane: usize, guess: &[f64]) {
        let fresh = self.fresh(guess);
        set_lane(&mut self.memory, lane, &fresh);
    }

    /// The controllers repeat until the lanes are full.
    pub fn give(&mut self, controllers: &[Controller]) {
        for (lane, controller) in (0..LANES).zip(controllers.iter().cycle()) {
            self.machine.load(lane, &controller.gains);
        }
    }

    pub fn readings(&mut self) -> &mut [Lanes] {
        &mut self.arguments[..self.sensors]
    }

    pub fn params(&mut self) -> &mut [Lanes] {
        &mut self.arguments[self.sensors..]
    }

    /// One lane of a part of the memory.
    pub fn part(&self, name: &str, lane: usize) -> Vec<f64> {
        get_lane(&self.memory[self.program.cells(name)], lane)
    }

    pub fn step(&mut self) {
        (self.machine).run(&self.memory, &self.arguments, &mut self.results);
        let inputs = self.inputs().len();
        self.memory.copy_from_slice(&self.results[inputs..]);
    }

    /// Those of the last tick.
    pub fn inputs(&self) -> &[Lanes] {
        &self.results[..self.results.len() - self.memory.len()]
    }
}
