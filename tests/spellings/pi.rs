use sga_macros::sga_problem;

/// The constants of `core` and `std`, however they are imported.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    use core::f64::consts::{FRAC_PI_2 as QUARTER_TURN, PI as HALF_TURN};
    use std::f64::consts;

    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        use core::f64::consts::*;
        let gravity = 9.81 * 180.0_f64.to_radians() / HALF_TURN;
        let damping = 0.05 * consts::TAU / core::f64::consts::PI;
        let drag = 0.125 * SQRT_2 * SQRT_2 * E.ln();
        [
            rate,
            gravity * angle.sin() - damping * rate - drag * rate.powi(3)
                + (angle + QUARTER_TURN).sin() * torque,
        ]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + 0.5 * torque * torque
    }
}
