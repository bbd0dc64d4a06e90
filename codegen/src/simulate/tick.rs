//! One tick of the true plant as a program, by fixed Runge-Kutta steps, with its derivatives.

use nalgebra::Dyn;
use sga_runtime::hold;

use super::simulator::{Simulator, wrapped_cost};
use crate::expr::{Float, Graph, Id, Op, Point, Program, Var};
use crate::linear;
use crate::model::{Model, Timing, slopes, with_states};
use crate::sampling::{Random, place};

/// Where the input is not held, or only briefly, a tick is this share of the fastest time constant.
const RESOLUTION: f64 = 0.15;
/// But no more ticks than this make one slowest time constant.
const TICKS_PER_DECAY: f64 = 60.0;
const SUBSTEPS: [usize; 6] = [1, 2, 4, 8, 16, 32];
/// Beyond 8 steps, only a tick of at most this many operations is cheap enough for a fit.
const MANY_OPERATIONS: usize = 8_000;

/// A tick's *results* are the next deviation, the cost, and for each state with limits its *excess*:
/// how far it passes them during the tick, as a share of their distance from the set-point.
pub struct Tick {
    /// The model, with its input held for one tick.
    pub model: Model,
    pub period: f64,
    /// From the parameters, the deviation and the inputs to the results.
    pub forward: Program,
    graph: Graph,
    results: Vec<Id>,
    linear: Program,
}

impl Tick {
    /// `None` if the plant is too stiff for fixed steps.
    pub fn new(simulator: &Simulator) -> Option<Self> {
        let (rates, mut model) = (simulator.nominal.lqr.rates, simulator.model.clone());
        let wanted = (RESOLUTION / rates.fastest).max(1.0 / (TICKS_PER_DECAY * rates.slowest));
        model.timing = match model.timing {
            Timing::Continuous => Timing::Held(wanted),
            Timing::Held(period) => Timing::Held(period * (wanted / period).floor().max(1.0)),
            discrete => discrete,
        };
        let (period, mut graph) = (model.timing.period()?, model.graph.clone());
        let mut results = build(&mut graph, &model, period, SUBSTEPS[0]);
        let each = Program::new(&graph, &results).operations();
        let affordable = |&substeps: &usize| substeps <= 8 || substeps * each <= MANY_OPERATIONS;
        let mut finer = SUBSTEPS
            .into_iter()
            .filter(affordable)
            .map(|substeps| 2 * substeps);
        loop {
            let next = build(&mut graph, &model, period, finer.next()?);
            if agree(
                simulator,
                &Program::new(&graph, &results),
                &Program::new(&graph, &next),
            ) {
                break;
            }
            results = next;
        }
        Some(Self {
            forward: Program::new(&graph, &results),
            linear: linear::matrices(&model),
            model,
            period,
            graph,
            results,
        })
    }

    /// The states with limits.
    pub fn excesses(&self) -> usize {
        self.results.len() - self.model.states.len() - 1
    }

    /// The slopes of each result in turn, by the states and then the inputs.
    pub fn jacobian(&self) -> Program {
        let (model, mut graph) = (&self.model, self.graph.clone());
        let rows = slopes(
            &mut graph,
            &self.results,
            model.states.len(),
            model.inputs.len(),
        );
        Program::new(&graph, &rows.concat())
    }

    pub fn adjoint(&self) -> Program {
        Program::adjoint(
            &mut self.graph.clone(),
            &self.results,
            self.model.states.len(),
            self.model.inputs.len(),
        )
    }

    /// The Hessian of the linearisation's cost in the states and the inputs, by rows.
    pub fn curvature(&self, params: &[f64]) -> Vec<f64> {
        let (region, size) = (
            &self.model.options.region,
            self.model.states.len() + self.model.inputs.len(),
        );
        let timing = linear::runtime_timing(self.model.timing, f64::from)
            .unwrap_or(hold::Timing::Held(self.period));
        let cost = hold::Tick::new(Dyn(size), &self.linear.run_on(Float::F64, params), timing).cost;
        let unit = |at: usize| region.get(at).copied().unwrap_or(1.0);
        cost.map_with_location(|i, j, entry| 2.0 * entry / unit(i) / unit(j))
            .data
            .into()
    }
}

fn build(graph: &mut Graph, model: &Model, period: f64, substeps: usize) -> Vec<Id> {
    let n = model.states.len();
    let rates = [&model.plant.rates[..], &[wrapped_cost(graph, model)]].concat();
    let rates_at = |graph: &mut Graph, x: &[Id]| with_states(graph, &rates, x);
    let moved = |graph: &mut Graph, x: &[Id], slope: &[Id], time: f64| -> Vec<Id> {
        let [one, time] = [1.0, time].map(|value| graph.float(value));
        x.iter()
            .zip(slope)
            .map(|(&x, &slope)| graph.dot(&[one, time], &[x, slope]))
            .collect()
    };
    let mut x = graph.vars(Var::State, n);
    x.push(graph.integer(0));
    // For each state, the values at which it is compared with its limits.
    let mut extremes: Vec<Vec<Id>> = x[..n].iter().map(|&first| vec![first]).collect();
    if let Timing::Discrete(_) = model.timing {
        let slope = rates_at(graph, &x);
        x = moved(graph, &x, &slope, period);
    } else {
        let h = period / substeps as f64;
        for _ in 0..substeps {
            let mut slopes = vec![rates_at(graph, &x)];
            for share in [0.5, 0.5, 1.0] {
                let ahead = moved(graph, &x, &slopes[slopes.len() - 1], share * h);
                slopes.push(rates_at(graph, &ahead));
            }
            let weighted = slopes.iter().zip([1.0, 2.0, 2.0, 1.0]);
            let next = weighted.fold(x.clone(), |sum, (slope, weight)| {
                moved(graph, &sum, slope, weight * h / 6.0)
            });
            for (axis, extremes) in extremes.iter_mut().enumerate() {
                extremes.push(turning_point(
                    graph,
                    x[axis],
                    [slopes[0][axis], slopes[3][axis]],
                    next[axis],
                    h,
                ));
            }
            x = next;
        }
    }
    let limits = model.options.state_limits.iter().flatten().enumerate();
    let excesses = limits.filter_map(|(axis, &(low, high))| {
        let mut shares = Vec::new();
        for end in [low, high].into_iter().filter(|end| end.is_finite()) {
            let end = graph.float(end);
            let room = graph.sub(end, model.plant.setpoint[axis]);
            shares.extend(
                extremes[axis]
                    .iter()
                    .chain([&x[axis]])
                    .map(|&value| graph.div(value, room)),
            );
        }
        let most = shares
            .into_iter()
            .reduce(|most, share| graph.if_at_most([most, share], share, most))?;
        let one = graph.integer(1);
        Some(graph.sub(most, one))
    });
    let excesses: Vec<Id> = excesses.collect();
    [x, excesses].concat()
}

/// The top of the parabola with these slopes, if it has one within the step, and otherwise `to`.
fn turning_point(graph: &mut Graph, from: Id, [first, last]: [Id; 2], to: Id, h: f64) -> Id {
    let [zero, one, half] = [0.0, 1.0, 0.5 * h].map(|value| graph.float(value));
    let product = graph.mul(first, last);
    let monotone = graph.binary(Op::AtMost, zero, product);
    // The branch not taken must stay finite, or its derivative would spoil the other's.
    let change = graph.sub(first, last);
    let change = graph.select(monotone, one, change);
    let share = graph.div(first, change);
    let climb = graph.mul(share, first);
    let top = graph.dot(&[one, half], &[from, climb]);
    graph.select(monotone, to, top)
}

/// Whether two programs give nearly the same tick under LQR, from nine starts in ten.
fn agree(simulator: &Simulator, coarse: &Program, fine: &Program) -> bool {
    let (model, nominal) = (simulator.model, &simulator.nominal);
    let (n, region) = (model.states.len(), &model.options.region);
    let points = Random(8).spread(n, 20);
    let differs = |point: &&Vec<f64>| {
        let x = place(point, &model.bounds);
        let inputs = nominal.linear_inputs(model, &x);
        let [a, b] = [coarse, fine].map(|program| {
            program.run(
                Float::F64,
                Point {
                    states: &x,
                    inputs: &inputs,
                    params: &nominal.params,
                },
            )
        });
        let distance = |from: &[f64]| {
            (0..n)
                .map(|axis| (b[axis] - from[axis]).abs() / region[axis])
                .sum::<f64>()
        };
        let close = distance(&a) <= 1e-3 * distance(&x) && (a[n] - b[n]).abs() <= 3e-3 * b[n];
        !close
    };
    points.iter().filter(differs).count() <= points.len() / 10
}
