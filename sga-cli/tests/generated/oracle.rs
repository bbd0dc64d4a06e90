//! A plain simulator with short fixed steps, which the tests' programs include.

pub struct Random(pub u64);

impl Random {
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self
            .0
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        low + (high - low) * (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Often at one end or the other.
    pub fn towards_ends(&mut self, low: f64, high: f64) -> f64 {
        let room = 0.3 * (high - low);
        self.between(low - room, high + room).clamp(low, high)
    }
}

/// The rates and the running cost.
pub type Plant<'a, const N: usize> = &'a dyn Fn([f64; N], f64) -> ([f64; N], f64);

/// One Runge-Kutta step, which gives its cost.
pub fn step<const N: usize>(plant: Plant<N>, x: &mut [f64; N], u: f64, h: f64) -> f64 {
    let (start, mut derivative, mut cost) = (*x, [0.0; N], 0.0);
    for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
        let (rates, running) = plant(
            std::array::from_fn(|i| start[i] + ahead * h * derivative[i]),
            u,
        );
        derivative = rates;
        cost += weight * h / 6.0 * running;
        (0..N).for_each(|i| x[i] += weight * h / 6.0 * rates[i]);
    }
    cost
}

pub struct Loop<'a, const N: usize> {
    pub plant: Plant<'a, N>,
    pub control: &'a dyn Fn([f64; N]) -> f64,
    pub period: f64,
    pub region: [f64; N],
    /// On the size of each state.
    pub limits: [f64; N],
}

impl<const N: usize> Loop<'_, N> {
    /// `None` if a limit is passed, or the state has not settled for good within 600 s.
    pub fn cost(&self, mut x: [f64; N]) -> Option<f64> {
        let substeps = (self.period / 0.01).ceil();
        let (h, mut cost, mut stay) = (self.period / substeps, 0.0, 0.0);
        for _ in 0..(600.0 / self.period) as usize {
            let u = (self.control)(x);
            for _ in 0..substeps as usize {
                cost += step(self.plant, &mut x, u, h);
                if !(0..N).all(|i| x[i].abs() <= self.limits[i]) {
                    return None;
                }
            }
            let is_near = (0..N).all(|i| x[i].abs() < 1e-3 * self.region[i]);
            stay = if is_near { stay + self.period } else { 0.0 };
            if stay > 3.0 {
                return Some(cost);
            }
        }
        None
    }
}
