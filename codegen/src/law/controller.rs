//! A law with its gains, run as the emitted code runs it.

use std::sync::Arc;

use super::envelope::OuterLaw;
use super::feedback::Feedback;
use super::limits::trim_limits;
use crate::expr::lanes::{lanes, set_lane};
use crate::expr::{Float, LANES, Lanes, Machine};
use crate::linear::Lqr;
use crate::model::Model;
use crate::refusal::{Refusal, Subject};
use crate::text::short;

/// The code of a controller, which is the same for all values of the parameters.
#[derive(Clone, Debug)]
pub struct Law {
    pub feedback: Arc<Feedback>,
    /// Without one, the polynomial acts everywhere.
    pub outer: Option<Arc<OuterLaw>>,
    pub float: Float,
}

/// One value of the parameters, and what follows from it for any law.
#[derive(Clone, Debug)]
pub struct Tuning {
    pub params: Vec<f64>,
    pub setpoint: Vec<f64>,
    pub trim: Vec<f64>,
    pub lqr: Lqr,
}

impl Tuning {
    pub fn new(model: &Model, params: &[f64]) -> Result<Arc<Self>, Refusal> {
        let trim = model.values(&model.plant.trim, params);
        let limits = trim_limits(model).unwrap_or_default();
        if let Some(input) =
            (0..limits.len()).find(|&at| !(limits[at].0..=limits[at].1).contains(&trim[at]))
        {
            let message = format!(
                "the trim input {} of `{}`, which holds the set-point, is outside its limits{}",
                short(trim[input]),
                model.inputs[input],
                model.describe_params(params)
            );
            return Err(Refusal::new(
                Subject::Params,
                message,
                "widen `input_limits`, or narrow the ranges in `Params`",
            ));
        }
        Ok(Arc::new(Self {
            params: params.to_vec(),
            setpoint: model.values(&model.plant.setpoint, params),
            trim,
            lqr: Lqr::new(model, params)?,
        }))
    }

    /// The solution that holds these monomial coefficients.
    pub fn solution(&self, monomials: &[f64]) -> Vec<f64> {
        [&self.params, monomials, &self.lqr.held].concat()
    }
}

/// A law's gains for one value of the parameters.
#[derive(Clone, Debug)]
pub struct Controller {
    pub tuning: Arc<Tuning>,
    pub gains: Vec<f64>,
}

impl Law {
    /// The gains are computed in `float`, and rounded to the law's.
    pub fn controller(&self, tuning: &Arc<Tuning>, float: Float, solution: &[f64]) -> Controller {
        let gains = self.feedback.prepare.run_on(float, solution);
        Controller {
            tuning: tuning.clone(),
            gains: gains
                .into_iter()
                .map(|gain| self.float.round(gain))
                .collect(),
        }
    }
}

/// A law's registers, with a controller in each lane.
pub struct Evaluator<'a> {
    feedback: Machine<'a>,
    outer: Option<OuterMachines<'a>>,
    setpoint: Vec<Lanes>,
    absolute: Vec<Lanes>,
    located: Vec<Lanes>,
    pulled: Vec<Lanes>,
}

struct OuterMachines<'a> {
    locate: Machine<'a>,
    pull: Machine<'a>,
}

impl<'a> Evaluator<'a> {
    pub fn new(model: &Model, law: &'a Law) -> Self {
        let (n, m) = (model.states.len(), model.inputs.len());
        let machine = |program| Machine::new(program, law.float);
        Self {
            feedback: machine(&law.feedback.inputs),
            outer: law.outer.as_ref().map(|outer| OuterMachines {
                locate: machine(&outer.locate),
                pull: machine(&outer.pull),
            }),
            setpoint: vec![[0.0; LANES]; n],
            absolute: vec![[0.0; LANES]; n],
            located: vec![[0.0; LANES]; n + 1],
            pulled: vec![[0.0; LANES]; n + m],
        }
    }

    fn machines(&mut self) -> impl Iterator<Item = &mut Machine<'a>> {
        let outer = self
            .outer
            .iter_mut()
            .flat_map(|outer| [&mut outer.locate, &mut outer.pull]);
        outer.chain([&mut self.feedback])
    }

    pub fn load(&mut self, lane: usize, controller: &Controller) {
        set_lane(&mut self.setpoint, lane, &controller.tuning.setpoint);
        self.machines()
            .for_each(|machine| machine.load(lane, &controller.gains));
    }

    /// Changes the arithmetic, since differences of rounded inputs would be noise.
    pub fn compute_in(&mut self, float: Float) {
        self.machines().for_each(|machine| machine.float = float);
    }

    pub fn run(&mut self, deviations: &[Lanes], inputs: &mut [Lanes]) {
        let n = self.setpoint.len();
        let Some(OuterMachines { locate, pull }) = &mut self.outer else {
            return self.feedback.run(deviations, &self.pulled[n..], inputs);
        };
        for ((absolute, x), centre) in self.absolute.iter_mut().zip(deviations).zip(&self.setpoint)
        {
            *absolute = lanes!(l => x[l] + centre[l]);
        }
        locate.run(&self.absolute, &[], &mut self.located);
        if self.located[n].contains(&0.0) {
            pull.run(&self.located, &[], &mut self.pulled);
        }
        let inside = self.located[n];
        for (at, pulled) in self.pulled.iter_mut().enumerate() {
            let kept = if at < n {
                &self.located[at]
            } else {
                &[0.0; LANES]
            };
            *pulled = lanes!(l => if inside[l] == 0.0 { pulled[l] } else { kept[l] });
        }
        self.feedback.run(&self.pulled, &self.pulled[n..], inputs);
    }
}
