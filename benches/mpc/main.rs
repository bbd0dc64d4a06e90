//! Compares SGA's step time and closed-loop cost with those of LQR and of nonlinear MPC.
//!
//! `cargo bench --bench mpc` prints a table for each plant. `-- --front` adds every MPC setting
//! that no other beats, and `-- Newton` keeps only the peers with that word in their name.

mod closed_loop;
mod newton;
mod panoc;
mod plant;
mod shooting;
mod solver;
mod sweep;

use crate::closed_loop::{PERIOD, Run, run, step_time, total_cost};
use crate::plant::{CartPole, Lqr, Pendulum, Plant, Vector};
use crate::solver::{Method, Mpc};
use crate::sweep::{Grid, Trial};

/// MPC is shown at its least work within each of these shares above SGA's cost.
const MARGINS: [f64; 4] = [0.0, 1e-4, 1e-3, 1e-2];

/// Steps that are timed together.
const LAW_BATCH: usize = 1024;
const MPC_BATCH: usize = 4;

const TOLERANCES: [f64; 5] = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5];
/// Far from the set-point a full step with its Hessian can overshoot.
const STEP_SHARES: [f64; 3] = [1.0, 0.8, 0.6];

fn main() {
    let whole_front = std::env::args().any(|argument| argument == "--front");
    let mut words = std::env::args().skip(1);
    let filter = words
        .find(|word| !word.starts_with('-'))
        .unwrap_or_default();
    compare::<Pendulum, 2>(&filter, whole_front);
    compare::<CartPole, 4>(&filter, whole_front);
}

fn compare<P: Plant<N>, const N: usize>(filter: &str, whole_front: bool) {
    let lqr = Lqr::new::<P>();
    let mut starts = closed_loop::starts::<P, N>();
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
    let ours = runs(&sga);
    let linear_runs = runs(&linear);
    let our_cost = total_cost(&ours);
    let our_time = step_time(&ours, LAW_BATCH, |_| sga);
    let row = |name: &str, runs: &[Run<N>], time: f64| {
        let excess = 100.0 * (total_cost(runs) / our_cost - 1.0);
        let ratio = time / our_time;
        println!("| {name} | {excess:+.4}% | {time:.1} | {ratio:.1} |");
    };

    let count = starts.len();
    println!(
        "\n{}: {count} starts, inputs held for {PERIOD} s\n",
        P::NAME
    );
    println!("| Controller | Cost above SGA's | Step, ns | Step over SGA's |\n|---|---|---|---|");
    row("SGA", &ours, our_time);
    row(
        "LQR",
        &linear_runs,
        step_time(&linear_runs, LAW_BATCH, |_| linear),
    );

    let panoc = TOLERANCES.map(|tolerance| Method::Panoc { tolerance });
    let newton = |steps| STEP_SHARES.map(|share| Method::Newton { steps, share });
    let peers: [(&str, Grid, &[Method]); 5] = [
        ("PANOC at the control period", Grid::Periods, &panoc),
        ("PANOC on a uniform grid", Grid::Uniform, &panoc),
        ("PANOC on a stretched grid", Grid::Stretched, &panoc),
        ("Two fixed-Hessian Newton steps", Grid::Few, &newton(2)),
        ("One fixed-Hessian Newton step", Grid::Few, &newton(1)),
    ];
    for (name, grid, methods) in peers.into_iter().filter(|peer| peer.0.contains(filter)) {
        let front = sweep::front::<P, N>(&lqr, &ours, grid, methods);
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
