//! A unit quaternion among the states.
//!
//! Its rates keep its length, so no input could restore that, and the linearisation could not be
//! stabilised. A term that is zero at length 1 makes the length decay by itself instead. LQR is then
//! that of the tangent space, and every other stage keeps the user's four states.

use sga_ir::sampling::Random;
use sga_ir::text::{self, short};
use sga_ir::{Float, Graph, Id, Op, Point, Tape, Var};
use sga_syntax::Problem;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::data::Model;
use super::matrix::{values, with_states};
use super::params;
use super::plant::Plant;
use super::region::NEAR;

/// The components are scaled to length 1, with the sign that is nearer `centre`. If they have no
/// length or are no numbers, they become `centre`.
pub fn normalise(graph: &mut Graph, axes: [usize; 4], state: &mut [Id], centre: &[Id]) {
    let [q, centre] = [&*state, centre].map(|all| axes.map(|axis| all[axis]));
    let [zero, one, least, most] = [0.0, 1.0, 1e-30, 1e30].map(|value| graph.float(value));
    let square = graph.dot(&q, &q);
    let size = graph.call(sga_ir::Function::Abs, square);
    let is_sound = graph.between(size, least, most);
    let length = graph.pow(size, (1, 2).into());
    let inverse = graph.div(one, length);
    let (along, opposite) = (graph.dot(&q, &centre), graph.neg(inverse));
    let is_near = graph.binary(Op::AtMost, zero, along);
    let factor = graph.select(is_near, inverse, opposite);
    for ((axis, q), centre) in axes.into_iter().zip(q).zip(centre) {
        let scaled = graph.mul(q, factor);
        state[axis] = graph.select(is_sound, scaled, centre);
    }
}

fn refusal(problem: &Problem, message: String, help: &str) -> Vec<Diagnostic> {
    Diagnostic::new(problem.locations.option("quaternion"), message)
        .help(help)
        .into()
}

/// Gives the set-point length 1. Without one it is the identity.
pub fn place_setpoint(problem: &mut Problem, axes: [usize; 4]) -> Outcome<()> {
    let (options, graph) = (&problem.options, &mut problem.graph);
    let is_taken = |&&axis: &&usize| options.wrap[axis] || options.about[axis];
    if let Some(&axis) = axes.iter().find(is_taken) {
        let message = format!(
            "`{}` is part of the quaternion, so it can be neither in `wrap` nor solved for with `about`",
            problem.states[axis]
        );
        return Err(refusal(
            problem,
            message,
            "write the attitude to hold in `setpoint`",
        ));
    }
    let identity = (0..problem.states.len()).map(|axis| graph.integer((axis == axes[0]).into()));
    let mut setpoint = options
        .setpoint
        .clone()
        .unwrap_or_else(|| identity.collect());
    let q = axes.map(|axis| setpoint[axis]);
    let square = graph.dot(&q, &q);
    let length = graph.pow(square, (1, 2).into());
    let mut is_rounded = false;
    for params in params::samples(&problem.params) {
        let found = values(&problem.graph, &[length], &params)[0];
        if !(1.0 - NEAR..=1.0 + NEAR).contains(&found) {
            let message = format!(
                "the set-point's quaternion has length {}{}",
                short(found),
                params::describe(&problem.params, &params)
            );
            let help = "give it length 1, such as 1, 0, 0, 0 for no rotation";
            return Err(refusal(problem, message, help));
        }
        is_rounded |= (found - 1.0).abs() > 1e-14;
    }
    for axis in axes.into_iter().filter(|_| is_rounded) {
        setpoint[axis] = problem.graph.div(setpoint[axis], length);
    }
    problem.options.setpoint = Some(setpoint);
    Ok(())
}

/// The cost, which takes the error `conj(setpoint) * q - [1, 0, 0, 0]`, in terms of `q - setpoint`.
pub fn cost_of_deviation(graph: &mut Graph, cost: Id, axes: [usize; 4], setpoint: &[Id]) -> Id {
    let mut states = graph.vars(Var::State, setpoint.len());
    let deviation = axes.map(|axis| states[axis]);
    let [w, x, y, z] = axes.map(|axis| setpoint[axis]);
    let [nx, ny, nz] = [x, y, z].map(|own| graph.neg(own));
    let rows = [[w, x, y, z], [nx, w, z, ny], [ny, nz, w, x], [nz, y, nx, w]];
    for (axis, row) in axes.into_iter().zip(rows) {
        states[axis] = graph.dot(&row, &deviation);
    }
    with_states(graph, &[cost], &states)[0]
}

/// Adds `rate * setpoint * (1 - |q|^2) / 2` to the quaternion's rates. `dynamics` are in absolute states.
pub fn restore_length(
    graph: &mut Graph,
    plant: &mut Plant,
    dynamics: &mut [Id],
    axes: [usize; 4],
    rate: f64,
) {
    let q = axes.map(|axis| graph.var(Var::State(axis)));
    let centre = axes.map(|axis| plant.setpoint[axis]);
    let [square, along] = [q, centre].map(|other| graph.dot(&q, &other));
    let one = graph.integer(1);
    let absolute = graph.weighted([-0.5, 0.5], &[square, one]);
    let deviating = graph.weighted([-0.5, -1.0], &[square, along]);
    for (axis, own) in axes.into_iter().zip(centre) {
        let gain = graph.times(own, rate);
        for (sum, defect) in [
            (&mut plant.drift[axis], deviating),
            (&mut plant.rates[axis], deviating),
            (&mut dynamics[axis], absolute),
        ] {
            *sum = graph.dot(&[one, gain], &[*sum, defect]);
        }
        for (other, centre) in axes.into_iter().zip(centre) {
            let derivative = graph.mul(gain, centre);
            plant.linear.a[axis][other] = graph.sub(plant.linear.a[axis][other], derivative);
        }
    }
}

/// Refuses rates that change the length, or that tell `-q` from `q`.
pub fn check(model: &Model, problem: &Problem, axes: [usize; 4]) -> Outcome<()> {
    let (n, tape) = (
        problem.states.len(),
        Tape::new(&problem.graph, &problem.dynamics),
    );
    let step = model.timing.period().filter(|_| problem.discrete);
    let mut random = Random(14);
    for params in &model.param_samples() {
        let (survey, centre) = (
            model.survey(params),
            model.values(&model.plant.setpoint, params),
        );
        for sample in survey.samples.iter().take(16) {
            let mut state = Vec::from_iter((0..n).map(|axis| sample.states[axis] + centre[axis]));
            let q = axes.map(|axis| centre[axis] + 0.3 * random.normal());
            let length = q.iter().map(|x| x * x).sum::<f64>().sqrt();
            let q = q.map(|x| x / length);
            let [mirrored, rates] = [-1.0, 1.0].map(|sign| {
                axes.iter()
                    .zip(q)
                    .for_each(|(&axis, x)| state[axis] = sign * x);
                let point = Point {
                    states: &state,
                    inputs: &sample.inputs,
                    params,
                };
                tape.run(Float::F64, point)
            });
            let speed: f64 = axes.iter().map(|&axis| rates[axis].abs()).sum();
            let middle = |axis: usize| state[axis] + 0.5 * step.unwrap_or(0.0) * rates[axis];
            let growth: f64 = axes.iter().map(|&axis| middle(axis) * rates[axis]).sum();
            let place = || text::assignments(&problem.states, &state);
            if growth.abs() > 1e-6 * speed {
                let message = format!(
                    "the plant does not keep the quaternion's length: it changes by {} a second at {}",
                    short(growth),
                    place()
                );
                let help = match step {
                    Some(_) => {
                        "divide the next quaternion by its length, or write the plant as `dynamics`"
                    }
                    None => {
                        "check the signs of its four rates, which should be half the product of the quaternion and the angular velocity"
                    }
                };
                return Err(refusal(problem, message, help));
            }
            let differs = |&axis: &usize| {
                let sign = if axes.contains(&axis) { -1.0 } else { 1.0 };
                let size = rates[axis].abs() + mirrored[axis].abs() + speed;
                (rates[axis] - sign * mirrored[axis]).abs() > 1e-6 * size
            };
            if let Some(axis) = (0..n).find(differs) {
                let message = format!(
                    "the rate of `{}` tells the quaternion from its negative, which is the same attitude, at {}",
                    problem.states[axis],
                    place()
                );
                let help = "write rotations with products of two components, such as `2.0 * (w * b + a * c)`";
                return Err(refusal(problem, message, help));
            }
        }
    }
    Ok(())
}
