//! What the C templates need of the live parameters and the regulator.

use std::ops::Range;

use serde_json::{Value, json};
use sga_ir::Var;

use crate::controller::law::{Layout, trim_limits};
use crate::controller::regulator::{Flag, Update};
use crate::design::search::Design;
use crate::package::emit::print::Printer;

pub fn live(design: &Design, printer: Printer) -> Option<Value> {
    let (model, program) = (&design.model, design.deployed.live.as_ref()?);
    let params = model.params.iter().map(|param| {
        let [low, high] = param.live_ends().map(|end| printer.literal(end));
        json!({"name": identifier(param.bare_name()), "default": printer.literal(param.default), "low": low, "high": high})
    });
    let trims = trim_limits(model).into_iter().flatten().enumerate().map(|(input, (low, high))| {
        json!({"gain": Layout(model).trim(input), "low": printer.literal(low), "high": printer.literal(high)})
    });
    let gains = &design.deployed.precomputed.gains;
    let targets: Vec<String> = (0..gains.len())
        .map(|at| format!("gains[{at}] ="))
        .collect();
    Some(json!({
        "params": Value::from_iter(params),
        "trims": Value::from_iter(trims),
        "count": gains.len(),
        "precomputed": printer.lines(gains),
        "interpolate": printer.body(program, &entry_of("params"), &targets),
    }))
}

pub fn regulator(design: &Design, printer: Printer) -> Option<Value> {
    let regulator = design.regulator.as_ref()?;
    let memory = &regulator.memory;
    let needed = regulator
        .updates()
        .into_iter()
        .filter(|(name, _)| match *name {
            "admit" | "govern" => design.deployed.live.is_some(),
            "advance" => memory.late_ticks() > 0,
            _ => true,
        });
    let updates =
        needed.map(|(name, update)| json!({"name": name, "lines": assignments(printer, update)}));
    let flags = Flag::ALL.map(|flag| json!({"name": flag.name(), "slot": memory.flag(flag)}));
    let start = |part: &Range<usize>| part.start;
    Some(json!({
        "slots": memory.slots(),
        "sensors": memory.readings.len(),
        "late_ticks": memory.late_ticks(),
        "fresh": printer.lines(&regulator.fresh),
        "updates": Value::from_iter(updates),
        "flags": flags,
        "at": {
            "readings": start(&memory.readings),
            "given": start(&memory.given),
            "estimate": start(&memory.estimate),
            "values": start(&memory.values),
            "aim": start(&memory.aim),
            "state": start(&memory.state),
            "ahead": start(&memory.ahead),
            "acting": start(&memory.acting),
            "sent": start(&memory.sent),
            "newest": start(&memory.newest()),
        },
    }))
}

/// All new values are computed before any is stored.
fn assignments(printer: Printer, Update { program, slots }: &Update) -> Vec<String> {
    if slots.is_empty() {
        return vec!["(void)m;".into()];
    }
    let targets: Vec<String> = slots
        .iter()
        .map(|slot| format!("const {} next{slot} =", printer.float_type()))
        .collect();
    let mut lines = printer.body(program, &entry_of("m"), &targets);
    lines.extend(slots.iter().map(|slot| format!("m[{slot}] = next{slot};")));
    lines
}

/// For a program that reads one array.
fn entry_of(array: &str) -> impl Fn(Var) -> String {
    move |(Var::State(at) | Var::Input(at) | Var::Param(at))| format!("{array}[{at}]")
}

/// A Rust name in C's alphabet.
fn identifier(name: &str) -> String {
    let letter = |c: char| match c.is_ascii() {
        true => c.to_string(),
        false => format!("u{:04x}", u32::from(c)),
    };
    name.chars().map(letter).collect()
}
