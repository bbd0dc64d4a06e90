/// A discrete model with a table and a branch, and a state that is solved for.
#[sga_problem(setpoint = [about(1.0), 2.0], region = [0.3, 0.5], input_limits = [0.0..], sample_time = 0.5, degree = 4)]
pub mod cistern {
    pub fn next_state([upper, lower]: [f64; 2], [inflow]: [f64; 1]) -> [f64; 2] {
        let between = sga_runtime::interpolate(upper, &[0.0, 0.5, 3.0], &[0.0, 0.15, 0.4]);
        let outflow = if lower > 0.0 { 0.1 * lower } else { 0.0 };
        [upper + inflow - between, lower + between - outflow]
    }

    pub fn cost([upper, lower]: [f64; 2], [inflow]: [f64; 1]) -> f64 {
        upper * upper + lower * lower + 100.0 * inflow * inflow
    }
}
