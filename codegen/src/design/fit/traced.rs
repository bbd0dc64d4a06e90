//! A fitted law's program as expressions, cut at its network so that each side can be differentiated.

use sga_ir::program::Symbolic;
use sga_ir::{Float, Point, Tape, Var};
use sga_model::Model;

use crate::controller::law::{DEMAND, GATE, Law};
use crate::verify::simulate::Start;

/// All read the gains and a deviation. None depends on the network's weights.
pub struct Traced {
    /// To the network's inputs.
    pub features: Tape,
    pub features_adjoint: Tape,
    /// With the network's outputs, to the inputs before their limits.
    pub demand: Tape,
    pub demand_adjoint: Tape,
    /// To the network's share of the input.
    share: Tape,
}

impl Traced {
    pub fn new(model: &Model, law: &Law) -> Self {
        let (n, m) = (model.states.len(), model.inputs.len());
        let mut symbolic = Symbolic::default();
        let gains = symbolic.graph.vars(Var::Param, law.gain_count());
        let x = symbolic.graph.vars(Var::State, n);
        let demand = law
            .program
            .trace(&mut symbolic, DEMAND, &[&gains[..], &x].concat());
        let share = law.program.trace(&mut symbolic, GATE, &x)[n];
        let graph = &mut symbolic.graph;
        Self {
            features: Tape::new(graph, &symbolic.features),
            features_adjoint: Tape::adjoint(graph, &symbolic.features, n, 0),
            demand: Tape::new(graph, &demand),
            demand_adjoint: Tape::adjoint(graph, &demand, n, m),
            share: Tape::new(graph, &[share]),
        }
    }

    /// The network's inputs at a state, with a start's gains.
    pub fn features_at(&self, start: &Start, states: &[f64]) -> Vec<f64> {
        let point = Point {
            states,
            inputs: &[],
            params: &start.controller.gains,
        };
        self.features.run(Float::F64, point)
    }

    /// Whether the network has any part in the input at a state.
    pub fn is_open(&self, states: &[f64]) -> bool {
        let point = Point {
            states,
            ..Point::default()
        };
        self.share.run(Float::F64, point)[0] != 0.0
    }
}
