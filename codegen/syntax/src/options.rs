//! The options of `#[sga_problem]`.

use sga_ir::basis::Basis;
use sga_ir::{Float, Id, Var};
use syn::Expr;
use syn::ext::IdentExt;

use super::interpreter::{Flow, Interpreter, Kind, Value, refuse, ungrouped};
use super::locate::locate;
use super::plant::Plant;
use super::settings::{Form, Settings};
use super::suggest::{choose, counted};
use super::{Options, Param, Role, bounds, limits};
use crate::diagnostic::Location;

pub const FORM: Form = Form {
    names: &[
        "region",
        "degree",
        "float",
        "basis",
        "scale",
        "setpoint",
        "input_limits",
        "state_limits",
        "tolerance",
        "sample_time",
        "wrap",
        "noise",
        "process_noise",
        "delay",
        "operations",
        "design",
        "constraints",
        "rate_limits",
        "rate_weights",
        "quaternion",
        "phase_margin",
        "gain_margin",
    ],
    required: 1,
    flags: &[],
    example: "#[sga_problem(region = [1.8, 1.5], degree = 6)]",
};

struct Reader<'r, 'a> {
    interpreter: &'r mut Interpreter<'a>,
    settings: &'a Settings,
}

pub fn read<'a>(
    interpreter: &mut Interpreter<'a>,
    settings: &'a Settings,
    plant: &Plant,
    params: &[Param],
    readings: usize,
) -> Option<Options> {
    let mut reader = Reader {
        interpreter,
        settings,
    };
    let states = (plant.states.len(), "state");
    let float = reader.one("float", |_, expr| {
        word(expr, "float type", [Float::F32, Float::F64], Float::name)
    });
    let float = float.unwrap_or(Float::F64);
    let region = reader.each("region", states, |interpreter, value, at| {
        extent(interpreter, value, float, at)
    });
    let [scale, tolerance] = ["scale", "tolerance"].map(|name| {
        reader.each(name, states, |interpreter, value, at| {
            positive(interpreter, name, value, float, at)
        })
    });
    let degree = reader.one("degree", degree);
    let basis = reader.one("basis", |interpreter, expr| {
        basis(interpreter, expr, states.0)
    });
    let setpoint = reader.one("setpoint", |interpreter, expr| {
        setpoint(interpreter, expr, states.0, params, float)
    });
    let (setpoint, about) = setpoint.map(|entries| entries.into_iter().unzip()).unzip();
    let inputs = (plant.inputs.len(), "input");
    let input_limits = reader.each("input_limits", inputs, |interpreter, value, at| {
        interpreter.interval(value, float, at)
    });
    let state_limits = reader.each("state_limits", states, |interpreter, value, at| {
        bounds::state_limit(interpreter, value, float, at)
    });
    let (state_limits, soft_limits) = state_limits.map(|all| all.into_iter().unzip()).unzip();
    let rate_limits = reader.each("rate_limits", inputs, |interpreter, value, at| {
        bounds::rate_limit(interpreter, value, float, at)
    });
    let rate_weights = reader.each("rate_weights", inputs, |interpreter, value, at| {
        bounds::rate_weight(interpreter, value, float, at)
    });
    let quaternion = reader.one("quaternion", |interpreter, expr| {
        quaternion(interpreter, expr, &plant.states)
    });
    let sample_time = reader.one("sample_time", |interpreter, expr| {
        let value = interpreter.setting(expr)?;
        positive(interpreter, "sample_time", &value, float, locate(expr))
    });
    let wrap = reader.one("wrap", |interpreter, expr| {
        state_list(interpreter, ("wrap", "angle"), expr, &plant.states)
    });
    let wraps = |axis: usize| wrap.iter().flatten().any(|&own| own == axis);
    let estimated = params
        .iter()
        .filter(|param| param.role == Role::Estimated)
        .count();
    let wanderers = match (states.0, estimated) {
        (0, _) | (_, 0) => states,
        (states, estimated) => (states + estimated, "estimate"),
    };
    let noises = [
        ("noise", (readings, "reading")),
        ("process_noise", wanderers),
    ];
    let [noise, process_noise] = noises.map(|(name, entries)| {
        reader.each(name, entries, |interpreter, value, at| {
            positive(interpreter, name, value, float, at)
        })
    });
    let delay = reader.one("delay", |interpreter, expr| delay(interpreter, expr, float));
    let [phase_margin, gain_margin] = bounds::MARGINS.map(|margin| {
        reader.one(margin.0, |interpreter, expr| {
            bounds::margin(interpreter, expr, margin)
        })
    });
    let operations = reader.one("operations", operations);
    let design = reader.one("design", |_, expr| design(expr));
    let (region, ranges) = region?.into_iter().unzip();
    Some(Options {
        region,
        ranges,
        degree,
        float,
        basis,
        scale,
        setpoint,
        about: about.unwrap_or_else(|| vec![false; states.0]),
        input_limits,
        state_limits,
        soft_limits: soft_limits.unwrap_or_default(),
        rate_limits,
        rate_weights,
        quaternion: quaternion.flatten(),
        tolerance,
        sample_time,
        wrap: (0..states.0).map(wraps).collect(),
        noise,
        process_noise,
        delay,
        phase_margin,
        gain_margin,
        keeps_refused: false,
        operations,
        design,
    })
}

impl<'a> Reader<'_, 'a> {
    fn one<T>(
        &mut self,
        name: &str,
        read: impl FnOnce(&mut Interpreter<'a>, &'a Expr) -> Flow<T>,
    ) -> Option<T> {
        let expr = ungrouped(self.settings.get(name)?);
        self.interpreter
            .attempt(|interpreter| read(interpreter, expr))
    }

    /// An option with an entry for each state or input.
    fn each<T>(
        &mut self,
        name: &str,
        axes: (usize, &str),
        read: impl Fn(&mut Interpreter<'a>, &Value, Location) -> Flow<T>,
    ) -> Option<Vec<T>> {
        self.one(name, |interpreter, expr| {
            if name.ends_with("_limits") {
                bounds::refuse_comparisons(name, expr)?;
            }
            let entries = interpreter.entries(expr)?;
            check_length(name, entries.len(), axes, expr)?;
            interpreter.all(&entries, |interpreter, (value, at)| {
                read(interpreter, value, *at)
            })
        })
    }
}

/// A count of zero is unknown, after an error in the signatures.
fn check_length(name: &str, found: usize, (count, noun): (usize, &str), expr: &Expr) -> Flow<()> {
    if count == 0 || found == count {
        return Ok(());
    }
    let (found, count) = (counted(found, "entry"), counted(count, noun));
    let cause = format!("`{name}` has {found}, but the plant has {count}");
    let fix = match noun {
        "estimate" => "give one for each state, and then one for each estimated parameter".into(),
        _ => format!("give one for each {noun}"),
    };
    refuse(locate(expr), cause, fix)
}

/// Each entry, and whether it is a guess. It may name a parameter, unless an item has that name.
fn setpoint<'a>(
    interpreter: &mut Interpreter<'a>,
    expr: &'a Expr,
    states: usize,
    params: &[Param],
    float: Float,
) -> Flow<Vec<(Id, bool)>> {
    let mut defaults = Vec::new();
    for (at, param) in params.iter().enumerate() {
        defaults.push(interpreter.graph.float(param.default));
        if !interpreter.defines(param.bare_name()) {
            let value = Value::real(interpreter.graph.var(Var::Param(at)));
            interpreter.define(param.bare_name().into(), value, false);
        }
    }
    let entries = interpreter.entries(expr)?;
    check_length("setpoint", entries.len(), (states, "state"), expr)?;
    interpreter.all(&entries, |interpreter, &(ref value, at)| {
        let guess = value.items(&Kind::Guess).and_then(<[_]>::first);
        let id = interpreter.option_real(guess.unwrap_or(value), at)?;
        let nominal = interpreter.graph.substitute(&[id], &|var| match var {
            Var::Param(at) => Some(defaults[at]),
            _ => None,
        });
        interpreter.finite(&Value::real(nominal[0]), float, at)?;
        Ok((id, guess.is_some()))
    })
}

fn delay<'a>(interpreter: &mut Interpreter<'a>, expr: &'a Expr, float: Float) -> Flow<f64> {
    let (value, at) = (interpreter.setting(expr)?, locate(expr));
    match interpreter.finite(&value, float, at)? {
        delay if delay >= 0.0 => Ok(delay),
        delay => refuse(
            at,
            format!("`delay` cannot be negative, but this is {delay:?}"),
            "give the seconds from a measurement until its input acts",
        ),
    }
}

/// An entry of `region`: its half-width, and its ends if it is a range.
fn extent(
    interpreter: &mut Interpreter,
    value: &Value,
    float: Float,
    at: Location,
) -> Flow<(f64, Option<(f64, f64)>)> {
    if !matches!(value, Value::List(_)) {
        return Ok((positive(interpreter, "region", value, float, at)?, None));
    }
    let (low, high) = interpreter.interval(value, float, at)?;
    if !float.round(high - low).is_finite() {
        return refuse(
            at,
            "a range in `region` needs two finite ends",
            "write it like `0.0..=400.0`",
        );
    }
    Ok((0.5 * (high - low), Some((low, high))))
}

fn positive(
    interpreter: &mut Interpreter,
    name: &str,
    value: &Value,
    float: Float,
    at: Location,
) -> Flow<f64> {
    let number = interpreter.finite(value, float, at)?;
    if float.round(number) > 0.0 {
        return Ok(number);
    }
    let cause = format!(
        "`{name}` must be positive in `{}`, but this is {number:?}",
        float.name()
    );
    let fix = match name {
        "sample_time" => "give it in seconds, or leave it out for continuous time",
        "noise" | "process_noise" => "give a standard deviation. A small one stands for none",
        _ => "give each state's width on either side of the set-point",
    };
    refuse(at, cause, fix)
}

fn degree<'a>(interpreter: &mut Interpreter<'a>, expr: &'a Expr) -> Flow<usize> {
    let (value, at) = (interpreter.setting(expr)?, locate(expr));
    let degree = interpreter.integer(&value, at)?.value;
    match usize::try_from(degree) {
        Ok(degree @ 2..=limits::DEGREE) => Ok(degree),
        _ => {
            let cause = format!(
                "`degree` is {degree}, but must be from 2 to the limit of {}",
                limits::DEGREE
            );
            refuse(
                at,
                cause,
                "4 to 8 suits most plants; leave it out to have it chosen",
            )
        }
    }
}

fn operations<'a>(interpreter: &mut Interpreter<'a>, expr: &'a Expr) -> Flow<usize> {
    let (value, at) = (interpreter.setting(expr)?, locate(expr));
    let count = interpreter.integer(&value, at)?.value;
    match u32::try_from(count) {
        Ok(count @ 1..) => Ok(count as usize),
        _ => refuse(
            at,
            format!(
                "`operations` is {count}, but must be from 1 to {}",
                u32::MAX
            ),
            "give the most operations that a control step may take, or leave it out",
        ),
    }
}

fn design(expr: &Expr) -> Flow<String> {
    match expr {
        Expr::Lit(syn::ExprLit {
            lit: syn::Lit::Str(path),
            ..
        }) if path.value().ends_with(".json") && !path.value().contains(char::is_control) => {
            Ok(path.value())
        }
        _ => refuse(
            locate(expr),
            "`design` must be the name of a JSON file, in quotes",
            "write it as in `design = \"rod.design.json\"`",
        ),
    }
}

/// One of a few names, bare or in quotes.
fn word<T: Copy, const N: usize>(
    expr: &Expr,
    what: &str,
    choices: [T; N],
    name: fn(T) -> &'static str,
) -> Flow<T> {
    let written = spelling(expr).unwrap_or_default();
    match choices.into_iter().find(|&choice| name(choice) == written) {
        Some(choice) => Ok(choice),
        None => refuse(
            locate(expr),
            format!("unknown {what}"),
            choose(&written, &choices.map(name)),
        ),
    }
}

pub fn spelling(expr: &Expr) -> Option<String> {
    match ungrouped(expr) {
        Expr::Path(path) => Some(path.path.get_ident()?.unraw().to_string()),
        Expr::Lit(syn::ExprLit {
            lit: syn::Lit::Str(text),
            ..
        }) => Some(text.value()),
        _ => None,
    }
}

fn basis<'a>(interpreter: &mut Interpreter<'a>, expr: &'a Expr, states: usize) -> Flow<Vec<Basis>> {
    let one = |expr| {
        word(
            expr,
            "basis",
            [Basis::Hermite, Basis::Legendre, Basis::Chebyshev],
            Basis::name,
        )
    };
    let bases = match expr {
        Expr::Array(list) => interpreter.all(&list.elems, |_, entry| one(entry))?,
        Expr::Repeat(list) => vec![one(&list.expr)?; interpreter.length(&list.len)?],
        _ => vec![one(expr)?; states],
    };
    check_length("basis", bases.len(), (states, "state"), expr)?;
    Ok(bases)
}

/// Distinct states. There are none after an error in the signatures.
fn state_list<'a>(
    interpreter: &mut Interpreter<'a>,
    (name, example): (&str, &str),
    expr: &'a Expr,
    states: &[String],
) -> Flow<Vec<usize>> {
    let Expr::Array(list) = expr else {
        return refuse(
            locate(expr),
            format!("`{name}` takes a list of states"),
            format!("write it like `{name} = [{example}]`"),
        );
    };
    if states.is_empty() {
        return Ok(Vec::new());
    }
    let mut named = vec![false; states.len()];
    interpreter.all(&list.elems, |interpreter, entry| {
        let index = state_index(interpreter, ungrouped(entry), states)?;
        if std::mem::replace(&mut named[index], true) {
            let cause = format!("`{name}` names `{}` twice", states[index]);
            return refuse(locate(entry), cause, "remove one of them");
        }
        Ok(index)
    })
}

fn quaternion<'a>(
    interpreter: &mut Interpreter<'a>,
    expr: &'a Expr,
    states: &[String],
) -> Flow<Option<[usize; 4]>> {
    let axes = state_list(interpreter, ("quaternion", "w, a, b, c"), expr, states)?;
    if axes.len() != 4 && !states.is_empty() {
        return refuse(
            locate(expr),
            format!("`quaternion` names {}", counted(axes.len(), "state")),
            "name its four states, with the scalar part first",
        );
    }
    Ok(axes.try_into().ok())
}

fn state_index<'a>(
    interpreter: &mut Interpreter<'a>,
    entry: &'a Expr,
    states: &[String],
) -> Flow<usize> {
    let at = locate(entry);
    if let Some(name) = spelling(entry) {
        if let Some(index) = states.iter().position(|state| *state == name) {
            return Ok(index);
        }
        if !interpreter.has_constant(&name) {
            return refuse(
                at,
                format!("no state is called `{name}`"),
                choose(&name, states),
            );
        }
    }
    let index = match entry {
        Expr::Index(entry) if matches!(spelling(&entry.expr).as_deref(), Some("x" | "state")) => {
            &entry.index
        }
        _ => entry,
    };
    let index = interpreter.setting(index)?;
    interpreter.position(&index, states.len(), at)
}
