//! Finds a fill order and its seeds, by running the fill in the target's float type.
//!
//! Each entry takes the first rule whose leading coefficient is not zero, whose sources are known,
//! and whose result is accurate for every sample of the parameters. An entry without such a rule
//! becomes a seed.

use std::cmp::Reverse;

use sga_ir::Float;

use super::reference::Reference;
use super::rules::{Origin, Rule};
use super::{Index, Kernel, Run, Shape};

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

/// The table for one value of the parameters.
pub struct Case<'a> {
    pub reference: Reference<'a>,
    pub coefficients: Vec<f64>,
}

/// An entry's value as a seed in each case, or `None` to leave it zero.
type Seed<'a> = &'a mut dyn FnMut(Index) -> Option<Vec<f64>>;

pub struct Planner<'a> {
    pub shape: Shape,
    pub rules: &'a [Rule],
    /// The defaults' first, whose magnitude divides every table.
    pub cases: &'a [Case<'a>],
    pub float: Float,
    pub tolerance: f64,
}

impl Planner<'_> {
    pub fn nominal(&self) -> &Reference<'_> {
        &self.cases[0].reference
    }

    /// The plan with the fewest seeds.
    pub fn plan(&self, seed: Seed) -> Plan {
        let has_equation = self.rules.iter().any(|rule| rule.origin == Origin::ByParts);
        let rows = has_equation
            .then(|| self.sweep(Sweep::Rows, 4 * self.shape.size, seed))
            .flatten();
        let to_beat = rows
            .as_ref()
            .map_or(usize::MAX, |plan| plan.seeds.len().saturating_sub(1));
        self.sweep(Sweep::Shells, to_beat, seed)
            .or(rows)
            .expect("a sweep without a limit on seeds always ends")
    }

    fn order(&self, sweep: Sweep) -> Vec<(usize, Index)> {
        let mut order: Vec<_> = self
            .shape
            .indices()
            .enumerate()
            .filter(|(at, _)| self.nominal().support[*at])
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

    /// The worst over the cases, of an entry with these values.
    fn error(&self, values: &[f64], place: usize, degree: usize) -> f64 {
        let mut worst = 0.0;
        for (value, Case { reference, .. }) in values.iter().zip(self.cases) {
            let value = value * (self.nominal().magnitude / reference.magnitude);
            let error = (value - reference.entries[place]).abs() / reference.scales[degree];
            worst = if error.is_nan() {
                f64::INFINITY
            } else {
                error.max(worst)
            };
        }
        worst
    }

    fn sweep(&self, sweep: Sweep, most_seeds: usize, seed: Seed) -> Option<Plan> {
        let mut plan = Plan {
            seeds: Vec::new(),
            runs: Vec::new(),
            error: 0.0,
        };
        // NaN marks what is not known yet, and spoils any rule that reads it.
        let unknown = self
            .nominal()
            .support
            .iter()
            .map(|&open| if open { f64::NAN } else { 0.0 });
        let mut tables = vec![unknown.collect::<Vec<f64>>(); self.cases.len()];
        let mut values = vec![0.0; self.cases.len()];
        let preferences = self.preferences(sweep);
        for (place, index) in self.order(sweep) {
            let largest = (0..self.shape.rank)
                .max_by_key(|&slot| index[slot])
                .unwrap_or(0);
            let found = preferences[largest].iter().find_map(|&at| {
                let rule = &self.rules[at];
                // Towards the diagonal the ladder is unstable, whatever one factor's digits say.
                if rule.origin == Origin::Ladder && index[rule.lead] < index[largest] {
                    return None;
                }
                let kernel = Kernel::at(self.rules, at, index)?;
                for ((value, table), case) in values.iter_mut().zip(&tables).zip(self.cases) {
                    *value = kernel.apply(
                        self.rules,
                        self.shape,
                        index,
                        table,
                        &case.coefficients,
                        self.float,
                    );
                    (!value.is_nan()).then_some(())?;
                }
                (rule.origin == Origin::Symmetry
                    || self.error(&values, place, index[largest]) <= self.tolerance)
                    .then_some(kernel)
            });
            match found {
                Some(kernel) => extend(&mut plan.runs, kernel, index),
                None => match seed(index) {
                    Some(seeds) => {
                        plan.seeds.push((place, seeds[0]));
                        values = seeds;
                    }
                    None => values.fill(0.0),
                },
            }
            tables
                .iter_mut()
                .zip(&values)
                .for_each(|(table, &value)| table[place] = value);
            plan.error = plan.error.max(self.error(&values, place, index[largest]));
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
