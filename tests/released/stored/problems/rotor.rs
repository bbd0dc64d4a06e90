/// A pendulum held upright, with its angle measured from the bottom.
#[sga_problem(
    region = [0.8, 1.0],
    degree = 4,
    float = f32,
    setpoint = [PI, 0],
    input_limits = [-25.0..=25.0],
    sample_time = 0.01,
    wrap = [angle],
)]
pub mod rotor {
    const GRAVITY: f32 = 9.81;

    pub struct Params {
        #[param(default = 1.0, range = 0.8..=1.5)]
        pub length: f32,
    }

    pub fn dynamics([angle, rate]: [f32; 2], [torque]: [f32; 1], p: &Params) -> [f32; 2] {
        [rate, torque - GRAVITY / p.length * angle.sin()]
    }

    pub fn cost([angle, rate]: [f32; 2], [torque]: [f32; 1]) -> f32 {
        angle * angle + rate * rate + torque * torque
    }
}
