//! What a regulator's moves cost, against the best trajectories that can be found.

use sga_ir::Float;

use super::effort;
use crate::controller::law::Deployed;
use crate::design::fit::Optimiser;
use crate::verify::check::{Falsifier, MoveCost};
use crate::verify::simulate::{Gains, Start};

/// Each target moves between these shares of its range.
const MOVES: [(f64, f64); 3] = [(0.35, 0.65), (0.05, 0.95), (0.8, 0.2)];
/// The optimiser is led to a move through shorter ones, since the law alone may not make it.
const STAGES: [f64; 5] = [0.1, 0.25, 0.45, 0.7, 1.0];
/// Its penalty lets a limit be passed by about this much.
const SLACK: f64 = 5e-3;

/// `None` if there are no targets, or the optimiser finds nothing to compare with.
pub fn cost(falsifier: Falsifier, deployed: &Deployed) -> Option<MoveCost> {
    let (simulator, model) = (falsifier.simulator, falsifier.scope.model);
    let targets = Some(model.targets()).filter(|own| !own.is_empty() && effort::is_optimised())?;
    let tick = simulator.tick()?;
    let mut optimiser = Optimiser::new(&tick, &simulator.nominal.lqr)?;
    let at = |share: f64| {
        let mut params = model.defaults();
        for &at in &targets {
            let (low, high) = model.params[at].range;
            params[at] = low + share * (high - low);
        }
        params
    };
    let controllers = deployed.retuned(model, &MOVES.map(|own| at(own.1))).ok()?;
    // The loop is at rest, with its filter settled, when the targets jump.
    let pause = 20.0 * falsifier.scope.time_constant;
    let episodes = MOVES.map(|(from, to)| {
        let mut episode = falsifier.scope.at_rest(at(from));
        episode.stages.push((pause, at(to)));
        episode
    });
    let outcomes = falsifier.play(&episodes, Gains::Own);
    // The sensors' noise costs something even at rest.
    let mut resting = episodes[0].clone();
    resting.stages[1].1 = at(MOVES[0].0);
    let resting = &falsifier.play(&[resting], Gains::Own)[0];
    let idle = |time: f64| resting.cost * time / resting.time;
    let longest = outcomes
        .iter()
        .map(|own| own.time - pause)
        .fold(0.0, f64::max);
    optimiser.look_ahead(0.6 * longest);
    optimiser.keep_inside(0.5 * SLACK);
    let graph = &mut model.graph.clone();
    let state = graph.vars(sga_ir::Var::State, model.states.len());
    let deviation = model.deviation(graph, &state, &model.plant.setpoint);
    let deviation = sga_ir::Tape::new(graph, &deviation);
    let deviations = MOVES.map(|(from, to)| {
        let states = &model.values(&model.plant.setpoint, &at(from));
        deviation.run(
            Float::F64,
            sga_ir::Point {
                states,
                inputs: &[],
                params: &at(to),
            },
        )
    });
    let (mut earlier, mut found) = (Vec::new(), Vec::new());
    for share in STAGES {
        let shorter = deviations
            .each_ref()
            .map(|own| Vec::from_iter(own.iter().map(|x| share * x)));
        let starts = Vec::from_iter(
            shorter
                .iter()
                .zip(&controllers)
                .map(|(own, controller)| Start::new(own, controller)),
        );
        found = optimiser.improve(&deployed.law, &starts, &earlier, 2, 5);
        earlier = found.iter().map(|own| own.guide.clone()).collect();
    }
    let pairs = outcomes
        .iter()
        .zip(&found)
        .filter(|(own, best)| idle(own.time) < 0.2 * best.cost);
    let pairs = pairs.map(|(own, best)| (own.cost - idle(own.time), best));
    let sound = pairs.filter(|(own, best)| {
        best.excess <= SLACK && best.rest <= 0.03 * best.cost && best.cost <= 1.005 * own
    });
    let excesses = Vec::from_iter(
        sound
            .map(|(own, best)| (own / best.cost - 1.0).max(0.0))
            .filter(|own| own.is_finite()),
    );
    (!excesses.is_empty()).then(|| MoveCost {
        excess: excesses.iter().sum::<f64>() / excesses.len() as f64,
        count: excesses.len(),
    })
}
