//! A regulator and its plant near one set-point, as matrices.
//!
//! States and estimated parameters are in their [`units`], and readings in standard deviations.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use sga_ir::{Float, Tape, Var};
use sga_model::{Model, Timing, full_jacobian};

use super::noise::{Noise, units};
use crate::controller::law::OperatingPoint;
use crate::solve::linear::{self, Estimation, SampledLoop};

type Matrix = DMatrix<f64>;

#[derive(Clone)]
pub struct Linearisation<'a> {
    model: &'a Model,
    pub point: Arc<OperatingPoint>,
    /// The next estimates, from the estimates, the input that still acts, and the one that follows it.
    tick: Matrix,
    /// The same for a whole tick of one input, and for the part of the delay that is less than a tick.
    whole: Matrix,
    part: Matrix,
    /// The readings, from the estimates and the input that acts.
    sensors: Matrix,
    /// The inputs, from the predicted estimates and the last inputs.
    law: Matrix,
    /// The price of each input.
    weights: Vec<f64>,
}

impl<'a> Linearisation<'a> {
    /// `gain` is the law's Jacobian at the set-point.
    pub fn new(model: &'a Model, point: &Arc<OperatingPoint>, gain: &Matrix) -> Self {
        let (units, params) = (units(model), &point.params);
        let (n, size, m) = (model.own_states, units.len(), model.inputs.len());
        let sensed = model.sensed();
        let (linear, mut graph) = (&sensed.plant.linear, model.graph.clone());
        let values = |rows: &[Vec<_>]| {
            let entries = sensed.values(&rows.concat(), params);
            Matrix::from_row_slice(rows.len(), rows[0].len(), &entries)
        };
        let (a, b) = (values(&linear.a), values(&linear.b));
        let (mut rates, mut law) = (Matrix::zeros(size, size + m), Matrix::zeros(m, size + m));
        rates.view_mut((0, 0), (n, n)).copy_from(&a);
        rates.view_mut((0, size), (n, m)).copy_from(&b);
        law.columns_mut(0, n).copy_from(&gain.columns(0, n));
        let last = gain.ncols() - n;
        law.columns_mut(size, last)
            .copy_from(&gain.columns(n, last));
        let readings = model.readings();
        let mut derivatives = full_jacobian(&mut graph, &readings, n, m);
        for (column, at) in (n..).zip(model.estimated()) {
            // The rates stay zero while the equilibrium follows a parameter.
            let [setpoint, trim] = [&model.plant.setpoint, &model.plant.trim].map(|ids| {
                let derivatives = graph.derivatives(ids, Var::Param(at));
                DVector::from_vec(Tape::new(&graph, &derivatives).run_on(Float::F64, params))
            });
            let mut direct = -(&a * setpoint.rows(0, n) + &b * &trim);
            for axis in (0..n).filter(|&axis| model.is_free(axis)) {
                let own = graph.derivatives(&model.dynamics[axis..=axis], Var::Param(at));
                direct[axis] = Tape::new(&graph, &own).run(Float::F64, point.at_rest())[0];
            }
            rates.view_mut((0, column), (n, 1)).copy_from(&direct);
            law.set_column(column, &(trim - gain * setpoint));
            let seen = graph.derivatives(&readings, Var::Param(at));
            for (row, derivative) in derivatives.iter_mut().zip(seen) {
                row.insert(column, derivative);
            }
        }
        let unit = |at: usize| units.get(at).copied().unwrap_or(1.0);
        let rates = rates.map_with_location(|i, j, entry| entry * unit(j) / unit(i));
        let whole = linear::transition(&rates, model.timing);
        let [part, rest] = match model.timing {
            Timing::Held(period) => [model.delay.rest, period - model.delay.rest]
                .map(|duration| linear::transition(&rates, Timing::Held(duration))),
            _ => [Matrix::identity(size, size + m), whole.clone()],
        };
        let seen = Tape::new(&graph, &derivatives.concat()).run(Float::F64, point.at_rest());
        let spreads = model.options.noise.as_ref().unwrap_or(&units);
        Self {
            model,
            point: point.clone(),
            tick: beside(&[
                &(rest.columns(0, size) * &part),
                &rest.columns(size, m).into(),
            ]),
            whole,
            part,
            sensors: Matrix::from_fn(readings.len(), size + m, |i, j| {
                seen[i * (size + m) + j] * unit(j) / spreads[i]
            }),
            law: law.map_with_location(|_, j, entry| entry * unit(j)),
            weights: values(&linear.r).diagonal().data.into(),
        }
    }

    fn sizes(&self) -> (usize, usize) {
        (self.tick.nrows(), self.model.inputs.len())
    }

    /// The filter's problem. Each actuator's error in the last tick is a further state, since a reading
    /// that feels the input shares it.
    pub fn estimation(&self, noise: &Noise) -> Estimation {
        let ((size, m), period) = (self.sizes(), self.model.timing.period().unwrap_or(1.0));
        let mut pushes = self.whole.columns(size, m).insert_rows(size, m, 0.0);
        pushes.rows_mut(size, m).fill_with_identity();
        pushes *= Matrix::from_diagonal(&DVector::from_column_slice(&noise.inputs));
        let mut covariance = &pushes * pushes.transpose();
        for (at, (spread, unit)) in noise.process.iter().zip(units(self.model)).enumerate() {
            covariance[(at, at)] += (spread / unit).powi(2) * period;
        }
        Estimation {
            transition: self.whole.columns(0, size).resize(size + m, size + m, 0.0),
            sensors: self.sensors.clone(),
            noise: covariance,
        }
    }

    /// The steady Kalman gain, which is also what the extended filter's comes to.
    pub fn kalman_gain(&self, noise: &Noise) -> Matrix {
        let estimation = self.estimation(noise);
        estimation.gain(&estimation.steady().0)
    }

    /// The same form of a gain that is in the user's units.
    pub fn scaled_gain(&self, gain: &Matrix) -> Matrix {
        let ((size, m), units, sensors) = (self.sizes(), units(self.model), &self.model.sensors);
        let scaled = gain.map_with_location(|i, j, entry| entry * sensors[j].noise / units[i]);
        scaled.insert_rows(size, m, 0.0)
    }

    /// The standard deviation that the sensors' noise alone gives each state's estimate, in the user's units.
    pub fn noise_in_estimates(&self, noise: &Noise) -> Vec<f64> {
        let (mut estimation, gain) = (self.estimation(noise), self.kalman_gain(noise));
        estimation.noise.fill(0.0);
        let covariance = estimation.corrected(&estimation.under(&gain), &gain);
        let regions = self
            .model
            .own(&self.model.options.region)
            .iter()
            .enumerate();
        regions
            .map(|(at, width)| width * covariance[(at, at)].sqrt())
            .collect()
    }

    /// About what errors of the estimates with this covariance add to the running cost.
    pub fn excess_cost(&self, corrected: &Matrix) -> f64 {
        let size = self.sizes().0;
        let law = self.law.columns(0, size);
        let errors = law * corrected.view((0, 0), (size, size)) * law.transpose();
        let priced = self.weights.iter().enumerate();
        priced.map(|(at, weight)| weight * errors[(at, at)]).sum()
    }

    /// The loop around the plant of `truth`. Without a Kalman gain, the readings are the states.
    pub fn sampled_loop(&self, kalman: Option<&Matrix>, truth: &Self) -> SampledLoop {
        let ((size, m), n) = (self.sizes(), self.model.own_states);
        let (late, readings) = (self.model.delay.ticks, self.sensors.nrows());
        // Each value is a matrix on the estimates, the readings and the inputs under way.
        let count = size + readings + (late + 1) * m;
        let identity = Matrix::identity(count, count);
        let sent = |at: usize| identity.rows(size + readings + at * m, m).into_owned();
        let (prior, read) = (identity.rows(0, size).into(), identity.rows(size, readings));
        let corrected = match kalman {
            Some(gain) => {
                let innovations = read - &self.sensors * above(&[&prior, &sent(0)]);
                gain.rows(0, size) * innovations + prior
            }
            None => read.into(),
        };
        let mut predicted = &self.part * above(&[&corrected, &sent(0)]);
        for at in 1..=late {
            predicted = &self.whole * above(&[&predicted, &sent(at)]);
        }
        let inputs = &self.law * above(&[&predicted, &sent(late)]);
        let following = if late == 0 { inputs.clone() } else { sent(1) };
        let next = &self.tick * above(&[&corrected, &sent(0), &following]);
        let of_states = |matrix: Matrix| matrix.remove_columns(n, size - n);
        SampledLoop {
            period: self.model.timing.period().unwrap_or(1.0),
            late,
            plant: of_states(truth.tick.rows(0, n).into()),
            sensors: of_states(truth.sensors.clone()),
            controller: above(&[&next, &inputs]),
        }
    }

    /// One tick under the law alone, and its inputs, from the deviation that the law is given. These
    /// are in the user's units.
    pub fn closed_loop(&self) -> (Matrix, Matrix) {
        let ((size, m), n) = (self.sizes(), self.model.own_states);
        let (all, region) = (self.model.states.len(), &self.model.options.region);
        let unit = |at: usize| if at < n { region[at] } else { 1.0 };
        let column = |at: usize| if at < n { at } else { size + at - n };
        let law = Matrix::from_fn(m, all, |i, j| self.law[(i, column(j))] / unit(j));
        let pushed = self.whole.columns(size, m) * &law;
        let tick = Matrix::from_fn(all, all, |i, j| match (i < n, j < n) {
            (true, true) => unit(i) * (pushed[(i, j)] + self.whole[(i, j)] / unit(j)),
            (true, false) => unit(i) * pushed[(i, j)],
            (false, _) => law[(i - n, j)],
        });
        (tick, law)
    }
}

fn above(parts: &[&Matrix]) -> Matrix {
    Matrix::from_rows(&Vec::from_iter(
        parts.iter().flat_map(|part| part.row_iter()),
    ))
}

fn beside(parts: &[&Matrix]) -> Matrix {
    Matrix::from_columns(&Vec::from_iter(
        parts.iter().flat_map(|part| part.column_iter()),
    ))
}
