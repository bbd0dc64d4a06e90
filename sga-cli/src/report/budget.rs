//! What the controller takes of the target.

use sga_codegen::emit::Summary;
use sga_codegen::expr::Float;
use sga_codegen::schedule::Schedule;
use sga_codegen::search::Tables;

use super::{Section, table};

pub fn section(summary: &Summary) -> Section {
    let design = summary.design;
    let (float, schedules) = (design.model.options.float, &design.solver.schedules);
    let bytes = |count: usize| count * if float == Float::F32 { 4 } else { 8 };
    let total = |measure: fn(&Schedule) -> usize| schedules.iter().map(measure).sum::<usize>();
    let outside = summary.step_operations + design.fence().pull.operations();
    let totals = [
        (
            "A control step among the checked states",
            summary.step_operations,
            "operations",
        ),
        ("A control step elsewhere", outside, "operations"),
        (
            "The controller's gains",
            bytes(design.controller.gains.len()),
            "bytes",
        ),
        (
            "Retuning: the seeds of all tables",
            total(|schedule| schedule.seeds.len()),
            "entries",
        ),
        (
            "Retuning: filling all tables",
            total(Schedule::operations),
            "products",
        ),
        (
            "Retuning: the Galerkin equations",
            design.solver.system.space.unknowns(),
            "unknowns",
        ),
        (
            "Retuning: the solver's RAM, tables included",
            summary.solver_bytes,
            "bytes",
        ),
    ];
    let tables = Tables::new(&design.model);
    let line = |(at, schedule): (usize, &Schedule)| {
        format!(
            "{:>8} {:>6} {:>9} {:>7.0e}  {}\n",
            bytes(schedule.shape.entries()),
            schedule.seeds.len(),
            schedule.operations(),
            schedule.error,
            tables.describe(at)
        )
    };
    let lines: String = schedules.iter().enumerate().map(line).collect();
    Section {
        title: "Operations and memory",
        text: format!(
            "Counted in {}. An operation is an arithmetic step, a comparison or a call such as sin. \
             A program that never retunes pays for no table and no solver.",
            float.name()
        ),
        tables: vec![table(
            ["Item", "Size"],
            totals.map(|(item, count, unit)| [item.into(), format!("{count} {unit}")]),
        )],
        listings: vec![(
            "Each table".into(),
            format!("   bytes  seeds  products   error  table\n{lines}"),
        )],
        ..Section::default()
    }
}
