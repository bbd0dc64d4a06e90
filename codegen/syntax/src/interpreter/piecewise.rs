//! `min`, `max`, `clamp` and tables, as selects: a distant bound then costs no digits.

use sga_ir::Id;

use super::call::check_count;
use super::{Argument, Flow, Interpreter, Kind, Value, refuse};
use crate::diagnostic::Location;
use crate::limits;
use crate::suggest::counted;

#[derive(Clone, Copy)]
pub enum Extreme {
    Min,
    Max,
}

impl Interpreter<'_> {
    /// As in Rust, NaN gives way to the other argument.
    pub(super) fn extreme(&mut self, which: Extreme, a: Id, b: Id, at: Location) -> Flow<Id> {
        let mut result = self.of_numbers(which, a, b, at)?;
        for (id, other) in [(a, b), (b, a)] {
            let is_number = self.is_number(id, at)?;
            result = self.choose(is_number, result, other, at)?;
        }
        Ok(result)
    }

    /// At a tie, the derivative is that of the side where `a` is the larger.
    fn of_numbers(&mut self, which: Extreme, a: Id, b: Id, at: Location) -> Flow<Id> {
        let larger = self.at_most(b, a, at)?;
        match which {
            Extreme::Min => self.choose(larger, b, a, at),
            Extreme::Max => self.choose(larger, a, b, at),
        }
    }

    /// As in Rust, NaN stays.
    pub(super) fn clamp(&mut self, x: Id, low: Id, high: Id, at: Location) -> Flow<Id> {
        let raised = self.of_numbers(Extreme::Max, x, low, at)?;
        let clamped = self.of_numbers(Extreme::Min, raised, high, at)?;
        let is_number = self.is_number(x, at)?;
        self.choose(is_number, clamped, x, at)
    }

    /// `sga_runtime::interpolate`, as the first value plus the rise of each segment so far.
    pub(super) fn interpolate(&mut self, arguments: &[Argument], at: Location) -> Flow<Value> {
        check_count("`interpolate`", 3, arguments.len(), at)?;
        let x = self.real(&arguments[0].0, arguments[0].1)?.id;
        let points = self.column(&arguments[1])?;
        let values = self.column(&arguments[2])?;
        if points.len() != values.len() {
            let points = counted(points.len(), "point");
            let cause = format!(
                "this table has {points}, but {}",
                counted(values.len(), "value")
            );
            return refuse(arguments[2].1, cause, "give one value for each point");
        }
        self.check_rising(&points, arguments[1].1)?;
        let mut total = values[0];
        for (ends, heights) in points.windows(2).zip(values.windows(2)) {
            let reached = self.clamp(x, ends[0], ends[1], at)?;
            let graph = &mut self.graph;
            let [covered, run, rise] = [
                (reached, ends[0]),
                (ends[1], ends[0]),
                (heights[1], heights[0]),
            ]
            .map(|(to, from)| graph.sub(to, from));
            let derivative = graph.div(rise, run);
            let gained = graph.mul(derivative, covered);
            total = graph.add(total, gained);
            self.adopt(total, at)?;
        }
        self.computed(total, at)
    }

    fn column(&mut self, (value, at): &Argument) -> Flow<Vec<Id>> {
        let value = self.dereference(value.clone(), *at)?;
        match value.items(&Kind::Array) {
            None => value.mismatch("an array", *at),
            Some([]) => refuse(*at, "this table is empty", "give it at least one point"),
            Some(items) if items.len() > limits::TABLE_POINTS => {
                let cause = format!(
                    "this table passes the limit of {} points",
                    limits::TABLE_POINTS
                );
                refuse(
                    *at,
                    cause,
                    "keep only the points where its derivative changes most",
                )
            }
            Some(items) => items
                .iter()
                .map(|item| Ok(self.real(item, *at)?.id))
                .collect(),
        }
    }

    fn check_rising(&mut self, points: &[Id], at: Location) -> Flow<()> {
        let mut last = f64::NEG_INFINITY;
        for &point in points {
            if !self.graph.is_constant(point) {
                let fix = "scale or shift the first argument instead";
                return refuse(at, "the points of a table must be constants", fix);
            }
            let next = self.number(point, "a point", at)?;
            if next <= last {
                let cause = format!("the points of a table must rise, but {next} follows {last}");
                return refuse(
                    at,
                    cause,
                    "sort them with their values. For a step, use `if`",
                );
            }
            last = next;
        }
        Ok(())
    }
}
