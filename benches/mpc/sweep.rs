//! Searches MPC's settings for the least work in the worst step.

use crate::closed_loop::{self, Run};
use crate::plant::{Plant, Task, is_limited};
use crate::setting::{Method, Penalty, Setting};
use crate::solver::Mpc;

/// In ticks, for a slow loop and for a fast one.
const HORIZONS: [&[usize]; 2] = [
    &[1, 2, 4, 6, 10, 15, 22, 32, 48],
    &[10, 20, 40, 60, 90, 130, 190],
];
const INTERVALS: [usize; 12] = [1, 2, 3, 4, 6, 8, 10, 12, 15, 22, 32, 48];
const PENALTIES: [(f64, f64); 5] = [
    (10.0, 0.2),
    (1e2, 0.1),
    (1e3, 0.03),
    (1e4, 0.02),
    (1e5, 0.005),
];
/// A run that costs this many times ours counts as lost.
const HOPELESS: f64 = 3.0;

/// The fewest intervals first.
pub fn settings<P, const N: usize, const M: usize>(
    task: &Task<P, N, M>,
    methods: &[Method],
) -> Vec<Setting> {
    let penalties = match is_limited(&task.state_limits) {
        true => PENALTIES
            .map(|(weight, margin)| Some(Penalty { weight, margin }))
            .to_vec(),
        false => vec![None],
    };
    let mut settings = Vec::new();
    for intervals in INTERVALS {
        for &ticks in HORIZONS[usize::from(task.period < 0.01)]
            .iter()
            .filter(|&&ticks| ticks >= intervals)
        {
            let equal = ticks as f64 / intervals as f64;
            let firsts = if intervals == 1 || ticks == intervals {
                &[equal][..]
            } else {
                &[1.0, equal.sqrt(), equal]
            };
            for first in firsts {
                for &method in methods {
                    settings.extend(penalties.iter().map(|&penalty| Setting {
                        horizon: ticks as f64 * task.period,
                        intervals,
                        first: first * task.period,
                        method,
                        penalty,
                    }));
                }
            }
        }
    }
    settings
}

/// The run from the start of one of ours, and its worst work.
pub fn run<P: Plant<N, M>, const N: usize, const M: usize>(
    task: &Task<P, N, M>,
    setting: Setting,
    ours: &Run<N, M>,
) -> (Run<N, M>, usize) {
    let mut mpc = Mpc::new(task, setting, ours);
    let budget = HOPELESS * ours.cost.unwrap_or(f64::INFINITY);
    let run = closed_loop::run(task, ours.ticks[0].0, budget, |x| mpc.control(x));
    (run, mpc.worst_work)
}

/// The setting of least work that settles every start, keeps the limits, and costs on average no
/// more than `margin` above our runs. If there is none, the one that lasted longest.
pub fn best<P: Plant<N, M>, const N: usize, const M: usize>(
    task: &Task<P, N, M>,
    ours: &[Run<N, M>],
    settings: &[Setting],
    margin: f64,
) -> Setting {
    let (mut least_work, mut longest, mut best) = (usize::MAX, (0, f64::MIN), settings[0]);
    for &setting in settings {
        let (mut excess, mut work, mut passed) = (0.0, setting.intervals, 0);
        // We may be costlier from a later start, so a setting is allowed some debt on the way.
        while passed < ours.len() && work < least_work && excess <= 3.0 * margin {
            let (run, worst) = run(task, setting, &ours[passed]);
            let Some((cost, our_cost)) =
                run.cost.zip(ours[passed].cost).filter(|_| !run.broke_limit)
            else {
                break;
            };
            excess += (cost / our_cost - 1.0) / ours.len() as f64;
            (work, passed) = (work.max(worst), passed + 1);
        }
        if passed == ours.len() && excess <= margin && work < least_work {
            (least_work, best) = (work, setting);
        } else if least_work == usize::MAX && (passed, -excess) > longest {
            (longest, best) = ((passed, -excess), setting);
        }
    }
    best
}
