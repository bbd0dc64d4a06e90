//! Runs `measure` on symbolic arguments.

use sga_ir::Var;

use super::interpreter::{Flow, Interpreter, Ty};
use super::limits;
use super::module::Module;
use super::plant::{Plant, Traced, argument_types, check_sizes, length, run};
use crate::diagnostic::Location;

const FORM: &str =
    "write `fn measure(x: [f64; N]) -> [f64; P]`, and add `u: [f64; M]` or `p: &Params` if needed";

/// Each state has a sensor, unless there is `noise` and a `measure`.
pub fn read<'a>(
    interpreter: &mut Interpreter<'a>,
    module: &Module,
    plant: &Plant,
    noisy: bool,
) -> Option<Traced> {
    let location = module.name.span().into();
    if noisy && interpreter.defines("measure") && !plant.states.is_empty() {
        return interpreter.attempt(|interpreter| trace(interpreter, location, plant));
    }
    let outputs = interpreter.graph.vars(Var::State, plant.states.len());
    Some(Traced { location, outputs })
}

fn trace(interpreter: &mut Interpreter, module: Location, plant: &Plant) -> Flow<Traced> {
    let function = interpreter.entry_point("measure", FORM, module)?;
    let signature = function.signature;
    let types = argument_types(interpreter, signature, 1, FORM)?;
    let takes_inputs = types.len() == 3 || matches!(types.get(1), Some((Ty::Array(..), _)));
    let arrays = &types[..1 + usize::from(takes_inputs)];
    let sizes = check_sizes("measure", arrays, plant, FORM)?;
    let result = (
        interpreter.return_type(&signature.output)?,
        signature.ident.span().into(),
    );
    length(&result, "reading", limits::STATES, FORM)?;
    run(interpreter, function, &sizes, types.get(sizes.len()), FORM)
}
