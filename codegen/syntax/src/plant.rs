//! Runs `dynamics` or `next_state`, and `cost` on symbolic arguments.

use sga_ir::{Id, Var};
use syn::{FnArg, Signature};

use super::interpreter::{Flow, Interpreter, Kind, Ty, UserFunction, Value, refuse};
use super::module::Module;
use super::suggest::counted;
use super::{limits, names};
use crate::diagnostic::Location;

/// What could be read. The lists of names are empty if no signature could.
pub struct Plant {
    pub states: Vec<String>,
    pub inputs: Vec<String>,
    pub dynamics: Option<Traced>,
    pub discrete: bool,
    pub cost: Option<Traced>,
}

pub struct Traced {
    pub location: Location,
    pub outputs: Vec<Id>,
}

/// The numbers of states and inputs, and the function that first gave them.
type Sizes = ([usize; 2], &'static str);

pub fn read<'a>(interpreter: &mut Interpreter<'a>, module: &'a Module) -> Plant {
    let mut sizes = None;
    let discrete = !interpreter.defines("dynamics") && interpreter.defines("next_state");
    let model = if discrete { "next_state" } else { "dynamics" };
    let [dynamics, cost] = [(model, "[f64; N]"), ("cost", "f64")].map(|(name, result)| {
        let form = format!(
            "write `fn {name}(x: [f64; N], u: [f64; M]) -> {result}`, \
             with `p: &Params` last if needed"
        );
        interpreter.attempt(|interpreter| trace(interpreter, module, name, &form, &mut sizes))
    });
    let ([states, inputs], _) = sizes.unwrap_or_default();
    let sightings = std::mem::take(&mut interpreter.sightings);
    let [states, inputs] = names::choose(sightings, states, inputs);
    Plant {
        states,
        inputs,
        dynamics,
        discrete,
        cost,
    }
}

fn trace<'a>(
    interpreter: &mut Interpreter<'a>,
    module: &Module,
    name: &'static str,
    form: &str,
    sizes: &mut Option<Sizes>,
) -> Flow<Traced> {
    let function = interpreter.entry_point(name, form, module.name.span().into())?;
    let signature = function.signature;
    let location = signature.ident.span().into();
    let types = argument_types(interpreter, signature, 2, form)?;
    let [states, inputs] = [
        length(&types[0], "state", limits::STATES, form)?,
        length(&types[1], "input", limits::INPUTS, form)?,
    ];
    let (known, model) = *sizes.get_or_insert(([states, inputs], name));
    for (index, noun, found) in [(0, "state", states), (1, "input", inputs)] {
        if found != known[index] {
            let (found, known) = (counted(found, noun), known[index]);
            let cause = format!("`cost` takes {found}, but `{model}` takes {known}");
            return refuse(
                types[index].1,
                cause,
                "give both functions arrays of the same sizes",
            );
        }
    }
    let output = match &signature.output {
        syn::ReturnType::Type(_, ty) => Location::of(ty),
        syn::ReturnType::Default => location,
    };
    match (name, interpreter.return_type(&signature.output)?) {
        ("cost", Ty::Real(_)) => {}
        ("dynamics" | "next_state", ty @ Ty::Array(..)) => {
            let noun = if name == "dynamics" { "rate" } else { "value" };
            let rates = length(&(ty, output), noun, limits::STATES, form)?;
            if rates != states {
                let (states, rates) = (counted(states, "state"), counted(rates, noun));
                let cause = format!("`{name}` takes {states}, but returns {rates}");
                return refuse(output, cause, format!("return one {noun} for each state"));
            }
        }
        _ => return refuse(output, format!("`{name}` returns the wrong type"), form),
    }
    run(interpreter, function, &[states, inputs], types.get(2), form)
}

/// The lengths of a function's arrays of states and perhaps inputs, which must be the plant's.
pub fn check_sizes(
    name: &str,
    types: &[(Ty, Location)],
    plant: &Plant,
    form: &str,
) -> Flow<Vec<usize>> {
    let expected = [("state", plant.states.len()), ("input", plant.inputs.len())];
    let size = |(ty, (noun, count)): (&(Ty, Location), (&str, usize))| {
        let found = length(ty, noun, limits::STATES, form)?;
        if found != count {
            let found = counted(found, noun);
            let cause = format!("`{name}` takes {found}, but the plant has {count}");
            return refuse(ty.1, cause, form);
        }
        Ok(count)
    };
    types.iter().zip(expected).map(size).collect()
}

/// Calls a function on so many states, perhaps inputs, and the parameters if it takes a `last` argument.
pub fn call<'a>(
    interpreter: &mut Interpreter<'a>,
    function: UserFunction<'a>,
    sizes: &[usize],
    last: Option<&(Ty, Location)>,
    form: &str,
) -> Flow<Value> {
    let location = function.signature.ident.span().into();
    let mut symbols = |kind, count, var: fn(usize) -> Var| {
        let items = (0..count).map(|index| Value::real(interpreter.graph.var(var(index))));
        let items = items.collect();
        interpreter
            .list(kind, items, location)
            .map(|list| (list, location))
    };
    let mut arguments = Vec::new();
    for (&size, var) in sizes.iter().zip([Var::State, Var::Input]) {
        arguments.push(symbols(Kind::Array, size, var)?);
    }
    match last {
        Some((Ty::Struct(record), _)) if record.name == "Params" => {
            arguments.push(symbols(
                Kind::Struct(record.clone()),
                record.fields.len(),
                Var::Param,
            )?);
        }
        Some((_, at)) => return refuse(*at, "the last argument must be `&Params`", form),
        None => {}
    }
    interpreter.call_function(function, arguments, location)
}

/// As [`call`], for a function that returns floats.
pub fn run<'a>(
    interpreter: &mut Interpreter<'a>,
    function: UserFunction<'a>,
    sizes: &[usize],
    last: Option<&(Ty, Location)>,
    form: &str,
) -> Flow<Traced> {
    let location = function.signature.ident.span().into();
    let result = call(interpreter, function, sizes, last, form)?;
    let values = result
        .items(&Kind::Array)
        .unwrap_or(std::slice::from_ref(&result));
    let outputs = values
        .iter()
        .map(|value| Ok(interpreter.real(value, location)?.id));
    Ok(Traced {
        location,
        outputs: outputs.collect::<Flow<_>>()?,
    })
}

pub fn argument_types<'a>(
    interpreter: &mut Interpreter<'a>,
    signature: &'a Signature,
    least: usize,
    form: &str,
) -> Flow<Vec<(Ty, Location)>> {
    let name = &signature.ident;
    if signature.generics.const_params().count() + signature.generics.type_params().count() > 0 {
        return refuse(name.span(), format!("`{name}` cannot be generic"), form);
    }
    let mut types = Vec::new();
    for input in &signature.inputs {
        if let FnArg::Typed(input) = input {
            types.push((
                interpreter.resolve_type(&input.ty)?,
                Location::of(&input.ty),
            ));
        }
    }
    if !(least..=3).contains(&types.len()) {
        let cause = format!("`{name}` takes {}", counted(types.len(), "argument"));
        return refuse(name.span(), cause, form);
    }
    Ok(types)
}

pub fn length((ty, at): &(Ty, Location), noun: &str, limit: usize, form: &str) -> Flow<usize> {
    match ty {
        Ty::Array(entry, Some(length)) if matches!(**entry, Ty::Real(_)) => match *length {
            0 => refuse(*at, format!("a problem needs at least one {noun}"), form),
            length if length <= limit => Ok(length),
            length => {
                let cause = format!("{length} {noun}s pass the limit of {limit}");
                refuse(*at, cause, "split the plant into smaller ones")
            }
        },
        _ => refuse(
            *at,
            format!("the {noun}s must be an array of floats, of a fixed size"),
            form,
        ),
    }
}
