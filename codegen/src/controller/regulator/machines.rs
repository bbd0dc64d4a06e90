//! Regulators side by side, each run as the emitted code runs it.

use std::ops::Range;

use sga_ir::lanes::set_lane;
use sga_ir::{Float, LANES, Lanes, Machine, Tape};
use sga_model::Model;

use super::assembly::Regulator;
use super::memory::Update;
use crate::controller::law::{Controller, Deployed, Evaluator, Law};

/// Where a regulator's gains come from.
#[derive(Clone, Copy)]
pub enum Gains<'a> {
    /// From the aim, by this program, as in `Regulator::step`.
    Live(&'a Tape),
    /// From the caller, lane by lane, as in `Regulator::step_with`.
    Given(&'a [Controller]),
}

impl<'a> Gains<'a> {
    /// Those of `Regulator::step`.
    pub fn of(deployed: &'a Deployed) -> Self {
        let precomputed = Self::Given(std::slice::from_ref(&deployed.precomputed));
        deployed.live.as_ref().map_or(precomputed, Self::Live)
    }
}

struct Stage<'a> {
    update: &'a Update,
    machine: Machine<'a>,
    outputs: Vec<Lanes>,
}

impl<'a> Stage<'a> {
    fn new(update: &'a Update, float: Float) -> Self {
        Self {
            update,
            machine: Machine::new(&update.program, float),
            outputs: vec![[0.0; LANES]; update.slots.len()],
        }
    }

    fn run(&mut self, memory: &mut [Lanes]) {
        self.machine.run(&[], memory, &mut self.outputs);
        for (&slot, output) in self.update.slots.iter().zip(&self.outputs) {
            memory[slot] = *output;
        }
    }
}

pub struct Regulators<'a> {
    regulator: &'a Regulator,
    pub memory: Vec<Lanes>,
    pub started: bool,
    admit: Stage<'a>,
    correct: Stage<'a>,
    prime: Stage<'a>,
    begin_prediction: Stage<'a>,
    advance: Stage<'a>,
    predict: Stage<'a>,
    /// The governor, and the machine from its aim to the gains.
    live: Option<(Stage<'a>, Machine<'a>)>,
    gains: Vec<Lanes>,
    law: Evaluator<'a>,
    pub inputs: Vec<Lanes>,
}

impl<'a> Regulators<'a> {
    pub fn new(model: &Model, regulator: &'a Regulator, law: &'a Law, gains: Gains<'a>) -> Self {
        let stage = |update| Stage::new(update, law.float);
        let mut regulators = Self {
            regulator,
            memory: regulator
                .fresh
                .iter()
                .map(|&value| [value; LANES])
                .collect(),
            started: false,
            admit: stage(&regulator.admit),
            correct: stage(&regulator.correct),
            prime: stage(&regulator.prime),
            begin_prediction: stage(&regulator.begin_prediction),
            advance: stage(&regulator.advance),
            predict: stage(&regulator.predict),
            live: None,
            gains: vec![[0.0; LANES]; law.feedback.prepare.outputs.len()],
            law: Evaluator::new(model, law),
            inputs: vec![[0.0; LANES]; model.inputs.len()],
        };
        match gains {
            Gains::Live(program) => {
                regulators.live = Some((stage(&regulator.govern), Machine::new(program, law.float)))
            }
            Gains::Given(controllers) => {
                regulators.admit = stage(&regulator.adopt);
                regulators.give(controllers);
            }
        }
        regulators
    }

    /// The controllers repeat until the lanes are full.
    pub fn give(&mut self, controllers: &[Controller]) {
        for (lane, controller) in (0..LANES).zip(controllers.iter().cycle()) {
            set_lane(&mut self.gains, lane, &controller.gains);
        }
        self.admit.machine.load_all(&self.gains);
        self.law.load_all(&self.gains);
    }

    pub fn set(&mut self, slots: &Range<usize>, lane: usize, values: &[f64]) {
        set_lane(&mut self.memory[slots.clone()], lane, values);
    }

    /// One tick, from the readings and the given parameters in the memory to `inputs`.
    pub fn step(&mut self) {
        let (slots, memory) = (&self.regulator.memory, &mut self.memory);
        self.admit.run(memory);
        self.correct.run(memory);
        if !std::mem::replace(&mut self.started, true) {
            self.prime.run(memory);
        }
        self.begin_prediction.run(memory);
        for late in 1..=slots.late_ticks() {
            memory.copy_within(slots.input(late), slots.acting.start);
            self.advance.run(memory);
        }
        if let Some((govern, interpolant)) = &mut self.live {
            govern.run(memory);
            interpolant.load_all(&memory[slots.aim.clone()]);
            interpolant.run(&[], &[], &mut self.gains);
            self.law.load_all(&self.gains);
        }
        self.law.run(&memory[slots.ahead.clone()], &mut self.inputs);
        memory[slots.newest()].copy_from_slice(&self.inputs);
        self.predict.run(memory);
    }
}
