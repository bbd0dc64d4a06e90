//! Checks that the limits leave room for the trim, and that no angle has any.

use sga_ir::text::short;
use sga_ir::{Float, Tape};
use sga_syntax::Locations;
use sga_syntax::diagnostic::{Diagnostic, Outcome, all_or_errors};

use super::constraints::Source;
use super::data::Model;
use super::params;

impl Model {
    /// Infinite where there are none.
    pub fn input_limits(&self, input: usize) -> (f64, f64) {
        let limits = self.options.input_limits.as_ref();
        limits.map_or((f64::NEG_INFINITY, f64::INFINITY), |limits| limits[input])
    }

    /// The most that an input may fall and rise in a tick. Infinite where it has no rate limits.
    pub fn step_limits(&self, input: usize) -> (f64, f64) {
        let limits = self
            .constraints
            .iter()
            .find(|own| own.source == Source::Rate(input));
        limits.map_or((f64::NEG_INFINITY, f64::INFINITY), |own| {
            (own.low, own.high)
        })
    }

    /// The limit that a state passes at this absolute value. A region that ends on a limit
    /// may pass it by rounding, which does not count.
    pub fn passed_limit(&self, axis: usize, value: f64) -> Option<f64> {
        let (low, high) = *self.options.state_limits.as_ref()?.get(axis)?;
        let slack = |limit: f64| 1e-12 * (limit.abs() + self.options.region[axis]);
        if value < low - slack(low) {
            Some(low)
        } else {
            (value > high + slack(high)).then_some(high)
        }
    }
}

pub fn check_angles(model: &Model, locations: &Locations) -> Outcome<()> {
    let limits = model.options.state_limits.iter().flatten().enumerate();
    let turning = limits.filter(|&(axis, (low, high))| {
        model.options.wrap[axis] && (low.is_finite() || high.is_finite())
    });
    let errors = turning.map(|(axis, _)| {
        let message = format!(
            "`{}` is in `wrap`, so it may turn freely, but it also has limits",
            model.states[axis]
        );
        Diagnostic::new(locations.option("state_limits"), message)
            .help("remove it from `wrap`, or write `..` for its limits")
    });
    all_or_errors((), errors.collect())
}

/// The trim may lie on a limit, but not beyond it for any parameters.
pub fn check_trim(model: &Model, locations: &Locations) -> Outcome<()> {
    let limits = model.options.input_limits.iter().flatten().enumerate();
    let errors = limits.filter_map(|(input, &(low, high))| {
        let program = Tape::new(&model.graph, &[model.plant.trim[input]]);
        let excess = |params: &[f64]| {
            let trim = value(&program, params);
            if trim.is_nan() {
                f64::INFINITY
            } else {
                (low - trim).max(trim - high)
            }
        };
        let params = sga_ir::ranges::worst(&params::ranges(&model.params), excess);
        let trim = value(&program, &params);
        // A trim on its limit may pass it by rounding.
        let slack = 1e-9 * trim.abs().min(1e30) + 1e-12 * (high - low).min(1e3);
        (excess(&params) > slack).then(|| {
            let message = format!(
                "the limits of `{}`, {}..={}, exclude the trim input {} that holds the set-point{}",
                model.inputs[input],
                short(low),
                short(high),
                short(trim),
                model.describe_params(&params),
            );
            let help = match params == model.defaults() {
                true => "widen the limits, or move the set-point",
                false => "widen the limits, or narrow the parameters' ranges",
            };
            Diagnostic::new(locations.option("input_limits"), message).help(help)
        })
    });
    all_or_errors((), errors.collect())
}

fn value(program: &Tape, params: &[f64]) -> f64 {
    program.run_on(Float::F64, params)[0]
}
