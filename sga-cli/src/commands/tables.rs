//! `sga tables`

use serde_json::{Value, json};
use sga_codegen::api::{Diagnostic, Integral, Integrals, Outcome, Problem};

use crate::arguments::Tables;
use crate::job::Job;

pub fn run(options: &Tables, job: &Job) -> Outcome<()> {
    let (problem, console) = (job.problem(), job.console);
    let mut integrals = Integrals::new(problem, &|| job.controller())?;
    let list = integrals.list();
    // The paper's indices start at 1. A product over several states needs the constant too.
    let first = usize::from(problem.states.len() == 1);
    let (mut tables, mut text) = (Vec::new(), String::new());
    for integral in &list {
        let (shape, entries) = integrals.entries(integral);
        require_finite(integral, entries.iter().copied())?;
        if options.json {
            tables.push(nested(&entries, shape.size, first));
            continue;
        }
        for (index, &value) in shape.indices().zip(&entries) {
            let index = &index[..shape.rank];
            if value != 0.0 && index.iter().all(|&at| at >= first) {
                text += &format!("{} {}\n", integral.name, entry(index, value));
            }
        }
    }
    if options.json {
        let labelled = |entries| json!({ "entries": entries });
        console.print(collect(problem, &list, tables, labelled));
    } else {
        console.print(text);
    }
    Ok(())
}

/// The JSON of `tables` and `derive`: for one state each value under its integral's name, and for
/// several a list, in which `object` makes an object of each value.
pub fn collect(
    problem: &Problem,
    list: &[Integral],
    values: Vec<Value>,
    object: fn(Value) -> Value,
) -> Value {
    let pairs = list.iter().zip(values);
    if problem.states.len() == 1 {
        return pairs
            .map(|(integral, value)| (integral.name.clone(), value))
            .collect();
    }
    let described = pairs.map(|(integral, value)| {
        let mut table = object(value);
        table["name"] = json!(integral.name);
        table["basis"] = json!(integral.integrand.basis.name());
        table["derivatives"] = json!(integral.integrand.derivatives);
        table["scale"] = json!(integral.width);
        table
    });
    json!({ "tables": Value::from_iter(described) })
}

/// `[2, 1, 1] = 56.7`, with every digit.
pub fn entry(index: &[usize], value: f64) -> String {
    format!("{index:?} = {value:?}")
}

/// JSON would turn an overflow into `null` without a word.
pub fn require_finite(
    integral: &Integral,
    mut values: impl Iterator<Item = f64>,
) -> Result<(), Diagnostic> {
    if values.all(f64::is_finite) {
        return Ok(());
    }
    let message = format!(
        "the entries of {} overflow f64 in the classical polynomials",
        integral.name
    );
    Err(Diagnostic::unlocated(message).help("use a lower `degree`, or a `scale` nearer 1"))
}

fn nested(entries: &[f64], size: usize, first: usize) -> Value {
    match entries {
        [entry] => json!(entry),
        _ => entries
            .chunks(entries.len() / size)
            .skip(first)
            .map(|part| nested(part, size, first))
            .collect(),
    }
}
