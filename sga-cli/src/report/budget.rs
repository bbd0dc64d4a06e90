//! What the controller takes of the target.

use sga_codegen::api::{Analysis, Method, Summary, Tradeoff, tradeoffs};

use super::outcomes::LOST;
use super::section::{Section, table};
use crate::plot::{Chart, Figure, Layer, Shape, pen};

fn cost_against_operations(design: &Analysis) -> (Figure, String) {
    let found = tradeoffs(design);
    let points = |loses: bool| {
        let chosen = found.iter().filter(move |law| (law.lost > 0) == loses);
        chosen.map(
            |&Tradeoff {
                 operations, cost, ..
             }| (operations as f64, 100.0 * (cost - 1.0)),
        )
    };
    let ours = pen(Method::Sga);
    let chart = Chart {
        layers: vec![
            Layer::line("", ours, points(false)),
            Layer::new("settles every start", Shape::Dots, ours, points(false)),
            Layer::new("loses some", Shape::Crosses, LOST, points(true)),
        ],
        ..Chart::new("operations in a step", "cost above this controller's (%)")
    };
    let caption = "What `operations = n` can give: LQR at the left, and then laws with more terms. Costs are \
                   geometric means over the check's sample of starts, leaving out those that are lost.";
    (Figure::new(vec![chart]), caption.into())
}

pub fn section(design: &Analysis, summary: &Summary) -> Section {
    let (budget, float) = (&summary.budget, design.model.options.float);
    let tables = budget.tables.iter();
    let totals = [
        (
            "A control step among the checked states",
            budget.step_operations,
            "operations",
        ),
        (
            "A control step elsewhere",
            budget.outer_step_operations,
            "operations",
        ),
        ("The controller's constants", budget.law_bytes, "bytes"),
        (
            "Retuning: the seeds of all tables",
            tables.clone().map(|table| table.seeds).sum(),
            "entries",
        ),
        (
            "Retuning: filling all tables",
            tables.clone().map(|table| table.products).sum(),
            "products",
        ),
        (
            "Retuning: the Galerkin equations",
            budget.unknowns,
            "unknowns",
        ),
        (
            "Retuning: the solver's RAM, tables included",
            budget.solver_bytes,
            "bytes",
        ),
    ];
    let targets = String::from_iter(
        budget
            .targets
            .iter()
            .map(|target| format!(" {}.", target.sentence())),
    );
    let lines: String = tables
        .map(|table| {
            format!(
                "{:>8} {:>6} {:>9} {:>7.0e}  {}\n",
                table.bytes, table.seeds, table.products, table.error, table.name
            )
        })
        .collect();
    Section {
        title: "Operations and memory",
        text: format!(
            "Counted in {}. An operation is an arithmetic step, a comparison or a call such as sin. \
             A program that never retunes pays for no table and no solver. \
             These are estimates for the generated C, from its operations.{targets}",
            float.name()
        ),
        figures: Vec::from_iter((!design.is_fitted()).then(|| cost_against_operations(design))),
        tables: vec![table(
            ["Item", "Size"],
            totals.map(|(item, count, unit)| [item.into(), format!("{count} {unit}")]),
        )],
        listings: vec![(
            "Each table".into(),
            format!("   bytes  seeds  products   error  table\n{lines}"),
        )],
    }
}
