//! Finds a fill order and its seeds, by running the fill in the target's float type.
//!
//! Each entry takes the first rule whose leading coefficient is not zero, whose sources are known,
//! and whose result is accurate. An entry without such a rule becomes a seed.

use std::cmp::Reverse;

use super::reference::Reference;
use super::rules::{Origin, Rule};
use super::{Index, Kernel, Run, Shape};
use crate::expr::Float;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sweep {
    /// Row by row, which gives the longest loops. It needs the factor's equation.
    Rows,
    /// Outwards from the diagonal. The ladder is stable in this direction for any factor.
    Shells,
}

pub struct Plan {
    pub seeds: Vec<(usize, f64)>,
    pub runs: Vec<Run>,
    /// The largest error, relative to the largest entry of no higher degree.
    pub error: f64,
}

pub struct Planner<'a> {
    pub shape: Shape,
    pub rules: &'a [Rule],
    pub reference: &'a Reference,
    pub float: Float,
    pub tolerance: f64,
    /// An entry's value as a seed, or `None` to leave it zero.
    pub seed: &'a dyn Fn(Index) -> Option<f64>,
}

impl Planner<'_> {
    /// The plan with the fewest seeds.
    pub fn plan(&self) -> Plan {
        let has_equation = self.rules.iter().any(|rule| rule.origin == Origin::ByParts);
        let rows = has_equation
            .then(|| self.sweep(Sweep::Rows, 4 * self.shape.size))
            .flatten();
        let to_beat = rows
            .as_ref()
            .map_or(usize::MAX, |plan| plan.seeds.len().saturating_sub(1));
        self.sweep(Sweep::Shells, to_beat)
            .or(rows)
            .expect("a sweep without a limit on seeds always ends")
    }

    fn order(&self, sweep: Sweep) -> Vec<(usize, Index)> {
        let mut order: Vec<_> = self
            .shape
            .indices()
            .enumerate()
            .filter(|(at, _)| self.reference.support[*at])
            .collect();
        if sweep == Sweep::Shells {
            // The smallest index varies fastest, so neighbours share a loop.
            order.sort_by_cached_key(|&(_, index)| {
                let mut slots = [0, 1, 2];
                slots[..self.shape.rank].sort_by_key(|&slot| Reverse(index[slot]));
                let [high, middle, _] = slots;
                let middle_index = if self.shape.rank == 3 {
                    index[middle]
                } else {
                    usize::from(index[middle] == index[high])
                };
                (index[high], middle_index, high, middle, index)
            });
        }
        order
    }

    /// The rules to try, for entries whose largest index is in each slot.
    fn preferences(&self, sweep: Sweep) -> Vec<Vec<usize>> {
        let for_largest = |largest: usize| {
            let mut order: Vec<usize> = (0..self.rules.len()).collect();
            order.sort_by_cached_key(|&at| {
                let rule = &self.rules[at];
                let cancels = !rule.only_adds();
                let demoted = cancels && (rule.origin == Origin::Ladder) == (sweep == Sweep::Rows);
                (
                    cancels,
                    demoted,
                    cancels && rule.lead != largest,
                    rule.sources.len(),
                    Reverse(rule.lead),
                )
            });
            order
        };
        (0..self.shape.rank).map(for_largest).collect()
    }

    fn sweep(&self, sweep: Sweep, most_seeds: usize) -> Option<Plan> {
        let reference = self.reference;
        let mut plan = Plan {
            seeds: Vec::new(),
            runs: Vec::new(),
            error: 0.0,
        };
        // NaN marks what is not known yet, and spoils any rule that reads it.
        let mut table: Vec<f64> = reference
            .support
            .iter()
            .map(|&open| if open { f64::NAN } else { 0.0 })
            .collect();
        let preferences = self.preferences(sweep);
        for (place, index) in self.order(sweep) {
            let largest = (0..self.shape.rank)
                .max_by_key(|&slot| index[slot])
                .unwrap_or(0);
            let error = |value: f64| {
                (value - reference.entries[place]).abs() / reference.scales[index[largest]]
            };
            let found = preferences[largest].iter().find_map(|&at| {
                let rule = &self.rules[at];
                // Towards the diagonal the ladder is unstable, whatever one factor's digits say.
                if rule.origin == Origin::Ladder && index[rule.lead] < index[largest] {
                    return None;
                }
                let kernel = Kernel::at(self.rules, at, index)?;
                let value = kernel.apply(self.rules, self.shape, index, &table, self.float);
                (error(value) <= self.tolerance
                    || (rule.origin == Origin::Symmetry && !value.is_nan()))
                .then_some((kernel, value))
            });
            table[place] = match found {
                Some((kernel, value)) => {
                    extend(&mut plan.runs, kernel, index);
                    value
                }
                None => {
                    let seed = (self.seed)(index);
                    plan.seeds.extend(seed.map(|value| (place, value)));
                    seed.unwrap_or(0.0)
                }
            };
            plan.error = plan.error.max(error(table[place]));
            if plan.seeds.len() > most_seeds {
                return None;
            }
        }
        Some(plan)
    }
}

/// Adds an entry to the last run if it continues it, and otherwise starts a run.
fn extend(runs: &mut Vec<Run>, kernel: Kernel, index: Index) {
    if kernel.sources == 0 {
        return;
    }
    if let Some(run) = runs.last_mut().filter(|run| run.kernel == kernel) {
        if run.count == 1 {
            let axis = (0..3)
                .find(|&slot| index[slot] != run.start[slot])
                .unwrap_or(0);
            let step = index[axis].wrapping_sub(run.start[axis]);
            let longer = Run {
                axis,
                step,
                count: 2,
                ..*run
            };
            if (1..=2).contains(&step) && longer.index(1) == index {
                *run = longer;
                return;
            }
        } else if run.index(run.count) == index {
            run.count += 1;
            return;
        }
    }
    runs.push(Run {
        kernel,
        start: index,
        axis: 0,
        step: 0,
        count: 1,
    });
}
