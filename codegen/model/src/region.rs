//! The box of starts, and samples of it.

use sga_ir::sampling::{Random, place};
use sga_ir::text::short;
use sga_ir::{Float, Point, Tape};
use sga_syntax::diagnostic::{Diagnostic, Outcome, all_or_errors};
use sga_syntax::{Options, Problem};

/// The share of the region by which a set-point may be moved, and that is the target set by default.
pub const NEAR: f64 = 1e-3;

/// The box in deviations from a set-point. It is widened to hold that point.
pub fn bounds(options: &Options, setpoint: &[f64]) -> Vec<(f64, f64)> {
    let ends = |axis: usize| match options.ranges[axis] {
        Some((low, high)) => (
            (low - setpoint[axis]).min(0.0),
            (high - setpoint[axis]).max(0.0),
        ),
        None => (-options.region[axis], options.region[axis]),
    };
    (0..setpoint.len()).map(ends).collect()
}

/// Cuts off what a move of the set-point from `written` has pushed past the limits.
pub fn keep_within_limits(
    bounds: &mut [(f64, f64)],
    options: &Options,
    written: &[f64],
    setpoint: &[f64],
) {
    let limits = options.state_limits.iter().flatten().enumerate();
    for (axis, &(low, high)) in limits.filter(|&(axis, _)| !options.about[axis]) {
        let centre = setpoint[axis];
        let reach = (1.0 + NEAR) * (centre - written[axis]).abs();
        let (below, above) = &mut bounds[axis];
        for (end, room) in [(below, low - centre), (above, high - centre)] {
            if (0.0..reach).contains(&(end.abs() - room.abs())) {
                *end = room;
            }
        }
    }
}

/// The larger distance from the set-point to each state's ends.
pub fn scales(bounds: &[(f64, f64)]) -> Vec<f64> {
    bounds.iter().map(|&(low, high)| high.max(-low)).collect()
}

pub fn check(problem: &Problem, setpoint: &[f64]) -> Outcome<()> {
    let entries = problem
        .options
        .ranges
        .iter()
        .zip(&problem.states)
        .zip(setpoint);
    let errors = entries.filter_map(|((range, name), &centre)| {
        let (low, high) = (*range)?;
        let slack = NEAR * (high - low);
        (centre < low - slack || high + slack < centre).then(|| {
            let [low, high, centre] = [low, high, centre].map(short);
            let message = format!("the region of `{name}`, {low}..={high}, does not hold its set-point {centre}");
            Diagnostic::new(problem.locations.option("region"), message)
                .help("a range is in absolute values, not deviations: widen it, or give a `setpoint` inside it")
        })
    });
    all_or_errors((), errors.collect())
}

/// Points inside a box, then some of its corners.
pub fn samples(bounds: &[(f64, f64)]) -> Vec<Vec<f64>> {
    let mut points = Random(4).spread(bounds.len(), 96);
    points.extend(Random(4).corners(bounds.len(), 32));
    points.iter().map(|point| place(point, bounds)).collect()
}

#[derive(Clone)]
pub struct Sample {
    pub states: Vec<f64>,
    pub inputs: Vec<f64>,
}

/// States across the region, each with an input that it may meet, at one value of the parameters.
#[derive(Clone)]
pub struct Survey {
    /// The set-point and the trim.
    pub centre: Sample,
    pub samples: Vec<Sample>,
    /// The typical size of each state's deviation, and of each input's.
    pub scales: Sample,
    pub params: Vec<f64>,
}

impl Survey {
    pub fn new(options: &Options, bounds: &[(f64, f64)], trim: &[f64], params: &[f64]) -> Self {
        let reach = |(input, &trim): (usize, &f64)| {
            let free = trim.abs().max(1.0);
            let limits = options.input_limits.as_ref().map(|limits| limits[input]);
            let (low, high) = limits.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
            // A vast limit stands for none.
            let end = |limit: f64, side: f64| {
                if (limit - trim).abs() < 1e6 * free {
                    limit
                } else {
                    trim + side * free
                }
            };
            (end(low, -1.0), end(high, 1.0))
        };
        let reach: Vec<_> = trim.iter().enumerate().map(reach).collect();
        let states = samples(bounds);
        let inputs = Random(5).spread(trim.len(), states.len());
        let sample = |(states, inputs): (Vec<f64>, Vec<f64>)| Sample {
            states,
            inputs: place(&inputs, &reach),
        };
        Self {
            centre: Sample {
                states: vec![0.0; bounds.len()],
                inputs: trim.to_vec(),
            },
            samples: states.into_iter().zip(inputs).map(sample).collect(),
            scales: Sample {
                states: scales(bounds),
                inputs: reach.iter().map(|(low, high)| 0.5 * (high - low)).collect(),
            },
            params: params.to_vec(),
        }
    }

    /// The same with the inputs as deviations from the trim, as the written cost takes them.
    pub fn about_trim(&self) -> Self {
        let mut shifted = self.clone();
        for sample in shifted.samples.iter_mut().chain([&mut shifted.centre]) {
            let inputs = sample.inputs.iter_mut().zip(&self.centre.inputs);
            inputs.for_each(|(input, trim)| *input -= trim);
        }
        shifted
    }

    pub fn run(&self, program: &Tape, Sample { states, inputs }: &Sample) -> Vec<f64> {
        let params = &self.params;
        program.run(
            Float::F64,
            Point {
                states,
                inputs,
                params,
            },
        )
    }

    /// The largest finite magnitude of each output.
    pub fn sizes(&self, program: &Tape) -> Vec<f64> {
        let mut sizes = vec![0.0_f64; program.outputs.len()];
        for sample in &self.samples {
            let pairs = sizes.iter_mut().zip(self.run(program, sample));
            for (size, value) in pairs.filter(|(_, value)| value.is_finite()) {
                *size = size.max(value.abs());
            }
        }
        sizes
    }
}
