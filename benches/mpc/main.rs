//! Compares SGA's step time and closed-loop cost with those of LQR and of nonlinear MPC.
//!
//! `cargo bench --bench mpc` prints a table for each plant. `-- --front` adds every MPC setting
//! that no other beats.

mod closed_loop;
mod plant;
mod shooting;
mod solver;
mod sweep;

use std::hint::black_box;

use crate::closed_loop::{PERIOD, Run, run, step_time, total_cost};
use crate::plant::{CartPole, Lqr, Pendulum, Plant, Vector};
use crate::solver::Mpc;
use crate::sweep::{Grid, Trial};

/// MPC is shown at its least work within each of these shares above SGA's cost.
const MARGINS: [f64; 4] = [0.0, 1e-4, 1e-3, 1e-2];

/// Steps that are timed together.
const LAW_BATCH: usize = 1024;
const MPC_BATCH: usize = 4;

const GRIDS: [(&str, Grid); 3] = [
    ("MPC at the control period", Grid::Periods),
    ("MPC on a uniform grid", Grid::Uniform),
    ("MPC on a stretched grid", Grid::Stretched),
];

fn main() {
    let whole_front = std::env::args().any(|argument| argument == "--front");
    compare::<Pendulum, 2>(whole_front);
    compare::<CartPole, 4>(whole_front);
}

fn compare<P: Plant<N>, const N: usize>(whole_front: bool) {
    let (lqr, mut starts) = (Lqr::new::<P>(), closed_loop::starts::<P, N>());
    // The hardest first, so that the sweep drops poor settings early.
    starts.sort_by(|&a, &b| lqr.value(b).total_cmp(&lqr.value(a)));
    let runs = |control: &dyn Fn(Vector<N>) -> f64| -> Vec<Run<N>> {
        let home = |&start| run::<P, N>(&lqr, start, f64::INFINITY, control);
        starts
            .iter()
            .map(home)
            .collect::<Option<_>>()
            .expect("a start was lost")
    };
    let sga = |x: Vector<N>| P::control(x.into())[0];
    let linear = |x: Vector<N>| lqr.gain.dot(&x);
    let (ours, linear_runs) = (runs(&sga), runs(&linear));
    let (our_cost, our_time) = (total_cost(&ours), step_time(&ours, LAW_BATCH, |_| sga));
    let row = |name: &str, runs: &[Run<N>], time: f64| {
        let (excess, ratio) = (100.0 * (total_cost(runs) / our_cost - 1.0), time / our_time);
        println!("| {name} | {excess:+.4}% | {time:.1} | {ratio:.1} |");
    };

    let count = starts.len();
    println!(
        "\n{}: {count} starts, inputs held for {PERIOD} s\n",
        P::NAME
    );
    println!("| Controller | Cost above SGA's | Step, ns | Step over SGA's |\n|---|---|---|---|");
    row("SGA", &ours, our_time);
    let chained = step_time(&ours, LAW_BATCH, |_| one_at_a_time(sga));
    row("SGA, each call waiting for the last", &ours, chained);
    row(
        "LQR",
        &linear_runs,
        step_time(&linear_runs, LAW_BATCH, |_| linear),
    );

    for (name, grid) in GRIDS {
        let front = sweep::front::<P, N>(&lqr, &ours, grid);
        // Where none is within a margin, the best stands in.
        let shown = MARGINS.map(|margin| {
            let within = front.iter().position(|trial| trial.excess <= margin);
            within.unwrap_or(front.len() - 1)
        });
        for (at, Trial { setting, runs, .. }) in front.iter().enumerate().rev() {
            if whole_front || shown.contains(&at) {
                let new = |start| Mpc::<P, N>::new(&lqr, *setting, start);
                new(starts[0]).shooting.check_gradient(starts[0]);
                let time = step_time(runs, MPC_BATCH, |start| {
                    let mut mpc = new(start);
                    move |x| mpc.control(x)
                });
                row(&format!("{name}: {setting}"), runs, time);
            }
        }
    }
}

/// Makes each state depend on the last input, so that the processor cannot overlap the calls.
fn one_at_a_time<const N: usize>(
    control: impl Fn(Vector<N>) -> f64,
) -> impl FnMut(Vector<N>) -> f64 {
    let (zero, mut input) = (black_box(0.0), 0.0);
    move |x| {
        input = control(x.add_scalar(zero * input));
        input
    }
}
