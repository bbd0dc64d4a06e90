/// A fitted law, within a budget.
#[sga_problem(region = [5.0, 2.0], input_limits = [-1.0..=1.0], sample_time = 0.1, operations = 400, float = f32,
    design = "slider.design.json")]
pub mod slider {
    pub fn dynamics([_place, speed]: [f64; 2], [force]: [f64; 1]) -> [f64; 2] {
        [speed, force]
    }

    pub fn cost([place, speed]: [f64; 2], [force]: [f64; 1]) -> f64 {
        place * place + 0.1 * speed * speed + 0.01 * force * force
    }
}
