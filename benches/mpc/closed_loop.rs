//! Runs any controller on the same plant, starts and sampling, and times it on the states it met.

use std::hint::black_box;
use std::time::{Duration, Instant};

use sga_runtime::Simulation;

use crate::plant::{Plant, Task, Vector};

/// A run ends when LQR's value has fallen to this share. That value is charged for the rest.
const SETTLED: f64 = 1e-4;
const LONGEST_RUN: f64 = 40.0;
/// The longest step of the simulation, at whose ends the state limits are tested.
const STEP: f64 = 0.005;

#[derive(Clone)]
pub struct Run<const N: usize, const M: usize> {
    /// `None` if the plant did not settle.
    pub cost: Option<f64>,
    pub broke_limit: bool,
    /// The state and the input at each tick.
    pub ticks: Vec<(Vector<N>, Vector<M>)>,
}

/// A run that passes the `budget` of cost is lost.
pub fn run<P: Plant<N, M>, const N: usize, const M: usize>(
    task: &Task<P, N, M>,
    start: Vector<N>,
    budget: f64,
    mut control: impl FnMut(Vector<N>) -> Vector<M>,
) -> Run<N, M> {
    let mut simulation = Simulation::new(start.into());
    let mut run = Run {
        cost: None,
        broke_limit: false,
        ticks: Vec::new(),
    };
    let steps = (task.period / STEP).round();
    let cost = |x: [f64; N], u| P::cost(task.wrapped(x.into()).into(), u);
    while simulation.time < LONGEST_RUN && simulation.cost < budget {
        let x = task.wrapped(simulation.state.into());
        if task.value(x) < SETTLED * task.value(start).min(simulation.cost) {
            run.cost = Some(simulation.cost + task.value(x));
            break;
        }
        let input = control(x);
        run.ticks.push((x, input));
        for _ in 0..steps as usize {
            if simulation
                .step(task.period / steps, P::dynamics, cost, |_| input.into())
                .is_err()
            {
                return run;
            }
            let mut states = simulation.state.iter().zip(&task.state_limits);
            run.broke_limit |= states.any(|(x, (low, high))| x < low || x > high);
        }
    }
    run
}

/// In nanoseconds.
#[derive(Clone, Copy)]
pub struct StepTime {
    pub mean: f64,
    pub worst: f64,
}

/// The runs are replayed several times, and each call counts at its fastest, which leaves out what
/// other processes took. A law with no memory is too quick for the clock, so its calls are repeated.
/// `new` makes a controller for the run of that number.
pub fn step_time<C: FnMut(Vector<N>) -> Vector<M>, const N: usize, const M: usize>(
    runs: &[Run<N, M>],
    repeats: u32,
    new: impl Fn(usize) -> C,
) -> StepTime {
    let clock = (0..1_000).map(|_| Instant::now().elapsed()).min().unwrap();
    let mut fastest = vec![Duration::MAX; runs.iter().map(|run| run.ticks.len()).sum()];
    let (began, mut rounds) = (Instant::now(), 0);
    while rounds < 5 || began.elapsed() < Duration::from_millis(500) {
        let mut records = fastest.iter_mut();
        for (at, run) in runs.iter().enumerate() {
            let mut control = one_at_a_time(new(at));
            for (&(x, _), record) in run.ticks.iter().zip(&mut records) {
                let began = Instant::now();
                for _ in 0..repeats {
                    black_box(control(x));
                }
                *record = began.elapsed().min(*record);
            }
        }
        rounds += 1;
    }
    let times = fastest
        .iter()
        .map(|time| time.saturating_sub(clock).as_nanos() as f64 / f64::from(repeats));
    StepTime {
        mean: times.clone().sum::<f64>() / fastest.len() as f64,
        worst: times.fold(0.0, f64::max),
    }
}

/// Makes each state depend on the last input, as in a real loop, so that the processor cannot
/// overlap the calls.
fn one_at_a_time<const N: usize, const M: usize>(
    mut control: impl FnMut(Vector<N>) -> Vector<M>,
) -> impl FnMut(Vector<N>) -> Vector<M> {
    let zero = black_box(0.0);
    let mut input = Vector::<M>::zeros();
    move |x| {
        input = control(x.add_scalar(zero * input.sum()));
        input
    }
}
