/// The pendulum of Yang et al. (ICML 2024), whose trajectories must stay within 12 of zero on both axes.
/// The region leaves out the strips from which the first step can leave that box, whatever the torque.
#[sga_problem(
    region = [11.3, 12.0],
    input_limits = [-6.0..=6.0],
    state_limits = [-12.0..=12.0, -12.0..=12.0],
    sample_time = 0.05,
)]
pub mod boxed_pendulum {
    pub fn next_state([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        let push = 19.62 * angle.sin() + (torque - 0.1 * rate) / 0.0375;
        [angle + 0.05 * rate, rate + 0.05 * push]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + 0.1 * rate * rate + torque * torque
    }
}
