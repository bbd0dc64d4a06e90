//! Finds the equilibrium that a written set-point stands for, at the default parameters.

use sga_syntax::Options;

use super::newton::{Balance, Linear, Unknown};
use super::region::NEAR;

/// A solved state may be this many widths of its region from its guess, beyond the guess's own size.
const REACH: f64 = 10.0;

#[derive(Clone)]
pub struct Root {
    /// The absolute states, then the inputs.
    pub point: Vec<f64>,
    pub unknowns: Vec<Unknown>,
}

pub struct Search<'a> {
    pub balance: &'a Balance,
    pub options: &'a Options,
    pub written: &'a [f64],
    pub inputs: usize,
    /// One bit for each state that sits on a jump, and must stay there.
    pub pinned: u64,
    pub params: &'a [f64],
}

impl Search<'_> {
    /// Solves for the inputs and the states marked `about`. The error is the best attempt.
    pub fn as_written(&self) -> Result<Root, Root> {
        let rank = |root: &Root| {
            let error = self
                .balance
                .linearise(&root.point, self.params)
                .residual
                .norm();
            // Among equals the earliest is best, and NaN is worst.
            let error = if self.is_root(root) {
                0
            } else {
                1 + (error.min(1e6) * 1e6) as u64
            };
            (error, !self.is_within_limits(root))
        };
        let mut best = self.start_from(0.0);
        for guess in [1.0, -1.0, 10.0, 0.1, 100.0, -10.0, 1000.0] {
            if rank(&best) == (0, false) {
                break;
            }
            best = std::cmp::min_by_key(best, self.start_from(guess), rank);
        }
        if self.is_root(&best) {
            Ok(best)
        } else {
            Err(best)
        }
    }

    fn limits(&self, input: usize) -> (f64, f64) {
        let limits = self.options.input_limits.as_ref();
        limits.map_or((f64::NEG_INFINITY, f64::INFINITY), |limits| limits[input])
    }

    fn start_from(&self, guess: f64) -> Root {
        let n = self.written.len();
        let inputs = (0..self.inputs).map(|input| {
            let (low, high) = self.limits(input);
            let spread =
                0.5 * (low + high) + 0.5 * (high - low) * (guess - 1.0) / (guess.abs() + 2.0);
            if guess != 0.0 && spread.is_finite() {
                spread
            } else {
                guess.clamp(low, high)
            }
        });
        let start: Vec<f64> = self.written.iter().copied().chain(inputs).collect();
        let linear = self.balance.linearise(&start, self.params);
        let mut unknowns: Vec<Unknown> = (n..start.len()).map(|at| linear.unknown(at)).collect();
        self.add_guessed_states(&linear, &mut unknowns);
        self.solve(&start, unknowns)
    }

    /// A state that the others leave open keeps its guess.
    fn add_guessed_states(&self, linear: &Linear, unknowns: &mut Vec<Unknown>) {
        for axis in (0..self.written.len()).filter(|&axis| self.options.about[axis]) {
            let unknown = linear.unknown(axis);
            let is_new = unknowns.iter().all(|other| other.at != axis);
            if is_new && linear.novelty(unknowns, axis).norm() * unknown.unit > 1e-7 {
                unknowns.push(unknown);
            }
        }
    }

    /// Adds the states that matter at the root, though they did not where the search began, as a
    /// tilt does not without thrust. They may have to move with the parameters.
    pub fn completed(&self, mut root: Root) -> Root {
        let linear = self.balance.linearise(&root.point, self.params);
        self.add_guessed_states(&linear, &mut root.unknowns);
        root
    }

    fn solve(&self, start: &[f64], unknowns: Vec<Unknown>) -> Root {
        Root {
            point: self.balance.solve(start, &unknowns, self.params),
            unknowns,
        }
    }

    fn is_within_limits(&self, root: &Root) -> bool {
        let mut inputs = root.point[self.written.len()..].iter().enumerate();
        inputs.all(|(input, value)| {
            let (low, high) = self.limits(input);
            (low..=high).contains(value)
        })
    }

    /// Whether a state is near enough to its written value for that to serve as a guess.
    pub fn is_near_guess(&self, root: &Root, axis: usize) -> bool {
        let guess = self.written[axis];
        (root.point[axis] - guess).abs() <= guess.abs() + REACH * self.balance.scales[axis]
    }

    fn is_root(&self, root: &Root) -> bool {
        let mut guessed = (0..self.written.len()).filter(|&axis| self.options.about[axis]);
        guessed.all(|axis| self.is_near_guess(root, axis))
            && self.balance.holds(&root.point, self.params)
    }

    /// The largest move of a state that was not marked `about`, as a share of its region.
    pub fn distance(&self, point: &[f64]) -> f64 {
        let fixed = (0..self.written.len()).filter(|&axis| !self.options.about[axis]);
        let moves =
            fixed.map(|axis| (point[axis] - self.written[axis]).abs() / self.balance.scales[axis]);
        moves.fold(0.0, f64::max)
    }

    /// An equilibrium near an attempt that failed. It moves few states, unless that is much further.
    pub fn moved(&self, attempt: &Root) -> Option<Root> {
        let few = self.move_few(attempt.clone());
        let limit = match few.as_ref().map(|root| self.distance(&root.point)) {
            Some(distance) if distance <= NEAR => return few,
            Some(distance) => (0.5 * distance).max(NEAR),
            None => f64::INFINITY,
        };
        // In such small units, the states move only where the other unknowns cannot help.
        let states = self.movable(attempt).map(|at| Unknown {
            at,
            unit: 1e-3 * self.balance.scales[at],
        });
        let all = self.solve(
            &attempt.point,
            attempt.unknowns.iter().copied().chain(states).collect(),
        );
        (self.is_root(&all) && self.distance(&all.point) <= limit)
            .then_some(all)
            .or(few)
    }

    fn movable(&self, root: &Root) -> impl Iterator<Item = usize> {
        let is_fixed = |&axis: &usize| root.unknowns.iter().all(|unknown| unknown.at != axis);
        (0..self.written.len())
            .filter(is_fixed)
            .filter(|axis| self.pinned >> axis & 1 == 0)
    }

    /// Frees one state after another, each time the one that does most for the least move.
    fn move_few(&self, mut root: Root) -> Option<Root> {
        while !self.is_root(&root) {
            let linear = self.balance.linearise(&root.point, self.params);
            let merits = self.movable(&root).map(|axis| {
                let effect = linear.novelty(&root.unknowns, axis) * self.balance.scales[axis];
                (axis, effect.dot(&linear.residual).abs())
            });
            let useful = merits.filter(|&(_, merit)| merit > 1e-9 * linear.residual.norm());
            let (axis, _) = useful.max_by(|a, b| a.1.total_cmp(&b.1))?;
            root.unknowns.push(linear.unknown(axis));
            root = self.solve(&root.point, root.unknowns);
        }
        Some(root)
    }
}
