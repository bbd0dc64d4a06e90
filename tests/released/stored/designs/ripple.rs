/// A parameter inside a factor, and a declared function in the input's gain.
#[sga_macros::sga_problem(region = [1.0], degree = 8, basis = legendre, scale = [1.1], design = "ripple.design.json")]
pub mod ripple {
    pub struct Params {
        #[param(default = 1.0, range = 0.5..=1.5)]
        pub pitch: f64,
    }

    /// `1 + x^2 / 4`, whose table is short.
    #[holonomic(equation = (4 + x * x) * dy == 2 * x * y, initial = [1.0])]
    fn gain(x: f64) -> f64;

    pub fn dynamics([x]: [f64; 1], [u]: [f64; 1], p: &Params) -> [f64; 1] {
        [(p.pitch * x).sin() + gain(x) * u]
    }

    pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
        x * x + u * u
    }
}
