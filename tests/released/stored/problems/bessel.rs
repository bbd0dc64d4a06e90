/// A function declared at a regular singular point of its equation.
#[sga_problem(region = [1.5], degree = 6)]
pub mod bessel {
    #[holonomic(equation = x * d2y + dy + x * y, at = 0.0, initial = [1.0, 0.0])]
    fn bessel_j0(x: f64) -> f64;

    pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
        [x * bessel_j0(x) + u]
    }

    pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
        x * x + u * u
    }
}
