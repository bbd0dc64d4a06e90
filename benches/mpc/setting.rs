//! What MPC's users tune: the horizon, its intervals, the optimiser, and how state limits are kept.

use std::fmt;

use crate::plant::Vector;

#[derive(Clone, Copy)]
pub enum Method {
    Panoc { tolerance: f64, iterations: usize },
    Newton { steps: usize, share: f64 },
    Riccati { steps: usize, share: f64 },
}

/// State limits are a penalty on the square of the share by which a state passes a nearer bound.
#[derive(Clone, Copy)]
pub struct Penalty {
    pub weight: f64,
    pub margin: f64,
}

impl Penalty {
    /// For each state, how far it is past its bound, and the weight of the square of that.
    #[inline(always)]
    pub fn at<const N: usize>(
        self,
        x: Vector<N>,
        limits: &[(f64, f64); N],
    ) -> (Vector<N>, Vector<N>) {
        let (mut excesses, mut weights) = (Vector::zeros(), Vector::zeros());
        for (axis, &(low, high)) in limits.iter().enumerate() {
            let bound = (1.0 - self.margin) * if x[axis] < 0.0 { low } else { high };
            if x[axis].abs() > bound.abs() {
                (excesses[axis], weights[axis]) = (x[axis] - bound, self.weight / (bound * bound));
            }
        }
        (excesses, weights)
    }
}

#[derive(Clone, Copy)]
pub struct Setting {
    pub horizon: f64,
    pub intervals: usize,
    /// The first interval's length. The others grow geometrically.
    pub first: f64,
    pub method: Method,
    pub penalty: Option<Penalty>,
}

impl Setting {
    pub fn lengths(&self) -> Vec<f64> {
        let lengths =
            |ratio: f64| (0..self.intervals as i32).map(move |at| self.first * ratio.powi(at));
        let (mut low, mut high) = (1.0, 1e3);
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            *(if lengths(middle).sum::<f64>() < self.horizon {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        lengths(low).collect()
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:.2} s in {} from {:.3} s, ",
            self.horizon, self.intervals, self.first
        )?;
        match self.method {
            Method::Panoc {
                tolerance,
                iterations,
            } => write!(f, "{iterations} iterations or {tolerance:.0e}"),
            Method::Newton { steps, share } | Method::Riccati { steps, share } => {
                write!(f, "{steps} x {share} steps")
            }
        }?;
        match self.penalty {
            Some(Penalty { weight, margin }) => {
                write!(f, ", penalty {weight} from {margin} inside")
            }
            None => Ok(()),
        }
    }
}
