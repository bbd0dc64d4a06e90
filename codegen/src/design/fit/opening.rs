//! What a fit starts from: the first trajectories, and the feature map and the guard that they suggest.

use sga_ir::Float;
use sga_model::{Model, Tick};

use super::barriers::{self, Visit};
use super::optimiser::Optimiser;
use super::plan::Plan;
use super::routes::{Route, Routes};
use super::survey::Survey;
use super::training_set::TrainingSet;
use crate::controller::law::{Feedback, Fit, Guard, Law, Network, Parts};

/// The starts from which the horizon is chosen.
const PROBES: usize = 32;
/// A demonstration stays this far inside the state's constraints, as the guard will.
const OPTIMISER_MARGIN: f64 = 0.002;

pub struct Opening<'a> {
    pub routes: Routes<'a>,
    pub survey: Survey,
    pub guard: Guard,
}

/// LQR and any fit, as a law of deviations.
pub fn law(model: &Model, lqr: &Feedback, fit: Option<&Fit>) -> Law {
    let parts = Parts {
        feedback: lqr,
        envelope: None,
        fit,
        float: Float::F64,
    };
    Law::new(model, parts)
}

impl<'a> Opening<'a> {
    /// It also sets the optimiser's horizon, on which the plan depends.
    pub fn find(
        optimiser: &mut Optimiser<'a>,
        set: &mut TrainingSet,
        lqr: &Feedback,
        smooth: bool,
    ) -> (Self, Plan) {
        let (tick, pushes) = (optimiser.ilqr.tick, optimiser.pushes.clone());
        optimiser.keep_inside(OPTIMISER_MARGIN);
        let probes = set.fresh(PROBES);
        let mut warm_starts = vec![law(&tick.model, lqr, None)];
        let found = optimiser.reach_target(&warm_starts[0], &set.starts(&probes), 4, 1);
        let failures = found.iter().filter(|own| !own.is_sound()).count();
        let mut routes = Routes::new(&tick.model);
        routes.add(&probes, found);
        let rough = Self::new(tick, set, routes, &pushes, smooth);
        // From guesses that pass a limit by far, the optimiser may never get back within it.
        if !rough.guard.barriers.is_empty() {
            let fit = Fit {
                feature_map: rough.survey.feature_map,
                policy: Network::empty(0, pushes.len()),
                guard: rough.guard,
                value: Network::empty(0, 1),
            };
            warm_starts.push(law(&tick.model, lqr, Some(&fit)));
            if 4 * failures > PROBES {
                optimiser.reach_target(&warm_starts[1], &set.starts(&probes), 4, 1);
            }
        }

        optimiser.allow_slower_routes();
        let plan = Plan::new(&tick.model, optimiser.operations());
        let origins = set.fresh(plan.first_starts);
        let mut routes = Routes::new(&tick.model);
        routes.find(optimiser, &warm_starts, set, &origins);
        (Self::new(tick, set, routes, &pushes, smooth), plan)
    }

    fn new(
        tick: &Tick,
        set: &TrainingSet,
        routes: Routes<'a>,
        pushes: &[f64],
        smooth: bool,
    ) -> Self {
        let trajectories = Vec::from_iter(routes.list.iter().map(|own| &own.trajectory));
        let survey = Survey::new(&tick.model, &set.cases, &trajectories, pushes, smooth);
        let mut visits = Vec::new();
        for Route {
            origin, trajectory, ..
        } in &routes.list
        {
            let states = trajectory.guide.states.chunks(origin.deviation.len());
            let ticks = states.zip(trajectory.guide.inputs.chunks(pushes.len()));
            visits.extend(ticks.filter(|(x, _)| survey.level(x) > 1.0).map(
                |(deviation, inputs)| Visit {
                    operating_point: &set.cases[origin.case].operating_point,
                    deviation,
                    inputs,
                },
            ));
        }
        let guard = barriers::guard(tick, &set.cases[0].operating_point, &visits, pushes);
        Self {
            routes,
            survey,
            guard,
        }
    }
}
