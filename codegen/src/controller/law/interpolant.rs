//! A solution as a polynomial in the parameters, in Newton's form on a sparse grid.

use sga_ir::{Graph, Id, Tape, Var};
use sga_model::Model;
use sga_runtime::support::Real;

/// A parameter's coordinate, which runs from -2 to 2 so that products of differences stay near 1.
#[derive(Clone, Debug)]
pub struct Coordinate {
    pub param: usize,
    range: (f64, f64),
    /// The Leja sequence from the default, whose every start is a good set of nodes.
    nodes: Vec<f64>,
}

impl Coordinate {
    pub fn new(model: &Model, param: usize, count: usize) -> Self {
        let mut coordinate = Self {
            param,
            range: model.params[param].range,
            nodes: Vec::new(),
        };
        let mut nodes = vec![coordinate.of(model.params[param].default)];
        let grid =
            (0..=512).map(|at| 2.0 * libm::cos(f64::from(at) * std::f64::consts::PI / 512.0));
        let mut distances: Vec<(f64, f64)> = grid.map(|t| (t, 1.0)).collect();
        while nodes.len() < count {
            distances
                .iter_mut()
                .for_each(|(t, product)| *product *= (*t - nodes[nodes.len() - 1]).abs());
            nodes.extend(
                distances
                    .iter()
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .map(|furthest| furthest.0),
            );
        }
        coordinate.nodes = nodes;
        coordinate
    }

    /// `[a, b, c, d]` of the coordinate `(a p + b) / (c p + d)`. For a range of one sign and a wide
    /// ratio, such as a mass's, it puts zero as far away as infinity.
    fn map(&self) -> [f64; 4] {
        let (low, high) = self.range;
        if low * high > 0.0 && !(0.5..=2.0).contains(&(high / low)) {
            let middle = (low * high).sqrt().copysign(low);
            let scale = 2.0 * (high + middle) / (high - middle);
            return [scale, -scale * middle, 1.0, middle];
        }
        let scale = 4.0 / (high - low);
        [scale, -0.5 * scale * (low + high), 0.0, 1.0]
    }

    fn of(&self, value: f64) -> f64 {
        let [a, b, c, d] = self.map();
        (a * value + b) / (c * value + d)
    }

    pub fn value_at(&self, node: usize) -> f64 {
        let ([a, b, c, d], t) = (self.map(), self.nodes[node]);
        ((d * t - b) / (a - c * t)).clamp(self.range.0, self.range.1)
    }

    /// The Newton polynomial of each degree. Beyond its range the coordinate stays put.
    fn polynomials(&self, graph: &mut Graph) -> Vec<Id> {
        let [low, high, one] = [self.range.0, self.range.1, 1.0].map(|value| graph.float(value));
        let value = graph.var(Var::Param(self.param));
        let (value, [a, b, c, d]) = (graph.clamp(value, (low, high), low), self.map());
        let [top, bottom] = [[a, b], [c, d]].map(|weights| graph.weighted(weights, &[value, one]));
        let (t, mut polynomials) = (graph.div(top, bottom), vec![one]);
        for &node in &self.nodes {
            let factor = graph.weighted([1.0, -node], &[t, one]);
            polynomials.push(graph.mul(polynomials[polynomials.len() - 1], factor));
        }
        polynomials
    }
}

#[derive(Clone, Debug)]
pub struct Term {
    /// In each coordinate. They also number the term's node.
    pub degrees: Vec<usize>,
    /// What it adds to each entry of the solution after the parameters.
    pub surplus: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Interpolant {
    pub coordinates: Vec<Coordinate>,
    pub terms: Vec<Term>,
}

impl Interpolant {
    /// One solution for all parameters, so that only the set-point and the trim follow them.
    pub fn constant(entries: &[f64]) -> Self {
        Self {
            coordinates: Vec::new(),
            terms: vec![Term {
                degrees: Vec::new(),
                surplus: entries.to_vec(),
            }],
        }
    }

    pub fn polynomial(&self, degrees: &[usize], params: &[f64]) -> f64 {
        let factor = |(coordinate, &degree): (&Coordinate, &usize)| -> f64 {
            let t = coordinate.of(params[coordinate.param]);
            coordinate.nodes[..degree]
                .iter()
                .map(|node| t - node)
                .product()
        };
        self.coordinates.iter().zip(degrees).map(factor).product()
    }

    /// What the terms leave of these entries.
    pub fn remainder(&self, params: &[f64], entries: &[f64]) -> Vec<f64> {
        let mut left = entries.to_vec();
        for term in &self.terms {
            f64::add_scaled(
                &mut left,
                -self.polynomial(&term.degrees, params),
                &term.surplus,
            );
        }
        left
    }

    /// Each term's polynomial in the parameters.
    pub(super) fn polynomials(&self, graph: &mut Graph) -> Vec<Id> {
        let factors: Vec<Vec<Id>> = self
            .coordinates
            .iter()
            .map(|coordinate| coordinate.polynomials(graph))
            .collect();
        let one = graph.integer(1);
        let polynomial = |term: &Term| {
            let own = factors.iter().zip(&term.degrees);
            own.fold(one, |product, (factors, &degree)| {
                graph.mul(product, factors[degree])
            })
        };
        self.terms.iter().map(polynomial).collect()
    }

    /// From the parameters to the gains. `prepare` keeps the set-point and the trim exact.
    pub fn gains(&self, model: &Model, prepare: &Tape) -> Tape {
        let graph = &mut Graph::default();
        let polynomials = self.polynomials(graph);
        let value = |(at, param): (usize, &sga_syntax::Param)| match param.is_live() {
            true => graph.var(Var::Param(at)),
            false => graph.float(param.default),
        };
        let mut solution: Vec<Id> = model.params.iter().enumerate().map(value).collect();
        for entry in 0..self.terms[0].surplus.len() {
            solution.push(graph.weighted(
                self.terms.iter().map(|term| term.surplus[entry]),
                &polynomials,
            ));
        }
        let gains = prepare.on_params(graph, &solution);
        Tape::new(graph, &gains)
    }
}
