//! The numbers that steer the search. They decide how much is proved and how soon, never whether it is true.

/// Generators for each axis that a reduction leaves, and how many more may gather before the next. Fewer lose
/// more of the set's shape, and more are slower.
pub const GENERATORS: usize = 4;
pub const SPARE_GENERATORS: usize = 3;
/// A margin becomes a generator at this share of its axis's extent. Below it, its growth does not matter.
pub const PROMOTION: f64 = 0.001;
/// What the linearisation may add to a set, as a share of what the loop's slowest mode takes from it.
pub const ACCURACY: f64 = 0.03;
/// A step whose tube is wider than its set by less than this share is not made more accurate by halving.
pub const GROWTH: f64 = 0.15;
/// No set is integrated more finely than one of this share of the region.
pub const FINEST: f64 = 1e-4;
/// A tick of a continuous loop, in its fastest time constants. The target is tested once a tick.
pub const CONTINUOUS_TICK: f64 = 0.5;
/// The two sides of a jump go on as one set if that widens it by less than this share.
pub const JOIN: f64 = 0.5;
/// The sets into which jumps may split one cell. Beyond, halving the cell is cheaper.
pub const BRANCHES: usize = 12;
/// A flow is given up once it is so many times wider than its true image has been, and than this share of
/// the region. A narrower one often contracts again.
pub const BLOW_UP: f64 = 4.0;
pub const WIDE: f64 = 0.05;
/// A flow's longest time, in the loop's slowest time constants. Saturated starts can take hundreds.
pub const HORIZON: f64 = 1000.0;
/// Each sweep of the region halves each axis so many more times, from the set-point outwards.
pub const HALVINGS: u32 = 1;
/// The most parts of the uncertain parameters' box, as a power of two. Each multiplies the work.
pub const PARAMETER_DEPTH: u32 = 10;
/// The most cells that may wait, and that the tree may have. Together they take under 2 GiB.
pub const WAITING_CELLS: usize = 4_000_000;
pub const TREE_CELLS: usize = 40_000_000;
/// The share of the time that the value function's level set may take.
pub const LYAPUNOV_TIME: f64 = 0.25;
/// Its cells for two states, and the factor for each further one. Beyond, following the region is the quicker way.
pub const LYAPUNOV_CELLS: (usize, usize) = (100_000, 2);
/// The share of the time that is kept for finding the starts to simulate.
pub const SUSPECT_TIME: f64 = 0.04;
/// The two widths of the arithmetic: the most states, uncertain parameters and inputs together.
pub const WIDTHS: (usize, usize) = (8, 16);
