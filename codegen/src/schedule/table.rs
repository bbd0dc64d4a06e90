//! One table's schedule: how it is made, and how it is interpreted.

use super::kernel::{Kernel, Run};
use super::on_target::OnTarget;
use super::quadrature::{self, Grid, Trouble};
use super::rules::{self, Rule};
use super::shape::{Index, Shape};
use super::{planner, reference};
use crate::expr::{Float, Wide};
use crate::holonomic::{Annihilator, Integrand};
use crate::model::{Factor, Parity};
use crate::text;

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
