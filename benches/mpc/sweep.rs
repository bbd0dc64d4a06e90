//! Searches MPC's settings for the least work at each level of cost.

use crate::closed_loop::{self, PERIOD, Run, total_cost};
use crate::plant::{Lqr, Plant};
use crate::solver::{Method, Mpc, Setting};

const HORIZONS: [f64; 8] = [0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.9, 1.3];
const INTERVALS: [usize; 10] = [1, 2, 3, 4, 6, 8, 12, 18, 28, 42];
const STRETCHES: [f64; 4] = [1.0, 4.0, 16.0, 64.0];

/// Every setting is screened on one start in this many.
const SCREENING: usize = 8;
/// A setting that costs this many times SGA's cost from some start is of no interest.
const HOPELESS: f64 = 1.1;

/// How the horizon may be cut into intervals of constant input.
#[derive(Clone, Copy)]
pub enum Grid {
    /// One interval for each control period, as in the usual discrete-time MPC.
    Periods,
    /// Any number of equal intervals.
    Uniform,
    /// Any number, which may lengthen along the horizon.
    Stretched,
    /// A closer search among a few lengthening intervals, for a method whose runs are cheap.
    Few,
}

impl Grid {
    /// The cheapest first.
    fn settings(self, methods: &[Method]) -> Vec<Setting> {
        let mut settings = Vec::new();
        let horizons: &[f64] = match self {
            Self::Few => &[0.2, 0.3, 0.4, 0.5, 0.6, 0.75, 0.9],
            _ => &HORIZONS,
        };
        for &horizon in horizons {
            let periods = [(horizon / PERIOD).round() as usize];
            let (counts, stretches): (&[usize], &[f64]) = match self {
                Self::Periods => (&periods, &[1.0]),
                Self::Uniform => (&INTERVALS, &[1.0]),
                Self::Stretched => (&INTERVALS, &STRETCHES),
                Self::Few => (&[2, 3, 4, 5, 6, 8, 12], &[4.0, 8.0, 16.0, 32.0]),
            };
            for &intervals in counts {
                for &stretch in stretches {
                    settings.extend(methods.iter().map(|&method| Setting {
                        horizon,
                        intervals,
                        stretch,
                        method,
                    }));
                }
            }
        }
        settings.sort_by_key(|setting| setting.intervals);
        settings
    }
}

/// A setting that brought every start home.
pub struct Trial<const N: usize> {
    pub setting: Setting,
    pub runs: Vec<Run<N>>,
    /// The total cost over SGA's, less 1.
    pub excess: f64,
    /// Intervals integrated, over all steps.
    work: usize,
}

/// The settings that no other beats in both cost and work, by increasing work. `ours` holds SGA's
/// run from each start, the hardest first.
pub fn front<P: Plant<N>, const N: usize>(
    lqr: &Lqr<N>,
    ours: &[Run<N>],
    grid: Grid,
    methods: &[Method],
) -> Vec<Trial<N>> {
    let few: Vec<Run<N>> = ours.iter().step_by(SCREENING).cloned().collect();
    let mut screened = Vec::new();
    for setting in grid.settings(methods) {
        screened.extend(trial::<P, N>(lqr, &few, setting, &screened));
    }
    // The screening is rough, so those that nearly made its front go on too.
    let beaten = |trial: &Trial<N>| {
        let beats =
            |other: &Trial<N>| 4 * other.work < 3 * trial.work && other.excess <= trial.excess;
        screened.iter().any(beats)
    };
    let finalists = screened.iter().filter(|trial| !beaten(trial));
    let mut trials: Vec<Trial<N>> = finalists
        .filter_map(|finalist| trial::<P, N>(lqr, ours, finalist.setting, &[]))
        .collect();
    trials.sort_by_key(|trial| trial.work);
    let mut least = f64::INFINITY;
    trials.retain(|trial| {
        let better = trial.excess < least;
        least = least.min(trial.excess);
        better
    });
    trials
}

/// Gives up once a known trial has won with half the work. SGA's cost stands in for the starts not
/// yet run: it is nearly optimal, so they could hardly cost less.
fn trial<P: Plant<N>, const N: usize>(
    lqr: &Lqr<N>,
    ours: &[Run<N>],
    setting: Setting,
    known: &[Trial<N>],
) -> Option<Trial<N>> {
    let mut runs = Vec::new();
    let mut excess = 0.0_f64;
    let mut work = 0;
    for our_run in ours {
        let rivals = known.iter().filter(|other| other.excess <= excess.max(0.0));
        let allowed = rivals
            .map(|other| 2 * other.work)
            .min()
            .unwrap_or(usize::MAX);
        let start = our_run.states[0];
        let mut mpc = Mpc::<P, N>::new(lqr, setting, start);
        let run = closed_loop::run::<P, N>(lqr, start, HOPELESS * our_run.cost, |x| {
            let spent = work + mpc.shooting.work.get();
            if spent < allowed {
                mpc.control(x)
            } else {
                f64::NAN
            }
        })?;
        excess += (run.cost - our_run.cost) / total_cost(ours);
        work += mpc.shooting.work.get();
        runs.push(run);
    }
    Some(Trial {
        setting,
        runs,
        excess,
        work,
    })
}
