//! A declared function as the target holds it.

use crate::Float;

#[derive(Clone, Debug, PartialEq)]
pub struct Piecewise {
    pub name: String,
    /// In ascending order. Each holds its lowest and highest argument, its centre, and its
    /// coefficients from the highest power down.
    pub pieces: Vec<Vec<f64>>,
}

impl Piecewise {
    /// NaN outside the pieces.
    pub fn evaluate(&self, float: Float, x: f64) -> f64 {
        let at = (self.pieces).partition_point(|piece| float.round(piece[1]) < x);
        match self.pieces.get(at).map(Vec::as_slice) {
            Some(&[low, _, centre, ref coefficients @ ..]) if float.round(low) <= x => {
                let offset = float.round(x - float.round(centre));
                let horner = |sum: f64, &coefficient: &f64| {
                    float.round(float.round(sum * offset) + float.round(coefficient))
                };
                coefficients.iter().fold(0.0, horner)
            }
            _ => f64::NAN,
        }
    }
}
