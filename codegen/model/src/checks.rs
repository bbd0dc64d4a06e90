//! Checks that a model makes sense as a control problem, across its parameters' ranges.

use std::f64::consts::TAU;

use sga_ir::sampling::stretch;
use sga_ir::text::{self, short};
use sga_ir::{Float, Point, Tape};
use sga_syntax::Locations;
use sga_syntax::diagnostic::{Diagnostic, Location, Outcome, all_or_errors};

use super::data::Model;
use super::matrix::with_inputs;
use super::region::Survey;
use super::timing::Timing;

/// The model at one value of its parameters.
struct Instance<'a> {
    model: &'a Model,
    locations: &'a Locations,
    /// The rates, then the cost, then the cost of the surrogate's cheapest input.
    program: &'a Tape,
    params: &'a [f64],
    survey: Survey,
    /// The largest magnitude of each output across the region, at the trim.
    sizes: Vec<f64>,
}

pub fn check(model: &Model, locations: &Locations) -> Outcome<()> {
    let plant = &model.plant;
    let mut graph = model.graph.clone();
    let cheapest = plant.trim.iter().zip(&plant.offset);
    let cheapest: Vec<_> = cheapest
        .map(|(&trim, &offset)| graph.add(trim, offset))
        .collect();
    let least = with_inputs(&mut graph, &[plant.cost], &cheapest)[0];
    let program = Tape::new(&graph, &[&plant.rates[..], &[plant.cost, least]].concat());
    for params in &model.param_samples() {
        let mut instance = Instance {
            model,
            locations,
            program: &program,
            params,
            survey: model.survey(params),
            sizes: Vec::new(),
        };
        instance.sizes = instance.measure()?;
        let cost = instance
            .nonnegative_cost()
            .or_else(|| instance.nonnegative_for_inputs());
        let errors = [instance.has_derivatives(), cost, instance.periodic()];
        all_or_errors((), errors.into_iter().flatten().collect())?;
    }
    Ok(())
}

impl Instance<'_> {
    fn at(&self, states: &[f64]) -> Vec<f64> {
        self.program.run(
            Float::F64,
            Point {
                states,
                inputs: &self.survey.centre.inputs,
                params: self.params,
            },
        )
    }

    fn on_axis(&self, axis: usize, share: f64) -> Vec<f64> {
        let mut state = vec![0.0; self.model.states.len()];
        let (low, high) = self.model.bounds[axis];
        state[axis] = share * if share < 0.0 { -low } else { high };
        state
    }

    fn error(&self, location: Location, message: String, help: impl Into<String>) -> Diagnostic {
        Diagnostic::new(
            location,
            format!("{message}{}", self.model.describe_params(self.params)),
        )
        .help(help)
    }

    /// An output's name and its function's location.
    fn output(&self, at: usize) -> (String, Location) {
        match self.model.states.get(at) {
            Some(state) => (format!("the rate of `{state}`"), self.locations.dynamics),
            None => ("the cost".into(), self.locations.cost),
        }
    }

    fn measure(&self) -> Result<Vec<f64>, Diagnostic> {
        let centre = self.on_axis(0, 0.0);
        let mut sizes = vec![0.0_f64; self.program.outputs.len()];
        for state in
            std::iter::once(&centre).chain(self.survey.samples.iter().map(|sample| &sample.states))
        {
            for (at, value) in self.at(state).into_iter().enumerate() {
                if !value.is_finite() {
                    let (name, location) = self.output(at);
                    let message =
                        format!("{name} is {value} at {}", self.model.describe_state(state));
                    return Err(self.error(
                        location,
                        message,
                        "it must be finite at the set-point and throughout `region`",
                    ));
                }
                sizes[at] = sizes[at].max(value.abs());
            }
        }
        Ok(sizes)
    }

    fn has_derivatives(&self) -> Option<Diagnostic> {
        let model = self.model;
        let linear = &model.plant.linear;
        model.states.iter().enumerate().find_map(|(axis, state)| {
            let derivatives = linear.a.iter().map(|row| row[axis]);
            let derivatives: Vec<_> = derivatives.chain([linear.q[axis][axis]]).collect();
            let derivatives = model.values(&derivatives, self.params);
            let (name, location) = self.output(
                derivatives
                    .iter()
                    .position(|derivative| !derivative.is_finite())?,
            );
            let message = format!("{name} has no finite derivative in `{state}` at the set-point");
            let help =
                "write it with `abs` and `signum`, which can be smoothed, or move the set-point";
            Some(self.error(location, message, help))
        })
    }

    fn nonnegative_cost(&self) -> Option<Diagnostic> {
        let (model, n) = (self.model, self.model.states.len());
        let tolerance = 1e-12 * self.sizes[n];
        let offsets = model.values(&model.plant.offset, self.params);
        if let Some(input) = offsets.iter().position(|offset| offset.abs() > 0.0) {
            let message = format!(
                "the cost is not least at the set-point: it has a term linear in `{}`",
                model.inputs[input]
            );
            return Some(self.error(self.locations.cost, message, "`cost` takes deviations from the set-point and the trim input: do not subtract them again"));
        }
        let at_rest = self.at(&[])[n];
        if at_rest > tolerance {
            let message = format!(
                "the cost at the set-point is {}, so every trajectory costs infinitely much",
                short(at_rest)
            );
            return Some(self.error(
                self.locations.cost,
                message,
                "`cost` takes deviations from the set-point, and must be zero when they are. If a rounded figure is to blame, compute it with the same formula, or subtract what is left",
            ));
        }
        let axes = (0..n).flat_map(|axis| {
            [1.0, -1.0, 0.1, -0.1, 1e-3, -1e-3].map(|share| self.on_axis(axis, share))
        });
        let shrunk = [1.0, 0.1].into_iter().flat_map(|share| {
            self.survey
                .samples
                .iter()
                .map(move |sample| stretch(&sample.states, &vec![share; n]))
        });
        let state = axes
            .chain(shrunk)
            .find(|state| self.at(state)[n + 1] < -tolerance)?;
        let shares: Vec<f64> = state
            .iter()
            .zip(&model.options.region)
            .map(|(x, width)| x / width)
            .collect();
        let message = format!(
            "the cost goes negative along {}: for the cheapest input it is {} at the deviation {}",
            text::involved(&model.states, &shares),
            short(self.at(&state)[n + 1]),
            text::assignments(&model.states, &state),
        );
        Some(self.error(
            self.locations.cost,
            message,
            "write the cost as a sum of squares, or weaken its cross terms",
        ))
    }

    /// A cost that is not quadratic may turn down for inputs far from the trim.
    fn nonnegative_for_inputs(&self) -> Option<Diagnostic> {
        let model = self.model;
        let n = model.states.len();
        let size = self.survey.sizes(self.program)[n];
        let cost = |sample| self.survey.run(self.program, sample)[n];
        let sample = self
            .survey
            .samples
            .iter()
            .find(|sample| cost(sample) < -1e-12 * size)?;
        let message = format!(
            "the cost goes negative: it is {} at {}, {}",
            short(cost(sample)),
            model.describe_state(&sample.states),
            text::assignments(&model.inputs, &sample.inputs),
        );
        Some(self.error(
            self.locations.cost,
            message,
            "write the cost as a sum of squares, or give `input_limits`",
        ))
    }

    fn periodic(&self) -> Option<Diagnostic> {
        let (model, location) = (self.model, self.locations.option("wrap"));
        (0..model.states.len())
            .filter(|&axis| model.options.wrap[axis])
            .find_map(|axis| {
                let name = &model.states[axis];
                let (low, high) = model.bounds[axis];
                if high - low > TAU + 0.02 {
                    let message =
                        format!("the region of the angle `{name}` is more than a whole turn wide");
                    return Some(self.error(location, message, "make its half-width at most pi"));
                }
                let sizes = self.survey.sizes(self.program);
                let at = self.survey.samples.iter().take(32).find_map(|sample| {
                    let mut turned = sample.clone();
                    turned.states[axis] += TAU;
                    let [before, after] =
                        [sample, &turned].map(|sample| self.survey.run(self.program, sample));
                    (0..model.states.len()).find(|&at| {
                        let mut change = after[at] - before[at];
                        // A step may leave an angle a whole turn further on.
                        if let Timing::Discrete(period) = model.timing
                            && model.options.wrap[at]
                        {
                            change = libm::remainder(change, TAU / period);
                        }
                        before[at].is_finite()
                            && (change.is_nan() || change.abs() > 1e-9 * sizes[at])
                    })
                })?;
                let message = format!(
                    "`{name}` is no angle: {} changes when it grows by 2 pi",
                    self.output(at).0
                );
                Some(self.error(location, message, "remove it from `wrap`"))
            })
    }
}
