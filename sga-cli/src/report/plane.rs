//! Two states to draw in, with the others at the set-point.

use sga_codegen::api::{Analysis, Method, Model};

use crate::plot::{Chart, Point};

#[derive(Clone, Copy)]
pub struct Plane([usize; 2]);

impl Plane {
    /// The one at whose corners LQR misses the HJB equation by most. One state has none.
    pub fn most_nonlinear(design: &Analysis) -> Option<Self> {
        let n = design.model.own_states;
        let miss = |plane: Self| {
            let corners = [(0.0, 0.0), (0.0, 1.0), (1.0, 0.0), (1.0, 1.0)];
            let residuals = design.residuals(
                Method::Lqr,
                &corners.map(|corner| plane.deviation(&design.model.bounds, corner)),
            );
            residuals.into_iter().map(f64::abs).sum::<f64>()
        };
        let planes = (0..n).flat_map(|x| (x + 1..n).map(move |y| Self([x, y])));
        let worst = planes
            .map(|plane| (miss(plane), plane))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        worst.map(|(_, plane)| plane)
    }

    /// The point at these shares of the way across a box.
    pub fn deviation(self, bounds: &[(f64, f64)], (x, y): Point) -> Vec<f64> {
        let mut deviation = vec![0.0; bounds.len()];
        for (axis, share) in self.0.into_iter().zip([x, y]) {
            deviation[axis] = bounds[axis].0 + share * (bounds[axis].1 - bounds[axis].0);
        }
        deviation
    }

    /// In absolute values.
    pub fn project(self, model: &Model, deviation: &[f64]) -> Point {
        self.0
            .map(|axis| deviation[axis] + model.setpoint[axis])
            .into()
    }

    pub fn chart(self, model: &Model) -> Chart {
        Chart::new(&model.states[self.0[0]], &model.states[self.0[1]])
    }
}
