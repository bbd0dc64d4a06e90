//! A law with its gains, run as the emitted code runs it.

use std::sync::Arc;

use sga_ir::lanes::{get_lane, lanes, merge, set_lane};
use sga_ir::text::short;
use sga_ir::{Float, LANES, Lanes, Machine, Point, Tape};
use sga_model::Model;

use super::envelope::OuterLaw;
use super::feedback::Feedback;
use super::fitted::{Fitted, FittedMachines};
use super::limits::trim_limits;
use crate::refusal::{Refusal, Subject};
use crate::solve::linear::Lqr;

/// The code of a controller, which is the same for all values of the parameters.
#[derive(Clone, Debug)]
pub struct Law {
    pub feedback: Arc<Feedback>,
    /// Without one, the polynomial acts everywhere.
    pub outer: Option<Arc<OuterLaw>>,
    /// Where it is given, it takes over from the polynomial in place of the outer law.
    pub fitted: Option<Arc<Fitted>>,
    pub float: Float,
}

/// One value of the parameters, and what follows from it for any law.
#[derive(Clone, Debug)]
pub struct OperatingPoint {
    pub params: Vec<f64>,
    pub setpoint: Vec<f64>,
    pub trim: Vec<f64>,
    pub lqr: Lqr,
}

impl OperatingPoint {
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

    pub fn absolute(&self, deviation: &[f64]) -> Vec<f64> {
        deviation
            .iter()
            .zip(&self.setpoint)
            .map(|(x, centre)| x + centre)
            .collect()
    }

    pub fn deviation(&self, state: &[f64]) -> Vec<f64> {
        state
            .iter()
            .zip(&self.setpoint)
            .map(|(x, centre)| x - centre)
            .collect()
    }

    /// The set-point and the trim, in absolute values.
    pub fn at_rest(&self) -> Point<'_> {
        Point {
            states: &self.setpoint,
            inputs: &self.trim,
            params: &self.params,
        }
    }

    /// LQR's inputs, within their limits.
    pub fn linear_inputs(&self, model: &Model, deviation: &[f64]) -> Vec<f64> {
        let input = |(input, trim): (usize, &f64)| {
            let limits = model.options.input_limits.as_ref();
            let (low, high) = limits.map_or((f64::MIN, f64::MAX), |limits| limits[input]);
            let change: f64 = self
                .lqr
                .gain
                .row(input)
                .iter()
                .zip(deviation)
                .map(|(gain, x)| gain * x)
                .sum();
            (trim + change).clamp(low, high)
        };
        self.trim.iter().enumerate().map(input).collect()
    }

    /// The solution that holds these monomial coefficients.
    pub fn solution(&self, monomials: &[f64]) -> Vec<f64> {
        [&self.params, monomials, &self.lqr.held].concat()
    }
}

/// A law's gains for one value of the parameters.
#[derive(Clone, Debug)]
pub struct Controller {
    pub operating_point: Arc<OperatingPoint>,
    pub gains: Vec<f64>,
}

impl Law {
    /// Of one step inside the envelope. Where its gate is part open, a fitted law computes both parts.
    pub fn operations(&self) -> usize {
        let fitted = self.fitted.as_ref().map_or(0, |fitted| {
            let programs = [&fitted.gate, &fitted.features, &fitted.inputs];
            programs.map(Tape::operations).iter().sum::<usize>() + fitted.fit.policy.operations()
        });
        let locate = self
            .outer
            .as_ref()
            .map_or(0, |outer| outer.locate.operations());
        locate + self.feedback.inputs.operations() + fitted
    }

    /// The gains are computed in `float`, and rounded to the law's.
    pub fn controller(
        &self,
        operating_point: &Arc<OperatingPoint>,
        float: Float,
        solution: &[f64],
    ) -> Controller {
        let gains = self.feedback.prepare.run_on(float, solution);
        Controller {
            operating_point: operating_point.clone(),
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
    fitted: Option<FittedMachines<'a>>,
    setpoint: Vec<Lanes>,
    absolute: Vec<Lanes>,
    located: Vec<Lanes>,
    pulled: Vec<Lanes>,
    no_addition: Vec<Lanes>,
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
            fitted: law
                .fitted
                .as_ref()
                .map(|fitted| FittedMachines::new(fitted, law.float)),
            setpoint: vec![[0.0; LANES]; n],
            absolute: vec![[0.0; LANES]; n],
            located: vec![[0.0; LANES]; n + 1],
            no_addition: vec![[0.0; LANES]; m],
            pulled: vec![[0.0; LANES]; n + m],
        }
    }

    fn machines(&mut self) -> impl Iterator<Item = &mut Machine<'a>> {
        let outer = self
            .outer
            .iter_mut()
            .flat_map(|outer| [&mut outer.locate, &mut outer.pull]);
        let fitted = self.fitted.iter_mut().flat_map(FittedMachines::machines);
        outer.chain(fitted).chain([&mut self.feedback])
    }

    pub fn load(&mut self, lane: usize, controller: &Controller) {
        set_lane(
            &mut self.setpoint,
            lane,
            &controller.operating_point.setpoint,
        );
        self.machines()
            .for_each(|machine| machine.load(lane, &controller.gains));
    }

    /// The gains of all lanes, for an evaluator that is given absolute states.
    pub fn load_all(&mut self, gains: &[Lanes]) {
        self.machines().for_each(|machine| machine.load_all(gains));
    }

    /// Changes the arithmetic, since differences of rounded inputs would be noise.
    pub fn compute_in(&mut self, float: Float) {
        self.machines().for_each(|machine| machine.float = float);
    }

    /// The inputs for states that follow each other in one list, with one controller in every lane.
    pub fn run_each(&mut self, states: &[f64]) -> Vec<f64> {
        let n = self.setpoint.len();
        let (mut x, mut u) = (self.setpoint.clone(), self.no_addition.clone());
        let mut inputs = Vec::new();
        for batch in states.chunks(n * LANES) {
            for (lane, state) in batch.chunks(n).enumerate() {
                set_lane(&mut x, lane, state);
            }
            self.run(&x, &mut u);
            inputs.extend((0..batch.len() / n).flat_map(|lane| get_lane(&u, lane)));
        }
        inputs
    }

    pub fn run(&mut self, deviations: &[Lanes], inputs: &mut [Lanes]) {
        let n = self.setpoint.len();
        let mut x = deviations;
        if let Some(outer) = &mut self.outer {
            for ((absolute, x), centre) in self.absolute.iter_mut().zip(x).zip(&self.setpoint) {
                *absolute = lanes!(l => x[l] + centre[l]);
            }
            outer.locate.run(&self.absolute, &[], &mut self.located);
            x = &self.located;
        }
        let no_addition = &self.no_addition;
        match (&mut self.fitted, &mut self.outer) {
            (Some(fitted), _) => {
                fitted.run(x, inputs, |x, near| self.feedback.run(x, no_addition, near))
            }
            (None, Some(outer)) if x[n].contains(&0.0) => {
                outer.pull.run(x, &[], &mut self.pulled);
                let inside = lanes!(l => x[n][l] != 0.0);
                let (nearer, addition) = self.pulled.split_at_mut(n);
                merge(nearer, x, &inside);
                merge(addition, no_addition, &inside);
                self.feedback.run(nearer, addition, inputs);
            }
            (None, _) => self.feedback.run(x, no_addition, inputs),
        }
    }
}
