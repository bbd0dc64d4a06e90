//! A problem's parameters as a box, and their description.

use sga_ir::ranges::{self, Range};
use sga_ir::text;
use sga_syntax::Param;

pub fn ranges(params: &[Param]) -> Vec<Range> {
    let range = |&Param { default, range, .. }: &Param| Range { default, range };
    params.iter().map(range).collect()
}

pub fn defaults(params: &[Param]) -> Vec<f64> {
    ranges::defaults(&ranges(params))
}

pub fn samples(params: &[Param]) -> Vec<Vec<f64>> {
    ranges::samples(&ranges(params))
}

/// ` with length = 1.5`, or nothing for the defaults.
pub fn describe(params: &[Param], values: &[f64]) -> String {
    if values == defaults(params) {
        return String::new();
    }
    format!(
        " with {}",
        text::assignments(params.iter().map(|param| &param.name), values)
    )
}
