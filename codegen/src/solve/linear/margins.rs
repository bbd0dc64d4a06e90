//! What a loop bears at all of its inputs at once.

use std::f64::consts::PI;

use nalgebra::Complex;
use serde::{Deserialize, Serialize};

use super::disks::{Disks, Gain, disk_margin};

type Number = Complex<f64>;

/// With one input these are the classical margins. With several they are bounds from disks, which
/// hold when each actuator errs in its own way. Any may be infinite.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Margins {
    /// The factors between which each actuator's gain may lie.
    #[serde(with = "crate::extended_reals::pair")]
    pub gain: (f64, f64),
    /// In degrees, and in seconds.
    #[serde(with = "crate::extended_reals::one")]
    pub phase: f64,
    #[serde(with = "crate::extended_reals::one")]
    pub delay: f64,
    /// The balanced disk margin, which allows for gain and phase together. It is at most 2.
    #[serde(default)]
    pub disk: f64,
}

impl Margins {
    pub const ANY: Self = Self {
        gain: (0.0, f64::INFINITY),
        phase: f64::INFINITY,
        delay: f64::INFINITY,
        disk: 2.0,
    };
    /// Those of an unstable loop.
    pub const NONE: Self = Self {
        gain: (1.0, 1.0),
        phase: 0.0,
        delay: 0.0,
        disk: 0.0,
    };

    /// From a stable loop's gain at rising frequencies. Unless `is_skewed`, several inputs get only
    /// what the balanced disk holds, which is quicker.
    pub(super) fn new(samples: &[(f64, Gain)], is_skewed: bool) -> Self {
        let mut margins = Self::ANY;
        let disks = Vec::from_iter(samples.iter().map(|(_, gain)| disk_margin(gain)));
        margins.disk = disks.iter().copied().fold(2.0, f64::min);
        if samples.iter().all(|(_, gain)| gain.len() == 1) {
            for pair in samples.windows(2) {
                margins.between([pair[0].1[0], pair[1].1[0]], [pair[0].0, pair[1].0]);
            }
            // The response is real at both ends, unless the loop integrates.
            let ends = samples.first().into_iter().chain(samples.last());
            let ends = ends.map(|(_, gain)| gain[0]);
            ends.filter(|gain| gain.im.abs() < 0.05 * gain.re.abs())
                .for_each(|gain| margins.cross_axis(gain.re));
        } else if is_skewed {
            for (at, ((_, gain), disk)) in samples.iter().zip(disks).enumerate() {
                let Disks { phase, gain } = Disks::new(gain, disk);
                // The worst frequency may lie just short of the next sample.
                let frequency = samples[(at + 1).min(samples.len() - 1)].0;
                margins = margins.least(Self {
                    gain,
                    phase: phase.to_degrees(),
                    delay: phase / frequency,
                    disk,
                });
            }
        } else {
            let least = (2.0 - margins.disk) / (2.0 + margins.disk);
            margins.gain = (least, 1.0 / least);
            margins.phase = 2.0 * libm::atan(0.5 * margins.disk).to_degrees();
            margins.delay = 0.0;
        }
        margins
    }

    /// What both loops bear.
    pub fn least(self, other: Self) -> Self {
        Self {
            gain: (self.gain.0.max(other.gain.0), self.gain.1.min(other.gain.1)),
            phase: self.phase.min(other.phase),
            delay: self.delay.min(other.delay),
            disk: self.disk.min(other.disk),
        }
    }

    /// By how many times the gain may be too high or too low.
    pub fn factor(&self) -> f64 {
        self.gain.1.min(1.0 / self.gain.0)
    }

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
