//! The function under an integral.

use sga_ir::{Float, Id, Step, Tape, Var, Wide};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    Even,
    Odd,
}

/// A function of one state, and perhaps of parameters.
#[derive(Clone, Debug)]
pub struct Factor {
    pub id: Id,
    /// `None` for the factor 1.
    pub axis: Option<usize>,
    pub program: Tape,
    pub parity: Option<Parity>,
    /// The degree, if it is a polynomial.
    pub degree: Option<usize>,
    /// Where it is not smooth.
    pub kinks: Vec<f64>,
    /// Whether it is part of a cross approximation.
    pub expanded: bool,
}

impl Factor {
    /// The relative error of [`Self::at`] that quadrature must tolerate.
    pub fn noise(&self) -> f64 {
        if self.expanded { 1e-8 } else { 0.0 }
    }

    /// The parameters that it holds.
    pub fn params(&self) -> impl Iterator<Item = usize> {
        self.program.steps.iter().filter_map(|step| match *step {
            Step::Load(Var::Param(at)) => Some(at),
            _ => None,
        })
    }

    pub fn at(&self, x: Wide, params: &[f64]) -> Wide {
        if self.expanded {
            // An expansion has six digits and many terms, so more would only cost time.
            return self.program.run_at(Float::F64, x.to_f64(), params).into();
        }
        self.program.run_wide(|var| match var {
            Var::Param(at) => params[at].into(),
            _ => x,
        })
    }
}
