//! A law as the simulator and the printers get it: a program, and the way to its gains.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use sga_ir::lanes::{get_lane, lanes, set_lane};
use sga_ir::print::{Estimate, Processor};
use sga_ir::{Float, LANES, Lanes, Machine, Program, Tape};
use sga_model::Model;

use super::envelope::Envelope;
use super::feedback::GainMap;
use super::fitted::DEMAND;
use super::live::{self, INTERPOLATE};
use super::operating_point::OperatingPoint;
use super::program::{self, Builder, DEVIATE, GAINS, LAW, PULL, Parts, with_defaults};

/// The code of a controller, which is the same for all values of the parameters.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Law {
    pub program: Arc<Program>,
    pub gain_map: Arc<GainMap>,
    #[serde(skip)]
    machine: OnceLock<Machine>,
}

/// A law's gains for one value of the parameters.
#[derive(Clone, Debug)]
pub struct Controller {
    pub operating_point: Arc<OperatingPoint>,
    pub gains: Vec<f64>,
}

impl Law {
    pub fn new(model: &Model, parts: Parts) -> Self {
        Self {
            program: Arc::new(program::build(model, parts)),
            gain_map: parts.feedback.gain_map.clone(),
            machine: OnceLock::new(),
        }
    }

    /// The same law with further procedures.
    pub fn extended(&self, extend: impl FnOnce(&mut Program)) -> Self {
        let mut law = Self {
            machine: OnceLock::new(),
            ..self.clone()
        };
        extend(Arc::make_mut(&mut law.program));
        law
    }

    /// With all that the generated code has of it. `visited` are the states that the check covers,
    /// `gains` those of the default parameters, and `live` the tape from the parameters to any.
    pub fn completed(
        &self,
        model: &Model,
        visited: &Envelope,
        gains: &[f64],
        live: Option<Tape>,
    ) -> Self {
        self.extended(|program| {
            let mut builder = Builder {
                model,
                program: program.clone(),
                gains: gains.len(),
            };
            builder.covers(visited);
            *program = builder.program;
            program.bind(GAINS, gains, &|name| with_defaults(name).into());
            if let Some(tape) = live {
                live::add(program, model, tape);
            }
        })
    }

    pub fn float(&self) -> Float {
        self.program.float
    }

    pub fn gain_count(&self) -> usize {
        self.gain_map.prepare.outputs.len()
    }

    pub fn is_fitted(&self) -> bool {
        self.program.procedure(DEMAND).is_some()
    }

    pub fn is_live(&self) -> bool {
        self.program.procedure(INTERPOLATE).is_some()
    }

    pub fn has_regulator(&self) -> bool {
        !self.program.memory.is_empty()
    }

    /// Of one step inside the envelope.
    pub fn operations(&self) -> usize {
        self.program.operations(LAW) - self.program.operations(PULL)
    }

    /// Of such a step on a Cortex-M4F, for a law that has been completed.
    pub fn cycles(&self) -> usize {
        let estimate = Estimate::new(&self.program, Processor::CortexM4f);
        estimate.map_or(0, |own| {
            own.cycles(with_defaults(LAW), &[with_defaults(PULL)])
        })
    }

    /// The gains are computed in `float`, and rounded to the law's.
    pub fn controller(
        &self,
        operating_point: &Arc<OperatingPoint>,
        float: Float,
        solution: &[f64],
    ) -> Controller {
        let gains = self.gain_map.prepare.run_on(float, solution).into_iter();
        Controller {
            operating_point: operating_point.clone(),
            gains: gains.map(|gain| self.float().round(gain)).collect(),
        }
    }
}

/// A law's registers, with a controller in each lane. It is given deviations.
pub struct Evaluator {
    machine: Machine,
    /// Each lane's set-point, if the law takes states.
    setpoint: Option<Vec<Lanes>>,
    states: Vec<Lanes>,
}

impl Evaluator {
    pub fn new(model: &Model, law: &Law) -> Self {
        let machine = || Machine::of_procedure(&law.program, LAW, law.gain_count(), 0);
        let states = vec![[0.0; LANES]; model.states.len()];
        Self {
            machine: law.machine.get_or_init(machine).clone(),
            setpoint: law.program.procedure(DEVIATE).map(|_| states.clone()),
            states,
        }
    }

    pub fn load(&mut self, lane: usize, controller: &Controller) {
        if let Some(setpoint) = &mut self.setpoint {
            set_lane(setpoint, lane, &controller.operating_point.setpoint);
        }
        self.machine.load(lane, &controller.gains);
    }

    /// Changes the arithmetic, since differences of rounded inputs would be noise.
    pub fn compute_in(&mut self, float: Float) {
        self.machine.float = float;
    }

    pub fn run(&mut self, deviations: &[Lanes], inputs: &mut [Lanes]) {
        let Some(setpoint) = &self.setpoint else {
            return self.machine.run(&[], deviations, inputs);
        };
        for ((state, x), centre) in self.states.iter_mut().zip(deviations).zip(setpoint) {
            *state = lanes!(l => x[l] + centre[l]);
        }
        self.machine.run(&[], &self.states, inputs);
    }
}

/// A machine's outputs at each of some points, with the same gains for all.
pub fn run_each<'a>(
    machine: &mut Machine,
    gains: &[f64],
    points: impl Iterator<Item = &'a [f64]>,
) -> Vec<Vec<f64>> {
    (0..LANES).for_each(|lane| machine.load(lane, gains));
    let mut outputs = vec![[0.0; LANES]; machine.outputs()];
    let mut results = Vec::new();
    for batch in Vec::from_iter(points).chunks(LANES) {
        let mut inputs = vec![[0.0; LANES]; batch[0].len()];
        for (lane, point) in batch.iter().enumerate() {
            set_lane(&mut inputs, lane, point);
        }
        machine.run(&[], &inputs, &mut outputs);
        results.extend((0..batch.len()).map(|lane| get_lane(&outputs, lane)));
    }
    results
}
