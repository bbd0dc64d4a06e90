//! Checks that the limits leave room for the set-point and the region.

use super::data::{Model, option_location};
use crate::diagnostic::{Diagnostic, Outcome, all_or_errors};
use crate::syntax::Locations;
use crate::text::short;

pub fn check_states(model: &Model, locations: &Locations) -> Outcome<()> {
    let location = option_location(locations, "state_limits");
    let limits = model.options.state_limits.iter().flatten().enumerate();
    let errors = limits.filter_map(|(axis, &(low, high))| {
        let name = &model.states[axis];
        let centre = model.setpoint[axis];
        let (below, above) = model.bounds[axis];
        let limits = format!("the limits of `{name}`, {}..={}", short(low), short(high));
        // A region that ends on a limit may pass it by rounding.
        let slack = 1e-12 * (centre.abs() + above - below);
        let (message, help) = if model.options.wrap[axis] && (low.is_finite() || high.is_finite()) {
            (
                format!("`{name}` is in `wrap`, so it may turn freely, but it also has limits"),
                "remove it from `wrap`, or write `..` for its limits",
            )
        } else if centre <= low || high <= centre {
            (
                format!("{limits}, exclude or touch its set-point {}", short(centre)),
                "the limits are absolute values, not deviations: widen them, or move the set-point",
            )
        } else if centre + below < low - slack || high + slack < centre + above {
            let (from, to) = (short(centre + below), short(centre + above));
            (
                format!("{limits}, exclude part of its region, {from}..={to}"),
                "no start may lie beyond a limit: shrink `region`, or widen the limits",
            )
        } else {
            return None;
        };
        Some(Diagnostic::new(location, message).help(help))
    });
    all_or_errors((), errors.collect())
}
