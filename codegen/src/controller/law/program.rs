//! A law as procedures. One whose name ends in `_with` takes the gains as its first argument.

use sga_ir::program::{Place, Role, Shape, Statement, Variable};
use sga_ir::{Float, Function, Graph, Id, Op, Program, Tape, Var};
use sga_model::Model;

use super::envelope::{Envelope, finite};
use super::feedback::Feedback;
use super::fitted::Fit;
use super::gains::Layout;
use super::limits::{inwards, limit};

pub const GAINS: &str = "gains";
/// From the gains and a state to the inputs, to the cost to go, and to whether the check covered it.
pub const LAW: &str = "law_with";
pub const COST_TO_GO: &str = "cost_to_go_with";
pub const COVERS: &str = "covers_with";
/// From the gains and a state to its deviation. A law without it is given deviations.
pub const DEVIATE: &str = "deviate_with";
/// From the gains and a deviation: the cost to go, and a fitted law's inputs before their limits.
pub const COST_OF_DEVIATION: &str = "cost_of_deviation_with";
pub const DEMAND: &str = "demand_with";
/// From a deviation to a finite one, and to the network's share of the input.
pub const GATE: &str = "gate";
/// The outer law's part of a step.
pub const PULL: &str = "pull_with";

/// The name of a procedure's copy that holds the gains of the default parameters.
pub fn with_defaults(name: &str) -> &str {
    name.trim_end_matches("_with")
}

/// What a law is made of.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub feedback: &'a Feedback,
    /// Where the polynomial is trusted. Without it, the law is given deviations, and not states.
    pub envelope: Option<&'a Envelope>,
    /// It takes over from the polynomial in place of the outer law.
    pub fit: Option<&'a Fit>,
    pub float: Float,
}

/// Adds procedures to a program. Expressions read the gains as their parameters.
pub(super) struct Builder<'a> {
    pub model: &'a Model,
    pub program: Program,
    pub gains: usize,
}

pub fn build(model: &Model, parts: Parts) -> Program {
    let mut builder = Builder {
        model,
        program: Program::new(parts.float),
        gains: parts.feedback.prepare.outputs.len(),
    };
    let deviation = if parts.envelope.is_some() {
        builder.deviate();
        "offset"
    } else {
        "x"
    };
    let (locals, body) = match (parts.fit, parts.envelope) {
        (Some(fit), _) => builder.fitted(parts.feedback, fit, deviation),
        (None, Some(envelope)) => builder.enveloped(parts.feedback, envelope),
        (None, None) => {
            builder.feedback(parts.feedback, false, COST_OF_DEVIATION);
            (
                Vec::new(),
                vec![Statement::call("feedback_with", &[GAINS, "x", "u"])],
            )
        }
    };
    let doc = "The inputs for a state.";
    builder.of_state(LAW, doc, [vec![builder.inputs("u")], locals].concat(), body);
    builder.of_state(
        COST_TO_GO,
        "The estimated cost to go from a state.",
        vec![Variable::new("cost", Role::Result, Shape::Number)],
        vec![Statement::call_into(
            Some("cost"),
            COST_OF_DEVIATION,
            &[GAINS, deviation],
        )],
    );
    builder.program
}

/// Assigns expressions of the gains, the array `states`, and some further `inputs`.
pub(super) fn assign(targets: Vec<Place>, tape: Tape, states: &str, inputs: &[Place]) -> Statement {
    Statement::assign(targets, tape, &|var| match var {
        Var::State(at) => Place::new(states, at),
        Var::Input(at) => inputs[at].clone(),
        Var::Param(at) => Place::new(GAINS, at),
    })
}

fn scalar(name: &str) -> Vec<Place> {
    Place::all(name, 1)
}

impl Builder<'_> {
    fn sizes(&self) -> (usize, usize) {
        (self.model.states.len(), self.model.inputs.len())
    }

    fn states(&self, name: &str) -> Variable {
        Variable::input(name, self.model.states.len()).labelled(&self.model.states)
    }

    fn inputs(&self, name: &str) -> Variable {
        Variable::output(name, self.model.inputs.len()).labelled(&self.model.inputs)
    }

    /// A procedure that takes the gains.
    fn define(
        &mut self,
        name: &str,
        doc: &str,
        mut variables: Vec<Variable>,
        body: Vec<Statement>,
    ) {
        variables.insert(0, Variable::input(GAINS, self.gains));
        self.program.define(name, doc, variables, body);
    }

    /// A procedure of the gains and a state `x`, whose body may read that state's deviation `offset`.
    fn of_state(
        &mut self,
        name: &str,
        doc: &str,
        mut variables: Vec<Variable>,
        mut body: Vec<Statement>,
    ) {
        variables.insert(0, self.states("x"));
        if self.program.procedure(DEVIATE).is_some() {
            variables.push(Variable::local("offset", self.model.states.len()));
            body.insert(0, Statement::call(DEVIATE, &[GAINS, "x", "offset"]));
        }
        self.define(name, doc, variables, body);
    }

    fn deviate(&mut self) {
        let (model, graph) = (self.model, &mut Graph::default());
        let states = graph.vars(Var::State, model.states.len());
        let deviation = |(axis, x): (usize, Id)| {
            let centre = Layout(model).setpoint(graph, axis);
            let deviation = graph.sub(x, centre);
            match model.options.wrap[axis] {
                _ if model.is_free(axis) => graph.integer(0),
                true => graph.call(Function::Wrap, deviation),
                false => deviation,
            }
        };
        let roots = Vec::from_iter(states.into_iter().enumerate().map(deviation));
        self.define(
            DEVIATE,
            "The deviation from the set-point.",
            vec![self.states("x"), Variable::output("deviation", roots.len())],
            vec![assign(
                Place::all("deviation", roots.len()),
                Tape::new(graph, &roots),
                "x",
                &[],
            )],
        );
    }

    /// SGA's law, and its value function under the name `cost`.
    fn feedback(&mut self, feedback: &Feedback, has_extra: bool, cost: &str) {
        let m = self.model.inputs.len();
        let mut variables = vec![self.states("deviation"), self.inputs("u")];
        let tape = if has_extra {
            variables.insert(1, Variable::input("extra", m));
            feedback.inputs.clone()
        } else {
            let known = |var| matches!(var, Var::Input(_)).then_some(0.0);
            feedback.inputs.folded(Float::F64, &known)
        };
        self.define(
            "feedback_with",
            "The input gain times the value function's gradient, by Horner's rule, and then the limits.",
            variables,
            vec![assign(Place::all("u", m), tape, "deviation", &Place::all("extra", m))],
        );
        self.define(
            cost,
            "SGA's value function.",
            vec![
                self.states("deviation"),
                Variable::new("cost", Role::Result, Shape::Number),
            ],
            vec![assign(
                scalar("cost"),
                feedback.value.clone(),
                "deviation",
                &[],
            )],
        );
    }

    /// The locals and the body of a law that is a polynomial throughout its envelope.
    fn enveloped(
        &mut self,
        feedback: &Feedback,
        envelope: &Envelope,
    ) -> (Vec<Variable>, Vec<Statement>) {
        let ((n, m), graph) = (self.sizes(), &mut Graph::default());
        let x = graph.vars(Var::State, n);
        let inside = envelope.contains(graph, self.model, &x);
        self.program.define(
            "is_trusted",
            "Whether a deviation is within the envelope, where the polynomial law acts as it is.",
            vec![
                self.states("deviation"),
                Variable::new("inside", Role::Result, Shape::Condition),
            ],
            vec![assign(
                scalar("inside"),
                Tape::new(graph, &[inside]),
                "deviation",
                &[],
            )],
        );
        let pulled = envelope.pull(graph, self.model, &x);
        let targets = [Place::all("nearer", n), Place::all("extra", m)].concat();
        self.define(
            PULL,
            "A deviation at which the polynomial law acts, and the linear law for the rest of the way.",
            vec![self.states("deviation"), Variable::output("nearer", n), Variable::output("extra", m)],
            vec![assign(targets, Tape::new(graph, &pulled), "deviation", &[])],
        );
        self.feedback(feedback, true, COST_OF_DEVIATION);
        let locals = vec![
            Variable::new("inside", Role::Local, Shape::Condition),
            Variable::local("nearer", n),
            Variable::local("extra", m),
        ];
        let body = vec![
            Statement::call_into(Some("inside"), "is_trusted", &["offset"]),
            Statement::branch(
                "inside",
                vec![
                    Statement::copy(Place::all("nearer", n), Place::all("offset", n)),
                    Statement::set(Place::all("extra", m), &vec![0.0; m]),
                ],
                vec![Statement::call(PULL, &[GAINS, "offset", "nearer", "extra"])],
            ),
            Statement::call("feedback_with", &[GAINS, "nearer", "extra", "u"]),
        ];
        (locals, body)
    }

    /// The locals and the body of a law with a network.
    fn fitted(
        &mut self,
        feedback: &Feedback,
        fit: &Fit,
        deviation: &str,
    ) -> (Vec<Variable>, Vec<Statement>) {
        let (model, (n, m)) = (self.model, self.sizes());
        self.feedback(feedback, false, "near_cost_with");
        self.program.networks = fit.networks();

        let graph = &mut Graph::default();
        let x = graph.vars(Var::State, n);
        let mut gated = finite(graph, model, &x);
        gated.push(fit.feature_map.share(graph, &gated));
        self.program.define(
            GATE,
            "A deviation that cannot overflow, and the network's share of the input there.",
            vec![
                self.states("offset"),
                Variable::output("deviation", n),
                Variable::new("share", Role::Result, Shape::Number),
            ],
            vec![assign(
                [Place::all("deviation", n), scalar("share")].concat(),
                Tape::new(graph, &gated),
                "offset",
                &[],
            )],
        );
        let features = fit.feature_map.features(graph, model, &x);
        self.define(
            "features_with",
            "The networks' inputs, each of about unit size.",
            vec![
                self.states("deviation"),
                Variable::output("units", features.len()),
            ],
            vec![assign(
                Place::all("units", features.len()),
                Tape::new(graph, &features),
                "deviation",
                &[],
            )],
        );
        self.demand(fit, features.len());
        self.fitted_cost(fit, features.len());

        let wanted = graph.vars(Var::Input, m).into_iter().enumerate();
        let limited = Vec::from_iter(wanted.map(|(input, wanted)| {
            let trim = graph.var(Var::Param(Layout(model).trim(input)));
            limit(graph, model, input, wanted, trim)
        }));
        let body = vec![
            Statement::call(DEMAND, &[GAINS, deviation, "wanted"]),
            assign(
                Place::all("u", m),
                Tape::new(graph, &limited),
                "",
                &Place::all("wanted", m),
            ),
        ];
        (vec![Variable::local("wanted", m)], body)
    }

    /// What both procedures of a fitted law start with. `nearby` holds SGA's part, unless the gate is
    /// wide open.
    fn gated(
        &self,
        features: usize,
        near: Variable,
        compute: Statement,
    ) -> (Vec<Variable>, Vec<Statement>) {
        let none = Statement::set(
            Place::all("nearby", near.length()),
            &vec![0.0; near.length()],
        );
        let variables = vec![
            Variable::input("offset", self.model.states.len()),
            Variable::local("deviation", self.model.states.len()).labelled(&self.model.states),
            Variable::new("share", Role::Local, Shape::Number),
            Variable::new("is_open", Role::Local, Shape::Condition),
            Variable::local("units", features),
            near,
        ];
        let body = vec![
            Statement::call_into(Some("share"), GATE, &["offset", "deviation"]),
            compare_share("is_open", |share, graph| [graph.integer(1), share]),
            Statement::branch("is_open", vec![none], vec![compute]),
        ];
        (variables, body)
    }

    fn demand(&mut self, fit: &Fit, features: usize) {
        let ((n, m), graph) = (self.sizes(), &mut Graph::default());
        let x = graph.vars(Var::State, n);
        let parts = graph.vars(Var::Input, 2 * m + 1);
        let blend = (fit.feature_map).blend(
            graph,
            self.model,
            &x,
            &parts[..m],
            &parts[m..2 * m],
            parts[2 * m],
        );
        let parts = [
            Place::all("fitted", m),
            Place::all("nearby", m),
            scalar("share"),
        ]
        .concat();
        let near = Statement::call("feedback_with", &[GAINS, "deviation", "nearby"]);
        let (mut variables, mut body) = self.gated(features, Variable::local("nearby", m), near);
        variables.extend([
            Variable::output("wanted", m),
            Variable::new("is_shut", Role::Local, Shape::Condition),
            Variable::local("fitted", m),
        ]);
        body.extend([
            compare_share("is_shut", |share, graph| [share, graph.integer(0)]),
            Statement::branch(
                "is_shut",
                vec![Statement::copy(
                    Place::all("wanted", m),
                    Place::all("nearby", m),
                )],
                vec![
                    Statement::call("features_with", &[GAINS, "deviation", "units"]),
                    Statement::call(Fit::POLICY, &["units", "fitted"]),
                    assign(
                        Place::all("wanted", m),
                        Tape::new(graph, &blend),
                        "deviation",
                        &parts,
                    ),
                ],
            ),
        ]);
        let doc =
            "SGA's law near the set-point, the fitted network further out, and a blend in between.";
        self.define(DEMAND, doc, variables, body);
    }

    fn fitted_cost(&mut self, fit: &Fit, features: usize) {
        let graph = &mut Graph::default();
        let x = graph.vars(Var::State, self.model.states.len());
        let [logarithm, near, share] = [0, 1, 2].map(|at| graph.var(Var::Input(at)));
        let level = fit.feature_map.level(graph, &x);
        let ratio = graph.call(Function::Exp, logarithm);
        let far = graph.mul(level, ratio);
        let one = graph.integer(1);
        let rest = graph.sub(one, share);
        let cost = graph.dot(&[share, rest], &[far, near]);

        let near = Statement::call_into(Some("nearby"), "near_cost_with", &[GAINS, "deviation"]);
        let (mut variables, mut body) = self.gated(
            features,
            Variable::new("nearby", Role::Local, Shape::Number),
            near,
        );
        variables.extend([
            Variable::local("log_ratio", 1),
            Variable::new("cost", Role::Result, Shape::Number),
        ]);
        let parts = ["log_ratio", "nearby", "share"].map(|name| Place::new(name, 0));
        body.extend([
            Statement::call("features_with", &[GAINS, "deviation", "units"]),
            Statement::call(Fit::VALUE, &["units", "log_ratio"]),
            assign(
                scalar("cost"),
                Tape::new(graph, &[cost]),
                "deviation",
                &parts,
            ),
        ]);
        let doc = "SGA's value function near the set-point, and a fitted one further out.";
        self.define(COST_OF_DEVIATION, doc, variables, body);
    }

    /// Adds [`COVERS`], for the states that the check's trajectories visited.
    pub fn covers(&mut self, visited: &Envelope) {
        let (model, graph) = (self.model, &mut Graph::default());
        let deviation = graph.vars(Var::State, model.states.len());
        let mut inside = visited.contains(graph, model, &deviation);
        for (axis, &limits) in model.options.state_limits.iter().flatten().enumerate() {
            if limits.0.is_infinite() && limits.1.is_infinite() {
                continue;
            }
            let state = if model.options.wrap[axis] && !model.is_free(axis) {
                let centre = Layout(model).setpoint(graph, axis);
                graph.add(centre, deviation[axis])
            } else {
                graph.var(Var::Input(axis))
            };
            let [low, high] =
                <[f64; 2]>::from(inwards(model.options.float, limits)).map(|end| graph.float(end));
            let is_kept = graph.between(state, low, high);
            inside = graph.binary(Op::And, inside, is_kept);
        }
        let offsets = |var| match var {
            Var::State(at) => Place::new("offset", at),
            Var::Input(at) => Place::new("x", at),
            Var::Param(at) => Place::new(GAINS, at),
        };
        self.of_state(
            COVERS,
            "Whether a state is within its limits, and among those that the design's trajectories visited.",
            vec![Variable::new("inside", Role::Result, Shape::Condition)],
            vec![Statement::assign(scalar("inside"), Tape::new(graph, &[inside]), &offsets)],
        );
    }
}

/// Sets a condition to whether the first of two sides is at most the second.
fn compare_share(condition: &str, sides: fn(Id, &mut Graph) -> [Id; 2]) -> Statement {
    let graph = &mut Graph::default();
    let [a, b] = sides(graph.var(Var::Input(0)), graph);
    let holds = graph.binary(Op::AtMost, a, b);
    assign(
        scalar(condition),
        Tape::new(graph, &[holds]),
        "",
        &scalar("share"),
    )
}
