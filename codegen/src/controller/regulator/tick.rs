//! A regulator's tick as procedures, around those of a law.

use sga_ir::program::{Place, Role, Shape, Statement, Variable};
use sga_ir::{Graph, Op, Program, Tape, Var};
use sga_model::Model;

use super::assembly::Regulator;
use super::memory::{PREDICTED, SENT, STARTED, Update};
use crate::controller::law::{GAINS, INTERPOLATE, LAW, Law, PULL, param_names, with_defaults};

/// From a guess of the state to a fresh memory.
pub const START: &str = "start";
/// From the readings and the parameters to the inputs.
pub const STEP: &str = "step";
/// From a law's gains and the readings to the inputs. Nothing is governed.
pub const STEP_WITH: &str = "step_with";
/// To the parameters of the last tick, within their ranges.
pub const ESTIMATES: &str = "estimates";
/// What only the first tick runs.
pub const PRIME: &str = "prime";

/// Of a tick after the first, inside the envelope.
pub fn tick_operations(law: &Law) -> usize {
    let [whole, first, outer] = [STEP, PRIME, PULL].map(|name| law.program.operations(name));
    let outer = if law.is_live() {
        outer
    } else {
        law.program.operations(with_defaults(PULL))
    };
    whole - first - outer
}

impl Regulator {
    /// The law's program with this regulator in it. The law must have been completed.
    pub fn around(&self, model: &Model, law: &Law) -> Law {
        law.extended(|program| {
            program.memory = self.memory.variables(model);
            self.define_start(model, program);
            self.define_stages(model, program, law.gain_count());
            self.define_steps(model, program, law);
            self.define_estimates(model, program);
        })
    }

    fn assign(&self, update: &Update) -> Statement {
        let targets = update.slots.iter().map(|&slot| self.memory.place(slot));
        Statement::assign(targets.collect(), update.tape.clone(), &|var| match var {
            Var::Param(at) => Place::new(GAINS, at),
            Var::Input(slot) | Var::State(slot) => self.memory.place(slot),
        })
    }

    fn define_start(&self, model: &Model, program: &mut Program) {
        let graph = &mut Graph::default();
        let slots = self.memory.kept();
        let first = Vec::from_iter(slots.clone().map(|slot| match self.memory.guessed(slot) {
            Some(axis) => graph.var(Var::State(axis)),
            None => graph.float(self.fresh[slot]),
        }));
        let targets = slots.map(|slot| self.memory.place(slot)).collect();
        program.define(
            START,
            "Starts afresh, from a guess of the state.",
            vec![Variable::input("guess", model.states.len())],
            vec![Statement::assign(
                targets,
                Tape::new(graph, &first),
                &|var| Place::new("guess", var.index()),
            )],
        );
    }

    fn define_stages(&self, model: &Model, program: &mut Program, gains: usize) {
        let params = Variable::input("params", model.params.len()).labelled(&param_names(model));
        let readings = Variable::input("readings", model.sensors.len());
        let stages = [
            (
                "admit",
                "Takes the live parameters, clamped to their ranges.",
                Some(params),
                &self.admit,
            ),
            (
                "adopt",
                "Takes the parameters that some gains were solved for.",
                Some(Variable::input(GAINS, gains)),
                &self.adopt,
            ),
            (
                "correct",
                "Corrects the estimate by the readings.",
                Some(readings.clone()),
                &self.correct,
            ),
            (
                PRIME,
                "Aims at where the state is, with that aim's trim under way.",
                None,
                &self.prime,
            ),
            (
                "govern",
                "Moves the law's set-point towards the target, as far as the state has followed.",
                None,
                &self.govern,
            ),
        ];
        for (name, doc, argument, update) in stages {
            program.define(
                name,
                doc,
                Vec::from_iter(argument),
                vec![self.assign(update)],
            );
        }

        let mut body = vec![self.assign(&self.begin_prediction)];
        if self.memory.late_ticks() > 0 {
            let (count, body_of_loop) =
                (self.memory.late_ticks(), vec![self.assign(&self.advance)]);
            body.push(Statement::For {
                count,
                body: body_of_loop,
            });
        }
        program.define(
            "bridge_delay",
            "Predicts the state at which this tick's inputs will act.",
            Vec::new(),
            body,
        );

        let graph = &mut Graph::default();
        let [started, zero] = [graph.var(Var::Input(0)), graph.integer(0)];
        let is_first = graph.binary(Op::AtMost, started, zero);
        let started = Place::new(STARTED, 0);
        program.define(
            "observe",
            "From the readings to the state that the law is given.",
            vec![
                readings,
                Variable::new("is_first", Role::Local, Shape::Condition),
            ],
            vec![
                Statement::call("correct", &["readings"]),
                Statement::assign(
                    Place::all("is_first", 1),
                    Tape::new(graph, &[is_first]),
                    &|_| started.clone(),
                ),
                Statement::branch(
                    "is_first",
                    vec![
                        Statement::call(PRIME, &[]),
                        Statement::set(vec![started.clone()], &[1.0]),
                    ],
                    Vec::new(),
                ),
                Statement::call("bridge_delay", &[]),
            ],
        );

        let m = model.inputs.len();
        let newest = (0..m).map(|at| Place::new(SENT, self.memory.sent.len() - m + at));
        program.define(
            "predict",
            "Notes the inputs, and moves the estimate on to the next tick.",
            vec![Variable::input("u", m)],
            vec![
                Statement::copy(newest.collect(), Place::all("u", m)),
                self.assign(&self.predict),
            ],
        );
    }

    fn define_steps(&self, model: &Model, program: &mut Program, law: &Law) {
        let readings = Variable::input("readings", model.sensors.len());
        let inputs = Variable::output("u", model.inputs.len());
        let tick = |take: Statement, steer: Vec<Statement>| {
            let before = [take, Statement::call("observe", &["readings"])];
            [&before[..], &steer, &[Statement::call("predict", &["u"])]].concat()
        };
        let steer = Statement::call(LAW, &[GAINS, PREDICTED, "u"]);
        program.define(
            STEP_WITH,
            "One tick, with given gains.",
            vec![
                Variable::input(GAINS, law.gain_count()),
                readings.clone(),
                inputs.clone(),
            ],
            tick(Statement::call("adopt", &[GAINS]), vec![steer.clone()]),
        );
        let mut variables = vec![
            readings,
            Variable::input("params", model.params.len()),
            inputs,
        ];
        let steer = if law.is_live() {
            variables.push(Variable::local(GAINS, law.gain_count()));
            vec![
                Statement::call("govern", &[]),
                Statement::call(INTERPOLATE, &["aim", GAINS]),
                steer,
            ]
        } else {
            vec![Statement::call(with_defaults(LAW), &[PREDICTED, "u"])]
        };
        program.define(
            STEP,
            "One tick.",
            variables,
            tick(Statement::call("admit", &["params"]), steer),
        );
    }

    fn define_estimates(&self, model: &Model, program: &mut Program) {
        let graph = &mut Graph::default();
        let values = model.params.iter().zip(self.memory.values.clone());
        let clamped = Vec::from_iter(values.map(|(param, slot)| {
            let [low, high] =
                [param.range.0, param.range.1].map(|end| graph.float(param.float.round(end)));
            let value = graph.var(Var::Input(slot));
            graph.clamp(value, (low, high), low)
        }));
        program.define(
            ESTIMATES,
            "The parameters of the last tick, within their ranges.",
            vec![Variable::output("params", clamped.len())],
            vec![Statement::assign(
                Place::all("params", clamped.len()),
                Tape::new(graph, &clamped),
                &|var| self.memory.place(var.index()),
            )],
        );
    }
}
