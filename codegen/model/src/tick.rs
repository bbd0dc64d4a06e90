//! One tick of the true plant as a program, by fixed steps, with its derivatives.

use nalgebra::DMatrix;
use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Function, Graph, Id, Op, Point, Tape, Var};

use super::constraints::Source;
use super::data::Model;
use super::exponential::Exponential;
use super::matrix::{at_setpoint, full_jacobian, with_inputs, with_states};
use super::sticking::widened;
use super::switches;
use super::timing::Timing;

/// Where the input is not held, or only briefly, a tick is this share of the fastest time constant.
const RESOLUTION: f64 = 0.15;
/// But no more ticks than this make one slowest time constant.
const TICKS_PER_DECAY: f64 = 60.0;
/// The same where angles may turn, since a swing lasts many of those time constants.
const TICKS_PER_DECAY_IN_SWINGS: f64 = 20.0;
const SUBSTEPS: [usize; 6] = [1, 2, 4, 8, 16, 32];
/// Beyond 8 steps, only a tick of at most this many operations is cheap enough for a fit.
const MANY_OPERATIONS: usize = 8_000;

/// A tick's *results* are the next deviation, the cost, and for each constraint its *excess*:
/// how far it passes its limits during the tick, as a share of their distance from the set-point.
pub struct Tick {
    /// The model, with its input held for one tick.
    pub model: Model,
    pub period: f64,
    /// Whether the controller acts more often than that.
    pub is_coarse: bool,
    /// From the parameters, the deviation and the inputs to the results.
    pub forward: Tape,
    graph: Graph,
    results: Vec<Id>,
}

impl Tick {
    /// `None` if no affordable fixed steps follow the plant. `slowest` and `fastest` are the rates of the
    /// loop under `law`, which gives the inputs for a deviation.
    pub fn new(
        model: &Model,
        slowest: f64,
        fastest: f64,
        law: &dyn Fn(&[f64]) -> Vec<f64>,
    ) -> Option<Self> {
        let (sample_time, mut model) = (model.timing.period(), model.clone());
        let ticks = match model.options.wrap.contains(&true) {
            true => TICKS_PER_DECAY_IN_SWINGS,
            false => TICKS_PER_DECAY,
        };
        // Beyond a kink of the cost, such as a soft limit, the best loop is quicker than LQR's.
        let has_kink = !switches::of(&mut model.graph.clone(), &[model.plant.cost]).is_empty();
        let fastest = if has_kink { 2.0 * fastest } else { fastest };
        let wanted = (RESOLUTION / fastest).max(1.0 / (ticks * slowest));
        model.timing = match model.timing {
            Timing::Continuous => Timing::Held(wanted),
            // A law of the last inputs depends on the length of its tick.
            timing if model.options.takes_last_inputs() => timing,
            Timing::Held(period) => Timing::Held(period * (wanted / period).floor().max(1.0)),
            discrete => discrete,
        };
        let (period, mut graph) = (model.timing.period()?, model.graph.clone());
        let mut converged = |step: Step| {
            let mut results = build(&mut graph, &model, step, period, SUBSTEPS[0]);
            let each = Tape::new(&graph, &results).operations();
            let affordable = |&count: &usize| count <= 8 || count * each <= MANY_OPERATIONS;
            for substeps in SUBSTEPS.into_iter().filter(affordable) {
                let finer = build(&mut graph, &model, step, period, 2 * substeps);
                let [coarse, fine] = [&results, &finer].map(|roots| Tape::new(&graph, roots));
                if agree(&model, law, &coarse, &fine) {
                    return Some(results);
                }
                results = finer;
            }
            None
        };
        let results = converged(runge_kutta).or_else(|| converged(exponential_midpoint))?;
        Some(Self {
            forward: Tape::new(&graph, &results),
            model,
            period,
            is_coarse: sample_time != Some(period),
            graph,
            results,
        })
    }

    /// The number of constraints.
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

    /// Diagonals that a Gauss-Newton step would lack, over the states and the inputs. The first is how much
    /// more the tick's cost curves than at the set-point, as it does beyond a soft limit, or how much less.
    /// One follows for each constraint, and bounds its curvature in the inputs. `None` if all are zero.
    pub fn curvatures(&self) -> Option<Tape> {
        let (model, graph) = (&self.model, &mut self.graph.clone());
        let (n, zero) = (model.states.len(), graph.integer(0));
        let vars = Vec::from_iter(
            (0..n)
                .map(Var::State)
                .chain((0..model.inputs.len()).map(Var::Input)),
        );
        let second = |graph: &mut Graph, of: Id, by: Var| {
            let first = graph.derivatives(&[of], by);
            graph.derivatives(&first, by)[0]
        };
        let cost = wrapped_cost(graph, model);
        let mut entries = Vec::from_iter(vars.iter().map(|&var| {
            let here = second(graph, cost, var);
            let trimmed = with_inputs(graph, &[here], &model.plant.trim);
            match at_setpoint(graph, &trimmed)[0] {
                usual if usual == here => zero,
                usual => graph.weighted([self.period, -self.period], &[here, usual]),
            }
        }));
        for (constraint, &excess) in model.constraints.iter().zip(&self.results[n + 1..]) {
            let own = vars[n..].iter().map(|&var| {
                if constraint.uses_inputs {
                    second(graph, excess, var)
                } else {
                    zero
                }
            });
            let own = Vec::from_iter(own);
            let curved = own.iter().filter(|&&entry| !graph.is_zero(entry)).count();
            entries.extend(vec![zero; n]);
            entries.extend(
                own.into_iter()
                    .map(|entry| graph.times(entry, curved as f64)),
            );
        }
        for entry in entries[vars.len()..]
            .iter_mut()
            .filter(|entry| **entry != zero)
        {
            *entry = graph.if_at_most([zero, *entry], *entry, zero);
        }
        entries
            .iter()
            .any(|&entry| !graph.is_zero(entry))
            .then(|| Tape::new(graph, &entries))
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

/// One step from a deviation and a cost, given their rates and the step's length.
type Step = fn(&mut Graph, &Model, &[Id], &[Id], f64) -> Stepped;

struct Stepped {
    next: Vec<Id>,
    /// For each state, a value between the step's ends, which is its extreme if it turns there.
    inner: Vec<Id>,
}

fn moved(graph: &mut Graph, x: &[Id], rates: &[Id], time: f64) -> Vec<Id> {
    let pairs = x.iter().zip(rates);
    pairs
        .map(|(&x, &rate)| graph.weighted([1.0, time], &[x, rate]))
        .collect()
}

fn runge_kutta(graph: &mut Graph, _: &Model, rates: &[Id], x: &[Id], h: f64) -> Stepped {
    let mut stages = vec![with_states(graph, rates, x)];
    for share in [0.5, 0.5, 1.0] {
        let ahead = moved(graph, x, &stages[stages.len() - 1], share * h);
        stages.push(with_states(graph, rates, &ahead));
    }
    let weighted = stages.iter().zip([1.0, 2.0, 2.0, 1.0]);
    let next = weighted.fold(x.to_vec(), |sum, (stage, weight)| {
        moved(graph, &sum, stage, weight * h / 6.0)
    });
    let top = |at: usize| turning_point(graph, x[at], [stages[0][at], stages[3][at]], next[at], h);
    Stepped {
        inner: (0..x.len()).map(top).collect(),
        next,
    }
}

/// For a stiff plant. It is exact for the linearisation, and of second order in the rest.
fn exponential_midpoint(
    graph: &mut Graph,
    model: &Model,
    rates: &[Id],
    x: &[Id],
    h: f64,
) -> Stepped {
    let n = model.states.len();
    let [half, whole] = [0.5 * h, h].map(|h| Exponential::new(model, h));
    let plus = |graph: &mut Graph, base: &[Id], matrix: &DMatrix<f64>, vector: &[Id]| -> Vec<Id> {
        let row = |at: usize| {
            let change = graph.weighted(matrix.row(at).iter().copied(), vector);
            graph.add(base[at], change)
        };
        (0..n).map(row).collect()
    };
    let first = with_states(graph, rates, x);
    let inner = plus(graph, x, &half.first, &first);
    let middle = with_states(graph, rates, &inner);
    // What the linearisation does not explain of the rates' change.
    let unexplained = -(DMatrix::identity(n, n) + &half.a * &half.first);
    let defect = plus(graph, &middle, &unexplained, &first);
    let linear = plus(graph, x, &whole.first, &first);
    let mut next = plus(graph, &linear, &(whole.second * 2.0), &defect);
    next.push(graph.weighted([1.0, h], &[x[n], middle[n]]));
    Stepped { next, inner }
}

fn build(graph: &mut Graph, model: &Model, step: Step, period: f64, substeps: usize) -> Vec<Id> {
    let mut rates = widened(
        graph,
        &model.plant.rates,
        &model.slides,
        period / substeps as f64,
    );
    rates.push(wrapped_cost(graph, model));
    let mut x = graph.vars(Var::State, model.states.len());
    x.push(graph.integer(0));
    // The deviations at which the constraints are tested.
    let mut tested = vec![x.clone()];
    if let Timing::Discrete(_) = model.timing {
        x = moved(graph, &x, &rates, period);
    } else {
        for _ in 0..substeps {
            let stepped = step(graph, model, &rates, &x, period / substeps as f64);
            tested.push(stepped.inner);
            x = stepped.next;
        }
    }
    let end = x.clone();
    tested.push(end.clone());
    let mut results = model.renewed(graph, &end);
    for constraint in &model.constraints {
        let tested = match constraint.source {
            Source::State(_) | Source::Implied(_) => &tested[..],
            _ if constraint.uses_inputs => &tested[..1],
            _ => &[tested[0].clone(), end.clone()],
        };
        results.push(model.excess(graph, constraint, tested));
    }
    results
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
