//! The frequency response of a sampled loop: its margins, and its jitter under sensor noise.

use std::f64::consts::PI;

use nalgebra::{Complex, DMatrix};
use serde::{Deserialize, Serialize};

type Number = Complex<f64>;

/// A linear plant under a linear controller, with inputs that act `late` ticks and a part of one late.
pub struct SampledLoop {
    pub period: f64,
    pub late: usize,
    /// The next state, from the state, the inputs of `late + 1` ticks ago, and those of `late`.
    pub plant: DMatrix<f64>,
    /// The readings in standard deviations, from the state and the former inputs.
    pub sensors: DMatrix<f64>,
    /// Its next state and then the inputs, from its state, the readings and the last `late + 1`
    /// inputs, oldest first.
    pub controller: DMatrix<f64>,
}

/// With the loop opened at one input at a time, the least of each. Any may be infinite.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Margins {
    /// The factors between which the actuator's gain may lie.
    #[serde(with = "crate::extended_reals::pair")]
    pub gain: (f64, f64),
    /// In degrees, and in seconds.
    #[serde(with = "crate::extended_reals::one")]
    pub phase: f64,
    #[serde(with = "crate::extended_reals::one")]
    pub delay: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Response {
    pub margins: Margins,
    /// The standard deviation of each state, and then of each input.
    #[serde(with = "crate::extended_reals")]
    pub jitter: Vec<f64>,
}

/// The loop at one frequency.
struct Sample {
    frequency: f64,
    /// At each input, with the other loops closed.
    gains: Vec<Number>,
    /// Of the noise in each state and input.
    power: Vec<f64>,
}

impl SampledLoop {
    /// `slowest` is the closed loop's least rate, and `growth` the ratio of neighbouring frequencies.
    pub fn response(&self, slowest: f64, growth: f64) -> Response {
        let (nyquist, mut frequency) = (PI / self.period, 1e-3 * slowest);
        // The delay's phase must not turn far between two samples.
        let widest = 2.0 * (growth - 1.0) / ((self.late + 2) as f64 * self.period);
        let mut samples = Vec::new();
        while frequency < nyquist {
            samples.extend(self.at(frequency));
            frequency = (frequency * growth).min(frequency + widest);
        }
        samples.extend(self.at(nyquist));

        let mut margins = Margins {
            gain: (0.0, f64::INFINITY),
            phase: f64::INFINITY,
            delay: f64::INFINITY,
        };
        let mut variances = vec![0.0; self.plant.nrows() + self.inputs()];
        for pair in samples.windows(2) {
            let (from, to) = (&pair[0], &pair[1]);
            let share = 0.5 * (to.frequency - from.frequency) / nyquist;
            for (at, variance) in variances.iter_mut().enumerate() {
                *variance += share * (from.power[at] + to.power[at]);
            }
            for (&a, &b) in from.gains.iter().zip(&to.gains) {
                margins.between([a, b], [from.frequency, to.frequency]);
            }
        }
        // The response is real at both ends, unless the loop integrates.
        let ends = samples
            .first()
            .into_iter()
            .chain(samples.last())
            .flat_map(|end| &end.gains);
        ends.filter(|gain| gain.im.abs() < 0.05 * gain.re.abs())
            .for_each(|gain| margins.cross_axis(gain.re));
        Response {
            margins,
            jitter: variances.into_iter().map(f64::sqrt).collect(),
        }
    }

    fn inputs(&self) -> usize {
        self.sensors.ncols() - self.plant.nrows()
    }

    fn at(&self, frequency: f64) -> Option<Sample> {
        let (n, m, p) = (self.plant.nrows(), self.inputs(), self.sensors.nrows());
        let (size, angle) = (self.controller.nrows() - m, frequency * self.period);
        let shift = |ticks: f64| Number::new(libm::cos(angle * ticks), libm::sin(angle * ticks));
        let part = |matrix: &DMatrix<f64>, first: usize, count: usize| {
            matrix.columns(first, count).map(Number::from)
        };
        let (z, oldest) = (shift(1.0), shift(-1.0 - self.late as f64));

        let push = part(&self.plant, n, m) * oldest + part(&self.plant, n + m, m) * (oldest * z);
        let states = (DMatrix::identity(n, n) * z - part(&self.plant, 0, n))
            .lu()
            .solve(&push)?;
        let readings = part(&self.sensors, 0, n) * &states + part(&self.sensors, n, m) * oldest;

        let mut own = DMatrix::from_fn(size + m, size + m, |i, j| match (i == j, j < size) {
            (true, true) => z - self.controller[(i, j)],
            (false, true) => (-self.controller[(i, j)]).into(),
            (same, false) => f64::from(same).into(),
        });
        let mut age = oldest;
        for at in 0..=self.late {
            let mut columns = own.columns_mut(size, m);
            columns -= part(&self.controller, size + p + at * m, m) * age;
            age *= z;
        }
        let law = own
            .lu()
            .solve(&part(&self.controller, size, p))?
            .rows(size, m)
            .into_owned();

        let sensitivity = (DMatrix::identity(m, m) - &law * readings).try_inverse()?;
        let inputs = &sensitivity * law;
        let power = |matrix: &DMatrix<Number>| -> Vec<f64> {
            matrix
                .row_iter()
                .map(|row| row.iter().map(Number::norm_sqr).sum())
                .collect()
        };
        Some(Sample {
            frequency,
            gains: sensitivity
                .diagonal()
                .iter()
                .map(|entry| entry.inv() - 1.0)
                .collect(),
            power: [power(&(states * &inputs)), power(&inputs)].concat(),
        })
    }
}

impl Margins {
    /// Notes where the loop's gain crosses the real axis or the unit circle.
    fn between(&mut self, [a, b]: [Number; 2], [from, to]: [f64; 2]) {
        // Through an undamped pole the gain flips sides without crossing anything.
        if a.im * b.im < 0.0 && a.re * b.re > 0.0 {
            self.cross_axis(a.re + (b.re - a.re) * a.im / (a.im - b.im));
        }
        let [above, after] = [a, b].map(|gain| libm::log(gain.norm_sqr()));
        if above * after < 0.0 {
            let share = above / (above - after);
            let gain = a + (b - a) * share;
            let lag = libm::atan2(-gain.im, -gain.re);
            self.phase = self.phase.min(lag.abs().to_degrees());
            self.delay = self
                .delay
                .min(lag.rem_euclid(2.0 * PI) / (from + share * (to - from)));
        }
    }

    fn cross_axis(&mut self, gain: f64) {
        if gain < -1.0 {
            self.gain.0 = self.gain.0.max(-1.0 / gain);
        } else if gain < -1e-9 {
            self.gain.1 = self.gain.1.min(-1.0 / gain);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unstable_pole_under_a_constant_gain_has_its_closed_forms() {
        // x' = a x + u under u = -k (x + noise), so that L = k / (z - a).
        let (a, k, period) = (1.2_f64, 0.7_f64, 0.1);
        let Response { margins, jitter } = SampledLoop {
            period,
            late: 0,
            plant: DMatrix::from_row_slice(1, 3, &[a, 0.0, 1.0]),
            sensors: DMatrix::from_row_slice(1, 2, &[1.0, 0.0]),
            controller: DMatrix::from_row_slice(1, 2, &[-k, 0.0]),
        }
        .response(1.0, 1.01);
        let crossing = ((1.0 + a * a - k * k) / (2.0 * a)).acos();
        let lag = PI - crossing.sin().atan2(crossing.cos() - a);
        let variance = k * k / (1.0 - (a - k).powi(2));
        for (found, exact) in [
            (margins.gain.0, (a - 1.0) / k),
            (margins.gain.1, (a + 1.0) / k),
            (margins.phase, lag.to_degrees()),
            (margins.delay, lag / crossing * period),
            (jitter[0], variance.sqrt()),
            (jitter[1], k * (variance + 1.0).sqrt()),
        ] {
            assert!((found / exact - 1.0).abs() < 1e-3, "{found} is not {exact}");
        }
    }
}
