//! A law as procedures. One whose name ends in `_with` takes the gains as its first argument.

use sga_ir::program::{Place, Role, Shape, Statement, Variable};
use sga_ir::{Float, Graph, Op, Program, Tape, Var};
use sga_model::{Model, Source};

use super::envelope::{Envelope, finite, is_moderate};
use super::feedback::Feedback;
use super::fit::Fit;
use super::gains::Layout;
use super::limits::{constrain_finally, inwards};

pub const GAINS: &str = "gains";
/// From the gains and a state to the inputs, to the cost to go, and to whether the check covered it.
pub const LAW: &str = "law_with";
pub const COST_TO_GO: &str = "cost_to_go_with";
pub const COVERS: &str = "covers_with";
/// From the gains and a state to its deviation. A law without it is given deviations.
pub const DEVIATE: &str = "deviate_with";
/// From the gains and a deviation to the cost to go.
pub const COST_OF_DEVIATION: &str = "cost_of_deviation_with";
/// The part of a step that only a state far from those checked needs.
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
    /// What is added to the feedback, which is then linear.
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
    let (locals, body) = match parts.envelope {
        Some(envelope) if !parts.feedback.is_linear => builder.enveloped(parts.feedback, envelope),
        Some(_) => {
            let (locals, body) = builder.bounded();
            let (more, rest) = builder.plain(parts, "deviation");
            ([locals, more].concat(), [body, rest].concat())
        }
        None => builder.plain(parts, "x"),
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

    pub fn states(&self, name: &str) -> Variable {
        Variable::input(name, self.model.states.len()).labelled(&self.model.states)
    }

    pub fn inputs(&self, name: &str) -> Variable {
        Variable::output(name, self.model.inputs.len()).labelled(&self.model.inputs)
    }

    /// A procedure that takes the gains.
    pub fn define(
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
        let centre =
            Vec::from_iter((0..states.len()).map(|axis| Layout(model).setpoint(graph, axis)));
        let mut roots = model.deviation(graph, &states, &centre);
        for axis in (0..states.len()).filter(|&axis| model.is_free(axis)) {
            roots[axis] = graph.integer(0);
        }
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

    /// SGA's law, and its value function.
    fn feedback(&mut self, feedback: &Feedback, has_extra: bool) {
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
            COST_OF_DEVIATION,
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
        self.feedback(feedback, true);
        let (more, steer) = self.constrained(&[GAINS, "nearer", "extra"], "offset");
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
        ];
        ([locals, more].concat(), [body, steer].concat())
    }

    /// The locals and the statements that call the feedback with these arguments, and give the inputs `u`.
    fn constrained(
        &mut self,
        arguments: &[&str],
        deviation: &str,
    ) -> (Vec<Variable>, Vec<Statement>) {
        let feedback = |result| Statement::call("feedback_with", &[arguments, &[result]].concat());
        if !self.model.has_projection() {
            return (Vec::new(), vec![feedback("u")]);
        }
        let ((n, m), graph) = (self.sizes(), &mut self.model.graph.clone());
        let (x, wanted) = (graph.vars(Var::State, n), graph.vars(Var::Input, m));
        let inputs = constrain_finally(graph, self.model, &x, &wanted);
        self.define(
            "constrain_with",
            "Draws the inputs in until they keep their constraints and rate limits.",
            vec![
                self.states("deviation"),
                Variable::input("wanted", m),
                self.inputs("u"),
            ],
            vec![assign(
                Place::all("u", m),
                Tape::new(graph, &inputs),
                "deviation",
                &Place::all("wanted", m),
            )],
        );
        let constrain = Statement::call("constrain_with", &[GAINS, deviation, "wanted", "u"]);
        (
            vec![Variable::local("wanted", m)],
            vec![feedback("wanted"), constrain],
        )
    }

    /// The locals and the statements that turn `offset` into a `deviation` that cannot overflow. One test
    /// does for all states but absurd ones.
    fn bounded(&mut self) -> (Vec<Variable>, Vec<Statement>) {
        let (n, graph) = (self.model.states.len(), &mut Graph::default());
        let x = graph.vars(Var::State, n);
        let moderate = is_moderate(graph, self.model, &x);
        let bounded = finite(graph, self.model, &x);
        self.define(
            PULL,
            "A deviation that cannot overflow, in which NaN counts as the set-point.",
            vec![self.states("offset"), Variable::output("deviation", n)],
            vec![assign(
                Place::all("deviation", n),
                Tape::new(graph, &bounded),
                "offset",
                &[],
            )],
        );
        let locals = vec![
            Variable::new("moderate", Role::Local, Shape::Condition),
            Variable::local("deviation", n),
        ];
        let body = vec![
            assign(
                scalar("moderate"),
                Tape::new(graph, &[moderate]),
                "offset",
                &[],
            ),
            Statement::branch(
                "moderate",
                vec![Statement::copy(
                    Place::all("deviation", n),
                    Place::all("offset", n),
                )],
                vec![Statement::call(PULL, &[GAINS, "offset", "deviation"])],
            ),
        ];
        (locals, body)
    }

    /// The locals and the body of a law that acts alike everywhere.
    fn plain(&mut self, parts: Parts, deviation: &str) -> (Vec<Variable>, Vec<Statement>) {
        if let Some(fit) = parts.fit {
            return self.fitted(parts.feedback, fit, deviation);
        }
        self.feedback(parts.feedback, false);
        self.constrained(&[GAINS, deviation], deviation)
    }

    /// Adds [`COVERS`], for the states that the check's trajectories visited.
    pub fn covers(&mut self, visited: &Envelope) {
        let (model, graph) = (self.model, &mut self.model.graph.clone());
        let deviation = graph.vars(Var::State, model.states.len());
        let mut inside = visited.contains(graph, model, &deviation);
        for constraint in &model.constraints {
            if matches!(constraint.source, Source::Entry(_))
                && !constraint.uses_inputs
                && !constraint.touches
            {
                let value = Layout(model).adopt(graph, &[constraint.value], &deviation, &[])[0];
                let zero = graph.integer(0);
                let is_kept = graph.binary(Op::AtMost, value, zero);
                inside = graph.binary(Op::And, inside, is_kept);
            }
        }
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
