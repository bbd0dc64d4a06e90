/// Five tolerances of 10%. At one corner of them the motor is too weak for the region.
#[sga_problem(region = [0.5, 0.5], degree = 4, input_limits = [-8.5..=8.5], state_limits = [-1.5..=1.5, ..])]
pub mod tolerances {
    pub struct Params {
        #[param(default = 1.0, range = 0.9..=1.1)]
        pub mass: f64,
        #[param(default = 1.0, range = 0.9..=1.1)]
        pub length: f64,
        #[param(default = 1.0, range = 0.9..=1.1)]
        pub motor: f64,
        #[param(default = 1.0, range = 0.9..=1.1)]
        pub supply: f64,
        #[param(default = 1.0, range = 0.9..=1.1)]
        pub gear: f64,
    }
    pub fn dynamics([angle, rate]: [f64; 2], [u]: [f64; 1], p: &Params) -> [f64; 2] {
        let torque = p.motor * p.supply * p.gear * u;
        [rate, 9.81 / p.length * angle.sin() - 0.5 * rate + torque / (p.mass * p.length * p.length)]
    }
    pub fn cost([angle, rate]: [f64; 2], [u]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + u * u
    }
}
