//! From recurrences to a [`Schedule`]: seeds and a fill order whose rounding error is known.
//!
//! A table holds `E[F(width * t) p(i) p(j) p(k)] / magnitude` for orthonormal polynomials of `t`,
//! some of them differentiated, with one, two or three indices from 0 to the degree.

mod basis;
mod on_target;
mod planner;
mod quadrature;
mod reference;
mod rules;

pub use basis::Family;
pub use on_target::OnTarget;

pub use quadrature::{Grid, Trouble};
pub use rules::{Origin, Rule, Source};

use crate::expr::{Float, Wide};
use crate::holonomic::{Annihilator, Integrand};
use crate::model::{Factor, Parity};
use crate::text;

/// An entry's indices. Those beyond the rank are zero.
pub type Index = [usize; 3];

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub rank: usize,
    /// The degree plus one.
    pub size: usize,
}

impl Shape {
    pub fn entries(self) -> usize {
        self.size.pow(self.rank as u32)
    }

    pub fn place(self, index: Index) -> usize {
        index[..self.rank]
            .iter()
            .fold(0, |place, at| place * self.size + at)
    }

    pub fn index(self, place: usize) -> Index {
        let size = self.size;
        match self.rank {
            1 => [place, 0, 0],
            2 => [place / size, place % size, 0],
            _ => [place / size / size, place / size % size, place % size],
        }
    }

    /// In the order of storage.
    pub fn indices(self) -> impl Iterator<Item = Index> {
        (0..self.entries()).map(move |place| self.index(place))
    }
}

/// A rule without the sources whose weight is zero, which may lie outside the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kernel {
    pub rule: usize,
    /// One bit for each source in use.
    sources: u32,
}

impl Kernel {
    fn at(rules: &[Rule], rule: usize, index: Index) -> Option<Self> {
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

    fn apply(self, rules: &[Rule], shape: Shape, index: Index, table: &[f64], float: Float) -> f64 {
        self.sources(rules).fold(0.0, |sum, (_, source)| {
            let entry = source
                .place(index, shape)
                .map_or(f64::NAN, |place| table[place]);
            float.round(sum + float.round(source.weight(index, float) * entry))
        })
    }
}

/// Entries in a line that one kernel fills.
#[derive(Clone, Copy, Debug)]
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

/// The table to schedule.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub factor: &'a Factor,
    pub annihilator: Option<&'a Annihilator>,
    pub integrand: &'a Integrand,
    pub width: f64,
    /// Of the integrand's basis, and the table's degree.
    pub grid: &'a Grid,
    pub float: Float,
    /// The defaults. Any further values make the target compute the seeds, accurately for those.
    pub params: &'a [Vec<f64>],
}

#[derive(Clone, Debug)]
pub struct Schedule {
    pub shape: Shape,
    pub float: Float,
    pub magnitude: f64,
    /// Places and values, for the default parameters.
    pub seeds: Vec<(usize, f64)>,
    pub on_target: Option<OnTarget>,
    pub rules: Vec<Rule>,
    pub runs: Vec<Run>,

    /// The largest error of the fill, relative to the largest entry of no higher degree.
    pub error: f64,
}

impl Schedule {
    pub fn new(request: Request<'_>) -> Result<Self, Trouble> {
        let Request {
            factor,
            integrand,
            width,
            float,
            params,
            ..
        } = request;
        let family = &request.grid.family;
        let shape = Shape {
            rank: integrand.derivatives.len(),
            size: family.size(),
        };
        // Widths are short decimals, which keeps the recurrences' coefficients small and exact.
        let scale = text::decimal(width);
        let precise_width = Wide::from(&scale);
        let kinks: Vec<f64> = factor.kinks.iter().map(|kink| kink / width).collect();
        let rule = |params: &[Vec<f64>], tolerance: f64| {
            let tolerance = tolerance.max(factor.noise());
            let factors = |t: Wide| {
                params
                    .iter()
                    .map(|params| mirrored(factor, t * precise_width, params))
                    .collect()
            };
            quadrature::Task {
                grid: request.grid,
                rank: shape.rank,
                factors: &factors,
                kinks: &kinks,
                tolerance,
            }
            .rule()
        };
        let reference = reference::Reference::new(
            factor,
            family,
            &integrand.derivatives,
            rule(&params[..1], 1e-20)?,
        );
        let on_target = if params.len() > 1 {
            // By parity, the entries that are not zero take the same from both halves.
            let (signs, share): (&[f64], f64) = if factor.parity.is_some() {
                (&[1.0], 2.0)
            } else {
                (&[1.0, -1.0], 1.0)
            };
            let nodes = rule(params, float.epsilon())?.into_iter().flat_map(|node| {
                signs.iter().map(move |sign| {
                    (
                        sign * node.at.t.to_f64(),
                        share * node.at.weight.to_f64() / reference.magnitude,
                    )
                })
            });
            Some(OnTarget {
                nodes: nodes
                    .filter(|node| node.1 * reference.magnitude > 1e-35)
                    .collect(),
                ladder: family.ladder.iter().map(|step| step.to_f64()).collect(),
                derivatives: integrand.derivatives.clone(),
                factor: factor.program.clone(),
                width,
            })
        } else {
            None
        };
        let mut computed = vec![0.0; on_target.as_ref().map_or(0, |_| shape.entries())];
        if let Some(quadrature) = &on_target {
            let places: Vec<u32> = (0..)
                .zip(&reference.support)
                .filter_map(|(place, &open)| open.then_some(place))
                .collect();
            quadrature.seed(&places, &params[0], float, &mut computed);
        }
        let seed = |index: Index| match computed.get(shape.place(index)) {
            Some(&value) => Some(value),
            None => Some(reference.precise(index).to_f64())
                .filter(|value| value.abs() > 1e-20)
                .map(|value| float.round(value)),
        };
        let equation = request
            .annihilator
            .filter(|_| on_target.is_none())
            .map(|operator| (operator, &scale));
        let rules = rules::derive(integrand, family, equation, float);
        let tolerance = if float == Float::F32 { 3e-6 } else { 1e-13 };
        let plan = planner::Planner {
            shape,
            rules: &rules,
            reference: &reference,
            float,
            tolerance,
            seed: &seed,
        }
        .plan();
        let planner::Plan { seeds, runs, error } = plan;
        Ok(Self {
            shape,
            float,
            magnitude: reference.magnitude,
            seeds,
            on_target,
            rules,
            runs,
            error,
        })
    }

    /// Interprets the schedule, on a table whose other entries are zero.
    pub fn fill(&self, params: &[f64], table: &mut [f64]) {
        match &self.on_target {
            Some(quadrature) => quadrature.seed(&self.seed_places(), params, self.float, table),
            None => self
                .seeds
                .iter()
                .for_each(|&(place, value)| table[place] = value),
        }
        for (kernel, index) in self.steps() {
            table[self.shape.place(index)] =
                kernel.apply(&self.rules, self.shape, index, table, self.float);
        }
    }

    pub fn table(&self, params: &[f64]) -> Vec<f64> {
        let mut table = vec![0.0; self.shape.entries()];
        self.fill(params, &mut table);
        table
    }

    pub fn seed_places(&self) -> Vec<u32> {
        self.seeds.iter().map(|&(place, _)| place as u32).collect()
    }

    /// Every entry that a rule fills, in order.
    pub fn steps(&self) -> impl Iterator<Item = (Kernel, Index)> {
        self.runs
            .iter()
            .flat_map(|run| (0..run.count).map(|nth| (run.kernel, run.index(nth))))
    }

    /// The products that a fill adds up.
    pub fn operations(&self) -> usize {
        self.runs
            .iter()
            .map(|run| run.count * run.kernel.sources.count_ones() as usize)
            .sum()
    }
}

fn mirrored(factor: &Factor, x: Wide, params: &[f64]) -> [Wide; 2] {
    let right = factor.at(x, params);
    match factor.parity {
        Some(Parity::Even) => [right, right],
        Some(Parity::Odd) => [right, -right],
        None => [right, factor.at(-x, params)],
    }
}
