//! A law with its gains, run as the emitted code runs it.

use std::sync::Arc;

use crate::expr::{Float, LANES, Lanes, Machine};
use crate::lanes;
use crate::law::envelope::Fence;
use crate::law::feedback::Law;

#[derive(Clone, Debug)]
pub struct Controller {
    pub law: Arc<Law>,
    pub gains: Vec<f64>,
    /// Without one, the polynomial acts everywhere.
    pub fence: Option<Arc<Fence>>,
    pub float: Float,
}

/// A controller's registers.
pub struct Evaluator<'a> {
    feedback: Machine<'a>,
    /// Locate, then pull.
    fence: Option<[Machine<'a>; 2]>,
    setpoint: &'a [f64],
    absolute: Vec<Lanes>,
    located: Vec<Lanes>,
    pulled: Vec<Lanes>,
}

impl Controller {
    pub fn evaluator<'a>(&'a self, setpoint: &'a [f64]) -> Evaluator<'a> {
        let machine = |program| Machine::new(program, self.float, &self.gains);
        let (n, m) = (setpoint.len(), self.law.feedback.outputs.len());
        Evaluator {
            feedback: machine(&self.law.feedback),
            fence: self
                .fence
                .as_ref()
                .map(|fence| [machine(&fence.locate), machine(&fence.pull)]),
            setpoint,
            absolute: vec![[0.0; LANES]; n],
            located: vec![[0.0; LANES]; n + 1],
            pulled: vec![[0.0; LANES]; n + m],
        }
    }
}

impl Evaluator<'_> {
    pub fn run(&mut self, deviations: &[Lanes], inputs: &mut [Lanes]) {
        let n = self.setpoint.len();
        let Some([locate, pull]) = &mut self.fence else {
            return self.feedback.run(deviations, &self.pulled[n..], inputs);
        };
        for ((absolute, x), centre) in self.absolute.iter_mut().zip(deviations).zip(self.setpoint) {
            *absolute = lanes!(l => x[l] + *centre);
        }
        locate.run(&self.absolute, &[], &mut self.located);
        if self.located[n].contains(&0.0) {
            // Pulling changes nothing in the lanes that are inside.
            pull.run(&self.located, &[], &mut self.pulled);
        } else {
            self.pulled[..n].copy_from_slice(&self.located[..n]);
            self.pulled[n..].fill([0.0; LANES]);
        }
        self.feedback.run(&self.pulled, &self.pulled[n..], inputs);
    }
}
