use sga_macros::sga_problem;

/// `f32` signatures. The controller still computes in `f64`.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    pub fn dynamics([angle, rate]: [f32; 2], [torque]: [f32; 1]) -> [f32; 2] {
        [
            rate,
            9.81 * angle.sin() - 0.1 * rate - 0.25 * rate * rate * rate + angle.cos() * torque,
        ]
    }

    pub fn cost([angle, rate]: [f32; 2], [torque]: [f32; 1]) -> f32 {
        angle * angle + rate * rate + 0.5 * torque * torque
    }
}
