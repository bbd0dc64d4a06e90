// A comment ends with its line.
#[sga_problem(region = [1.0], degree = 6)]
pub mod encoded {
    pub fn dynamics([θ]: [f64; 1], [τ]: [f64; 1]) -> [f64; 1] {
        [θ.sin() + τ]
    }

    pub fn cost([θ]: [f64; 1], [τ]: [f64; 1]) -> f64 {
        θ * θ + τ * τ
    }
}
