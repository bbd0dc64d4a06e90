//! The sizes and lengths of a fit. They count operations, since a clock would not be repeatable.

use sga_model::Model;

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub hidden: [usize; 2],
    /// The optimiser's starts at first, and after each round while there are forks.
    pub first_starts: usize,
    pub later_starts: usize,
    pub imitation_steps: usize,
    pub rounds: usize,
    /// In place of those, while there are forks.
    pub forked_rounds: usize,
    /// Of descent, in a round or a revision.
    pub steps: usize,
    pub batch: usize,
    pub revisions: u64,
    /// Those of the check.
    pub further_starts: usize,
}

impl Plan {
    /// `episode_operations` are those of the plant in a typical episode.
    pub fn new(model: &Model, episode_operations: usize) -> Self {
        let small = model.states.len() + model.params.len() <= 2;
        // A costlier plant gets less of everything, down to a point.
        let deserved = if small { 6e3 } else { 2.5e4 } / episode_operations as f64;
        let share = deserved.clamp(0.25, 1.0);
        let forked_rounds = if deserved < 0.125 { 6 } else { 12 };
        let scaled = |count: f64| (share * count) as usize;
        match small {
            true => Self {
                hidden: [24, 16],
                first_starts: scaled(192.0).max(96),
                later_starts: scaled(320.0),
                imitation_steps: 800,
                rounds: 6,
                forked_rounds,
                steps: scaled(250.0),
                batch: 32,
                revisions: 6,
                further_starts: scaled(10_000.0),
            },
            false => Self {
                hidden: [32, 24],
                first_starts: 256,
                later_starts: scaled(448.0),
                imitation_steps: 1500,
                rounds: 6,
                forked_rounds,
                steps: scaled(400.0),
                batch: 64,
                revisions: 10,
                further_starts: scaled(24_000.0),
            },
        }
    }
}
