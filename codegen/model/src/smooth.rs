//! Rounds off the jumps, kinks and cusps that lie on the set-point, where SGA needs a derivative.

use std::collections::HashSet;

use sga_ir::{Exponent, Function, Graph, Id, Node, Tape, text};

use super::matrix::{at_setpoint, full_jacobian, with_inputs};
use super::region::Survey;
use super::switches::{self, Switch};

/// Bounds the work on switches inside one another, of which each rounding makes copies.
const MAX_ROUNDINGS: usize = 64;
/// The share of an expression's size over the region that counts as zero.
const ZERO: f64 = 1e-9;

/// Which switches are rounded, and how.
#[derive(Clone, Copy)]
struct Rule {
    /// How far from the set-point they may be, as a share of the region.
    reach: f64,
    /// The change of derivative that is left alone, as a share of the mean derivative over the region.
    kink: f64,
    /// Whether the sides are averaged everywhere, which keeps straight lines straight.
    averaged: bool,
}

/// A slight kink in a rate does less harm than its rounding.
const RATES: Rule = Rule {
    reach: ZERO,
    kink: 1e-2,
    averaged: false,
};
const COST: Rule = Rule {
    reach: ZERO,
    kink: ZERO,
    averaged: false,
};
const DEAD_ZONES: Rule = Rule {
    reach: 0.3,
    kink: ZERO,
    averaged: true,
};

/// How closely the smooth surrogate follows the true problem.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub enum Fidelity {
    /// It keeps every branch away from the set-point.
    Close,
    /// It has only the set-point's branches, and a constant weight of the inputs.
    Local,
    /// It is local, and has only the rates' Taylor polynomial.
    Taylor,
    /// It has only the cost's Taylor polynomial too.
    Quadratic,
}

pub struct Smoother<'a> {
    pub graph: &'a mut Graph,
    pub survey: &'a Survey,
    pub fidelity: Fidelity,
    /// The expressions at whose zeros something was rounded off.
    pub rounded: Vec<Id>,
}

impl Smoother<'_> {
    /// `trim` is the input at the set-point.
    pub fn rates(&mut self, rates: &[Id], trim: &[Id]) -> Vec<Id> {
        let rates = self.round_cusps(rates.to_vec(), 1);
        let rates = self.round_switches(rates, RATES);
        self.bridge_dead_zones(&rates, trim).unwrap_or(rates)
    }

    pub fn cost(&mut self, cost: Id) -> Id {
        let cost = self.round_cusps(vec![cost], 2);
        self.round_switches(cost, COST)[0]
    }

    fn round_switches(&mut self, mut roots: Vec<Id>, rule: Rule) -> Vec<Id> {
        let mut seen = HashSet::new();
        for _ in 0..MAX_ROUNDINGS {
            let switches = switches::of(self.graph, &roots);
            let mut fresh = switches.iter().filter(|switch| seen.insert(switch.gap));
            match fresh.find_map(|switch| self.round_switch(switch, &roots, rule)) {
                Some(rounded) => roots = rounded,
                None => break,
            }
        }
        roots
    }

    /// A dead zone or backlash cuts the inputs off from some states, but only very near the
    /// set-point. `None` unless averaging across its edges joins them again.
    fn bridge_dead_zones(&mut self, rates: &[Id], trim: &[Id]) -> Option<Vec<Id>> {
        let known = self.rounded.len();
        if switches::of(self.graph, rates).is_empty() || self.reached(rates) == rates.len() {
            return None;
        }
        let bridged = self.round_switches(rates.to_vec(), DEAD_ZONES);
        if self.reached(&bridged) <= self.reached(rates) {
            self.rounded.truncate(known);
            return None;
        }
        // The set-point must stay at rest.
        let shifts = with_inputs(self.graph, &bridged, trim);
        let shifts = at_setpoint(self.graph, &shifts);
        let pairs = bridged.into_iter().zip(shifts).zip(rates);
        Some(
            pairs
                .map(|((new, shift), &old)| {
                    if new == old {
                        old
                    } else {
                        self.graph.sub(new, shift)
                    }
                })
                .collect(),
        )
    }

    /// How many states the inputs act on in the linearisation, directly or through others.
    fn reached(&mut self, rates: &[Id]) -> usize {
        let n = rates.len();
        let gradients = self.jacobian(rates);
        let gradients = self.at_centre(&gradients);
        let mut reached = vec![false; n];
        reached.resize(gradients.len() / n, true);
        for _ in 0..n {
            for (axis, row) in gradients.chunks(reached.len()).enumerate() {
                reached[axis] |= row
                    .iter()
                    .zip(&reached)
                    .any(|(&gradient, &from)| from && gradient != 0.0);
            }
        }
        reached[..n].iter().filter(|&&reached| reached).count()
    }

    fn at_centre(&self, ids: &[Id]) -> Vec<f64> {
        self.survey
            .run(&Tape::new(self.graph, ids), &self.survey.centre)
    }

    fn jacobian(&mut self, ids: &[Id]) -> Vec<Id> {
        let centre = &self.survey.centre;
        full_jacobian(self.graph, ids, centre.states.len(), centre.inputs.len()).concat()
    }

    /// A share of an expression's size over the region, if it is within `reach` of zero at the set-point.
    fn width(&mut self, id: Id, share: f64, reach: f64) -> Option<Id> {
        let program = Tape::new(self.graph, &[id]);
        let size = self.survey.sizes(&program)[0];
        let vanishes =
            size > 0.0 && self.survey.run(&program, &self.survey.centre)[0].abs() <= reach * size;
        vanishes.then(|| {
            self.graph
                .exact(text::decimal(text::significant(share * size, 2)))
        })
    }

    fn round_switch(&mut self, switch: &Switch, roots: &[Id], rule: Rule) -> Option<Vec<Id>> {
        let close = self.fidelity == Fidelity::Close;
        let width = self.width(switch.gap, if close { 0.5 } else { 1.0 }, rule.reach)?;
        if self.sides_agree(switch, roots, rule.kink) {
            return None;
        }
        let mut sign = self.graph.div(switch.gap, width);
        if rule.averaged {
            sign = self.graph.integer(0);
        } else if close {
            sign = self.graph.call(Function::Tanh, sign);
        }
        let blended = switch.blend(self.graph, roots, sign);
        // A branch may be undefined on the side where it is not taken.
        let program = Tape::new(self.graph, &[roots, &blended].concat());
        let defined = self.survey.samples.iter().all(|sample| {
            let values = self.survey.run(&program, sample);
            let (before, after) = values.split_at(roots.len());
            before
                .iter()
                .zip(after)
                .all(|(before, after)| after.is_finite() || !before.is_finite())
        });
        defined.then(|| {
            self.rounded.push(switch.gap);
            blended
        })
    }

    /// Whether both sides meet at the set-point with nearly one derivative, as those of `v * v.abs()` do.
    fn sides_agree(&mut self, switch: &Switch, roots: &[Id], kink: f64) -> bool {
        let sizes = self.survey.sizes(&Tape::new(self.graph, roots));
        let [above, below] = switch.sides(self.graph, roots, true).map(|side| {
            let gradients = self.jacobian(&side);
            self.at_centre(&[side, gradients].concat())
        });
        let scales = [&self.survey.scales.states[..], &self.survey.scales.inputs].concat();
        let values = sizes.iter().map(|size| 1e-9 * size);
        let gradients = sizes
            .iter()
            .flat_map(|size| scales.iter().map(move |scale| kink * size / scale));
        let mut pairs = above.iter().zip(&below).zip(values.chain(gradients));
        pairs.all(|((above, below), allowed)| (above - below).abs() <= allowed)
    }

    /// Lifts the argument of each root off zero, until the derivatives are finite.
    fn round_cusps(&mut self, mut roots: Vec<Id>, order: usize) -> Vec<Id> {
        for _ in 0..MAX_ROUNDINGS {
            let nodes = self.graph.reachable(&roots);
            let Some((cusp, base, lifted)) = nodes.into_iter().find_map(|id| self.lift(id, order))
            else {
                break;
            };
            let derivatives = (0..order).fold(roots.clone(), |ids, _| self.jacobian(&ids));
            if self
                .at_centre(&derivatives)
                .iter()
                .all(|gradient| gradient.is_finite())
            {
                break;
            }
            // As a factor, the lifted root changes nothing at the set-point. As a term, it must be
            // lowered again.
            let height = self.at_centre(&[lifted])[0];
            let height = self.graph.float(height);
            let lowered = self.graph.sub(lifted, height);
            let [lifted, lowered] = [lifted, lowered].map(|new| {
                self.graph
                    .rewrite(&roots, &|_, id| (id == cusp).then_some(new))
            });
            let [above, below] = [1, -1].map(|side| {
                // A sign that multiplies the root is zero in the middle of its jump.
                let sign = self.graph.integer(side);
                let is_sign = |node: &Node| matches!(node, Node::Call(Function::Signum, _));
                let values = [&roots, &lifted].map(|ids| {
                    let ids = self
                        .graph
                        .rewrite(ids, &|node, _| is_sign(node).then_some(sign));
                    self.at_centre(&ids)
                });
                let [before, after] = values;
                before
                    .iter()
                    .zip(after)
                    .map(|(before, after)| after - before)
                    .collect::<Vec<_>>()
            });
            let unchanged = above
                .iter()
                .zip(below)
                .all(|(above, below)| (above + below).abs() <= 1e-9 * above.abs());
            roots = if unchanged { lifted } else { lowered };
            self.rounded.push(base);
        }
        roots
    }

    /// A root whose argument is zero at the set-point, that argument, and a smooth stand-in.
    fn lift(&mut self, id: Id, order: usize) -> Option<(Id, Id, Id)> {
        match *self.graph.node(id) {
            Node::Pow(base, exponent)
                if !exponent.is_integer()
                    && *exponent.numer() > 0
                    && exponent < (order as i32).into() =>
            {
                let height = self.width(base, 0.1, ZERO)?;
                let raised = self.graph.add(base, height);
                Some((id, base, self.graph.pow(raised, exponent)))
            }
            Node::Call(Function::Cbrt, base) => {
                let width = self.width(base, 0.3, ZERO)?;
                let squares = self.graph.dot(&[base, width], &[base, width]);
                let factor = self.graph.pow(squares, Exponent::new(-1, 3));
                Some((id, base, self.graph.mul(base, factor)))
            }
            _ => None,
        }
    }
}
