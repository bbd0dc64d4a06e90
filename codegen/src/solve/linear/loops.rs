//! The frequency response of a linear loop: its margins, and its jitter under sensor noise.

use std::f64::consts::PI;

use nalgebra::{Complex, DMatrix};
use serde::{Deserialize, Serialize};

use super::disks::Gain;
use super::lqr::Rates;
use super::margins::Margins;
use super::riccati::eigenvalues;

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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Response {
    pub margins: Margins,
    /// The standard deviation of each state, and then of each input.
    #[serde(with = "crate::extended_reals")]
    pub jitter: Vec<f64>,
}

/// How closely the frequencies are sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resolution {
    /// Enough to rank two loops.
    Coarse,
    Fine,
}

impl Resolution {
    /// The first frequency, for a closed loop's least rate, and the ratio of neighbouring ones.
    fn grid(self, slowest: f64) -> (f64, f64) {
        match self {
            Self::Coarse => (0.03 * slowest, 1.25),
            Self::Fine => (1e-3 * slowest, 1.04),
        }
    }
}

/// Of `x' = A x + B u` under `u = K x`.
pub fn continuous_margins([a, b, k]: [&DMatrix<f64>; 3], rates: Rates) -> Margins {
    let poles = eigenvalues(&(a + b * k)).unwrap_or_default();
    if poles.iter().any(|pole| pole.re > 1e-4 * rates.slowest) {
        return Margins::NONE;
    }
    let [a, b, k] = [a, b, k].map(|matrix| matrix.map(Number::from));
    let (first, growth) = Resolution::Fine.grid(rates.slowest);
    let frequencies = std::iter::successors(Some(first), |last| Some(last * growth));
    let sample = |frequency: f64| {
        let shifted = &a - Gain::identity(a.nrows(), a.nrows()) * Number::new(0.0, frequency);
        Some((frequency, &k * shifted.lu().solve(&b)?))
    };
    let frequencies = frequencies.take_while(|&frequency| frequency < 1e2 * rates.fastest);
    Margins::new(&Vec::from_iter(frequencies.filter_map(sample)), true)
}

impl SampledLoop {
    /// `slowest` is the closed loop's least rate.
    pub fn response(&self, slowest: f64, resolution: Resolution) -> Response {
        let (nyquist, (mut frequency, growth)) = (PI / self.period, resolution.grid(slowest));
        // The delay's phase must not turn far between two samples.
        let widest = 2.0 * (growth - 1.0) / ((self.late + 2) as f64 * self.period);
        let mut frequencies = Vec::new();
        while frequency < nyquist {
            frequencies.push(frequency);
            frequency = (frequency * growth).min(frequency + widest);
        }
        frequencies.push(nyquist);
        let samples = frequencies.into_iter().filter_map(|own| self.at(own));
        let (gains, powers): (Vec<(f64, Gain)>, Vec<Vec<f64>>) = samples.unzip();
        let mut variances = vec![0.0; self.plant.nrows() + self.inputs()];
        for (ends, powers) in gains.windows(2).zip(powers.windows(2)) {
            let share = 0.5 * (ends[1].0 - ends[0].0) / nyquist;
            for (at, variance) in variances.iter_mut().enumerate() {
                *variance += share * (powers[0][at] + powers[1][at]);
            }
        }
        Response {
            margins: Margins::new(&gains, resolution == Resolution::Fine),
            jitter: variances.into_iter().map(f64::sqrt).collect(),
        }
    }

    /// Whether nothing grows exponentially in a long run. A state that is left free may drift.
    pub fn is_stable(&self, slowest: f64) -> bool {
        let (n, m) = (self.plant.nrows(), self.inputs());
        let (own, sent) = (self.controller.nrows() - m, (self.late + 1) * m);
        // The state, the controller's own, and the inputs under way.
        let identity = DMatrix::<f64>::identity(n + own + sent, n + own + sent);
        let stack = |parts: &[DMatrix<f64>]| {
            let rows = Vec::from_iter(parts.iter().flat_map(|part| part.row_iter()));
            DMatrix::from_rows(&rows)
        };
        let rows = |first: usize, count: usize| identity.rows(first, count).into_owned();
        let readings = &self.sensors * stack(&[rows(0, n), rows(n + own, m)]);
        let next = &self.controller * stack(&[rows(n, own), readings, rows(n + own, sent)]);
        let inputs = stack(&[rows(n + own, sent), next.rows(own, m).into()]);
        let mut power = stack(&[
            &self.plant * stack(&[rows(0, n), inputs.rows(0, 2 * m).into()]),
            next.rows(0, own).into(),
            inputs.rows(m, sent).into(),
        ]);
        let doublings = libm::log2(64.0 + 1e3 / (slowest * self.period)) as usize;
        (0..doublings).for_each(|_| power = &power * &power);
        (&power * &power).norm() <= 8.0 * power.norm() && power.norm() < 1e30
    }

    fn inputs(&self) -> usize {
        self.sensors.ncols() - self.plant.nrows()
    }

    /// The loop's gain at the actuators, and the noise's power in each state and input.
    fn at(&self, frequency: f64) -> Option<((f64, Gain), Vec<f64>)> {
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

        let gain = -(&law * readings);
        let inputs = (DMatrix::identity(m, m) + &gain).lu().solve(&law)?;
        let power = |matrix: &Gain| -> Vec<f64> {
            let rows = matrix.row_iter();
            rows.map(|row| row.iter().map(Number::norm_sqr).sum())
                .collect()
        };
        let powers = [power(&(states * &inputs)), power(&inputs)].concat();
        Some(((frequency, gain), powers))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `x' = a x + u` under `u = -k (x + noise)`, so that `L = k / (z - a)`.
    fn scalar(a: f64, k: f64) -> SampledLoop {
        SampledLoop {
            period: 0.1,
            late: 0,
            plant: DMatrix::from_row_slice(1, 3, &[a, 0.0, 1.0]),
            sensors: DMatrix::from_row_slice(1, 2, &[1.0, 0.0]),
            controller: DMatrix::from_row_slice(1, 2, &[-k, 0.0]),
        }
    }

    #[test]
    fn an_unstable_pole_under_a_constant_gain_has_its_closed_forms() {
        let (a, k) = (1.2_f64, 0.7_f64);
        let Response { margins, jitter } = scalar(a, k).response(1.0, Resolution::Fine);
        let crossing = ((1.0 + a * a - k * k) / (2.0 * a)).acos();
        let lag = PI - crossing.sin().atan2(crossing.cos() - a);
        let variance = k * k / (1.0 - (a - k).powi(2));
        for (found, exact) in [
            (margins.gain.0, (a - 1.0) / k),
            (margins.gain.1, (a + 1.0) / k),
            (margins.phase, lag.to_degrees()),
            (margins.delay, lag / crossing * 0.1),
            (jitter[0], variance.sqrt()),
            (jitter[1], k * (variance + 1.0).sqrt()),
        ] {
            assert!((found / exact - 1.0).abs() < 2e-3, "{found} is not {exact}");
        }
        let stable = [0.19, 0.21, 2.19, 2.21].map(|k| scalar(a, k).is_stable(1.0));
        assert_eq!(stable, [false, true, true, false]);
    }

    /// The textbook case of a loop that bears any change at one input, and hardly any at both.
    #[test]
    fn a_spinning_body_has_thin_margins_at_both_inputs_together() {
        let matrix = |entries: [f64; 4]| DMatrix::from_row_slice(2, 2, &entries);
        let (a, k) = (
            matrix([0.0, 10.0, -10.0, 0.0]),
            matrix([-1.0, -10.0, 10.0, -1.0]),
        );
        let rates = Rates {
            slowest: 1.0,
            fastest: 10.0,
            frequency: 0.0,
        };
        let margins = continuous_margins([&a, &DMatrix::identity(2, 2), &k], rates);
        // With the gains 1 + e and 1 - e, the determinant of the closed loop is 1 - 101 e^2.
        let edge = 101.0_f64.powf(-0.5);
        assert!(
            margins.gain.1 - margins.gain.0 <= 2.02 * edge,
            "{margins:?}"
        );
        assert!((margins.disk / edge - 1.0).abs() < 0.02, "{margins:?}");
        assert!((5.0..7.0).contains(&margins.phase), "{margins:?}");
    }
}
