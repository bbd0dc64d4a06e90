//! Reflections that leave the whole problem alone: plant, cost, limits and region.

use sga_ir::sampling::{Random, stretch};
use sga_ir::{Float, Point, Tape};
use sga_model::{Model, Source};

/// Groups of states whose reflections are tried in every combination.
const MOST_GROUPS: usize = 8;

/// If some deviations change sign, the optimal inputs change sign or place.
#[derive(Clone, Debug)]
pub struct Symmetry {
    /// One bit for each state that changes sign.
    pub flips: u64,
    /// One of those, which no other symmetry of the list changes.
    pub pivot: usize,
    /// Each mirrored input's deviation from its trim is this input's, times this sign.
    pub inputs: Vec<(usize, f64)>,
}

/// Independent symmetries, from which all others follow.
pub fn symmetries(model: &Model) -> Vec<Symmetry> {
    let groups = groups(model);
    let mut found: Vec<Symmetry> = Vec::new();
    for choice in 1..1usize << groups.len().min(MOST_GROUPS) {
        let chosen = groups
            .iter()
            .enumerate()
            .filter(|(at, _)| choice >> at & 1 == 1);
        let flips = chosen.fold(0, |flips, (_, group)| flips | group);
        let reduce = |flips: u64, known: &Symmetry| {
            if flips >> known.pivot & 1 == 1 {
                flips ^ known.flips
            } else {
                flips
            }
        };
        let Some(new) = test(model, found.iter().fold(flips, reduce)) else {
            continue;
        };
        for known in &mut found {
            if let Some(reduced) = test(model, reduce(known.flips, &new)) {
                *known = Symmetry {
                    pivot: known.pivot,
                    ..reduced
                };
            }
        }
        found.push(new);
    }
    found
}

/// States that the linearisation couples change sign together or not at all.
fn groups(model: &Model) -> Vec<u64> {
    let (linear, mut groups) = (&model.plant.linear, Vec::new());
    for (axis, (rates, weights)) in linear.a.iter().zip(&linear.q).enumerate() {
        let [rates, weights] = [rates, weights].map(|row| model.values(row, &model.defaults()));
        // Rounding leaves a trace where, say, the cosine of a right angle should vanish.
        let couples = |row: &[f64], other: usize| {
            let size = |at: usize| (row[at] * model.options.region[at]).abs();
            size(other) > 1e-12 * (0..row.len()).map(size).fold(0.0, f64::max)
        };
        let coupled =
            (0..rates.len()).filter(|&other| couples(&rates, other) || couples(&weights, other));
        let own = coupled.fold(1 << axis, |group, other| group | 1 << other);
        let touched = groups
            .extract_if(.., |group: &mut u64| *group & own != 0)
            .fold(own, |all, group| all | group);
        groups.push(touched);
    }
    groups
}

fn test(model: &Model, flips: u64) -> Option<Symmetry> {
    let (n, m) = (model.states.len(), model.inputs.len());
    let flipped = || (0..n).filter(|&axis| flips >> axis & 1 == 1 && !model.is_free(axis));
    let sign = |axis: usize| {
        if axis < n && flips >> axis & 1 == 1 {
            -1.0
        } else {
            1.0
        }
    };
    let b = model.values(&model.plant.linear.b.concat(), &model.defaults());
    let source = |input: usize| {
        let mut choices =
            (0..m).flat_map(|shift| [1.0, -1.0].map(|factor| ((input + shift) % m, factor)));
        choices.find(|&(other, factor)| {
            (0..n).all(|axis| {
                near(
                    factor * b[axis * m + input],
                    sign(axis) * b[axis * m + other],
                    0.0,
                )
            })
        })
    };
    let symmetry = Symmetry {
        flips,
        // Hanging at rest is a fork, and the law can jump where its pivot changes sign.
        pivot: flipped()
            .find(|&axis| model.options.wrap[axis])
            .or(flipped().next())?,
        inputs: (0..m).map(source).collect::<Option<_>>()?,
    };
    let graph = &mut model.graph.clone();
    // A reflection may exchange constraints, such as a hexagon's sides, so only sums must stay.
    let [mut sum, mut squares] = [graph.integer(0); 2];
    for (excess, constraint) in model.excesses(graph).into_iter().zip(&model.constraints) {
        if !matches!(constraint.source, Source::State(_)) {
            let square = graph.mul(excess, excess);
            [sum, squares] = [graph.add(sum, excess), graph.add(squares, square)];
        }
    }
    let program = Tape::new(
        graph,
        &[&model.plant.rates[..], &[model.plant.cost, sum, squares]].concat(),
    );
    let holds = |params: &Vec<f64>| {
        let [trim, setpoint] =
            [&model.plant.trim, &model.plant.setpoint].map(|ids| model.values(ids, params));
        let about = |limits: &Option<Vec<(f64, f64)>>, centres: &[f64], at: usize| {
            let ends = limits.as_ref().and_then(|limits| limits.get(at));
            ends.map_or([f64::NEG_INFINITY, f64::INFINITY], |ends| {
                [ends.0, ends.1].map(|end| end - centres[at])
            })
        };
        let mirrors = |[low, high]: [f64; 2], [from, to]: [f64; 2], factor: f64| {
            near(low, (factor * from).min(factor * to), 0.0)
                && near(high, (factor * from).max(factor * to), 0.0)
        };
        let states_fit = flipped().all(|axis| {
            let boxes = [
                about(&model.options.state_limits, &setpoint, axis),
                model.bounds[axis].into(),
            ];
            boxes.into_iter().all(|ends| mirrors(ends, ends, -1.0))
        });
        let limits = |input: usize| about(&model.options.input_limits, &trim, input);
        let inputs_fit = (symmetry.inputs.iter().enumerate())
            .all(|(input, &(other, factor))| mirrors(limits(input), limits(other), factor));
        let agrees = |(at, point): (usize, &Vec<f64>)| {
            // Trajectories leave the region, so some points do too.
            let x: Vec<f64> = stretch(&point[..n], &model.options.region)
                .iter()
                .map(|x| x * [1.0, 4.0][at % 2])
                .collect();
            let v = &point[n..];
            let mirrored_x: Vec<f64> = (0..n).map(|axis| sign(axis) * x[axis]).collect();
            let mirrored_v: Vec<f64> = symmetry
                .inputs
                .iter()
                .map(|&(other, factor)| factor * v[other])
                .collect();
            let [here, there] = [(&x[..], v), (&mirrored_x, &mirrored_v)].map(|(states, v)| {
                let inputs: Vec<f64> = v.iter().zip(&trim).map(|(v, trim)| v + trim).collect();
                program.run(
                    Float::F64,
                    Point {
                        states,
                        inputs: &inputs,
                        params,
                    },
                )
            });
            (0..here.len()).all(|row| {
                near(sign(row) * here[row], there[row], 1e-12)
                    || (here[row].is_nan() && there[row].is_nan())
            })
        };
        states_fit && inputs_fit && Random(6).spread(n + m, 48).iter().enumerate().all(agrees)
    };
    model.param_samples().iter().all(holds).then_some(symmetry)
}

fn near(a: f64, b: f64, floor: f64) -> bool {
    a == b || (a - b).abs() <= 1e-9 * a.abs().min(b.abs()) + floor
}
