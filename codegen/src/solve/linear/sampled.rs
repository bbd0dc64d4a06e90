//! The linearisation as the runtime's `hold` takes it: in states divided by the region.

use nalgebra::{DMatrix, Dyn};
use sga_ir::{Float, Id, Tape};
use sga_model::{Model, Timing, times_transpose, transpose};
use sga_runtime::hold::{self, Tick};

/// From the parameters to `[A B; 0 0]`, and the running cost's form in the states and the inputs.
pub fn matrices(model: &Model) -> Tape {
    let (linear, mut graph) = (&model.plant.linear, model.graph.clone());
    let (n, m) = (model.states.len(), model.inputs.len());
    // The cost is x'Qx + (u - Ox)' R (u - Ox), for the offset's derivative O.
    let offset = transpose(&linear.offset);
    let cross = times_transpose(&mut graph, &offset, &linear.r);
    let saving = times_transpose(&mut graph, &cross, &offset);
    let unit = |at: usize| model.options.region.get(at).copied().unwrap_or(1.0);
    let (mut flow, mut cost): (Vec<Id>, Vec<Id>) = Default::default();
    for (i, j) in (0..n + m).flat_map(|i| (0..n + m).map(move |j| (i, j))) {
        let (rate, weight) = match (i < n, j < n) {
            (true, true) => (linear.a[i][j], graph.add(linear.q[i][j], saving[i][j])),
            (true, false) => (linear.b[i][j - n], graph.neg(cross[i][j - n])),
            (false, true) => (graph.integer(0), graph.neg(cross[j][i - n])),
            (false, false) => (graph.integer(0), linear.r[i - n][j - n]),
        };
        let [ratio, product] = [unit(j) / unit(i), unit(i) * unit(j)].map(|x| graph.float(x));
        flow.push(graph.mul(rate, ratio));
        cost.push(graph.mul(weight, product));
    }
    Tape::new(&graph, &[flow, cost].concat())
}

/// `None` in continuous time.
pub fn runtime_timing<T>(timing: Timing, number: impl Fn(f64) -> T) -> Option<hold::Timing<T>> {
    match timing {
        Timing::Continuous => None,
        Timing::Held(period) => Some(hold::Timing::Held(number(period))),
        Timing::Discrete(period) => Some(hold::Timing::Discrete(number(period))),
    }
}

/// One tick of the linearisation. Continuous time has none.
pub fn tick(model: &Model, params: &[f64], timing: Timing) -> Option<Tick<f64, Dyn>> {
    let timing = runtime_timing(timing, f64::from)?;
    let size = Dyn(model.states.len() + model.inputs.len());
    Some(Tick::new(
        size,
        &matrices(model).run_on(Float::F64, params),
        timing,
    ))
}

/// The Hessian of the linearisation's cost over one tick, in the states and the inputs, by rows.
/// `matrices` is the model's [`matrices`].
pub fn cost_hessian(model: &Model, matrices: &Tape, params: &[f64]) -> Vec<f64> {
    let size = model.states.len() + model.inputs.len();
    let timing = runtime_timing(model.timing, f64::from).expect("the model has ticks");
    let cost = Tick::new(Dyn(size), &matrices.run_on(Float::F64, params), timing).cost;
    let unit = |at: usize| model.options.region.get(at).copied().unwrap_or(1.0);
    cost.map_with_location(|i, j, entry| 2.0 * entry / unit(i) / unit(j))
        .data
        .into()
}

/// `[A B]` of the next state, from `[A B]` of the rates, in states of similar size.
pub fn transition(rates: &DMatrix<f64>, timing: Timing) -> DMatrix<f64> {
    let (n, size) = rates.shape();
    let mut matrices = vec![0.0; 2 * size * size];
    matrices[..n * size].copy_from_slice(rates.transpose().as_slice());
    let timing = runtime_timing(timing, f64::from).expect("the model has ticks");
    DMatrix::identity(n, size) + Tick::new(Dyn(size), &matrices, timing).change.rows(0, n)
}
