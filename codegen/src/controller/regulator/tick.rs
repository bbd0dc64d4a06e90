//! A regulator's tick as procedures, around those of a law.

use sga_ir::program::{Place, Role, Shape, Statement, Variable};
use sga_ir::{Graph, Program, Tape, Var};
use sga_model::Model;

use super::assembly::Regulator;
use super::memory::{AIM, PREDICTED, SENT, Update};
use crate::controller::law::{
    GAINS, LAW, LIVE_LAW, LIVE_PULL, Law, PULL, param_names, with_defaults,
};

/// From a guess of the state to a fresh memory.
pub const START: &str = "start";
/// From the readings and the parameters to the inputs.
pub const STEP: &str = "step";
/// From a law's gains and the readings to the inputs. Nothing is governed.
pub const STEP_WITH: &str = "step_with";
/// Takes what the actuators did in place of the last tick's inputs.
pub const APPLIED: &str = "applied";
/// To the parameters of the last tick, within their ranges.
pub const ESTIMATES: &str = "estimates";
/// What only the first ticks run, or a lost estimate, or a state far from those checked.
pub const SELDOM: [&str; 7] = [PRIME, STAGE, RETRY, RESTART, PULL, "pull", LIVE_PULL];

const PRIME: &str = "prime";
const STAGE: &str = "choose_gain";
const RETRY: &str = "confirm_start";
const RESTART: &str = "restart_if_lost";
const CONDITION: &str = "holds";

/// Of a usual tick.
pub fn tick_operations(law: &Law) -> usize {
    let mut usual = Program::clone(&law.program);
    for procedure in &mut usual.procedures {
        if SELDOM.contains(&procedure.name.as_str()) && procedure.arguments().count() == 0 {
            std::sync::Arc::make_mut(procedure).body.clear();
        }
    }
    let outer = if law.is_live() {
        LIVE_PULL
    } else {
        with_defaults(PULL)
    };
    usual.operations(STEP) - usual.operations(outer)
}

fn call(name: &str) -> Vec<Statement> {
    vec![Statement::call(name, &[])]
}

impl Regulator {
    /// The law's program with this regulator in it. The law must have been completed.
    pub fn around(&self, model: &Model, law: &Law) -> Law {
        law.extended(|program| {
            program.memory = self.memory.variables(model);
            self.define_start(model, program);
            self.define_params(model, program, law.gain_count());
            self.define_filter(model, program);
            self.define_steps(model, program, law);
            self.define_estimates(model, program);
        })
    }

    fn place(&self, var: Var) -> Place {
        match var {
            Var::Param(at) => Place::new(GAINS, at),
            Var::Input(slot) | Var::State(slot) => self.memory.place(slot),
        }
    }

    fn assign(&self, update: &Update) -> Vec<Statement> {
        let targets = update.slots.iter().map(|&slot| self.memory.place(slot));
        let statement = Statement::assign(targets.collect(), update.tape.clone(), &|var| {
            self.place(var)
        });
        Vec::from_iter((!update.slots.is_empty()).then_some(statement))
    }

    /// It needs the local [`CONDITION`].
    fn branch(
        &self,
        condition: &Tape,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    ) -> Vec<Statement> {
        vec![
            Statement::assign(Place::all(CONDITION, 1), condition.clone(), &|var| {
                self.place(var)
            }),
            Statement::branch(CONDITION, then, otherwise),
        ]
    }

    fn define_start(&self, model: &Model, program: &mut Program) {
        let (graph, memory) = (&mut Graph::default(), &self.memory);
        let first = Vec::from_iter(memory.kept().map(|slot| {
            let parts = [&memory.estimate, &memory.state, &memory.guess];
            let mut axes = parts
                .into_iter()
                .filter_map(|part| slot.checked_sub(part.start));
            match axes.find(|&axis| axis < model.own_states) {
                Some(axis) => graph.var(Var::State(axis)),
                None => graph.float(self.fresh[slot]),
            }
        }));
        let targets = memory.kept().map(|slot| memory.place(slot)).collect();
        program.define(
            START,
            "Starts afresh, from a guess of the state.",
            vec![Variable::input("guess", model.own_states)],
            vec![Statement::assign(
                targets,
                Tape::new(graph, &first),
                &|var| Place::new("guess", var.index()),
            )],
        );
    }

    fn define_params(&self, model: &Model, program: &mut Program, gains: usize) {
        program.define(
            "admit",
            "Takes the live parameters, clamped to their ranges.",
            vec![Variable::input("params", model.params.len()).labelled(&param_names(model))],
            self.assign(&self.admit),
        );
        program.define(
            "adopt",
            "Takes the parameters that some gains were solved for.",
            vec![Variable::input(GAINS, gains)],
            self.assign(&self.adopt),
        );
        program.define(
            "govern",
            "Moves the law's set-point towards the target, as far as is safe from the predicted state.",
            Vec::new(),
            self.assign(&self.govern),
        );
    }

    fn define_filter(&self, model: &Model, program: &mut Program) {
        let readings = Variable::input("readings", model.sensors.len());
        let mut define = |name: &str, doc: &str, parts: &[Vec<Statement>]| {
            let body = parts.concat();
            let condition = Variable::new(CONDITION, Role::Local, Shape::Condition);
            let mut variables = vec![readings.clone(), condition];
            variables.retain(|own| body.iter().any(|statement| statement.mentions(&own.name)));
            program.define(name, doc, variables, body);
        };
        let reading = |name: &str| vec![Statement::call(name, &["readings"])];
        let mut choose_gain = Vec::new();
        if !self.stages.is_empty() {
            let stages = self.stages.iter().rev();
            let stages = stages.fold(Vec::new(), |later, (begins, update)| {
                self.branch(begins, self.assign(update), later)
            });
            let doc = "The filter's gain falls by stages while it forgets the first guess.";
            define(STAGE, doc, &[stages]);
            choose_gain = self.branch(&self.is_starting, call(STAGE), Vec::new());
        }
        define(
            "correct",
            "Corrects the estimate by the readings.",
            &[choose_gain, self.assign(&self.correct)],
        );
        define(
            "forget",
            "Goes back to the first guess.",
            &[self.assign(&self.rewind)],
        );
        let again = match model.options.noise {
            // A second correction would make this the longest tick by far, so a filter waits for the next.
            Some(_) => self.assign(&self.wait),
            None => reading("correct"),
        };
        let retry = [self.assign(&self.retry), call("forget"), again].concat();
        define(
            RETRY,
            "If the first readings contradict each other, any may be wild, so the filter starts again.",
            &[self.branch(&self.is_confirmed, Vec::new(), retry)],
        );
        define(
            RESTART,
            "Starts from the set-point again, unless the readings bear out an estimate so far away.",
            &[self.branch(
                &self.is_borne_out,
                Vec::new(),
                [self.assign(&self.restart), call("forget")].concat(),
            )],
        );
        define(
            PRIME,
            "Aims at where the state is.",
            &[self.assign(&self.prime)],
        );
        let predict = [
            self.assign(&self.predict),
            self.branch(&self.is_near, Vec::new(), call(RESTART)),
        ];
        define(
            "predict",
            "Moves the estimate on from the last tick, if there was one.",
            &[self.branch(&self.is_very_first, Vec::new(), predict.concat())],
        );
        let count = self.memory.late_ticks() - usize::from(!self.memory.next.is_empty());
        let body = self.assign(&self.advance);
        let passes = Vec::from_iter((count > 0).then_some(Statement::For { count, body }));
        define(
            "bridge_delay",
            "Predicts the state at which this tick's inputs will act.",
            &[self.assign(&self.begin_prediction), passes],
        );
        let confirm = if model.options.noise.is_some() {
            call(RETRY)
        } else {
            reading(RETRY)
        };
        // A reading that feels the inputs needs those under way before it can be judged.
        let feels = model
            .sensors
            .iter()
            .any(|sensor| model.graph.uses(sensor.reading).inputs);
        let prime = self.branch(&self.is_first, call(PRIME), Vec::new());
        define(
            "observe",
            "From the readings to the state that the law is given.",
            &[
                if feels {
                    self.branch(&self.is_very_first, call(PRIME), Vec::new())
                } else {
                    Vec::new()
                },
                reading("correct"),
                self.branch(&self.may_retry, confirm, Vec::new()),
                prime,
                call("bridge_delay"),
                self.assign(&self.grow_older),
            ],
        );
    }

    fn define_steps(&self, model: &Model, program: &mut Program, law: &Law) {
        let (m, params) = (
            model.inputs.len(),
            Variable::input("params", model.params.len()),
        );
        let [readings, inputs] = [
            Variable::input("readings", model.sensors.len()),
            Variable::output("u", m),
        ];
        let newest =
            Vec::from_iter((0..m).map(|at| Place::new(SENT, self.memory.sent.len() - m + at)));
        let tick = |take: Statement, steer: Vec<Statement>| {
            let before = [
                Statement::call("predict", &[]),
                take,
                Statement::call("observe", &["readings"]),
            ];
            [
                &before[..],
                &steer,
                &[Statement::copy(newest.clone(), Place::all("u", m))],
            ]
            .concat()
        };
        program.define(
            STEP_WITH,
            "One tick, with given gains.",
            vec![
                Variable::input(GAINS, law.gain_count()),
                readings.clone(),
                inputs.clone(),
            ],
            tick(
                Statement::call("adopt", &[GAINS]),
                vec![Statement::call(LAW, &[GAINS, PREDICTED, "u"])],
            ),
        );
        let steer = match law.is_live() {
            true => vec![
                Statement::call("govern", &[]),
                Statement::call(LIVE_LAW, &[AIM, PREDICTED, "u"]),
            ],
            false => vec![Statement::call(with_defaults(LAW), &[PREDICTED, "u"])],
        };
        let body = tick(Statement::call("admit", &["params"]), steer);
        program.define(STEP, "One tick.", vec![readings, params, inputs], body);

        let graph = &mut Graph::default();
        let largest = graph.float(model.options.float.largest());
        let taken = Vec::from_iter((0..m).map(|at| {
            let [given, sent] = [Var::Input(at), Var::State(at)].map(|var| graph.var(var));
            let size = graph.call(sga_ir::Function::Abs, given);
            graph.if_at_most([size, largest], given, sent)
        }));
        program.define(
            APPLIED,
            "Takes what the actuators did in place of the last tick's inputs, unless it is not finite.",
            vec![Variable::input("u", m)],
            vec![Statement::assign(newest.clone(), Tape::new(graph, &taken), &|var| match var {
                Var::State(at) => newest[at].clone(),
                _ => Place::new("u", var.index()),
            })],
        );
    }

    fn define_estimates(&self, model: &Model, program: &mut Program) {
        let graph = &mut Graph::default();
        let values = model
            .params
            .iter()
            .zip(&model.written_ranges)
            .zip(self.memory.values.clone());
        let clamped = Vec::from_iter(values.map(|((param, range), slot)| {
            let [low, high] = [range.0, range.1].map(|end| graph.float(param.float.round(end)));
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
