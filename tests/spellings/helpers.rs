use sga_macros::sga_problem;

/// Helper functions, one with an early `return` and one with a const generic.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    fn power(base: f64, exponent: u32) -> f64 {
        if exponent == 0 {
            return 1.0;
        }
        base * power(base, exponent - 1)
    }

    fn dot<const N: usize>(a: &[f64; N], b: [f64; N]) -> f64 {
        let mut sum = 0.0;
        for i in 0..N {
            sum += a[i] * b[i];
        }
        sum
    }

    pub fn dynamics([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> [f64; 2] {
        const DAMPING: f64 = 0.1;
        fn drag(rate: f64) -> f64 {
            DAMPING * rate + 0.25 * self::power(rate, 3)
        }
        [
            rate,
            dot(&[9.81, torque], [angle.sin(), angle.cos()]) - drag(rate),
        ]
    }

    pub fn cost([angle, rate]: [f64; 2], [torque]: [f64; 1]) -> f64 {
        angle * angle + rate * rate + 0.5 * torque * torque
    }
}
