//! `sga derive`

use serde_json::{Value, json};
use sga_codegen::api::{Integrals, Outcome, Recurrences, list};

use super::tables;
use crate::arguments::Derive;
use crate::job::Job;

/// A factor, its route and the details.
type Route = (String, &'static str, String);

pub fn run(options: &Derive, job: &Job) -> Outcome<()> {
    let (problem, console) = (job.problem(), job.console);
    let mut integrals = Integrals::new(problem, &|| job.controller())?;
    let (tables, routes) = (integrals.list(), integrals.routes());
    let mut derived = Vec::new();
    for integral in &tables {
        console.step(&format!("deriving the recurrences of {}", integral.name));
        let recurrences = integrals.recurrences(integral, options.reduced)?;
        tables::require_finite(integral, recurrences.seeds.iter().map(|seed| seed.1))?;
        derived.push(recurrences);
    }
    if options.json {
        let mut whole = tables::collect(
            problem,
            &tables,
            derived.iter().map(object).collect(),
            |object| object,
        );
        let factor = |(factor, route, details): &Route| json!({"factor": factor, "route": route, "details": details});
        whole["factors"] = routes.iter().map(factor).collect();
        console.print(format!("{whole:#}"));
    } else if options.latex {
        console.print(latex(&routes, &derived));
    } else {
        let mut page = format!(
            "Degree {}, scale {}\n\nFactors\n",
            integrals.degree,
            list(&integrals.widths)
        );
        for (factor, route, details) in &routes {
            page += &format!("  {factor}: {route}; {details}\n");
        }
        for recurrences in &derived {
            page += &format!("\nIntegral {}\n", recurrences.name);
            page.extend(text(recurrences).lines().map(|line| format!("  {line}\n")));
        }
        console.print(page);
    }
    Ok(())
}

/// The steps of the derivation, and then the seeds.
pub fn text(recurrences: &Recurrences) -> String {
    let Recurrences {
        derivation, seeds, ..
    } = recurrences;
    let lines: String = seeds
        .iter()
        .map(|(index, value)| format!("  {}\n", tables::entry(index, *value)))
        .collect();
    let basis = derivation.integrand.basis.name();
    format!(
        "Basis: {basis}\n{}Seeds: {}\n{lines}",
        derivation.text(),
        seeds.len()
    )
}

fn object(recurrences: &Recurrences) -> Value {
    let mut object = recurrences.derivation.json();
    object["seeds"] = recurrences
        .seeds
        .iter()
        .map(|(index, value)| json!({"index": index, "value": value}))
        .collect();
    object
}

fn latex(routes: &[Route], derived: &[Recurrences]) -> String {
    let mut page = "\\subsection*{Factors}\n".to_owned();
    for (factor, route, details) in routes {
        page += &format!(
            "\\texttt{{{}}}: {route}; {}.\\par\n",
            escaped(factor),
            escaped(details)
        );
    }
    for Recurrences {
        name,
        derivation,
        seeds,
    } in derived
    {
        page += &format!(
            "\n\\subsection*{{Integral \\texttt{{{}}}}}\n",
            escaped(name)
        );
        page += &format!("{}\\par Seeds: {}\\par\n", derivation.latex(), seeds.len());
        page.extend(
            seeds.iter().map(|(index, value)| {
                format!("\\texttt{{{}}}\\par\n", tables::entry(index, *value))
            }),
        );
    }
    page
}

/// Plain text for LaTeX's text mode.
fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '_' | '#' | '%' | '&' | '$' | '{' | '}' => format!("\\{c}"),
        '^' => "\\textasciicircum{}".into(),
        '<' | '>' | '|' => format!("${c}$"),
        _ => c.into(),
    };
    text.chars().map(escape).collect()
}
