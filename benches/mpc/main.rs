//! Compares our step time and closed-loop cost with those of LQR and of nonlinear MPC.
//!
//! `cargo bench --bench mpc` prints a table for each plant. Arguments choose plants by name.

// Without optimisation the plants with limits have no controller.
#![cfg_attr(debug_assertions, allow(dead_code))]

mod closed_loop;
mod newton;
mod panoc;
mod plant;
mod plants;
mod riccati;
mod setting;
mod shooting;
mod solver;
mod sweep;

use crate::closed_loop::{Run, StepTime, run, step_time};
use crate::plant::{Plant, Task, Vector, is_limited};
use crate::setting::Method;
use crate::solver::Mpc;

/// MPC is tuned to come within these shares above our cost: the second only where nothing is limited.
const MARGINS: [f64; 2] = [1e-2, 1e-4];
/// Calls of a law that are timed together.
const REPEATS: u32 = 32;

fn main() {
    compare::<plants::Pendulum, 2, 1>();
    compare::<plants::CartPole, 4, 1>();
    #[cfg(not(debug_assertions))]
    {
        use plants::limited::*;
        compare::<Boost, 2, 1>();
        compare::<CartSwingUp, 4, 1>();
        compare::<Drone, 6, 2>();
        compare::<Jerk, 3, 1>();
        compare::<Servo, 2, 1>();
        compare::<ShortRail, 4, 1>();
        compare::<SlowLoop, 2, 1>();
        compare::<SpeedLimit, 2, 1>();
        compare::<SwingUp, 2, 1>();
    }
}

/// Each peer's name and variants.
fn peers(limited: bool) -> Vec<(&'static str, Vec<Method>)> {
    let steps = [
        (1, 1.0),
        (1, 0.7),
        (1, 0.4),
        (2, 1.0),
        (2, 0.6),
        (4, 0.5),
        (8, 0.3),
    ];
    let panoc = [(1e-2, 1), (1e-2, 3), (1e-3, 10), (1e-3, 30), (1e-4, 100)];
    let mut peers = vec![
        (
            "Riccati RTI",
            steps
                .map(|(steps, share)| Method::Riccati { steps, share })
                .to_vec(),
        ),
        (
            "PANOC",
            panoc
                .map(|(tolerance, iterations)| Method::Panoc {
                    tolerance,
                    iterations,
                })
                .to_vec(),
        ),
    ];
    if !limited {
        peers.push((
            "Fixed-Hessian Newton",
            steps
                .map(|(steps, share)| Method::Newton { steps, share })
                .to_vec(),
        ));
    }
    peers
}

fn compare<P: Plant<N, M>, const N: usize, const M: usize>() {
    let task = &Task::<P, N, M>::new();
    let names: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    if !names.is_empty() && !names.contains(&task.name) {
        return;
    }
    let runs = |control: &dyn Fn(Vector<N>) -> Vector<M>| -> Vec<Run<N, M>> {
        task.starts
            .iter()
            .map(|&start| run(task, start, 1e9, control))
            .collect()
    };
    let law = |x: Vector<N>| Vector::from(P::control(x.into()));
    let linear = |x: Vector<N>| task.clamped(task.gain * x);
    let ours = runs(&law);
    let our_time = step_time(&ours, REPEATS, |_| law);
    let row = |name: &str, runs: &[Run<N, M>], StepTime { mean, worst }: StepTime, bytes: usize| {
        let ratios: Vec<f64> = runs
            .iter()
            .zip(&ours)
            .filter_map(|(run, our)| Some(run.cost? / our.cost?))
            .collect();
        let excess = 100.0 * (ratios.iter().sum::<f64>() / ratios.len() as f64 - 1.0);
        let (lost, broken) = (
            runs.len() - ratios.len(),
            runs.iter().filter(|run| run.broke_limit).count(),
        );
        let ratio = worst / our_time.worst;
        println!(
            "| {name} | {excess:+.3}% | {lost} | {broken} | {mean:.0} | {worst:.0} | {ratio:.1} | {bytes} |"
        );
    };

    println!(
        "\n{}: {} starts, inputs held for {} s\n",
        task.name,
        ours.len(),
        task.period
    );
    println!(
        "| Controller | Cost above ours | Lost | Broken | Mean step (ns) | Worst (ns) | Worst / ours | RAM (bytes) |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    row("Ours", &ours, our_time, 0);
    let linear_runs = runs(&linear);
    row(
        "LQR",
        &linear_runs,
        step_time(&linear_runs, REPEATS, |_| linear),
        0,
    );

    let limited = is_limited(&task.input_limits) || is_limited(&task.state_limits);
    for &margin in &MARGINS[..if limited { 1 } else { 2 }] {
        for (name, methods) in peers(limited) {
            let setting = sweep::best(task, &ours, &sweep::settings(task, &methods), margin);
            let runs: Vec<_> = ours
                .iter()
                .map(|our| sweep::run(task, setting, our).0)
                .collect();
            let time = step_time(&runs, 1, |at| {
                let mut mpc = Mpc::new(task, setting, &ours[at]);
                move |x| mpc.control(x)
            });
            let mpc = Mpc::new(task, setting, &ours[0]);
            mpc.check_gradient(task.starts[0]);
            row(
                &format!("{name} for {}%: {setting}", 100.0 * margin),
                &runs,
                time,
                mpc.bytes(),
            );
        }
    }
}
