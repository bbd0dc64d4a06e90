//! The procedures that give a law's gains for any values of the live parameters.

use sga_ir::program::{Place, Procedure, Role, Shape, Statement, Variable};
use sga_ir::{Function, Graph, Id, Program, Step, Tape, Var};
use sga_model::Model;

use super::gains::Layout;
use super::limits::trim_limits;
use super::program::{GAINS, LAW, with_defaults};

/// From the parameters to the gains.
pub const INTERPOLATE: &str = "interpolate";
/// The same, with a result that is 0 unless the gains must not be used. It then numbers the first
/// fault: each parameter out of its range from 1 up, each trim outside its limits, and last a gain
/// that is not finite.
pub const GAINS_AT: &str = "gains_at";

/// From the parameters and a state to the inputs, with only the gains that vary and that the law reads.
pub const LIVE_LAW: &str = "law_at";
/// What that calls in place of [`PULL`](super::PULL).
pub const LIVE_PULL: &str = "pull_live";

pub fn param_names(model: &Model) -> Vec<String> {
    let names = model.params.iter().map(|param| param.bare_name().into());
    names.collect()
}

/// `gains` is the tape from the parameters.
pub fn add(program: &mut Program, model: &Model, gains: Tape) {
    add_live_law(program, model, &gains);
    let count = gains.outputs.len();
    let arguments = vec![
        Variable::input("params", model.params.len()).labelled(&param_names(model)),
        Variable::output(GAINS, count),
    ];
    program.define(
        INTERPOLATE,
        "The gains, from a polynomial in the live parameters.",
        arguments.clone(),
        vec![Statement::assign(Place::all(GAINS, count), gains, &|var| {
            Place::new("params", var.index())
        })],
    );

    let graph = &mut Graph::default();
    let fault = Place::new("fault", 0);
    let [gain, known] = [0, 1].map(|at| graph.var(Var::Input(at)));
    let size = graph.call(Function::Abs, gain);
    let largest = graph.float(model.options.float.largest());
    let code = graph.float((model.params.len() + model.inputs.len() + 1) as f64);
    let overflow = graph.if_at_most([size, largest], known, code);
    let reads = [Place::new(GAINS, 0).stepping(&[1]), fault.clone()];
    let test = Statement::assign(vec![fault.clone()], Tape::new(graph, &[overflow]), &|var| {
        reads[var.index()].clone()
    });

    let params = model.params.iter().enumerate();
    let params = params.map(|(at, param)| (Var::Param(at), param.live_ends()));
    let trims = trim_limits(model).into_iter().flatten().enumerate();
    let trims = trims.map(|(input, ends)| (Var::State(Layout(model).trim(input)), ends.into()));
    let mut first = known;
    for (at, (var, ends)) in Vec::from_iter(params.chain(trims))
        .into_iter()
        .enumerate()
        .rev()
    {
        let [low, high, code] = [ends[0], ends[1], (at + 1) as f64].map(|value| graph.float(value));
        let value = graph.var(var);
        let is_sound = graph.between(value, low, high);
        first = graph.select(is_sound, first, code);
    }
    let place = |var| match var {
        Var::State(at) => Place::new(GAINS, at),
        Var::Param(at) => Place::new("params", at),
        Var::Input(_) => fault.clone(),
    };
    program.define(
        GAINS_AT,
        "The gains, and 0 or else the number of the first fault: a parameter, a trim, or an overflow.",
        [arguments, vec![Variable::new("fault", Role::Result, Shape::Number)]].concat(),
        vec![
            Statement::call(INTERPOLATE, &["params", GAINS]),
            Statement::set(vec![fault.clone()], &[0.0]),
            Statement::For { count, body: vec![test] },
            Statement::assign(vec![fault.clone()], Tape::new(graph, &[first]), &place),
        ],
    );
}

fn add_live_law(program: &mut Program, model: &Model, gains: &Tape) {
    let mut graph = Graph::default();
    let params = graph.vars(Var::Param, model.params.len());
    let gains = gains.on_params(&mut graph, &params);
    let mut copier = Copier {
        graph,
        gains,
        varying: Vec::new(),
        copies: Vec::new(),
    };
    let law = copier.copy(program, LAW);
    let Copier {
        graph,
        varying,
        copies,
        ..
    } = copier;
    for mut copy in copies {
        for variable in copy.variables.iter_mut().filter(|own| own.name == GAINS) {
            variable.shape = Shape::Array(varying.len());
        }
        program.define(&copy.name, &copy.doc, copy.variables, copy.body);
    }
    let targets = Place::all(GAINS, varying.len());
    let schedule = Statement::assign(targets, Tape::new(&graph, &varying), &|var| {
        Place::new("params", var.index())
    });
    let mut body = Vec::from_iter((!varying.is_empty()).then_some(schedule));
    body.push(Statement::call(&law, &[GAINS, "x", "u"]));
    program.define(
        LIVE_LAW,
        "The inputs for a state, at some values of the live parameters.",
        vec![
            Variable::input("params", params.len()).labelled(&param_names(model)),
            Variable::input("x", model.states.len()),
            Variable::output("u", model.inputs.len()),
            Variable::local(GAINS, varying.len()),
        ],
        body,
    );
}

/// Copies the procedures that take the gains, with the constant ones written in and the rest renumbered.
struct Copier {
    graph: Graph,
    /// In the parameters.
    gains: Vec<Id>,
    varying: Vec<Id>,
    copies: Vec<Procedure>,
}

impl Copier {
    /// Gives the copy's name.
    fn copy(&mut self, program: &Program, name: &str) -> String {
        let own = format!("{}_live", with_defaults(name));
        if self.copies.iter().all(|copy| copy.name != own) {
            let mut copy = program
                .procedure(name)
                .expect("a callee is defined")
                .clone();
            self.rewrite(program, &mut copy.body);
            copy.name.clone_from(&own);
            self.copies.push(copy);
        }
        own
    }

    fn rewrite(&mut self, program: &Program, body: &mut [Statement]) {
        for statement in body {
            match statement {
                Statement::Assign(assignment) => {
                    let gain = |var: Var| {
                        let place = &assignment.reads[var.index()];
                        (place.name == GAINS).then(|| self.gains[place.offset])
                    };
                    let constant = |var: Var| {
                        let gain = gain(var).filter(|&gain| self.graph.is_constant(gain))?;
                        Some(self.graph.constant(gain))
                    };
                    let tape = assignment.tape.folded(program.float, &constant);
                    for step in &tape.steps {
                        if let Step::Load(var) = *step {
                            let new = gain(var).filter(|gain| !self.varying.contains(gain));
                            self.varying.extend(new);
                        }
                    }
                    let place = |var: Var| match self
                        .varying
                        .iter()
                        .position(|&own| Some(own) == gain(var))
                    {
                        Some(at) => Place::new(GAINS, at),
                        None => assignment.reads[var.index()].clone(),
                    };
                    *statement = Statement::assign(assignment.targets.clone(), tape, &place);
                }
                Statement::Call {
                    name, arguments, ..
                } if arguments.iter().any(|own| own == GAINS) => {
                    *name = self.copy(program, name);
                }
                Statement::Call { .. } => {}
                Statement::If {
                    then, otherwise, ..
                } => {
                    self.rewrite(program, then);
                    self.rewrite(program, otherwise);
                }
                Statement::For { body, .. } => self.rewrite(program, body),
            }
        }
    }
}
