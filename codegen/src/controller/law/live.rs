//! The procedures that give a law's gains for any values of the live parameters.

use sga_ir::program::{Place, Role, Shape, Statement, Variable};
use sga_ir::{Function, Graph, Program, Tape, Var};
use sga_model::Model;

use super::gains::Layout;
use super::limits::trim_limits;
use super::program::GAINS;

/// From the parameters to the gains.
pub const INTERPOLATE: &str = "interpolate";
/// The same, with a result that is 0 unless the gains must not be used. It then numbers the first
/// fault: each parameter out of its range from 1 up, each trim outside its limits, and last a gain
/// that is not finite.
pub const GAINS_AT: &str = "gains_at";

pub fn param_names(model: &Model) -> Vec<String> {
    let names = model.params.iter().map(|param| param.bare_name().into());
    names.collect()
}

/// `gains` is the tape from the parameters.
pub fn add(program: &mut Program, model: &Model, gains: Tape) {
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
