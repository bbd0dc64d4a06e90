//! The true problem about its equilibrium, from which a smooth surrogate is made.

use sga_ir::{Graph, Id, Var};
use sga_syntax::Problem;
use sga_syntax::diagnostic::{Diagnostic, Outcome};

use super::data::Model;
use super::equilibrium::Equilibrium;
use super::matrix::{Matrix, values, with_inputs, with_states};
use super::region::Starts;
use super::region::{self, NEAR, Survey};
use super::smooth::{Fidelity, Smoother};
use super::split::Smooth;
use super::timing::{Delay, Timing};
use super::{
    axes, degree, free, last_inputs, params, quaternion, separate, soft, split, switches, taylor,
    weight,
};

/// What a model is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// A controller, so the problem must make sense as one.
    Control,
    /// The integrals alone. Nothing is smoothed, and the plant is trimmed only if it names a set-point.
    Integrals,
}

/// Why a surrogate does not serve.
pub enum Unfit {
    Inseparable(Vec<Diagnostic>),
    /// A factor has no integrals over the region.
    Singular(Vec<Diagnostic>),
}

/// The true problem, in deviations from its equilibrium.
pub struct Centred {
    /// With any last inputs among its states, and soft limits in its cost.
    problem: Problem,
    own_states: usize,
    purpose: Purpose,
    timing: Timing,
    graph: Graph,
    equilibrium: Equilibrium,
    rates: Vec<Id>,
    free: Vec<usize>,
    setpoint: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    starts: Vec<(f64, f64)>,
    notes: Vec<String>,
}

impl Centred {
    pub fn new(problem: &Problem, purpose: Purpose, timing: Timing) -> Outcome<Self> {
        let mut graph = problem.graph.clone();
        let inverse_weight = weight::inverse_at_setpoint(&mut graph, problem, timing)?;
        let plain = !problem.options.about.contains(&true)
            && degree::is_at_most(&graph, &problem.dynamics, 1);
        let (mut equilibrium, free) = match purpose {
            Purpose::Integrals if problem.options.setpoint.is_none() => {
                (Equilibrium::untrimmed(&mut graph, problem), Vec::new())
            }
            Purpose::Integrals if plain => (
                Equilibrium::as_written(&mut graph, problem, &inverse_weight),
                Vec::new(),
            ),
            Purpose::Integrals => (
                Equilibrium::find(&mut graph, problem, &inverse_weight, &[])?,
                Vec::new(),
            ),
            Purpose::Control => rest(&mut graph, problem, &inverse_weight)?,
        };
        let (mut problem, mut notes) = (problem.clone(), Vec::from_iter(equilibrium.note.clone()));
        let mut starts = region::starts(&graph, &problem, &equilibrium.setpoint, &mut notes)?;
        let (own_states, mut bounds) = (starts.len(), region::hull(&starts));
        if let Some(axes) = problem.options.quaternion {
            problem.cost = quaternion::cost_of_deviation(
                &mut graph,
                problem.cost,
                axes,
                &equilibrium.setpoint,
            );
        }
        problem.cost = soft::cost(&mut graph, &problem, timing, &equilibrium.setpoint)?;
        if purpose == Purpose::Control && problem.options.takes_last_inputs() {
            last_inputs::add(&mut graph, &mut problem, &mut equilibrium, &mut bounds);
            starts.resize(bounds.len(), (0.0, 0.0));
        }
        Ok(Self {
            rates: in_deviations(&mut graph, &problem, &equilibrium),
            setpoint: values(
                &graph,
                &equilibrium.setpoint,
                &params::defaults(&problem.params),
            ),
            problem,
            own_states,
            purpose,
            timing,
            graph,
            equilibrium,
            free,
            bounds,
            starts,
            notes,
        })
    }

    /// Whether a local surrogate would differ from a close one.
    pub fn has_local_form(&self) -> bool {
        let mut graph = self.graph.clone();
        let roots = [&self.rates[..], &[self.problem.cost]].concat();
        !switches::of(&mut graph, &roots).is_empty() || weight::varies(&mut graph, &self.problem)
    }

    pub fn model(&self, fidelity: Fidelity) -> Result<Model, Unfit> {
        let Self {
            problem,
            equilibrium,
            ..
        } = self;
        let mut graph = self.graph.clone();
        let defaults = params::defaults(&problem.params);
        let (mut smooth, rounded) = self.smoothed(&mut graph, fidelity);
        let mut long = equilibrium.solved.clone();
        if fidelity >= Fidelity::Taylor {
            let (rates, coefficients) =
                taylor::expand(&mut graph, &smooth.rates, &equilibrium.trim);
            smooth.rates = rates;
            long.extend(coefficients);
        }
        if fidelity == Fidelity::Quadratic {
            let (cost, coefficients) = taylor::quadratic(
                &mut graph,
                smooth.cost,
                self.bounds.len(),
                problem.inputs.len(),
            );
            smooth.cost = cost;
            long.extend(coefficients);
        }
        let ticks = (self.own_states, self.timing);
        last_inputs::add_lags(&mut graph, &mut smooth, problem, ticks, &equilibrium.trim);
        let mut options = problem.options.clone();
        options.region = region::scales(&self.bounds);
        let mut plant = split::split(&mut graph, &smooth, equilibrium, &options.region, &defaults);
        free::settle(
            &mut graph,
            &mut plant,
            &self.free,
            self.timing.period(),
            &defaults,
        );
        plant.rates.clone_from(&self.rates);
        let changes = last_inputs::changes(&mut graph, problem, self.own_states);
        let moves = last_inputs::cost(&mut graph, problem, self.timing, &changes);
        let cost = graph.add(problem.cost, moves);
        plant.cost = in_absolute_inputs(&mut graph, cost, &equilibrium.trim);
        let mut dynamics = problem.dynamics.clone();
        if let Some(axes) = options
            .quaternion
            .filter(|_| self.purpose == Purpose::Control)
        {
            let size = |&axis: &usize| self.setpoint[axis].abs();
            let radial = axes.into_iter().max_by(|a, b| size(a).total_cmp(&size(b)));
            let others =
                Vec::from_iter(radial.into_iter().chain(self.own_states..self.bounds.len()));
            let rate = free::decay_rate(&graph, &plant, &others, self.timing.period(), &defaults);
            quaternion::restore_length(&mut graph, &mut plant, &mut dynamics, axes, rate);
        }
        let near = || options.region.iter().map(|scale| NEAR * scale).collect();
        let mut tolerance: Vec<f64> = options.tolerance.clone().unwrap_or_else(near);
        // The last inputs settle when the states do.
        tolerance.truncate(self.own_states);
        tolerance.extend(
            options.region[self.own_states..]
                .iter()
                .map(|scale| 1e3 * scale),
        );
        self.free
            .iter()
            .for_each(|&axis| tolerance[axis] = f64::INFINITY);
        let mut model = Model {
            name: problem.name.clone(),
            states: problem.states.clone(),
            own_states: self.own_states,
            inputs: problem.inputs.clone(),
            params: problem.params.clone(),
            written_ranges: problem.params.iter().map(|param| param.range).collect(),
            options,
            timing: self.timing,
            graph,
            setpoint: self.setpoint.clone(),
            bounds: self.bounds.clone(),
            starts: Starts::whole(self.starts.clone()),
            constraints: Vec::new(),
            written: problem.constraints.clone(),
            anchor: Vec::new(),
            tolerance,
            notes: Vec::new(),
            slides: Vec::new(),
            plant,
            dynamics,
            sensors: Vec::new(),
            delay: Delay::of(problem, self.timing),
            axes: Vec::new(),
            factors: Vec::new(),
            terms: Vec::new(),
            expansions: Vec::new(),
        };
        separate::separate(&mut model, &long, &problem.locations).map_err(Unfit::Inseparable)?;
        model.axes = axes::survey(&mut model, &problem.locations).map_err(Unfit::Singular)?;
        model.notes = self.notes(&model, &rounded, fidelity);
        Ok(model)
    }

    /// Also gives the expressions at whose zeros something was rounded off.
    fn smoothed(&self, graph: &mut Graph, fidelity: Fidelity) -> (Smooth, Vec<Id>) {
        let problem = &self.problem;
        let mut smooth = Smooth {
            rates: self.rates.clone(),
            cost: problem.cost,
            fidelity,
        };
        self.free
            .iter()
            .for_each(|&axis| smooth.rates[axis] = graph.integer(0));
        if self.purpose == Purpose::Integrals {
            return (smooth, Vec::new());
        }
        let defaults = params::defaults(&problem.params);
        let trim = values(graph, &self.equilibrium.trim, &defaults);
        let survey = Survey::new(&problem.options, &self.bounds, &trim, &defaults);
        let about_trim = survey.about_trim();
        let mut smoother = Smoother {
            graph,
            survey: &survey,
            fidelity,
            rounded: Vec::new(),
        };
        smooth.rates = smoother.rates(&smooth.rates, &self.equilibrium.trim);
        smoother.survey = &about_trim;
        smooth.cost = smoother.cost(smooth.cost);
        (smooth, smoother.rounded)
    }

    fn notes(&self, model: &Model, rounded: &[Id], fidelity: Fidelity) -> Vec<String> {
        let mut notes = self.notes.clone();
        if !self.free.is_empty() {
            let names = self
                .free
                .iter()
                .map(|&axis| format!("`{}`", model.states[axis]));
            notes.push(format!(
                "The cost does not depend on {}: left free to end up anywhere.",
                names.collect::<Vec<_>>().join(", ")
            ));
        }
        if !rounded.is_empty() {
            let names = model.variables(rounded);
            notes.push(format!(
                "For SGA, kinks or jumps in {names} were rounded off at the set-point."
            ));
        }
        if fidelity == Fidelity::Local {
            notes.push("SGA has only the set-point's branches and input weight, since the others do not separate.".into());
        }
        if fidelity == Fidelity::Taylor {
            notes.push("For SGA, the rates were expanded to second order about the set-point, since they do not separate.".into());
        }
        if fidelity == Fidelity::Quadratic {
            notes.push("For SGA, the cost and the rates were expanded to second order about the set-point, since they do not separate or cannot be integrated.".into());
        }
        if !degree::is_at_most(&self.graph, &self.rates, 1) {
            notes.push("For SGA, the rates were linearised in the input about its trim.".into());
        }
        if !degree::is_at_most(&self.graph, &[self.problem.cost], 2) {
            notes.push("For SGA, the cost was expanded to second order in the input.".into());
        }
        notes
    }
}

/// The equilibrium, and the states that are left free. Those need not be at rest.
fn rest(
    graph: &mut Graph,
    problem: &Problem,
    inverse_weight: &Matrix,
) -> Outcome<(Equilibrium, Vec<usize>)> {
    let unseen = free::unseen(problem);
    let drifts = |graph: &mut Graph, equilibrium: &Equilibrium| {
        let rates = in_deviations(graph, problem, equilibrium);
        free::drifts(graph, problem, &unseen, &rates, &equilibrium.trim)
    };
    match Equilibrium::find(graph, problem, inverse_weight, &[]) {
        Ok(found) if drifts(graph, &found) => Ok((found, unseen)),
        Ok(found) => Ok((found, Vec::new())),
        Err(error) if unseen.is_empty() => Err(error.into()),
        Err(error) => match Equilibrium::find(graph, problem, inverse_weight, &unseen) {
            Ok(found) if drifts(graph, &found) => Ok((found, unseen)),
            _ => Err(error.into()),
        },
    }
}

fn in_deviations(graph: &mut Graph, problem: &Problem, equilibrium: &Equilibrium) -> Vec<Id> {
    let absolute = equilibrium
        .setpoint
        .iter()
        .enumerate()
        .map(|(axis, &centre)| {
            let deviation = graph.var(Var::State(axis));
            graph.add(deviation, centre)
        });
    let absolute: Vec<Id> = absolute.collect();
    with_states(graph, &problem.dynamics, &absolute)
}

fn in_absolute_inputs(graph: &mut Graph, cost: Id, trim: &[Id]) -> Id {
    let deviations = trim.iter().enumerate().map(|(input, &trim)| {
        let absolute = graph.var(Var::Input(input));
        graph.sub(absolute, trim)
    });
    let deviations: Vec<Id> = deviations.collect();
    with_inputs(graph, &[cost], &deviations)[0]
}
