//! How the target seeds a table whose factor holds a parameter.

use serde::{Deserialize, Serialize};
use sga_ir::{Float, Tape};
use sga_runtime::support::Real;
use sga_runtime::support::seeds::Quadrature;

use super::quadrature::Node;
use super::request::Request;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum OnTarget {
    /// From the parameters to the seeds.
    ClosedForm(Tape),
    Quadrature(Integrated),
}

impl OnTarget {
    /// Computes seeds as the target does.
    pub fn seed(&self, places: &[u32], params: &[f64], float: Float, table: &mut [f64]) {
        match self {
            Self::ClosedForm(program) => {
                for (&place, value) in places.iter().zip(program.run_on(float, params)) {
                    table[place as usize] = value;
                }
            }
            Self::Quadrature(rule) => rule.seed(places, params, float, table),
        }
    }
}

/// The data of a [`Quadrature`], and its integrand.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Integrated {
    pub nodes: Vec<(f64, f64)>,
    pub ladder: Vec<f64>,
    pub derivatives: Vec<bool>,
    /// The factor of the deviation, which is `width * t`.
    pub factor: Tape,
    pub width: f64,
}

impl Integrated {
    /// The rule of these nodes, for a table that is divided by `magnitude`.
    pub fn new(request: &Request, nodes: &[Node], magnitude: f64) -> Self {
        // By parity, the entries that are not zero take the same from both halves.
        let (signs, share): (&[f64], f64) = match request.factor.parity {
            Some(_) => (&[1.0], 2.0),
            None => (&[1.0, -1.0], 1.0),
        };
        let nodes = nodes.iter().flat_map(|Node { at, .. }| {
            signs
                .iter()
                .map(move |sign| (sign * at.t.to_f64(), share * at.weight.to_f64() / magnitude))
        });
        let least = if request.float == Float::F32 {
            1e-35
        } else {
            1e-300
        };
        Self {
            nodes: nodes.filter(|node| node.1 * magnitude > least).collect(),
            ladder: request
                .grid
                .family
                .ladder
                .iter()
                .map(|step| step.to_f64())
                .collect(),
            derivatives: request.integrand.derivatives.clone(),
            factor: request.factor.program.tabulated(request.float),
            width: request.width,
        }
    }

    pub fn seed(&self, places: &[u32], params: &[f64], float: Float, table: &mut [f64]) {
        match float {
            Float::F32 => self.seed_as::<f32>(places, params, float, table),
            Float::F64 => self.seed_as::<f64>(places, params, float, table),
        }
    }

    fn seed_as<T: Real + Into<f64>>(
        &self,
        seeds: &[u32],
        params: &[f64],
        float: Float,
        table: &mut [f64],
    ) {
        let nodes: Vec<(T, T)> = self
            .nodes
            .iter()
            .map(|&(t, weight)| (T::of(t), T::of(weight)))
            .collect();
        let ladder: Vec<T> = self.ladder.iter().copied().map(T::of).collect();
        let factor = |t: T| {
            T::of(
                self.factor
                    .run_at(float, (t * T::of(self.width)).into(), params),
            )
        };
        let mut results = vec![T::ZERO; table.len()];
        Quadrature {
            nodes: &nodes,
            ladder: &ladder,
            derivatives: &self.derivatives,
            seeds,
        }
        .integrate(factor, &mut results);
        seeds
            .iter()
            .for_each(|&place| table[place as usize] = results[place as usize].into());
    }
}
