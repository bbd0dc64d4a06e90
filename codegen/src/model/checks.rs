//! Checks that a model makes sense as a control problem, across its parameters' ranges.

use std::f64::consts::{PI, TAU};

use super::data::{Model, option_location};
use crate::diagnostic::{Diagnostic, Location, Outcome, all_or_errors};
use crate::expr::{Float, Point, Program};
use crate::sampling::{Random, stretch};
use crate::syntax::Locations;
use crate::text::{self, short};

/// The model at one value of its parameters.
struct Instance<'a> {
    model: &'a Model,
    locations: &'a Locations,
    /// The rates, then the cost, then the least cost over all inputs.
    program: &'a Program,
    params: &'a [f64],
    trim: Vec<f64>,
    /// States across the region, and the largest magnitude of each output on them.
    samples: &'a [Vec<f64>],
    sizes: Vec<f64>,
}

pub fn check(model: &Model, locations: &Locations) -> Outcome<()> {
    let (n, plant) = (model.states.len(), &model.plant);
    let program = Program::new(
        &model.graph,
        &[&plant.rates[..], &[plant.cost, plant.state_cost]].concat(),
    );
    let mut points = Random(4).spread(n, 96);
    points.extend(Random(4).corners(n, 32));
    let samples: Vec<Vec<f64>> = points
        .iter()
        .map(|point| stretch(point, &model.options.region))
        .collect();
    for params in &model.param_samples() {
        let trim = model.values(&plant.trim, params);
        let mut instance = Instance {
            model,
            locations,
            program: &program,
            params,
            trim,
            samples: &samples,
            sizes: Vec::new(),
        };
        instance.sizes = instance.measure()?;
        let checks = [
            Instance::equilibrium,
            Instance::differentiable,
            Instance::nonnegative_cost,
            Instance::trim_within_limits,
            Instance::periodic,
        ];
        all_or_errors(
            (),
            checks.iter().filter_map(|check| check(&instance)).collect(),
        )?;
    }
    Ok(())
}

impl Instance<'_> {
    fn at(&self, states: &[f64]) -> Vec<f64> {
        self.program.run(
            Float::F64,
            Point {
                states,
                inputs: &self.trim,
                params: self.params,
            },
        )
    }

    fn on_axis(&self, axis: usize, share: f64) -> Vec<f64> {
        let mut state = vec![0.0; self.model.states.len()];
        state[axis] = share * self.model.options.region[axis];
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
        for state in std::iter::once(&centre).chain(self.samples) {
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

    fn equilibrium(&self) -> Option<Diagnostic> {
        let (model, rates) = (self.model, self.at(&[]));
        let moving = (0..model.states.len()).filter(|&at| {
            let pushes = model.values(&model.plant.linear.b[at], self.params);
            let cancelled: f64 = pushes
                .iter()
                .zip(&self.trim)
                .map(|(b, u)| (b * u).abs())
                .sum();
            rates[at].abs() > 1e-6 * self.sizes[at] + 1e-12 * cancelled
        });
        let moving: Vec<String> = moving
            .map(|at| format!("{} is {}", self.output(at).0, short(rates[at])))
            .collect();
        let location = self
            .locations
            .options
            .get("setpoint")
            .copied()
            .unwrap_or(self.locations.dynamics);
        (!moving.is_empty()).then(|| {
            let message = format!(
                "the set-point {} is no equilibrium for any input: {}",
                model.describe_state(&self.on_axis(0, 0.0)),
                moving.join(", and ")
            );
            self.error(
                location,
                message,
                "give a `setpoint` at which some input makes every rate zero",
            )
        })
    }

    /// Compares the slopes on both sides of the set-point.
    fn differentiable(&self) -> Option<Diagnostic> {
        const STEP: f64 = 1e-7;
        let (model, centre) = (self.model, self.at(&[]));
        let n = model.states.len();
        let linear = &model.plant.linear;
        (0..n).find_map(|axis| {
            let [left, right] = [-STEP, STEP].map(|share| self.at(&self.on_axis(axis, share)));
            let symbolic: Vec<_> = linear.a.iter().map(|row| row[axis]).chain([linear.q[axis][axis]]).collect();
            let symbolic = model.values(&symbolic, self.params);
            let rough = |&at: &usize| {
                !symbolic[at].is_finite() || (left[at] + right[at] - 2.0 * centre[at]).abs() > 1e-2 * STEP * self.sizes[at] && self.sizes[at] > 0.0
            };
            let (name, location) = self.output((0..=n).find(rough)?);
            let message = format!("{name} has a kink or a jump in `{}` at the set-point", model.states[axis]);
            Some(self.error(location, message, "smooth it there: `(v / 0.05).tanh()` for `v.signum()`, or a square for `abs` in a cost"))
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
                "`cost` takes deviations from the set-point, and must be zero when they are",
            ));
        }
        let axes = (0..n).flat_map(|axis| {
            [1.0, -1.0, 0.1, -0.1, 1e-3, -1e-3].map(|share| self.on_axis(axis, share))
        });
        let shrunk = [1.0, 0.1].into_iter().flat_map(|share| {
            self.samples
                .iter()
                .map(move |state| stretch(state, &vec![share; n]))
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

    fn trim_within_limits(&self) -> Option<Diagnostic> {
        let limits = self.model.options.input_limits.as_ref()?;
        let input = limits
            .iter()
            .zip(&self.trim)
            .position(|(&(low, high), &trim)| trim <= low || high <= trim)?;
        let message = format!(
            "the limits of `{}`, {}..={}, exclude or touch the trim input {} that holds the set-point",
            self.model.inputs[input],
            short(limits[input].0),
            short(limits[input].1),
            short(self.trim[input]),
        );
        let help = "the input must be able to move both ways from its trim: widen the limits, or move the set-point";
        Some(self.error(
            option_location(self.locations, "input_limits"),
            message,
            help,
        ))
    }

    fn periodic(&self) -> Option<Diagnostic> {
        let (model, location) = (self.model, option_location(self.locations, "wrap"));
        (0..model.states.len())
            .filter(|&axis| model.options.wrap[axis])
            .find_map(|axis| {
                let name = &model.states[axis];
                if model.options.region[axis] > PI + 0.01 {
                    let message =
                        format!("the region of the angle `{name}` is more than a whole turn wide");
                    return Some(self.error(location, message, "make its half-width at most pi"));
                }
                let at = self.samples.iter().take(16).find_map(|state| {
                    let mut turned = state.clone();
                    turned[axis] += TAU;
                    let (before, after) = (self.at(state), self.at(&turned));
                    (0..state.len()).find(|&at| {
                        !after[at].is_finite()
                            || (before[at] - after[at]).abs() > 1e-9 * self.sizes[at]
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
