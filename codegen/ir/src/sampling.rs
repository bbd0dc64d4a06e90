//! Reproducible samples of boxes.

/// SplitMix64. The generator is our own so that no update of a crate can change a design.
#[derive(Clone, Debug)]
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// Uniform in 0..1.
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Of unit variance and nearly normal: a sum of four uniform numbers, which takes no logarithm.
    pub fn normal(&mut self) -> f64 {
        let bits = self.bits();
        let sum = (bits & 0xffff) + (bits >> 16 & 0xffff) + (bits >> 32 & 0xffff) + (bits >> 48);
        (sum as f64 / 65535.0 - 2.0) * 3.0_f64.sqrt()
    }

    /// -1 or 1.
    pub fn sign(&mut self) -> f64 {
        if self.bits() & 1 == 1 { 1.0 } else { -1.0 }
    }

    /// Uniform in 0..count.
    pub fn below(&mut self, count: usize) -> usize {
        (self.bits() % count.max(1) as u64) as usize
    }

    /// Evenly spread points in the cube -1..1: a randomly shifted Halton sequence, with its digits
    /// permuted so that the axes with large bases do not correlate.
    pub fn spread(&mut self, dimension: usize, count: usize) -> Vec<Vec<f64>> {
        let mut points = vec![Vec::with_capacity(dimension); count];
        let primes = (2usize..).filter(|n| (2..*n).all(|divisor| n % divisor != 0));
        for base in primes.take(dimension) {
            let mut digits: Vec<usize> = (0..base).collect();
            digits[1..].sort_by_cached_key(|_| self.bits());
            let shift = self.unit();
            for (index, point) in points.iter_mut().enumerate() {
                let (mut rest, mut place, mut value) = (index, 1.0, shift);
                while rest > 0 {
                    place /= base as f64;
                    value += digits[rest % base] as f64 * place;
                    rest /= base;
                }
                point.push(2.0 * value.fract() - 1.0);
            }
        }
        points
    }

    /// A random point of the cube -1..1. One in four is pushed towards its faces, edges and corners. One
    /// in four has each coordinate at an end or near the middle, since a start may be hard just because
    /// some states are extreme while the others give the law no reason to act.
    pub fn towards_edges(&mut self, dimension: usize) -> Vec<f64> {
        let kind = self.below(4);
        let coordinate = |_| {
            let x = 2.0 * self.unit() - 1.0;
            match kind {
                0 => (2.5 * x).clamp(-1.0, 1.0),
                1 if self.below(5) < 3 => x.signum(),
                1 => x.powi(3),
                _ => x,
            }
        };
        (0..dimension).map(coordinate).collect()
    }

    /// All corners of the cube if there are at most `count`, otherwise that many at random.
    pub fn corners(&mut self, dimension: usize, count: usize) -> Vec<Vec<f64>> {
        let total = 1u64 << dimension;
        let patterns: Vec<u64> = if total <= count as u64 {
            (0..total).collect()
        } else {
            (0..count).map(|_| self.bits()).collect()
        };
        let corner = |bits: u64| {
            (0..dimension).map(move |axis| if bits >> axis & 1 == 1 { 1.0 } else { -1.0 })
        };
        patterns
            .into_iter()
            .map(|bits| corner(bits).collect())
            .collect()
    }
}

/// Moves a point of the cube to a box.
pub fn place(point: &[f64], bounds: &[(f64, f64)]) -> Vec<f64> {
    let along = |(share, &(low, high)): (&f64, &(f64, f64))| {
        (0.5 * (low + high) + 0.5 * (high - low) * share)
            .max(low)
            .min(high)
    };
    point.iter().zip(bounds).map(along).collect()
}

/// Stretches a point of the cube to a box with these half-widths.
pub fn stretch(point: &[f64], half_widths: &[f64]) -> Vec<f64> {
    point
        .iter()
        .zip(half_widths)
        .map(|(x, width)| x * width)
        .collect()
}

/// The value that this share of the numbers lie below, or 0 if there are none.
pub fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values = Vec::from_iter(values.filter(|value| !value.is_nan()));
    values.sort_by(f64::total_cmp);
    let at = (share * values.len().saturating_sub(1) as f64) as usize;
    values.get(at).copied().unwrap_or(0.0)
}
