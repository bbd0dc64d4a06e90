//! A box of parameters: its samples, and its worst point.

use crate::sampling::{Random, place};

/// One parameter's values.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub default: f64,
    pub range: (f64, f64),
}

pub fn defaults(params: &[Range]) -> Vec<f64> {
    params.iter().map(|param| param.default).collect()
}

/// The defaults first; then each parameter at its ends and halfway to them; then corners.
pub fn samples(params: &[Range]) -> Vec<Vec<f64>> {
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

/// Every corner of up to 8 parameters, and points inside.
pub fn spread(params: &[Range]) -> Vec<Vec<f64>> {
    let ranges: Vec<_> = params.iter().map(|param| param.range).collect();
    let mut points = Random(6).corners(params.len(), 256);
    points.extend(Random(6).spread(params.len(), 64 * params.len().min(8)));
    points.iter().map(|point| place(point, &ranges)).collect()
}

/// Where `badness` is greatest, by a compass search from the worst samples. NaN is worst of all.
pub fn worst(params: &[Range], badness: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let rated = |values: Vec<f64>| {
        let badness = badness(&values);
        (
            if badness.is_nan() {
                f64::INFINITY
            } else {
                badness
            },
            values,
        )
    };
    let climb = |mut best: (f64, Vec<f64>)| {
        let mut step = 0.125;
        for _ in 0..40 {
            let before = best.0;
            for (
                at,
                Range {
                    range: (low, high), ..
                },
            ) in params.iter().enumerate()
            {
                for side in [-step, step] {
                    let mut values = best.1.clone();
                    values[at] = (values[at] + side * (high - low)).clamp(*low, *high);
                    best = Some(rated(values))
                        .filter(|trial| trial.0 > best.0)
                        .unwrap_or(best);
                }
            }
            if best.0 <= before {
                step /= 4.0;
            }
            if step < 1e-5 {
                break;
            }
        }
        best
    };
    let mut starts: Vec<_> = samples(params)
        .into_iter()
        .chain(spread(params))
        .map(rated)
        .collect();
    starts.sort_by(|a, b| b.0.total_cmp(&a.0));
    let peaks = starts.into_iter().take(3).map(climb);
    peaks
        .min_by(|a, b| b.0.total_cmp(&a.0))
        .map_or_else(Vec::new, |peak| peak.1)
}
