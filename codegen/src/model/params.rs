//! The box of parameters: its samples, and their description.

use crate::sampling::Random;
use crate::syntax::Param;
use crate::text;

pub fn defaults(params: &[Param]) -> Vec<f64> {
    params.iter().map(|param| param.default).collect()
}

/// The defaults first; then each parameter at its ends and halfway to them; then corners.
pub fn samples(params: &[Param]) -> Vec<Vec<f64>> {
    let mut samples = vec![defaults(params)];
    for (at, param) in params.iter().enumerate() {
        let (low, high) = param.range;
        for value in [
            low,
            high,
            (low + param.default) / 2.0,
            (high + param.default) / 2.0,
        ] {
            let mut sample = defaults(params);
            sample[at] = value;
            samples.push(sample);
        }
    }
    for corner in Random(1).corners(params.len(), 16) {
        let ends = params.iter().zip(corner);
        samples.push(
            ends.map(|(param, side)| {
                if side < 0.0 {
                    param.range.0
                } else {
                    param.range.1
                }
            })
            .collect(),
        );
    }
    let mut distinct = Vec::new();
    for sample in samples {
        if !distinct.contains(&sample) {
            distinct.push(sample);
        }
    }
    distinct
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
