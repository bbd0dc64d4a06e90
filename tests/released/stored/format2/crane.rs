/// Every option of a regulator, and every kind of parameter.
#[sga_problem(
    setpoint = [target, 0.0],
    region = [0.5, -1.0..=1.0],
    input_limits = [-20.0..=20.0],
    state_limits = [-2.5..=2.5, ..],
    tolerance = [0.01, 0.1],
    sample_time = 0.02,
    delay = 0.02,
    noise = [0.002],
    process_noise = [0.001, 0.1, 1.0],
    degree = 3,
    float = f32,
)]
pub mod crane {
    pub struct Params {
        #[param(default = 0.0, range = -1.0..=1.0, live)]
        pub target: f32,
        #[param(default = 0.0, range = -2.0..=2.0, estimated)]
        pub load: f32,
        #[param(default = 1.0, range = 0.9..=1.2)]
        pub length: f32,
    }

    pub fn dynamics([angle, rate]: [f32; 2], [torque]: [f32; 1], p: &Params) -> [f32; 2] {
        [rate, 9.81 / p.length * angle.sin() - 0.1 * rate + torque + p.load]
    }

    pub fn measure([angle, _rate]: [f32; 2]) -> [f32; 1] {
        [angle]
    }

    pub fn cost([angle, rate]: [f32; 2], [torque]: [f32; 1]) -> f32 {
        100.0 * angle * angle + rate * rate + 0.1 * torque * torque
    }
}
