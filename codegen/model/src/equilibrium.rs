//! The set-point and the trim input, as expressions in the parameters.

use sga_ir::text::{self, short};
use sga_ir::{Float, Graph, Id, Point, Tape, Var};
use sga_syntax::Problem;
use sga_syntax::diagnostic::Diagnostic;

use super::matrix::{Matrix, jacobian, values, with_inputs, with_states};
use super::nearest::{Root, Search};
use super::newton::Balance;
use super::region::{self, NEAR};
use super::{degree, follow, params, switches, trim};

pub struct Equilibrium {
    pub setpoint: Vec<Id>,
    pub trim: Vec<Id>,
    /// Those of them that Newton's method gave, which are too long to expand.
    pub solved: Vec<Id>,
    pub note: Option<String>,
}

impl Equilibrium {
    /// The written set-point with no input, whether or not it is at rest.
    pub fn untrimmed(graph: &mut Graph, problem: &Problem) -> Self {
        let zero = graph.integer(0);
        let written = problem.options.setpoint.clone();
        Self {
            setpoint: written.unwrap_or_else(|| vec![zero; problem.states.len()]),
            trim: vec![zero; problem.inputs.len()],
            solved: Vec::new(),
            note: None,
        }
    }

    /// The written set-point with the cheapest input that holds as much of it as any can, for
    /// rates that are affine in the input.
    pub fn as_written(graph: &mut Graph, problem: &Problem, inverse_weight: &Matrix) -> Self {
        let mut equilibrium = Self::untrimmed(graph, problem);
        equilibrium.trim_affine(graph, problem, &problem.dynamics, inverse_weight);
        equilibrium
    }

    fn trim_affine(
        &mut self,
        graph: &mut Graph,
        problem: &Problem,
        rates: &[Id],
        inverse_weight: &Matrix,
    ) {
        let m = self.trim.len();
        let rates = with_states(graph, rates, &self.setpoint);
        let zero = graph.integer(0);
        let f = with_inputs(graph, &rates, &vec![zero; m]);
        let g = jacobian(graph, &rates, m, Var::Input);
        self.trim = trim::solve(
            graph,
            &f,
            &g,
            inverse_weight,
            &params::defaults(&problem.params),
        );
    }

    fn point(&self) -> Vec<Id> {
        [&self.setpoint[..], &self.trim].concat()
    }

    /// The rates of the states in `ignored` need not vanish.
    pub fn find(
        graph: &mut Graph,
        problem: &Problem,
        inverse_weight: &Matrix,
        ignored: &[usize],
    ) -> Result<Self, Diagnostic> {
        let defaults = params::defaults(&problem.params);
        let mut found = Self::untrimmed(graph, problem);
        let written = values(graph, &found.setpoint, &defaults);
        let bounds = region::bounds(&problem.options, &written);
        let mut rates = problem.dynamics.clone();
        ignored
            .iter()
            .for_each(|&axis| rates[axis] = graph.integer(0));
        let (rates, pinned) = amid_jumps(graph, problem, rates, &written, &region::scales(&bounds));
        let balance = Balance::new(graph, rates.clone(), problem.inputs.len(), &bounds);
        let search = Search {
            balance: &balance,
            options: &problem.options,
            written: &written,
            inputs: problem.inputs.len(),
            pinned,
            params: &defaults,
        };
        let affine = degree::is_at_most(graph, &rates, 1);
        if affine && !problem.options.about.contains(&true) {
            found.trim_affine(graph, problem, &rates, inverse_weight);
            if balance
                .moving(&values(graph, &found.point(), &defaults), &defaults)
                .is_empty()
            {
                return found.checked(graph, problem, &search);
            }
            found = Self::untrimmed(graph, problem);
        }
        let root = search.as_written().or_else(|attempt| {
            let root = move_or_refuse(problem, &search, &attempt)?;
            let place = paste(problem, &search, &root);
            found.note = Some(format!(
                "The set-point was moved to the equilibrium {place}."
            ));
            Ok::<_, Diagnostic>(root)
        })?;
        let root = search.completed(root);
        let mut point = follow::follow(graph, &balance, &root, &found.point(), &problem.params);
        found.solved = point
            .iter()
            .copied()
            .filter(|&id| graph.uses(id).params)
            .collect();
        found.trim = point.split_off(written.len());
        found.setpoint = point;
        if affine {
            found.trim_affine(graph, problem, &rates, inverse_weight);
        }
        found.checked(graph, problem, &search)
    }

    /// Refuses a point that is not at rest, or strays from the written one, for some parameters.
    fn checked(
        self,
        graph: &Graph,
        problem: &Problem,
        search: &Search,
    ) -> Result<Self, Diagnostic> {
        let program = Tape::new(graph, &self.point());
        let point = |params: &[f64]| program.run_on(Float::F64, params);
        let error = |params: &[f64]| {
            search
                .balance
                .linearise(&point(params), params)
                .residual
                .norm()
        };
        let mut samples = params::samples(&problem.params);
        samples.push(sga_ir::ranges::worst(
            &params::ranges(&problem.params),
            error,
        ));
        for params in &samples {
            let point = point(params);
            let when = params::describe(&problem.params, params);
            let lost = !self.solved.is_empty() && !search.balance.holds(&point, params);
            let (message, help) = if lost {
                (
                    format!(
                        "the equilibrium of the default parameters cannot be followed to one{when}"
                    ),
                    "mark with `about(..)` each state that must move with the parameters, or narrow their ranges",
                )
            } else if !search.balance.moving(&point, params).is_empty() {
                (
                    no_equilibrium(problem, search, &point, params) + &when,
                    "mark with `about(..)` each state that must move with the parameters",
                )
            } else if self.note.is_some() && search.distance(&point) > NEAR {
                let place = text::assignments(&problem.states, &point);
                (
                    format!("the set-point is no equilibrium{when}: that has moved to {place}"),
                    "mark with `about(..)` each state that must move with the parameters",
                )
            } else {
                continue;
            };
            return Err(refusal(problem, message, help));
        }
        Ok(self)
    }
}

/// The rates halfway up each jump that the set-point lies on, and the states that it takes to stay there.
fn amid_jumps(
    graph: &mut Graph,
    problem: &Problem,
    mut rates: Vec<Id>,
    written: &[f64],
    scales: &[f64],
) -> (Vec<Id>, u64) {
    let defaults = params::defaults(&problem.params);
    let at = |graph: &Graph, ids: &[Id], states: &[f64]| {
        Tape::new(graph, ids).run(
            Float::F64,
            Point {
                states,
                inputs: &[],
                params: &defaults,
            },
        )
    };
    let beside: Vec<f64> = (1..)
        .zip(written.iter().zip(scales))
        .map(|(k, (x, scale))| x + scale / f64::from(k).sqrt())
        .collect();
    let guessed = problem
        .options
        .about
        .iter()
        .rev()
        .fold(0, |bits, &about| bits << 1 | u64::from(about));
    let zero = graph.integer(0);
    let mut pinned = 0;
    let mut passed = Vec::new();
    // A blend renumbers the nodes above it, so the switches are listed afresh.
    'blend: while passed.len() < 10_000 {
        for switch in switches::of(graph, &rates) {
            let uses = graph.uses(switch.gap);
            if uses.inputs
                || uses.params
                || uses.states & guessed != 0
                || !switch.may_jump(graph)
                || passed.contains(&switch.gap)
            {
                continue;
            }
            passed.push(switch.gap);
            let [here, there] =
                [written, &beside].map(|states| at(graph, &[switch.gap], states)[0].abs());
            if here > 1e-9 * there {
                continue;
            }
            let halfway = switch.blend(graph, &rates, zero);
            if at(graph, &halfway, written)
                .iter()
                .all(|rate| rate.is_finite())
            {
                rates = halfway;
                pinned |= uses.states;
                continue 'blend;
            }
        }
        break;
    }
    (rates, pinned)
}

fn move_or_refuse(problem: &Problem, search: &Search, attempt: &Root) -> Result<Root, Diagnostic> {
    let help = match search.moved(attempt) {
        Some(root) if search.distance(&root.point) <= NEAR => return Ok(root),
        Some(root) => format!(
            "the nearest equilibrium is `setpoint = {}`. {}",
            paste(problem, search, &root),
            match (0..search.written.len()).all(|axis| search.is_near_guess(&root, axis)) {
                true => "To have a state solved for, write its guess as `about(..)`",
                false => "If a slow state is meant to drift, make it a `live` parameter",
            }
        ),
        None => "give a `setpoint` at which some input makes every rate zero".into(),
    };
    let message = if problem.options.about.contains(&true) {
        let guess = text::assignments(&problem.states, search.written);
        format!("there is no equilibrium near {guess} that moves only the states marked `about`")
    } else {
        no_equilibrium(problem, search, &attempt.point, search.params)
    };
    Err(refusal(problem, message, &help))
}

fn no_equilibrium(problem: &Problem, search: &Search, point: &[f64], params: &[f64]) -> String {
    let rates = search.balance.rates(point, params);
    let mut moving = search.balance.moving(point, params);
    moving.extend((0..rates.len()).filter(|&axis| !rates[axis].is_finite()));
    let moving = moving.iter().map(|&axis| {
        format!(
            "the rate of `{}` is {}",
            problem.states[axis],
            short(rates[axis])
        )
    });
    format!(
        "the set-point {} is no equilibrium for any input: {}",
        text::assignments(&problem.states, point),
        moving.collect::<Vec<_>>().join(", and ")
    )
}

/// The states as the option takes them, to a millionth of their regions.
fn paste(problem: &Problem, search: &Search, root: &Root) -> String {
    let entry = |((&value, scale), &about): ((&f64, &f64), &bool)| {
        let digits = libm::log10(value.abs() / scale).ceil().min(11.0) + 6.0;
        let value = if digits < 1.0 {
            0.0
        } else {
            text::significant(value, digits as usize)
        };
        if about {
            format!("about({value:?})")
        } else {
            format!("{value:?}")
        }
    };
    let entries = root
        .point
        .iter()
        .zip(&search.balance.scales)
        .zip(&problem.options.about);
    format!("[{}]", entries.map(entry).collect::<Vec<_>>().join(", "))
}

fn refusal(problem: &Problem, message: String, help: &str) -> Diagnostic {
    let locations = &problem.locations;
    let location = locations.options.get("setpoint").copied();
    Diagnostic::new(location.unwrap_or(locations.dynamics), message).help(help)
}
