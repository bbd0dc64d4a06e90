/// RealAIGym's pendulum, with dry friction. The cost follows the board's score: time, speed and torque.
#[sga_problem(
    region = [-0.2..=0.2, 0.3],
    setpoint = [PI, 0.0],
    input_limits = [-1.4..=1.4],
    tolerance = [0.015, 0.1],
    wrap = [angle],
    sample_time = 0.01,
    float = f32,
)]
pub mod pendulum {
    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        let friction = 0.1 * rate + 0.093 * rate.signum();
        [rate, (torque - 2.80998 * angle.sin() - friction) / 0.14322]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        let away = 1.0 - angle.cos();
        away / (away + 0.05) + 0.1 * rate * rate + 0.2 * torque * torque
    }
}
