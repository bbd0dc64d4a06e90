/// Two tanks in series. The first pump cannot run backwards.
#[sga_problem(
    region = [0.4; N],
    degree = 2 * N,
    float = f64,
    basis = [chebyshev, legendre],
    setpoint = LEVELS,
    input_limits = [0.0.., ..],
)]
pub mod tanks {
    const N: usize = 2;
    const LEVELS: [f64; N] = [1.0, 2.25];

    fn outflow(level: f64) -> f64 {
        0.5 * f64::sqrt(level)
    }

    pub fn dynamics(level: &[f64; N], pump: &[f64; N]) -> [f64; N] {
        let mut rates: [f64; N] = core::array::from_fn(|i| pump[i] - outflow(level[i]));
        for i in 1..N {
            rates[i] += outflow(level[i - 1]);
        }
        rates
    }

    pub fn cost(level: &[f64; N], pump: &[f64; N]) -> f64 {
        level.iter().chain(pump).map(|v| v * v).sum()
    }
}
