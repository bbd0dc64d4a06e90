//! The numbers that steer a fit. Lengths count operations, since a clock would not be repeatable.

use sga_model::Model;

/// A share of the cost that is not worth more cycles. Pruning may cost half of it.
pub const NEGLIGIBLE_EXCESS: f64 = 5e-4;
/// A network with fewer weights saves so few cycles that its pruning may cost less in proportion.
pub const FEW_WEIGHTS: f64 = 50.0;
/// A start that costs this much more than the optimiser's takes another route. A share of such starts
/// above [`FORKS`] matters, and above [`MANY_FORKS`] descent alone would not find the cheap ones.
pub const OTHER_ROUTE: f64 = 0.1;
pub const FORKS: f64 = 0.01;
pub const MANY_FORKS: f64 = 0.02;
/// Nor does it leave a saturated input's limit, which shows as a mean regret above this.
pub const STUCK: f64 = 0.015;
/// The weight of imitation beside an episode's loss, for each unit of regret. Beside the edges it has the second,
/// which only keeps the law sensible where no episode goes.
pub const IMITATION: (f64, f64) = (4000.0, 40.0);
/// With a mean regret above this, most starts are lost. Descent then has little to go by, and a round begins
/// with so many times its steps of imitation alone.
pub const MOSTLY_LOST: f64 = 0.5;
pub const LONG_IMITATION: usize = 8;
/// Imitation ends after two rounds in a row that gain less than this share of the regret.
pub const STALLED: f64 = 0.2;
/// The rounds on the edges before pruning, and after it.
pub const REFINEMENTS: (usize, usize) = (2, 4);
/// With forks, this share of a network's loss is that from the demonstrations' starts.
pub const DEMONSTRATED: f64 = 0.3;
/// The least and the first share of the weights that is pruned at once. Each failure halves it.
pub const PRUNED: (f64, f64) = (0.08, 0.4);

/// A loss that changes by the first number between two neighbouring starts has an edge there. A jump counts
/// at most the second, or a few edges would drown the others.
pub const JUMPS: (f64, f64) = (0.05, 0.7);
/// An edge counts this many times its part of the mean loss. The starts beside it are the worst ones, and a
/// small error in the plant moves it.
pub const EDGE_WEIGHT: f64 = 10.0;
/// The share of its chord by which a step may move an edge, if nothing else resists.
pub const EDGE_REACH: f64 = 0.2;
/// Where an edge would gain from it, a saturated input is drawn off its limit by this share of the secant across its
/// range. Without that, a switch cannot pass from one tick to the next. With much more, the steps fail.
pub const EDGE_DRAW: f64 = 0.3;

/// The damping of descent at first and its bounds, and that of pruning, as shares of the curvature's diagonal.
pub const DAMPING: f64 = 0.03;
pub const DAMPINGS: (f64, f64) = (1e-5, 10.0);
pub const PRUNING_DAMPING: f64 = 1e-3;
/// The share of the curvature that a step keeps from earlier batches.
pub const MEMORY: f64 = 0.7;

/// LQR acts alone until a state is this share of its typical size, or an input or a state nears a limit.
/// A unit may reach into that set, but not below [`INNER_LEVEL`] of LQR's value on its edge.
pub const NEAR: f64 = 0.15;
pub const INNER_LEVEL: f64 = 0.1;
/// The set is at least this share of a typical start, even if the trim lies on a limit.
pub const NEAREST: f64 = 0.003;

/// And at most this share, if the set-point lies on a constraint, where LQR's value misses what the guard costs.
pub const NEAR_CONTACT: f64 = 0.015;

/// An episode is given up this many typical sizes away, and then counts this much more.
pub const ESCAPED: f64 = 8.0;
pub const LOST: f64 = 3.0;
/// The weight of the logarithm of LQR's value at the end of such an episode.
pub const PULL: f64 = 0.1;
/// The curvature of the penalty for a tick beyond a limit, and the excess from which it is linear.
pub const PENALTY: f64 = 2e3;
pub const PENALTY_KNEE: f64 = 0.005;
/// The adjoint is kept within this many times that of LQR's value at the start.
pub const CAP: f64 = 60.0;

/// Errors of imitation beyond this count only linearly, since across a fork some are unavoidable.
pub const HUBER: f64 = 0.2;
/// How far beyond a limit the network should ask for a saturated input, so that small errors keep it.
pub const OVERDRIVE: f64 = 0.1;

/// A constraint gets no barrier if the good trajectories all leave this share of its room.
pub const UNUSED: f64 = 0.25;
/// The inputs move a signal directly if a strong push gives this share of its usual change.
pub const DIRECT: f64 = 0.3;
/// The share of that change which a term of the guard's prediction must explain.
pub const NEGLIGIBLE: f64 = 0.003;
/// The share of the inputs' braking that the guard counts on, and the same where that is alike in all states.
pub const BRAKING: f64 = 0.9;
pub const STEADY_BRAKING: f64 = 0.997;
/// Braking is measured where the speed towards the limit is at least this share of a high one.
pub const BRISK: f64 = 0.3;
/// If good trajectories brake this many times harder than that, the guard counts on their braking instead.
pub const TOO_LOW: f64 = 1.7;
/// A margin is this times the error that has been seen, and at least enough for `f32`'s rounding.
pub const MARGIN_FACTOR: f64 = 1.5;
pub const LEAST_MARGIN: f64 = 1e-4;
/// A breach counts as an error of its own depth, within these bounds. A deeper one is the law's fault.
pub const WIDENING: (f64, f64) = (2e-4, 3e-3);
/// Where the route forks, a breach this deep comes of hesitating between two ways. So many revisions try to sharpen
/// that choice before the margin widens.
pub const HESITATION: (f64, usize) = (0.01, 5);
/// Where the set-point lies on the limit, the penalty moves in by this share of a deeper one.
pub const RESERVED: f64 = 0.3;
pub const WIDEST_MARGIN: f64 = 0.1;

/// An output that is `depth` beyond saturation has no effect. But a step must not move it so far that
/// it gains one, so it keeps this share of its derivative in the curvature.
#[inline(always)]
pub fn idle_share(depth: f64) -> f64 {
    0.1 / (0.3 + depth)
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// Each round doubles the units, from the first number up to the second.
    pub units: [usize; 2],
    pub rounds: usize,
    /// The optimiser's starts at first, and in each round while there are forks.
    pub first_starts: usize,
    pub later_starts: usize,
    /// Of descent in a round, and the episodes in each.
    pub steps: usize,
    pub batch: usize,
    /// Pruning may also cost this share of what the law is above the best trajectories anyway.
    pub pruning_share: f64,
    /// And so much for each weight beyond the free ones. A price of 5e-6 is 0.1% for about 800 cycles.
    pub weight_price: f64,
    pub free_weights: usize,
    /// Those of the check.
    pub further_starts: usize,
}

impl Plan {
    /// `episode_operations` are those of the plant in a typical episode.
    pub fn new(model: &Model, episode_operations: usize) -> Self {
        let small = model.states.len() + model.params.len() <= 2;
        let size = if small { 1.0 } else { 2.0 };
        // A costlier plant gets less of everything, down to a point.
        let share = (6e3 * size * size / episode_operations as f64).clamp(0.25, 1.0);
        // A swing that only just makes it over the top needs precise weights, and missing it costs much.
        let swings = model.options.wrap.contains(&true);
        Self {
            pruning_share: if swings { 0.05 } else { 0.15 },
            weight_price: if swings { 2e-5 } else { 5e-6 },
            free_weights: if swings { 350 } else { 100 },
            units: [9, if small { 24 } else { 36 }],
            rounds: (16.0 * share.sqrt()) as usize,
            first_starts: (size * 128.0 * share.sqrt()) as usize,
            later_starts: (share * 256.0) as usize,
            steps: 24,
            // Few episodes would miss what moving an edge costs the starts beside it.
            batch: ((size * 96.0) as usize).max(if swings { 160 } else { 0 }),
            further_starts: (share * size * 12_000.0) as usize,
        }
    }
}
