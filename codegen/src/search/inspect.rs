//! Questions about a finished design, for reports and simulations.

use crate::check::finish;
use crate::expr::{Float, LANES, Point, Program, Var};
use crate::law::controller::Controller;
use crate::law::envelope::Fence;
use crate::search::Design;
use crate::simulate::run::Run;
use crate::simulate::simulator::{Moment, Simulator};

/// Which controller closes the loop. Both obey the input limits and the sample time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    Sga,
    Lqr,
}

/// All states here are deviations from the set-point, and all parameters the defaults.
impl Design {
    pub fn degree(&self) -> usize {
        self.solver.system.space.degree
    }

    pub fn widths(&self) -> &[f64] {
        &self.solver.system.widths
    }

    /// Where the polynomial law hands over to the outer one.
    pub fn fence(&self) -> &Fence {
        self.controller
            .fence
            .as_ref()
            .expect("a finished controller has a fence")
    }

    pub fn trim(&self) -> Vec<f64> {
        self.model
            .values(&self.model.plant.trim, &self.model.defaults())
    }

    /// The time in which LQR's slowest mode decays to a thousandth.
    pub fn settling_time(&self) -> f64 {
        7.0 / self.lqr.slowest
    }

    fn policy(&self, policy: Policy) -> &Controller {
        match policy {
            Policy::Sga => &self.controller,
            Policy::Lqr => &self.lqr_controller,
        }
    }

    fn simulator(&self) -> Simulator<'_> {
        Simulator::new(&self.model, &self.model.defaults(), self.lqr.clone())
    }

    /// Runs each start as the check does.
    pub fn runs(&self, policy: Policy, starts: &[Vec<f64>]) -> Vec<Run> {
        self.simulator().runs(
            self.policy(policy),
            starts,
            finish::accuracy(&self.model, &self.lqr),
        )
    }

    /// A trajectory at `count` equal intervals. It ends early if it diverges.
    pub fn trace(&self, policy: Policy, start: &[f64], duration: f64, count: usize) -> Vec<Moment> {
        let hold = finish::accuracy(&self.model, &self.lqr).hold;
        self.simulator()
            .trace(self.policy(policy), start, hold, duration, count)
    }

    pub fn control(&self, policy: Policy, deviation: &[f64]) -> Vec<f64> {
        let states: Vec<_> = deviation.iter().map(|&x| [x; LANES]).collect();
        let mut inputs = vec![[0.0; LANES]; self.model.inputs.len()];
        self.policy(policy)
            .evaluator(&self.model.setpoint)
            .run(&states, &mut inputs);
        inputs.iter().map(|input| input[0]).collect()
    }

    pub fn value(&self, policy: Policy, deviation: &[f64]) -> f64 {
        let Controller { law, gains, .. } = self.policy(policy);
        law.value.run(
            Float::F64,
            Point {
                states: deviation,
                inputs: &[],
                params: gains,
            },
        )[0]
    }

    /// The left side of the HJB equation for the policy's value function, at each state.
    pub fn residuals(&self, policy: Policy, deviations: &[Vec<f64>]) -> Vec<f64> {
        let (model, n) = (&self.model, self.model.states.len());
        let (plant, mut graph) = (&model.plant, model.graph.clone());
        // The gradient comes in as the inputs.
        let gradient: Vec<_> = (0..n).map(|axis| graph.var(Var::Input(axis))).collect();
        let pushes: Vec<_> = plant
            .gain
            .iter()
            .map(|row| graph.dot(row, &gradient))
            .collect();
        let parts = [
            graph.dot(&gradient, &plant.drift),
            graph.dot(&gradient, &pushes),
            plant.state_cost,
        ];
        let (program, params) = (Program::new(&graph, &parts), model.defaults());
        let residual = |states: &Vec<f64>| {
            let slope = |axis: usize| {
                let step = 1e-5 * model.options.region[axis];
                let [above, below] = [step, -step].map(|step| {
                    let mut moved = states.clone();
                    moved[axis] += step;
                    self.value(policy, &moved)
                });
                (above - below) / (2.0 * step)
            };
            let parts = program.run(
                Float::F64,
                Point {
                    states,
                    inputs: &(0..n).map(slope).collect::<Vec<_>>(),
                    params: &params,
                },
            );
            parts[0] - parts[1] / 4.0 + parts[2]
        };
        deviations.iter().map(residual).collect()
    }
}
