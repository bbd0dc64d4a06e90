//! The stored problems' answers, in closed form.

#[track_caller]
pub fn assert_near(found: f64, expected: f64, share: f64) {
    assert!(
        (found - expected).abs() <= share * expected.abs(),
        "{found} is not within a share {share} of {expected}"
    );
}

/// The optimal input for `x' = drift + gain u` and the cost `x^2 + u^2`. With one state the HJB
/// equation is a quadratic in it.
pub fn optimal_input(x: f64, drift: f64, gain: f64) -> f64 {
    -(drift + drift.hypot(gain * x).copysign(x)) / gain
}

pub fn ripple_input(x: f64, pitch: f64) -> f64 {
    optimal_input(x, (pitch * x).sin(), 1.0 + x * x / 4.0)
}

/// The solution of the upright rotor's Riccati equation.
pub struct RotorLqr {
    pub angle_gain: f64,
    pub rate_gain: f64,
    /// The cost from rest, over the square of the angle's error.
    pub angle_cost: f64,
}

impl RotorLqr {
    pub fn new(length: f32) -> Self {
        let pull = 9.81 / f64::from(length);
        let angle_gain = pull + pull.hypot(1.0);
        let rate_gain = (2.0 * angle_gain + 1.0).sqrt();
        Self {
            angle_gain,
            rate_gain,
            angle_cost: (angle_gain - pull) * rate_gain,
        }
    }
}
