//! What a run starts from, how closely it is followed, and what becomes of it.

use sga_model::Model;

use super::monitor::ROUNDING;
use crate::controller::law::{Controller, Extent};

#[derive(Clone, Copy, Debug)]
pub struct Start<'a> {
    pub deviation: &'a [f64],
    pub controller: &'a Controller,
    /// When to stop, if the fate is not known before.
    pub until: f64,
    /// Added to the first held inputs. It may be empty.
    pub nudge: &'a [f64],
}

impl<'a> Start<'a> {
    pub fn new(deviation: &'a [f64], controller: &'a Controller) -> Self {
        Self {
            deviation,
            controller,
            until: f64::INFINITY,
            nudge: &[],
        }
    }

    pub fn each(deviations: &'a [Vec<f64>], controller: &'a Controller) -> Vec<Self> {
        deviations
            .iter()
            .map(|deviation| Self::new(deviation, controller))
            .collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// Of each step, relative to the start's size.
    pub tolerance: f64,
    /// A run that comes within this share of its start is taken to settle. At zero, it must be seen
    /// to stay within the problem's tolerance.
    pub settled_share: f64,
    /// Whether to follow a run for as long as it may still settle. Ranking needs less.
    pub patient: bool,
    /// Whether to hold the inputs, if the problem does.
    pub holds: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It stays within the tolerance.
    Settled,
    /// It grew without bound, or met a singularity of the plant.
    Diverged,
    /// It came to another equilibrium, or to a limit cycle.
    Stalled,
    /// It passed a limit or a constraint.
    Breached,
    /// It was still moving when its steps ran out.
    Unfinished,
    /// It reached the time at which it was asked to stop.
    Stopped,
}

#[derive(Clone, Debug)]
pub struct Run {
    pub fate: Fate,
    /// For a settled run, with LQR's estimate of the rest.
    pub cost: f64,
    /// For a settled run, when it reached the target set.
    pub time: f64,
    pub end: Vec<f64>,
    pub extent: Extent,
    /// The largest size of each deviation in the last stretch of the run.
    pub rest: Vec<f64>,
    /// For each constraint, the most by which it was passed, or came near if negative.
    pub excesses: Vec<f64>,
    pub steps: usize,
}

impl Run {
    pub fn settled(&self) -> bool {
        self.fate == Fate::Settled
    }

    /// The place of each constraint that it passed, and by how much.
    pub fn passed(&self) -> impl Iterator<Item = (usize, f64)> {
        self.excesses
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, excess)| excess > ROUNDING)
    }
}

/// The region, and the runs that settled.
pub fn visited<'a>(model: &Model, runs: impl IntoIterator<Item = &'a Run>) -> Extent {
    let mut extent = Extent::of_region(model);
    for run in runs.into_iter().filter(|run| run.settled()) {
        extent.include(&run.extent);
    }
    extent
}
