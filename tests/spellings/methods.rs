use sga_macros::sga_problem;

/// Float methods, also called as functions.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        let drag = 4.0_f64.recip().mul_add(rate.powf(2.0), 0.1);
        [
            rate,
            f64::mul_add(9.81, f64::sin(angle), -drag * rate) + f64::cos(-angle) * torque,
        ]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle.powi(2) + f64::powi(rate, 2) + 0.25_f64.sqrt() * torque.powf(2.0)
    }
}
