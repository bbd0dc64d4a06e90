//! Kalman gains for a linear plant, and the errors that any gain leaves.

use nalgebra::DMatrix;

use super::riccati::eigenvalues;

type Matrix = DMatrix<f64>;

/// Each doubles the horizon.
const DOUBLINGS: usize = 26;

/// `x' = A x + w` and `y = C x + v`, where `v` has unit covariance. A gain `L` corrects an estimate by
/// `L (y - C x)`, and covariances are those of the error before that.
#[derive(Clone, Debug)]
pub struct Estimation {
    pub transition: Matrix,
    pub sensors: Matrix,
    /// The covariance of `w`.
    pub noise: Matrix,
}

impl Estimation {
    /// The covariance that the Kalman filter comes to, by the doubling algorithm, and whether its
    /// errors all decay. They do not where something lasting is hidden from the sensors.
    pub fn steady(&self) -> (Matrix, bool) {
        let (mut left, mut covariance) = (self.transition.clone(), self.noise.clone());
        let mut information = self.sensors.tr_mul(&self.sensors);
        for _ in 0..DOUBLINGS {
            let Some(damping) = (self.identity() + &covariance * &information).try_inverse() else {
                break;
            };
            let forwards = &left * &damping;
            let more = &forwards * &covariance * left.transpose();
            if !more.sum().is_finite() {
                break;
            }
            information = symmetric(left.tr_mul(&information) * damping * &left + information);
            covariance = symmetric(covariance + more);
            left = forwards * left;
            if left.amax() < 1e-7 {
                return (covariance, true);
            }
        }
        (covariance, false)
    }

    /// The covariance of the innovations.
    pub fn innovations(&self, covariance: &Matrix) -> Matrix {
        let count = self.sensors.nrows();
        &self.sensors * covariance * self.sensors.transpose() + Matrix::identity(count, count)
    }

    /// The best gain for a covariance.
    pub fn gain(&self, covariance: &Matrix) -> Matrix {
        let seen = &self.sensors * covariance;
        let solved = self.innovations(covariance).lu().solve(&seen);
        solved.unwrap_or(seen * 0.0).transpose()
    }

    /// The covariance after the readings, in Joseph's form, which holds for any gain.
    pub fn corrected(&self, covariance: &Matrix, gain: &Matrix) -> Matrix {
        let kept = self.identity() - gain * &self.sensors;
        &kept * covariance * kept.transpose() + gain * gain.transpose()
    }

    /// From that to the covariance at the next tick.
    pub fn predicted(&self, corrected: &Matrix) -> Matrix {
        symmetric(&self.transition * corrected * self.transition.transpose() + &self.noise)
    }

    /// The covariance that a constant gain comes to. It is vast or no number if the errors grow.
    pub fn under(&self, gain: &Matrix) -> Matrix {
        let mut power = &self.transition * (self.identity() - gain * &self.sensors);
        let mut sum = self.predicted(&(gain * gain.transpose()));
        for _ in 0..DOUBLINGS {
            sum += &power * &sum * power.transpose();
            power = &power * &power;
            if power.amax() < 1e-5 {
                break;
            }
        }
        sum
    }

    /// The least share by which a constant gain's errors decay in a tick.
    pub fn decay(&self, gain: &Matrix) -> f64 {
        let errors = &self.transition * (self.identity() - gain * &self.sensors);
        let poles = eigenvalues(&errors).unwrap_or_default();
        1.0 - poles
            .iter()
            .map(|pole| pole.norm_sqr().sqrt())
            .fold(0.0, f64::max)
    }

    fn identity(&self) -> Matrix {
        Matrix::identity(self.noise.nrows(), self.noise.nrows())
    }
}

fn symmetric(matrix: Matrix) -> Matrix {
    (matrix.transpose() + matrix) * 0.5
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_double_integrator_gets_kalatas_gains() {
        // A random acceleration of this size, in a unit of time, is the tracking index.
        let index = 0.3_f64;
        let push = Matrix::from_column_slice(2, 1, &[0.5 * index, index]);
        let mut estimation = Estimation {
            transition: Matrix::from_row_slice(2, 2, &[1.0, 1.0, 0.0, 1.0]),
            sensors: Matrix::from_row_slice(1, 2, &[1.0, 0.0]),
            noise: &push * push.transpose(),
        };
        let (covariance, decays) = estimation.steady();
        let gain = estimation.gain(&covariance);
        let root = (4.0 + index - (8.0 * index + index * index).sqrt()) / 4.0;
        assert!(decays && (gain[0] - (1.0 - root * root)).abs() < 1e-9);
        assert!((gain[1] - 2.0 * (1.0 - root).powi(2)).abs() < 1e-9);
        assert!((estimation.under(&gain) - &covariance).amax() < 1e-8);
        assert!(estimation.under(&(gain * 0.5))[0] > covariance[0]);

        estimation.sensors = Matrix::from_row_slice(1, 2, &[0.0, 1.0]);
        assert!(!estimation.steady().1);
    }
}
