use sga_macros::sga_problem;

/// Loops, and arrays that are filled in place.
#[sga_problem(region = [1.0, 1.5], degree = 4)]
pub mod plant {
    fn add_drag(rates: &mut [f64], rate: f64) {
        let mut power = 1.0;
        let mut order = 0;
        while order < 10 {
            order += 1;
            power *= rate;
            if order % 2 == 0 {
                continue;
            } else if order > 3 {
                break;
            }
            rates[1] -= match order {
                1 => 0.1,
                _ => 0.25,
            } * power;
        }
    }

    pub fn dynamics(x: [f64; 2], u: [f64; 1]) -> [f64; 2] {
        let mut rates = [0.0; 2];
        rates[..1].copy_from_slice(&x[1..]);
        rates[1] = 9.81 * x[0].sin();
        add_drag(&mut rates, x[1]);
        for (rate, gain) in rates.iter_mut().zip([0.0, x[0].cos()]) {
            *rate += gain * u[0];
        }
        rates
    }

    pub fn cost(x: [f64; 2], u: [f64; 1]) -> f64 {
        let mut total = u[0] * u[0];
        total /= 2.0;
        for state in &x {
            total += state * state;
        }
        total
    }
}
