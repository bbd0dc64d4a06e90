use sga_macros::sga_problem;

/// The reference: every file in this folder is this problem.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        [
            rate,
            9.81 * angle.sin() - 0.1 * rate - 0.25 * rate * rate * rate + angle.cos() * torque,
        ]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + 0.5 * torque * torque
    }
}
