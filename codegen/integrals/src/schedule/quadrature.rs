//! Adaptive Gauss-Legendre quadrature in high precision: the source of seeds, and the planner's
//! yardstick.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use sga_ir::Wide;
use sga_ir::basis::Basis;

use super::basis::Family;

const ORDER: usize = 20;
const MAX_PANELS: usize = 1_500;
/// The Gaussian weight underflows beyond this.
const FARTHEST: f64 = 26.0;

/// Nodes and weights on -1..1, by Newton's method.
static GAUSS_LEGENDRE: LazyLock<Vec<(Wide, Wide)>> = LazyLock::new(|| {
    let family = Family::new(Basis::Legendre, ORDER);
    let node = |at: usize| {
        let mut t = Wide::from(libm::cos(PI * (at as f64 + 0.75) / (ORDER as f64 + 0.5)));
        for _ in 0..6 {
            let values = family.values(t);
            t = t - values[ORDER] / family.derivatives(t, &values)[ORDER];
        }
        let squares = family
            .values(t)
            .iter()
            .fold(Wide::ZERO, |sum, &value| sum + value * value);
        (t, Wide::from(2.0) / squares)
    };
    (0..ORDER).map(node).collect()
});

/// Why there is no rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    Diverges,
    TooRough,
}

/// A node at `t > 0`, which also stands for its mirror image, with the polynomials there.
#[derive(Debug)]
pub struct Abscissa {
    pub t: Wide,
    pub weight: Wide,
    pub values: Vec<Wide>,
    pub derivatives: Vec<Wide>,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub at: Arc<Abscissa>,
    /// The factor at `t` and at `-t`, for each value of the parameters.
    pub factors: Vec<[Wide; 2]>,
}

impl Node {
    pub fn polynomials(&self, derivative: bool) -> &[Wide] {
        if derivative {
            &self.at.derivatives
        } else {
            &self.at.values
        }
    }
}

/// A family with the panels used so far. They are the same for most factors and widths.
pub struct Grid {
    pub family: Family,
    panels: Mutex<HashMap<[u64; 2], Vec<Arc<Abscissa>>>>,
}

impl Grid {
    pub fn new(basis: Basis, degree: usize) -> Self {
        Self {
            family: Family::new(basis, degree),
            panels: Mutex::default(),
        }
    }

    fn abscissae(&self, start: f64, end: f64) -> Vec<Arc<Abscissa>> {
        let (family, half) = (&self.family, (Wide::from(end) - start.into()) * 0.5.into());
        let abscissa = |&(place, weight): &(Wide, Wide)| {
            let (at, weight) = (
                Wide::from(start) + half * (place + Wide::ONE),
                weight * half / family.mass(),
            );
            let quarter_turn = Wide::PI * 0.5.into();
            let (t, weight) = match family.basis {
                Basis::Hermite => (at, weight * (-(at * at)).exp()),
                Basis::Legendre => (at, weight),
                Basis::Chebyshev => ((at * quarter_turn).sin(), weight * quarter_turn),
            };
            let values = family.values(t);
            Arc::new(Abscissa {
                t,
                weight,
                derivatives: family.derivatives(t, &values),
                values,
            })
        };
        let mut panels = self.panels.lock().unwrap_or_else(PoisonError::into_inner);
        panels
            .entry([start, end].map(f64::to_bits))
            .or_insert_with(|| GAUSS_LEGENDRE.iter().map(abscissa).collect())
            .clone()
    }
}

/// What a rule must integrate: each factor times up to `rank` polynomials.
pub struct Task<'a> {
    pub grid: &'a Grid,
    pub rank: usize,
    /// The factor at `t` and at `-t`, for each value of the parameters that the rule must serve.
    pub factors: &'a dyn Fn(Wide) -> Vec<[Wide; 2]>,
    pub kinks: &'a [f64],
    pub tolerance: f64,
}

/// A stretch of the integration variable with its nodes.
struct Panel {
    ends: (f64, f64),
    nodes: Vec<Node>,
    /// Integrals of test functions, and of their magnitudes.
    probes: Vec<(Wide, f64)>,
}

impl Task<'_> {
    pub fn rule(&self) -> Result<Vec<Node>, Trouble> {
        let (mut pending, sizes) = self.first_panels()?;
        let (mut nodes, mut budget) = (Vec::new(), MAX_PANELS);
        while let Some(whole) = pending.pop() {
            budget = budget.checked_sub(1).ok_or(Trouble::TooRough)?;
            let (start, end) = whole.ends;
            let negligible = whole
                .probes
                .iter()
                .zip(&sizes)
                .all(|(probe, size)| probe.1 <= self.tolerance * size);
            if negligible || end - start < 1e-14 * end {
                nodes.extend(whole.nodes);
                continue;
            }
            let middle = 0.5 * (start + end);
            let halves = [self.panel(start, middle)?, self.panel(middle, end)?];
            let accurate = sizes.iter().enumerate().all(|(at, size)| {
                let error = whole.probes[at].0 - halves[0].probes[at].0 - halves[1].probes[at].0;
                error.to_f64().abs() <= self.tolerance * size
            });
            if accurate {
                nodes.extend(whole.nodes)
            } else {
                pending.extend(halves)
            }
        }
        Ok(nodes)
    }

    /// Panels that end at the kinks and cover the weight, and the size of each probe over them all.
    fn first_panels(&self) -> Result<(Vec<Panel>, Vec<f64>), Trouble> {
        let (step, last) = match self.grid.family.basis {
            Basis::Hermite => (2.0, FARTHEST),
            Basis::Legendre | Basis::Chebyshev => (1.0, 1.0),
        };
        // Chebyshev's weight is singular in t, and constant in the angle.
        let variable = |t: f64| match self.grid.family.basis {
            Basis::Chebyshev => libm::asin(t) / FRAC_PI_2,
            _ => t,
        };
        let kinks = self
            .kinks
            .iter()
            .map(|t| variable(t.abs()))
            .filter(|&at| at > 1e-14 && at < last);
        let mut ends: Vec<f64> = (0..=(last / step) as i32)
            .map(|at| f64::from(at) * step)
            .chain(kinks)
            .collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup_by(|a, b| *a - *b < 1e-14);
        let (mut panels, mut sizes) = (Vec::new(), Vec::new());
        for pair in ends.windows(2) {
            let panel = self.panel(pair[0], pair[1])?;
            sizes.resize(panel.probes.len(), 0.0);
            sizes
                .iter_mut()
                .zip(&panel.probes)
                .for_each(|(size, probe)| *size += probe.1);
            let faded = panel
                .probes
                .iter()
                .zip(&sizes)
                .all(|(probe, size)| probe.1 <= self.tolerance * size * (pair[1] - pair[0]));
            if faded && pair[0] >= 6.0 {
                return Ok((panels, sizes));
            }
            panels.push(panel);
        }
        if self.grid.family.basis == Basis::Hermite {
            Err(Trouble::Diverges)
        } else {
            Ok((panels, sizes))
        }
    }

    fn panel(&self, start: f64, end: f64) -> Result<Panel, Trouble> {
        let mut panel = Panel {
            ends: (start, end),
            nodes: Vec::new(),
            probes: Vec::new(),
        };
        for at in self.grid.abscissae(start, end) {
            let (factors, weight, values) = ((self.factors)(at.t), at.weight, &at.values);
            panel
                .probes
                .resize(factors.len() * 2 * (self.rank + 1), (Wide::ZERO, 0.0));
            for (probes, &factor) in panel
                .probes
                .chunks_mut(self.rank + 1)
                .zip(factors.as_flattened())
            {
                let mut product = weight * factor;
                for probe in probes {
                    *probe = (probe.0 + product, probe.1 + product.to_f64().abs());
                    product = product * values[values.len() - 1];
                }
            }
            panel.nodes.push(Node { at, factors });
        }
        if panel.probes.iter().all(|probe| probe.1 < 1e290) {
            Ok(panel)
        } else {
            Err(Trouble::Diverges)
        }
    }
}
