use sga_macros::sga_problem;

/// Parameters, whose defaults are the reference's numbers.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    #[derive(Clone, Copy, Debug)]
    pub struct Params {
        /// In m/s².
        #[param(default = 9.81, range = 9..=10)]
        pub gravity: f64,
        #[param(range = 0.25..=1.0, default = 1.0 / 2.0)]
        pub effort: f32,
    }

    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1], p: &Params) -> [f64; 2] {
        [
            rate,
            p.gravity * angle.sin() - 0.1 * rate - 0.25 * rate * rate * rate + angle.cos() * torque,
        ]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1], Params { effort, .. }: Params) -> f64 {
        angle * angle + rate * rate + effort as f64 * torque * torque
    }
}
