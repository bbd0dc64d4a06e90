//! Levenberg-Marquardt steps on a network's weights, each on a fresh batch.

use sga_ir::sampling::Random;

use super::backprop::Expansion;
use super::curvature::Symmetric;
use super::plan::{DAMPING, DAMPINGS, MEMORY};
use super::{growth, saliency};
use crate::controller::law::Network;

/// A network under training.
#[derive(Clone)]
pub struct Descent {
    pub network: Network,
    /// How far each feature goes near the set-point, where every unit must be off.
    near: Vec<f64>,
    /// A mean over the last few batches, since one leaves rare states out.
    curvature: Symmetric,
    damping: f64,
}

impl Descent {
    pub fn new(near: Vec<f64>, outputs: usize) -> Self {
        Self {
            network: Network::empty(near.len(), outputs),
            near,
            curvature: Symmetric::default(),
            damping: DAMPING,
        }
    }

    /// Forgets the curvature, for a new loss or new weights.
    pub fn restart(&mut self) {
        self.curvature = Symmetric::default();
        self.damping = DAMPING;
    }

    /// Adds so many units, which bend at some of these features.
    pub fn grow(&mut self, units: usize, features: &[&[f64]], random: &mut Random) {
        self.network = growth::grown(&self.network, units, features, random);
        self.network = self.kept_off(self.network.clone());
        self.restart();
    }

    /// Drops about so many weights, and adjusts the others. It must follow a step.
    pub fn prune(&mut self, count: usize) {
        self.network = self.kept_off(saliency::pruned(&self.network, &self.curvature, count));
        self.curvature = Symmetric::default();
    }

    /// At most the share `length` of a full step, if that lowers `loss`, of which `here` is the expansion.
    pub fn step(&mut self, here: &Expansion, length: f64, loss: &dyn Fn(&Network) -> f64) {
        let size = self.network.weights.len();
        if size == 0 {
            return;
        }
        let new = Symmetric::gauss_newton(&self.network, &here.draw(&self.network, 512 + 3 * size));
        if !new
            .entries
            .iter()
            .chain(&here.gradient)
            .sum::<f64>()
            .is_finite()
        {
            return;
        }
        if self.curvature.size == size {
            self.curvature.blend(MEMORY, 1.0 - MEMORY, &new);
        } else {
            self.curvature = new;
        }
        let factor = self
            .curvature
            .clone()
            .factorised(self.damping, &self.curvature.scales());
        let step = factor.solve(here.gradient.clone());
        // The damping falls after a whole step, and otherwise rises.
        let mut change = 8.0;
        for (share, then) in [(1.0, 0.5), (0.3, 2.0)] {
            let mut trial = self.network.clone();
            for (weight, step) in trial.weights.iter_mut().zip(&step) {
                weight.value -= share * length * step;
            }
            let trial = self.kept_off(trial);
            if loss(&trial) < here.loss {
                self.network = trial;
                change = then;
                break;
            }
        }
        self.damping = (self.damping * change).clamp(DAMPINGS.0, DAMPINGS.1);
    }

    /// Lowers each unit's bias until it is off near the set-point. Earlier units are zero there.
    fn kept_off(&self, mut network: Network) -> Network {
        let rows = network.weights.chunk_by_mut(|a, b| a.to == b.to);
        for row in rows.filter(|row| row[0].from == 0) {
            let reach = |from: usize| self.near.get(from - 1).copied().unwrap_or(0.0);
            let most: f64 = row[1..]
                .iter()
                .map(|own| own.value.abs() * reach(own.from))
                .sum();
            row[0].value = row[0].value.min(-most);
        }
        network
    }
}
