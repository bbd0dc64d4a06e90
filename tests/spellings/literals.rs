use sga_macros::sga_problem;

/// The ways to write a number.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        [
            1. * rate,
            9_810.0 * 1e-3 * angle.sin() - 100.0 / 1_000.0 * rate - 2.5E-1f64 * rate.powi(0b11)
                + angle.cos() * torque,
        ]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + f64::from(1u8) * rate * rate + torque * torque / 2f64
    }
}
