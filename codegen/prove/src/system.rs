//! A claim's closed loop as code. Its axes are the states that are not free, the uncertain parameters,
//! and during a tick the held inputs.

use std::f64::consts::TAU;

use sga_ir::{Function, Graph, Id, Node, Step, Var};
use sga_model::Timing;

use crate::claim::{Claim, Unsupported};
use crate::enclosure::{Builder, Code, Interval, Products, Register, TINY};
use crate::tuning;

pub struct System<'a> {
    pub claim: &'a Claim,
    /// The claim's state or parameter that each axis stands for.
    pub states: Vec<usize>,
    pub params: Vec<usize>,
    /// How many of the states the plant moves. The rest are last inputs.
    pub moving: usize,
    /// For each state.
    pub limits: Vec<Interval>,
    /// For each state, and then each parameter.
    pub region: Vec<Interval>,
    pub law: Code,
    /// The rates or next states. In continuous time they hold the law, and the inputs and constraints follow.
    pub plant: Code,
    pub input_constraints: Code,
    pub state_constraints: Code,
    /// The law's cost to go, which orders the cells.
    pub rank: Code,
}

/// Builds code on a system's axes.
pub struct Compiler<'a> {
    claim: &'a Claim,
    pub builder: Builder,
    states: Vec<Register>,
    params: Vec<Register>,
}

impl<'a> Compiler<'a> {
    pub fn new(claim: &'a Claim) -> Self {
        let (mut builder, mut axes) = (Builder::default(), 0..);
        let mut axis = |builder: &mut Builder| builder.coordinate(axes.next().unwrap_or_default());
        let states = Vec::from_iter(claim.tolerance.iter().map(|own| match own.is_finite() {
            true => axis(&mut builder),
            false => builder.unknown(),
        }));
        let params = Vec::from_iter(claim.params.iter().map(|&(low, high)| match low < high {
            true => axis(&mut builder),
            // A decimal is not exactly its float.
            false => builder.constant(low, f64::EPSILON * low.abs() + TINY),
        }));
        Self {
            claim,
            builder,
            states,
            params,
        }
    }

    /// The inputs, as the program computes them from the rounded state. Empty if it has no such law.
    pub fn law(&mut self) -> Vec<Register> {
        let Claim {
            program,
            wrap,
            setpoint,
            ..
        } = self.claim;
        let given = Vec::from_iter((0..self.states.len()).map(|at| {
            if at >= self.claim.dynamics.len() {
                // A last input is one of the program's own floats.
                return self.states[at];
            }
            // An angle may be given with up to two whole turns more, which are rounded as they are taken off.
            let turns = 4.0 * program.float.epsilon() * (setpoint[at].abs() + 2.5 * TAU);
            let error = if wrap[at] { turns } else { 0.0 };
            self.builder.rounded(program.float, self.states[at], error)
        }));
        self.builder
            .procedure(program, &self.claim.law, &given)
            .unwrap_or_default()
    }

    pub fn expressions(
        &mut self,
        graph: &Graph,
        roots: &[Id],
        inputs: &[Register],
    ) -> Vec<Register> {
        self.builder.expressions(graph, roots, &|var| match var {
            Var::State(at) => self.states[at],
            Var::Input(at) => inputs[at],
            Var::Param(at) => self.params[at],
        })
    }

    fn rank(&mut self) -> Vec<Register> {
        let (claim, graph) = (self.claim, &mut Graph::default());
        let deviations = deviations(claim, graph);
        let deviations = self.expressions(graph, &deviations, &[]);
        let rank = self
            .builder
            .procedure(&claim.program, &claim.cost_to_go, &deviations);
        rank.unwrap_or_default()
    }
}

/// From the set-point. That of a free state is zero.
pub fn deviations(claim: &Claim, graph: &mut Graph) -> Vec<Id> {
    let deviation = |at: usize| {
        let [state, centre] = [graph.var(Var::State(at)), graph.float(claim.setpoint[at])];
        match claim.tolerance[at].is_finite() {
            true => graph.sub(state, centre),
            false => graph.integer(0),
        }
    };
    (0..claim.setpoint.len()).map(deviation).collect()
}

impl<'a> System<'a> {
    pub fn new(claim: &'a Claim) -> Result<Self, Unsupported> {
        let (all, m) = (0..claim.setpoint.len(), claim.input_limits.len());
        let (states, free): (Vec<_>, Vec<_>) = all.partition(|&at| claim.tolerance[at].is_finite());
        let is_uncertain = |&at: &usize| claim.params[at].0 < claim.params[at].1;
        let params = Vec::from_iter((0..claim.params.len()).filter(is_uncertain));
        let dynamics = Vec::from_iter(
            states
                .iter()
                .filter_map(|&at| claim.dynamics.get(at).copied()),
        );

        let (mut compiler, graph) = (Compiler::new(claim), &claim.graph);
        let law = compiler.law();
        if law.len() != m {
            return Err(Unsupported::new(
                "design",
                "the design has no law for this problem's states and inputs",
                "design it again",
            ));
        }
        let first = states.len() + params.len();
        let held = Vec::from_iter((first..first + m).map(|axis| compiler.builder.coordinate(axis)));
        let shared = Vec::from_iter(
            (first..)
                .zip(&law)
                .map(|(axis, &input)| compiler.builder.shared(axis, input)),
        );
        let plant = match claim.timing {
            Timing::Continuous => [
                compiler.expressions(graph, &dynamics, &shared),
                law.clone(),
                compiler.expressions(graph, &claim.constraints, &law),
            ]
            .concat(),
            _ => compiler.expressions(graph, &dynamics, &held),
        };
        let [input_constraints, state_constraints] = [true, false].map(|uses_inputs| {
            let all = claim.constraints.iter().copied();
            let own = Vec::from_iter(all.filter(|&id| graph.uses(id).inputs == uses_inputs));
            let outputs = compiler.expressions(graph, &own, &held);
            compiler.builder.finish(&outputs)
        });
        let rank = compiler.rank();
        let limits = Vec::from_iter(
            states
                .iter()
                .map(|&at| Interval::from(claim.state_limits[at])),
        );
        let starts = states
            .iter()
            .zip(&limits)
            .map(|(&at, &limits)| Interval::from(claim.region[at]).cut(limits));
        let ranges = params
            .iter()
            .map(|&at| Interval::from(claim.params[at]) + 0.0.into());
        let mut system = Self {
            claim,
            moving: dynamics.len(),
            region: starts.chain(ranges).collect(),
            law: compiler.builder.finish(&law),
            plant: compiler.builder.finish(&plant),
            rank: compiler.builder.finish(&rank),
            input_constraints,
            state_constraints,
            limits,
            states,
            params,
        };
        system.check(&free)?;
        system.plant.second_order = system.second_order();
        Ok(system)
    }

    fn check(&self, free: &[usize]) -> Result<(), Unsupported> {
        let claim = self.claim;
        let codes = [
            &self.law,
            &self.plant,
            &self.input_constraints,
            &self.state_constraints,
        ];
        let is_limited = |&at: &usize| Interval::from(claim.state_limits[at]) != Interval::ALL;
        if !codes.iter().any(|code| code.reads_unknown()) && !free.iter().any(is_limited) {
            return Ok(());
        }
        let nodes = claim
            .graph
            .reachable(&[&claim.dynamics[..], &claim.constraints].concat());
        let is_declared = |&id: &Id| {
            matches!(
                claim.graph.node(id),
                Node::Call(Function::Declared { .. }, _)
            )
        };
        let is_table = |statement: &sga_ir::program::Statement| match statement {
            sga_ir::program::Statement::Assign(own) => own
                .tape
                .steps
                .iter()
                .any(|step| matches!(step, Step::Piecewise(..))),
            _ => false,
        };
        let mut statements = claim
            .program
            .procedures
            .iter()
            .flat_map(|own| own.statements());
        Err(
            match free.is_empty() || nodes.iter().any(is_declared) || statements.any(is_table) {
                true => Unsupported::new(
                    "",
                    "a function that is declared by its differential equation has no error bound",
                    "write it with the built-in functions",
                ),
                false => Unsupported::new(
                    "",
                    "a state that is left free has limits or acts on the loop, and may grow without bound",
                    "give that state a cost",
                ),
            },
        )
    }

    /// The axes of a set between two ticks.
    pub fn axes(&self) -> usize {
        self.region.len()
    }

    /// The axes whose products a continuous loop follows. With fewer, more cells are the cheaper way, and
    /// with more the products do not fit.
    pub fn second_order(&self) -> usize {
        let n = self.states.len();
        let fits = self.axes() + self.inputs() + Products::count(n) <= tuning::WIDTHS.1;
        if self.claim.timing == Timing::Continuous && n > 2 && fits {
            n
        } else {
            0
        }
    }

    pub fn inputs(&self) -> usize {
        self.claim.input_limits.len()
    }

    /// A list of the claim's, for the states that have axes.
    pub fn on_axes<const W: usize>(&self, values: &[f64]) -> [f64; W] {
        std::array::from_fn(|axis| self.states.get(axis).map_or(0.0, |&at| values[at]))
    }
}
