//! The box of starts, and samples of it.

use sga_ir::sampling::{Random, place};
use sga_ir::text::short;
use sga_ir::{Float, Graph, Id, Point, Tape};
use sga_syntax::diagnostic::{Diagnostic, Outcome};
use sga_syntax::{Options, Problem};

use super::matrix::values;
use super::params;

/// The share of the region by which a set-point may be moved, and that is the target set by default.
pub const NEAR: f64 = 1e-3;

/// The part of the region from which runs start.
#[derive(Clone, Debug, Default)]
pub struct Starts {
    /// The box, in deviations. It need not hold the set-point.
    pub bounds: Vec<(f64, f64)>,
    /// `None` if all of it is allowed.
    pub(super) cut: Option<Cut>,
}

#[derive(Clone, Debug)]
pub(super) struct Cut {
    pub setpoint: Tape,
    /// From a deviation to values that must not be positive.
    pub values: Tape,
    /// Allowed starts, towards which the others are moved.
    pub inner: Vec<Vec<f64>>,
}

impl Starts {
    /// Whether a start that is drawn in towards the set-point is still one.
    pub fn holds_rays(&self) -> bool {
        self.cut.is_none()
            && self
                .bounds
                .iter()
                .all(|&(low, high)| low <= 0.0 && 0.0 <= high)
    }

    pub(super) fn whole(bounds: Vec<(f64, f64)>) -> Self {
        Self { bounds, cut: None }
    }
}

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

/// The box of starts in deviations, cut to the state limits, with a note on each surprise.
pub fn starts(
    graph: &Graph,
    problem: &Problem,
    setpoint: &[Id],
    notes: &mut Vec<String>,
) -> Outcome<Vec<(f64, f64)>> {
    let (options, samples) = (&problem.options, params::samples(&problem.params));
    let centres = Vec::from_iter(samples.iter().map(|params| values(graph, setpoint, params)));
    let nominal = values(graph, setpoint, &params::defaults(&problem.params));
    let mut starts = bounds(options, &nominal);
    for (axis, ends) in starts.iter_mut().enumerate() {
        let (name, centre) = (&problem.states[axis], nominal[axis]);
        let slack = NEAR * (ends.1 - ends.0);
        if let Some((low, high)) =
            options.ranges[axis].filter(|(low, high)| centre < low - slack || high + slack < centre)
        {
            *ends = (low - centre, high - centre);
            notes.push(format!("The region of `{name}` does not hold its set-point {}, so starts near that were not checked.", short(centre)));
        }
        let Some(&(low, high)) = options.state_limits.as_ref().map(|all| &all[axis]) else {
            continue;
        };
        // Where the parameters move the set-point, each start is cut further.
        let below = centres
            .iter()
            .map(|all| low - all[axis])
            .fold(f64::INFINITY, f64::min);
        let above = centres
            .iter()
            .map(|all| high - all[axis])
            .fold(f64::NEG_INFINITY, f64::max);
        if below > slack || above < -slack {
            // The limits exclude the set-point, which is refused later.
            continue;
        }
        let cut = (ends.0.max(below), ends.1.min(above));
        let [low, high, from, to] = [low, high, centre + cut.0, centre + cut.1].map(short);
        if cut.0 >= cut.1 {
            let message =
                format!("the limits of `{name}`, {low}..={high}, exclude its whole region");
            return Err(Diagnostic::new(problem.locations.option("region"), message)
                .help("both are in absolute values: move the region, or widen the limits")
                .into());
        }
        if cut.0 - ends.0 > slack || ends.1 - cut.1 > slack {
            notes.push(format!(
                "The region of `{name}` was cut to its limits, and is {from}..={to}."
            ));
        }
        *ends = cut;
    }
    Ok(starts)
}

/// The least box that holds this one and the set-point.
pub fn hull(bounds: &[(f64, f64)]) -> Vec<(f64, f64)> {
    bounds
        .iter()
        .map(|(low, high)| (low.min(0.0), high.max(0.0)))
        .collect()
}

/// The larger distance from the set-point to each state's ends.
pub fn scales(bounds: &[(f64, f64)]) -> Vec<f64> {
    bounds.iter().map(|&(low, high)| high.max(-low)).collect()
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
