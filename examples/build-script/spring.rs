/// A mass on a spring that softens until it pushes outwards.
#[sga_problem(region = [1.2, 1.0], degree = 6)]
pub mod spring {
    pub fn dynamics([position, speed]: [f64; 2], [force]: [f64; 1]) -> [f64; 2] {
        [speed, position.powi(3) - position + force]
    }

    pub fn cost([position, speed]: [f64; 2], [force]: [f64; 1]) -> f64 {
        position * position + speed * speed + force * force
    }
}
