//! The steps of a fill: a rule as it applies to one entry, and to a line of them.

use serde::{Deserialize, Serialize};
use sga_ir::Float;

use super::rules::{Rule, Source};
use super::shape::{Index, Shape};

/// A rule without the sources whose weight is zero, which may lie outside the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kernel {
    pub rule: usize,
    /// One bit for each source in use.
    pub(super) sources: u32,
}

impl Kernel {
    pub(super) fn at(rules: &[Rule], rule: usize, index: Index) -> Option<Self> {
        let Rule {
            applies, sources, ..
        } = &rules[rule];
        applies
            .iter()
            .zip(index)
            .all(|(applies, at)| applies[at])
            .then(|| {
                let used = |source: &Source| u32::from(source.weight(index, Float::F64) != 0.0);
                Self {
                    rule,
                    sources: sources
                        .iter()
                        .rev()
                        .fold(0, |bits, source| bits << 1 | used(source)),
                }
            })
    }

    pub fn sources(self, rules: &[Rule]) -> impl Iterator<Item = (usize, &Source)> {
        rules[self.rule]
            .sources
            .iter()
            .enumerate()
            .filter(move |(at, _)| self.sources >> at & 1 == 1)
    }

    pub(super) fn apply(
        self,
        rules: &[Rule],
        shape: Shape,
        index: Index,
        table: &[f64],
        coefficients: &[f64],
        float: Float,
    ) -> f64 {
        self.sources(rules).fold(0.0, |sum, (_, source)| {
            let entry = source
                .place(index, shape)
                .map_or(f64::NAN, |place| table[place]);
            let coefficient = source.coefficient.map_or(1.0, |at| coefficients[at]);
            let weight = float.round(source.weight(index, float) * coefficient);
            float.round(sum + float.round(weight * entry))
        })
    }
}

/// Entries in a line that one kernel fills.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(from = "[usize; 8]", into = "[usize; 8]")]
pub struct Run {
    pub kernel: Kernel,
    pub start: Index,
    pub axis: usize,
    /// Zero for a single entry.
    pub step: usize,
    pub count: usize,
}

impl Run {
    pub fn index(&self, nth: usize) -> Index {
        let mut index = self.start;
        index[self.axis] += nth * self.step;
        index
    }
}

/// A design file holds thousands, so each is a bare list.
impl From<Run> for [usize; 8] {
    fn from(run: Run) -> Self {
        let (kernel, [i, j, k]) = (run.kernel, run.start);
        [
            kernel.rule,
            kernel.sources as usize,
            i,
            j,
            k,
            run.axis,
            run.step,
            run.count,
        ]
    }
}

impl From<[usize; 8]> for Run {
    fn from([rule, sources, i, j, k, axis, step, count]: [usize; 8]) -> Self {
        Self {
            kernel: Kernel {
                rule,
                sources: sources as u32,
            },
            start: [i, j, k],
            axis,
            step,
            count,
        }
    }
}
