//! One tick of the true plant as a program, by fixed Runge-Kutta steps, with its derivatives.

use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Function, Graph, Id, Op, Point, Tape, Var};

use super::data::Model;
use super::matrix::{full_jacobian, with_states};
use super::timing::Timing;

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
    pub forward: Tape,
    graph: Graph,
    results: Vec<Id>,
}

impl Tick {
    /// `None` if the plant is too stiff for fixed steps. `slowest` and `fastest` are the rates of the
    /// loop under `law`, which gives the inputs for a deviation.
    pub fn new(
        model: &Model,
        slowest: f64,
        fastest: f64,
        law: &dyn Fn(&[f64]) -> Vec<f64>,
    ) -> Option<Self> {
        let mut model = model.clone();
        let wanted = (RESOLUTION / fastest).max(1.0 / (TICKS_PER_DECAY * slowest));
        model.timing = match model.timing {
            Timing::Continuous => Timing::Held(wanted),
            Timing::Held(period) => Timing::Held(period * (wanted / period).floor().max(1.0)),
            discrete => discrete,
        };
        let (period, mut graph) = (model.timing.period()?, model.graph.clone());
        let mut results = build(&mut graph, &model, period, SUBSTEPS[0]);
        let each = Tape::new(&graph, &results).operations();
        let affordable = |&substeps: &usize| substeps <= 8 || substeps * each <= MANY_OPERATIONS;
        let mut finer = SUBSTEPS
            .into_iter()
            .filter(affordable)
            .map(|substeps| 2 * substeps);
        loop {
            let next = build(&mut graph, &model, period, finer.next()?);
            if agree(
                &model,
                law,
                &Tape::new(&graph, &results),
                &Tape::new(&graph, &next),
            ) {
                break;
            }
            results = next;
        }
        Some(Self {
            forward: Tape::new(&graph, &results),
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

    /// The derivatives of each result in turn, by the states and then the inputs.
    pub fn jacobian(&self) -> Tape {
        let (model, mut graph) = (&self.model, self.graph.clone());
        let rows = full_jacobian(
            &mut graph,
            &self.results,
            model.states.len(),
            model.inputs.len(),
        );
        Tape::new(&graph, &rows.concat())
    }

    pub fn adjoint(&self) -> Tape {
        Tape::adjoint(
            &mut self.graph.clone(),
            &self.results,
            self.model.states.len(),
            self.model.inputs.len(),
        )
    }
}

/// The model's running cost, which sees each angle wrapped.
pub fn wrapped_cost(graph: &mut Graph, model: &Model) -> Id {
    let states: Vec<Id> = (model.options.wrap.iter().enumerate())
        .map(|(axis, &wraps)| {
            let state = graph.var(Var::State(axis));
            if wraps {
                graph.call(Function::Wrap, state)
            } else {
                state
            }
        })
        .collect();
    with_states(graph, &[model.plant.cost], &states)[0]
}

fn build(graph: &mut Graph, model: &Model, period: f64, substeps: usize) -> Vec<Id> {
    let n = model.states.len();
    let rates = [&model.plant.rates[..], &[wrapped_cost(graph, model)]].concat();
    let rates_at = |graph: &mut Graph, x: &[Id]| with_states(graph, &rates, x);
    let moved = |graph: &mut Graph, x: &[Id], derivative: &[Id], time: f64| -> Vec<Id> {
        let [one, time] = [1.0, time].map(|value| graph.float(value));
        x.iter()
            .zip(derivative)
            .map(|(&x, &derivative)| graph.dot(&[one, time], &[x, derivative]))
            .collect()
    };
    let mut x = graph.vars(Var::State, n);
    x.push(graph.integer(0));
    // For each state, the values at which it is compared with its limits.
    let mut extremes: Vec<Vec<Id>> = x[..n].iter().map(|&first| vec![first]).collect();
    if let Timing::Discrete(_) = model.timing {
        let derivative = rates_at(graph, &x);
        x = moved(graph, &x, &derivative, period);
    } else {
        let h = period / substeps as f64;
        for _ in 0..substeps {
            let mut derivatives = vec![rates_at(graph, &x)];
            for share in [0.5, 0.5, 1.0] {
                let ahead = moved(graph, &x, &derivatives[derivatives.len() - 1], share * h);
                derivatives.push(rates_at(graph, &ahead));
            }
            let weighted = derivatives.iter().zip([1.0, 2.0, 2.0, 1.0]);
            let next = weighted.fold(x.clone(), |sum, (derivative, weight)| {
                moved(graph, &sum, derivative, weight * h / 6.0)
            });
            for (axis, extremes) in extremes.iter_mut().enumerate() {
                extremes.push(turning_point(
                    graph,
                    x[axis],
                    [derivatives[0][axis], derivatives[3][axis]],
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

/// The top of the parabola with these derivatives, if it has one within the step, and otherwise `to`.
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

/// Whether two programs give nearly the same tick under a law, from nine starts in ten.
fn agree(model: &Model, law: &dyn Fn(&[f64]) -> Vec<f64>, coarse: &Tape, fine: &Tape) -> bool {
    let params = model.defaults();
    let (n, region) = (model.states.len(), &model.options.region);
    let points = Random(8).spread(n, 20);
    let differs = |point: &&Vec<f64>| {
        let x = place(point, &model.bounds);
        let inputs = law(&x);
        let [a, b] = [coarse, fine].map(|program| {
            program.run(
                Float::F64,
                Point {
                    states: &x,
                    inputs: &inputs,
                    params: &params,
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
