//! Decides for each state which weights its integrals exist under.

use std::collections::BTreeMap;

use sga_ir::basis::Basis;
use sga_ir::text::short;
use sga_ir::{Float, Function, Id, Node, Tape};
use sga_syntax::Locations;
use sga_syntax::diagnostic::{Diagnostic, Outcome, all_or_errors};

use super::data::{Axis, Model};
use super::guards::{self, Danger, Guard};

/// Kinks on one side of the set-point that quadrature is told of.
const MAX_KINKS: usize = 32;
/// Beyond this many widths a Gaussian weight hides everything.
const GAUSSIAN_REACH: f64 = 24.0;

/// Also records each factor's kinks.
pub fn survey(model: &mut Model, locations: &Locations) -> Outcome<Vec<Axis>> {
    let mut errors = Vec::new();
    let mut axes = Vec::new();
    for axis in 0..model.states.len() {
        let (name, region) = (model.states[axis].clone(), model.options.region[axis]);
        let scale = model.options.scale.as_ref().map(|scale| scale[axis]);
        let singular = singularities(model, axis, scale.unwrap_or(0.0).max(region));
        let places = || singular.iter().map(|&(at, _)| at);
        let domain = (
            places()
                .filter(|&at| at <= 0.0)
                .fold(f64::NEG_INFINITY, f64::max),
            places()
                .filter(|&at| at >= 0.0)
                .fold(f64::INFINITY, f64::min),
        );
        let distance = domain.1.min(-domain.0);
        let (low, high) = model.bounds[axis];
        // A range may end where the plant does, as at an empty tank.
        let slack = model.options.ranges[axis].map_or(0.0, |_| 1e-9 * (high - low));
        let inside = |at: f64| (low + slack..=high - slack).contains(&at);
        let nearest = singular.iter().min_by(|a, b| {
            // One inside the region matters more than a nearer one beyond its short side.
            inside(b.0)
                .cmp(&inside(a.0))
                .then(a.0.abs().total_cmp(&b.0.abs()))
        });
        let obstacle = nearest.map(|&(at, culprit)| {
            let place = short(at + model.setpoint[axis]);
            format!(
                "{} has a pole, a branch point or the end of its domain at {name} = {place}",
                model.describe_term(culprit)
            )
        });
        let obstacle = obstacle.or_else(|| outgrows_gaussian(model, axis));
        let chosen = model.options.basis.as_ref().map(|bases| bases[axis]);
        let basis = chosen.unwrap_or(if obstacle.is_some() {
            Basis::Legendre
        } else {
            Basis::Hermite
        });
        let mut refuse = |option: &str, message: String, help: String| {
            errors.push(Diagnostic::new(locations.option(option), message).help(help));
        };
        match &obstacle {
            Some(reason) if distance == 0.0 => refuse(
                "setpoint",
                format!("{reason}, which is the set-point"),
                "give a `setpoint` at which the plant is regular".into(),
            ),
            Some(reason) if scale.is_none() && places().any(inside) => refuse(
                "region",
                format!("{reason}, inside the region, so no weight gives integrals that exist"),
                match model.options.ranges[axis] {
                    Some(_) => format!("end the range of `{name}` short of that point"),
                    None => format!(
                        "make the region's half-width for `{name}` less than {}, or give it as a range that stops short of that point",
                        short(distance)
                    ),
                },
            ),
            Some(reason) if basis == Basis::Hermite => refuse(
                "basis",
                format!("the integrals do not exist under a Gaussian weight: {reason}"),
                format!("use `legendre` or `chebyshev` for `{name}`, or leave `basis` out"),
            ),
            Some(reason) if scale.is_some_and(|scale| distance <= scale) => refuse(
                "scale",
                format!(
                    "the integrals do not exist under a Gaussian, nor on a box this wide: {reason}"
                ),
                format!("make the scale of `{name}` less than {}", short(distance)),
            ),
            _ => {}
        }
        let expansions = model
            .expansions
            .iter()
            .flat_map(|expansion| &expansion.half_widths);
        let limits = expansions
            .filter(|(other, _)| *other == axis)
            .map(|(_, width)| *width);
        axes.push(Axis {
            basis,
            domain,
            widest: limits.fold(0.98 * distance, f64::min),
        });
    }
    all_or_errors(axes, errors)
}

/// The first singularity of each expression on each side, with that expression.
fn singularities(model: &mut Model, axis: usize, width: f64) -> Vec<(f64, Id)> {
    let samples = model.param_samples();
    let mut singular: Vec<(f64, Id)> = Vec::new();
    let mut scanned: BTreeMap<(Id, Id, Option<Id>), Vec<f64>> = BTreeMap::new();
    for factor in model
        .factors
        .iter_mut()
        .filter(|factor| factor.axis == Some(axis))
    {
        let nodes = model.graph.reachable(&[factor.id]);
        let branches = nodes
            .iter()
            .any(|&id| matches!(model.graph.node(id), Node::Select(..)));
        for Guard {
            zero,
            danger,
            culprit,
        } in guards::of(&mut model.graph, &[factor.id])
        {
            // A branch may keep this factor from a singularity that another has.
            let shelter = (branches && danger != Danger::Kink).then_some(factor.id);
            let kinks = scanned.entry((zero, culprit, shelter)).or_insert_with(|| {
                let program = Tape::new(&model.graph, &[zero]);
                let count = if model.graph.uses(zero).params {
                    samples.len()
                } else {
                    1
                };
                let mut kinks = Vec::new();
                for (params, side) in samples[..count]
                    .iter()
                    .flat_map(|params| [(params, -width), (params, width)])
                {
                    for root in guards::roots(|x| program.run_at(Float::F64, x, params), side)
                        .take(MAX_KINKS)
                    {
                        let value = |x| factor.program.run_at(Float::F64, x, params);
                        match danger {
                            Danger::Edge if root.at.abs() > GAUSSIAN_REACH * width => break,
                            Danger::Kink => kinks.push(root.at),
                            Danger::Branch if !root.crosses => kinks.push(root.at),
                            _ if branches && guards::is_tame(value, root.at, width) => {
                                kinks.push(root.at)
                            }
                            _ => {
                                singular.push((root.at, culprit));
                                break;
                            }
                        }
                    }
                }
                kinks
            });
            factor.kinks.extend(&*kinks);
        }
    }
    singular
}

/// Describes an exponential whose argument grows faster than a square.
fn outgrows_gaussian(model: &Model, axis: usize) -> Option<String> {
    let factors = model
        .factors
        .iter()
        .filter(|factor| factor.axis == Some(axis));
    let nodes = model
        .graph
        .reachable(&factors.map(|factor| factor.id).collect::<Vec<_>>());
    let (region, params) = (model.options.region[axis], model.defaults());
    let culprit = nodes.into_iter().find(|&id| {
        let Node::Call(function @ (Function::Exp | Function::Sinh | Function::Cosh), argument) =
            *model.graph.node(id)
        else {
            return false;
        };
        let program = Tape::new(&model.graph, &[argument]);
        [-region, region].into_iter().any(|side| {
            let [near, far] = [1e4, 1e8].map(|distance| {
                let growth =
                    program.run_at(Float::F64, side * distance, &params) / (distance * distance);
                if function == Function::Exp {
                    growth
                } else {
                    growth.abs()
                }
            });
            far == f64::INFINITY || (far > 0.0 && far > 2.0 * near.abs())
        })
    })?;
    Some(format!(
        "{} grows faster than any Gaussian decays",
        model.describe_term(culprit)
    ))
}
