//! A finished design run as firmware runs it, for a caller that has the plant. States are absolute.

use sga_ir::Machine;
use sga_ir::lanes::{get_lane, set_lane};

use super::closed_loop::Analysis;
use crate::controller::law::{Controller, LAW, run_each, with_defaults};
use crate::controller::regulator::{APPLIED, ESTIMATES, Flag, STATE, STATUS};
use crate::verify::simulate::{Gains, Regulators};

/// The generated `control`, for one value of the parameters.
pub struct FirmwareLaw {
    machine: Machine,
    pub controller: Controller,
}

impl FirmwareLaw {
    /// `None` if the retune fails.
    pub fn new(design: &Analysis, params: &[f64]) -> Option<Self> {
        let (law, controller) = (
            &design.deployed.law,
            design.deployed.controller(&design.model, params)?,
        );
        let machine = match params == design.model.defaults() {
            true => Machine::of_procedure(&law.program, with_defaults(LAW), 0, 0),
            false => Machine::of_procedure(&law.program, LAW, law.gain_count(), 0),
        };
        Some(Self {
            machine,
            controller,
        })
    }

    /// The inputs for states that follow each other in one list.
    pub fn control(&self, states: &[f64]) -> Vec<f64> {
        let states = states.chunks(self.controller.operating_point.setpoint.len());
        run_each(&mut self.machine.clone(), &self.controller.gains, states).concat()
    }
}

/// The generated `Regulator`.
#[derive(Clone)]
pub struct FirmwareRegulator(Regulators);

impl FirmwareRegulator {
    /// `None` if the design has no regulator.
    pub fn new(design: &Analysis, guess: &[f64]) -> Option<Self> {
        design.has_regulator().then(|| {
            let mut regulators = Regulators::new(&design.model, &design.deployed.law, Gains::Own);
            regulators.start(0, guess);
            Self(regulators)
        })
    }

    pub fn step(&mut self, readings: &[f64], params: &[f64]) -> Vec<f64> {
        set_lane(self.0.readings(), 0, readings);
        set_lane(self.0.params(), 0, params);
        self.0.step();
        get_lane(self.0.inputs(), 0)
    }

    /// False if the design file is too old to have this.
    pub fn applied(&mut self, inputs: &[f64]) -> bool {
        let (program, mut memory) = (self.0.program.clone(), self.memory());
        let has_it = program.procedure(APPLIED).is_some();
        if has_it {
            program.run(APPLIED, inputs, &mut memory);
            self.resume(&memory);
        }
        has_it
    }

    pub fn state(&self) -> Vec<f64> {
        self.0.part(STATE, 0)
    }

    pub fn params(&self) -> Vec<f64> {
        (self.0.program).run(ESTIMATES, &[], &mut self.memory())
    }

    pub fn memory(&self) -> Vec<f64> {
        get_lane(&self.0.memory, 0)
    }

    /// Goes on from the memory of another.
    pub fn resume(&mut self, memory: &[f64]) {
        set_lane(&mut self.0.memory, 0, memory);
    }

    /// The flags that the last tick raised.
    pub fn status(&self) -> Vec<&'static str> {
        let flags = Flag::of(&self.0.program).iter().zip(self.0.part(STATUS, 0));
        flags
            .filter(|&(_, raised)| raised > 0.0)
            .map(|(flag, _)| flag.name())
            .collect()
    }
}
