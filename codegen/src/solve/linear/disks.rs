//! Disks of complex factors that a loop bears at all of its inputs at once, at one frequency.
//!
//! With the loop's gain `L` and the factors `F = c + r D`, for any diagonal `D` of entries within the
//! unit circle, `I + L F` stays regular while `r mu(L (I + c L)^-1) < 1`. The structured singular
//! value `mu` is bounded from above, so each disk is safe.

use nalgebra::{Complex, DMatrix};

pub type Gain = DMatrix<Complex<f64>>;

/// The centres that are tried, for the factor and for its inverse.
const CENTRES: [f64; 6] = [0.0, 0.5, 0.8, 1.1, 1.6, 3.0];

/// What the best disks hold.
pub struct Disks {
    /// In radians, either way. It is infinite if they hold the whole unit circle.
    pub phase: f64,
    pub gain: (f64, f64),
}

/// The largest `a` for which all factors `(2 + a d) / (2 - a d)` with `|d| < 1` are borne.
pub fn disk_margin(gain: &Gain) -> f64 {
    let identity = Gain::identity(gain.nrows(), gain.nrows());
    let sensitivity = (&identity + gain).try_inverse();
    sensitivity.map_or(0.0, |own| 1.0 / mu(own - identity * Complex::from(0.5)))
}

impl Disks {
    /// `margin` is the [`disk_margin`].
    pub fn new(gain: &Gain, margin: f64) -> Self {
        let identity = &Gain::identity(gain.nrows(), gain.nrows());
        let least = ((2.0 - margin) / (2.0 + margin)).max(0.0);
        let mut best = Self {
            phase: 2.0 * libm::atan(0.5 * margin),
            gain: (least, 1.0 / least),
        };
        let spread = |(low, high): (f64, f64)| (high.min(1.0 / low), high / low.max(1e-9));
        for (centre, is_inverse) in CENTRES.into_iter().flat_map(|c| [(c, false), (c, true)]) {
            let shift = Complex::from(centre);
            let seen = match is_inverse {
                true => (gain + identity * shift).try_inverse(),
                false => (identity + gain * shift)
                    .try_inverse()
                    .map(|own| gain * own),
            };
            let radius = seen.map_or(0.0, |own| 1.0 / mu(own));
            if radius <= (1.0 - centre).abs() {
                continue;
            }
            best.phase = best.phase.max(match radius > 1.0 + centre {
                true => f64::INFINITY,
                false => libm::acos((1.0 + centre * centre - radius * radius) / (2.0 * centre)),
            });
            let ends = ((centre - radius).max(0.0), centre + radius);
            let ends = if is_inverse {
                (1.0 / ends.1, 1.0 / ends.0)
            } else {
                ends
            };
            if spread(ends) > spread(best.gain) {
                best.gain = ends;
            }
        }
        best
    }
}

/// The largest singular value after Osborne's balancing, which no scaling of the inputs changes.
fn mu(mut matrix: Gain) -> f64 {
    let size = matrix.nrows();
    if size == 1 {
        return matrix[0].norm_sqr().sqrt();
    }
    for at in (0..size).cycle().take(3 * size) {
        let others = (0..size).filter(|&other| other != at);
        let row: f64 = others.clone().map(|j| matrix[(at, j)].norm_sqr()).sum();
        let column: f64 = others.clone().map(|i| matrix[(i, at)].norm_sqr()).sum();
        let factor = ((column + 1e-30) / (row + 1e-30)).sqrt().sqrt();
        for other in others {
            matrix[(at, other)] *= factor;
            matrix[(other, at)] /= factor;
        }
    }
    // The trace of a high power bounds the largest eigenvalue from above.
    let (mut power, mut bound, mut exponent) = (matrix.adjoint() * matrix, 1.0, 0.5);
    for _ in 0..7 {
        let trace = power.trace().re;
        if trace == 0.0 {
            return 0.0;
        }
        bound *= libm::pow(trace, exponent);
        power /= Complex::from(trace);
        power = &power * &power;
        exponent *= 0.5;
    }
    bound
}
