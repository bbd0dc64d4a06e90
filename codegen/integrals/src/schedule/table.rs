//! One table's schedule: how it is made, and how it is interpreted.

use serde::{Deserialize, Serialize};
use sga_ir::basis::Basis;
use sga_ir::{Float, Tape, text};

use super::closed_form::ClosedForm;
use super::coefficients::Coefficients;
use super::kernel::{Kernel, Run};
use super::on_target::{Integrated, OnTarget};
use super::planner::{Case, Plan, Planner};
use super::quadrature::{Node, Trouble};
use super::reference::Reference;
use super::request::Request;
use super::rules::{self, Origin, Rule};
use super::shape::{Index, Shape};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Schedule {
    pub shape: Shape,
    pub float: Float,
    pub magnitude: f64,
    /// Places and values, for the default parameters.
    pub seeds: Vec<(usize, f64)>,
    pub on_target: Option<OnTarget>,
    pub rules: Vec<Rule>,
    /// From the parameters to the coefficients that the rules' sources name.
    pub coefficients: Tape,
    pub runs: Vec<Run>,
    /// The largest error of the fill over the parameters' samples, relative to the largest entry of no higher degree.
    pub error: f64,
}

impl Schedule {
    pub fn new(request: Request<'_>) -> Result<Self, Trouble> {
        let Request {
            graph,
            integrand,
            float,
            ..
        } = request;
        let (shape, samples) = (request.shape(), request.samples());
        let varies = samples.len() > 1;
        let nodes = request.nodes(&samples, if varies { float.epsilon() } else { 1e-20 })?;

        let symbols = request
            .annihilator
            .map_or(&[][..], |equation| &equation.symbols);
        let mut coefficients = Coefficients::new(request.params, graph, symbols);
        // Widths are short decimals, which keeps the recurrences' coefficients small and exact.
        let scale = text::decimal(request.width);
        let equation = request.annihilator.map(|equation| (equation, &scale));
        let rules = rules::derive(
            integrand,
            &request.grid.family,
            equation,
            float,
            &mut coefficients,
        );
        let coefficients = coefficients.program().tabulated(float);

        let case = |(at, params): (usize, &Vec<f64>)| Case {
            reference: Reference::new(&request, &nodes, at),
            coefficients: coefficients.run_on(float, params),
        };
        let cases: Vec<Case> = samples.iter().enumerate().map(case).collect();
        let tolerance = match (float, varies) {
            (Float::F32, false) => 3e-6,
            (Float::F32, true) => 2e-6,
            (Float::F64, false) => 1e-13,
            (Float::F64, true) => 5e-13,
        };
        let planner = Planner {
            shape,
            rules: &rules,
            cases: &cases,
            float,
            tolerance,
        };
        let reference = planner.nominal();
        let (Plan { seeds, runs, error }, on_target) = if varies {
            let (plan, on_target) = in_closed_form(&request, &planner, &samples)
                .unwrap_or_else(|| by_quadrature(&request, &planner, &samples, &nodes));
            (plan, Some(on_target))
        } else {
            let mut seed = |index| {
                let value = reference.precise(index).to_f64();
                (value.abs() > 1e-20).then(|| vec![float.round(value)])
            };
            (planner.plan(&mut seed), None)
        };
        Ok(Self {
            shape,
            float,
            magnitude: reference.magnitude,
            seeds,
            on_target,
            rules,
            coefficients,
            runs,
            error,
        })
    }

    /// Leaves only what a fill reads. A weight that is not finite belongs to an entry where its rule
    /// does not apply.
    pub fn drop_unused_rules(&mut self) {
        let mut used = Vec::from_iter(self.runs.iter().map(|run| run.kernel.rule));
        used.sort_unstable();
        used.dedup();
        self.rules = used.iter().map(|&at| self.rules[at].clone()).collect();
        for run in &mut self.runs {
            run.kernel.rule = used.partition_point(|&at| at < run.kernel.rule);
        }
        let sources = self.rules.iter_mut().flat_map(|rule| &mut rule.sources);
        let weights = sources
            .flat_map(|source| &mut source.weights)
            .flat_map(|(_, values)| values);
        weights
            .filter(|weight| !weight.is_finite())
            .for_each(|weight| *weight = 0.0);
    }

    pub fn tapes(&self) -> impl Iterator<Item = &Tape> {
        let seeds = self.on_target.iter().map(|on_target| match on_target {
            OnTarget::ClosedForm(tape) => tape,
            OnTarget::Quadrature(rule) => &rule.factor,
        });
        seeds.chain([&self.coefficients])
    }

    /// Interprets the schedule, on a table whose other entries are zero.
    pub fn fill(&self, params: &[f64], table: &mut [f64]) {
        match &self.on_target {
            Some(on_target) => on_target.seed(&self.seed_places(), params, self.float, table),
            None => self
                .seeds
                .iter()
                .for_each(|&(place, value)| table[place] = value),
        }
        let coefficients = self.coefficients.run_on(self.float, params);
        for (kernel, index) in self.steps() {
            table[self.shape.place(index)] = kernel.apply(
                &self.rules,
                self.shape,
                index,
                table,
                &coefficients,
                self.float,
            );
        }
    }

    pub fn table(&self, params: &[f64]) -> Vec<f64> {
        let mut table = vec![0.0; self.shape.entries()];
        self.fill(params, &mut table);
        table
    }

    fn seed_places(&self) -> Vec<u32> {
        self.seeds.iter().map(|&(place, _)| place as u32).collect()
    }

    /// Every entry that a rule fills, in order.
    pub fn steps(&self) -> impl Iterator<Item = (Kernel, Index)> {
        self.runs
            .iter()
            .flat_map(|run| (0..run.count).map(|nth| (run.kernel, run.index(nth))))
    }

    /// Whether some entry comes from the factor's differential equation.
    pub fn uses_equation(&self) -> bool {
        self.runs
            .iter()
            .any(|run| self.rules[run.kernel.rule].origin == Origin::ByParts)
    }

    /// The products that a fill adds up.
    pub fn operations(&self) -> usize {
        self.runs
            .iter()
            .map(|run| run.count * run.kernel.sources.count_ones() as usize)
            .sum()
    }
}

/// `None` if there is no closed form, or its terms cancel.
fn in_closed_form(
    request: &Request,
    planner: &Planner,
    samples: &[Vec<f64>],
) -> Option<(Plan, OnTarget)> {
    let Request {
        graph,
        factor,
        integrand,
        width,
        ..
    } = *request;
    let magnitude = planner.nominal().magnitude;
    let form = || ClosedForm::new(graph, factor.id, &integrand.derivatives, width, magnitude);
    let mut form = (integrand.basis == Basis::Hermite).then(form)??;
    let plan = planner.plan(&mut |index| {
        let program = form.program([index]);
        Some(
            samples
                .iter()
                .map(|params| program.run_on(request.float, params)[0])
                .collect(),
        )
    });
    let program = form.program(
        plan.seeds
            .iter()
            .map(|&(place, _)| planner.shape.index(place)),
    );
    (plan.error <= 2.0 * planner.tolerance)
        .then_some((plan, OnTarget::ClosedForm(program.tabulated(request.float))))
}

fn by_quadrature(
    request: &Request,
    planner: &Planner,
    samples: &[Vec<f64>],
    nodes: &[Node],
) -> (Plan, OnTarget) {
    let (reference, shape) = (planner.nominal(), planner.shape);
    let rule = Integrated::new(request, nodes, reference.magnitude);
    let places = (0..).zip(&reference.support);
    let places: Vec<u32> = places
        .filter_map(|(place, &open)| open.then_some(place))
        .collect();
    let table = |params: &Vec<f64>| {
        let mut table = vec![0.0; shape.entries()];
        rule.seed(&places, params, request.float, &mut table);
        table
    };
    let tables: Vec<Vec<f64>> = samples.iter().map(table).collect();
    let plan = planner.plan(&mut |index| {
        Some(
            tables
                .iter()
                .map(|table| table[shape.place(index)])
                .collect(),
        )
    });
    (plan, OnTarget::Quadrature(rule))
}
