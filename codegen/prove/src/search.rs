//! Cuts the region into cells until each is proved.
//!
//! A sweep goes from the set-point outwards, so that a cell soon flows into proved ones, and halves what
//! fails down to a depth. The next sweep goes deeper. So a fork that no depth resolves holds nothing up.

use std::collections::BinaryHeap;
use std::time::Instant;

use crate::cells::{Cell, Tree, Waiting};
use crate::reach::{Failure, Follower, Starts};
use crate::system::System;
use crate::tuning;
use crate::work::{self, Budget};

/// The most cells for each core between two changes of the tree.
const BATCH: usize = 32;
/// Unproved cells from which a start is sought, and the halvings that each search may try.
const SUSPECTS: usize = 32;
const DIVE: usize = 400;

pub struct Search<'a, const W: usize> {
    system: &'a System<'a>,
    followers: Vec<Follower<'a, W>>,
    pub tree: Tree,
    waiting: BinaryHeap<Waiting<(u32, Cell<W>)>>,
    /// The volumes that are surely proved starts, and that are not yet proved or excluded.
    proved: f64,
    open: f64,
    pub cells: usize,
}

/// The axis to halve, if any can be.
fn axis_to_halve<const W: usize>(system: &System, failure: &Failure<W>) -> Option<usize> {
    let Failure { blame, cell } = failure;
    let params: u32 = (system.states.len()..system.axes())
        .map(|axis| cell.depth(axis))
        .sum();
    let axes = (0..system.axes()).filter(|&axis| match axis < system.states.len() {
        true => axis < system.moving && cell.can_halve(axis),
        false => params < tuning::PARAMETER_DEPTH,
    });
    // A parameter has no weight if the first tick fails, so it may lag only so far.
    let states: u32 = (0..system.moving).map(|axis| cell.depth(axis)).min()?;
    let lagging = axes
        .clone()
        .find(|&axis| blame[axis] == 0.0 && 3 * (cell.depth(axis) + 1) < states);
    lagging.or(axes.max_by(|&a, &b| blame[a].total_cmp(&blame[b])))
}

impl<'a, const W: usize> Search<'a, W> {
    pub fn new(system: &'a System, followers: Vec<Follower<'a, W>>) -> Self {
        Self {
            system,
            followers,
            tree: Tree::new(&system.region[..system.states.len()]),
            waiting: BinaryHeap::from([Waiting {
                key: (0, 0.0),
                item: (0, Cell::WHOLE),
            }]),
            proved: 0.0,
            open: 1.0,
            cells: 0,
        }
    }

    /// A lower bound on the proved share of the starts' volume, to four decimals.
    pub fn share(&self) -> f64 {
        if self.tree.is_proved() {
            return 1.0;
        }
        // The sums of powers of two lose less than this.
        let (proved, open) = (self.proved - 1e-8, self.open + 1e-8);
        (1e4 * (proved / (proved + open)))
            .floor()
            .clamp(0.0, 9999.0)
            / 1e4
    }

    pub fn is_full(&self) -> bool {
        self.waiting.len() > tuning::WAITING_CELLS || self.tree.size() > tuning::TREE_CELLS
    }

    pub fn run(&mut self, budget: &Budget, report: &dyn Fn(&str)) {
        let (system, n, mut reported) = (self.system, self.system.states.len(), Instant::now());
        while !(self.waiting.is_empty() || self.is_full() || budget.is_spent()) {
            let cores = self.followers.len();
            let count = (self.waiting.len() / 8).clamp(2 * cores, BATCH * cores);
            let batch = Vec::from_iter(
                (0..count)
                    .map_while(|_| self.waiting.pop())
                    .map(|own| own.item),
            );
            let results = work::map(&mut self.followers, &batch, |follower, (_, cell)| {
                let starts = follower.starts(cell);
                let result = match starts {
                    Starts::None => Ok(()),
                    _ => follower.prove(cell, &self.tree, budget),
                };
                result.map(|()| starts).map_err(|failure| {
                    axis_to_halve(system, &failure)
                        .map(|axis| (axis, cell.halves(axis).map(|half| follower.rank(&half))))
                })
            });
            for ((node, cell), result) in batch.into_iter().zip(results) {
                match result {
                    Ok(starts) => {
                        self.tree.prove(node);
                        self.cells += 1;
                        self.open -= cell.volume(n);
                        self.proved += f64::from(starts == Starts::All) * cell.volume(n);
                    }
                    Err(Some((axis, ranks))) => self.halve((node, cell), axis, ranks),
                    Err(None) => {}
                }
            }
            if reported.elapsed().as_secs_f64() > 0.2 {
                reported = Instant::now();
                report(&format!(
                    "{:.2}% of the region is proved, in {} cells",
                    100.0 * self.share(),
                    self.cells
                ));
            }
        }
    }

    fn halve(&mut self, (node, cell): (u32, Cell<W>), axis: usize, ranks: [f64; 2]) {
        let depth: u32 = (0..self.system.axes()).map(|axis| cell.depth(axis)).sum();
        let sweep = depth / (tuning::HALVINGS * self.system.moving as u32);
        let nodes = match axis < self.system.states.len() {
            true => self.tree.halve(node, axis).to_vec(),
            false => vec![node],
        };
        for (item, rank) in nodes.into_iter().zip(cell.halves(axis)).zip(ranks) {
            self.waiting.push(Waiting {
                key: (sweep, rank),
                item,
            });
        }
    }

    /// Points of unproved cells, on all axes. Those come first whose cell still fails when it is tiny.
    pub fn suspects(&mut self, budget: &Budget) -> Vec<Vec<f64>> {
        let (system, mut count) = (self.system, 0);
        self.tree.for_each_open::<W>(&mut |_| count += 1);
        let (mut cells, mut at) = (Vec::new(), 0usize);
        self.tree.for_each_open(&mut |cell| {
            cells.extend(at.is_multiple_of(1 + count / SUSPECTS).then_some(*cell));
            at += 1;
        });
        let mut deepest = work::map(&mut self.followers, &cells, |follower, &first| {
            let (mut pending, mut deepest) = (vec![first], first);
            for _ in 0..DIVE {
                let Some(cell) = pending.pop() else { break };
                if follower.starts(&cell) == Starts::None {
                    continue;
                }
                let result = follower.prove(&cell, &self.tree, budget);
                let (Err(failure), false) = (result, budget.is_spent()) else {
                    continue;
                };
                if cell.volume(system.axes()) <= deepest.volume(system.axes()) {
                    deepest = failure.cell;
                }
                let Some(axis) = axis_to_halve(system, &failure) else {
                    break;
                };
                let mut halves = cell.halves(axis);
                if follower.rank(&halves[0]) > follower.rank(&halves[1]) {
                    halves.reverse();
                }
                pending.extend(&halves[usize::from(axis >= system.states.len())..]);
            }
            deepest
        });
        deepest.sort_by(|a, b| a.volume(system.axes()).total_cmp(&b.volume(system.axes())));
        let middle = |cell: &Cell<W>| {
            cell.sides(&system.region)
                .iter()
                .map(|side| side.middle())
                .collect()
        };
        deepest.iter().chain(&cells).map(middle).collect()
    }
}
