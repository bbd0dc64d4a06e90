//! Runs any controller on the same plant, starts and sampling, and times it on the states it met.

use std::hint::black_box;
use std::time::{Duration, Instant};

use sga_runtime::Simulation;

use crate::plant::{Lqr, Plant, Vector};

/// Every controller's input is held for this long.
pub const PERIOD: f64 = 0.005;
/// A run ends when LQR's value has fallen to this share. That value is charged for the rest.
const HOME: f64 = 1e-4;
const LONGEST_RUN: f64 = 20.0;

#[derive(Clone)]
pub struct Run<const N: usize> {
    pub cost: f64,
    /// The state at each tick.
    pub states: Vec<Vector<N>>,
}

pub fn starts<P: Plant<N>, const N: usize>() -> Vec<Vector<N>> {
    let mut reference: serde_json::Value = serde_json::from_str(P::REFERENCE).unwrap();
    let starts: Vec<Vec<f64>> = serde_json::from_value(reference["starts"].take()).unwrap();
    starts.into_iter().map(Vector::from_iterator).collect()
}

/// `None` if the plant does not come home within the budget of cost.
pub fn run<P: Plant<N>, const N: usize>(
    lqr: &Lqr<N>,
    start: Vector<N>,
    budget: f64,
    mut control: impl FnMut(Vector<N>) -> f64,
) -> Option<Run<N>> {
    let (mut simulation, mut states) = (Simulation::new(start.into()), Vec::new());
    while simulation.time < LONGEST_RUN && simulation.cost < budget {
        let (x, rest) = (simulation.state.into(), lqr.value(simulation.state.into()));
        if rest < HOME * lqr.value(start) {
            let cost = simulation.cost + rest;
            return Some(Run { cost, states });
        }
        states.push(x);
        let input = [control(x)];
        simulation
            .step(PERIOD, P::dynamics, P::cost, |_| input)
            .ok()?;
    }
    None
}

pub fn total_cost<const N: usize>(runs: &[Run<N>]) -> f64 {
    runs.iter().map(|run| run.cost).sum()
}

/// The mean nanoseconds of a step. The runs are replayed several times, and each batch of steps
/// counts at its fastest, which leaves out what other processes took. A batch must be much longer
/// than reading the clock, and much shorter than a time slice. `new` makes a controller for a start.
pub fn step_time<C: FnMut(Vector<N>) -> f64, const N: usize>(
    runs: &[Run<N>],
    batch: usize,
    new: impl Fn(Vector<N>) -> C,
) -> f64 {
    let batches = runs.iter().map(|run| run.states.len().div_ceil(batch));
    let mut fastest = vec![Duration::MAX; batches.sum()];
    let began = Instant::now();
    let mut rounds = 0;
    while rounds < 3 || began.elapsed() < Duration::from_millis(500) {
        let mut records = fastest.iter_mut();
        for run in runs {
            let mut control = one_at_a_time(new(run.states[0]));
            for (states, record) in run.states.chunks(batch).zip(&mut records) {
                let began = Instant::now();
                for &x in black_box(states) {
                    black_box(control(x));
                }
                *record = began.elapsed().min(*record);
            }
        }
        rounds += 1;
    }
    let steps: usize = runs.iter().map(|run| run.states.len()).sum();
    fastest.iter().sum::<Duration>().as_nanos() as f64 / steps as f64
}

/// Makes each state depend on the last input, as in a real loop, so that the processor cannot
/// overlap the calls.
fn one_at_a_time<const N: usize>(
    mut control: impl FnMut(Vector<N>) -> f64,
) -> impl FnMut(Vector<N>) -> f64 {
    let zero = black_box(0.0);
    let mut input = 0.0;
    move |x| {
        input = control(x.add_scalar(zero * input));
        input
    }
}
