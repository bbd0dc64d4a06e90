//! A fitted law's procedures: SGA's linear law, plus a network that is zero near the set-point, and then a guard.

use sga_ir::program::{Place, Role, Shape, Statement, Variable};
use sga_ir::{Function, Graph, Tape, Var};

use super::envelope::finite;
use super::feedback::Feedback;
use super::fit::Fit;
use super::program::{Builder, COST_OF_DEVIATION, GAINS, assign};

/// From the gains and a deviation to the inputs before their limits. Only a fitted law has it.
pub const DEMAND: &str = "demand_with";
/// The value network's output is kept within this, so that the cost to go stays finite.
const LARGEST_LOGARITHM: f64 = 20.0;

impl Builder<'_> {
    /// The locals and the statements that lead from the array `deviation` to the inputs `u`.
    pub(super) fn fitted(
        &mut self,
        feedback: &Feedback,
        fit: &Fit,
        deviation: &str,
    ) -> (Vec<Variable>, Vec<Statement>) {
        let (model, map) = (self.model, &fit.feature_map);
        let (n, m) = (model.states.len(), model.inputs.len());
        let graph = &mut model.graph.clone();
        let x = graph.vars(Var::State, n);
        let features = map.features(graph, model, &x);
        let added = fit.policy.expressions(graph, &features, &map.input_scales);
        // The linear law is symmetric as it is.
        let mut own = map.clone();
        own.symmetries.retain(|_| fit.policy.units > 0);
        let wanted = own.demand(graph, model, &x, &added);
        self.define(
            DEMAND,
            "The linear law, plus a fitted network whose units are all zero near the set-point.",
            vec![self.states("deviation"), Variable::output("wanted", m)],
            vec![assign(
                Place::all("wanted", m),
                Tape::new(graph, &wanted),
                "deviation",
                &[],
            )],
        );

        let wanted = graph.vars(Var::Input, m);
        let inputs = fit
            .guard
            .inputs(graph, model, &x, &wanted, &map.input_scales);
        let inputs = Tape::new(graph, &inputs);
        self.define(
            "guard_with",
            "The nearest inputs that keep their own limits, and any limits of the predicted state.",
            vec![
                self.states("deviation"),
                Variable::input("wanted", m),
                self.inputs("u"),
            ],
            vec![assign(
                Place::all("u", m),
                inputs,
                "deviation",
                &Place::all("wanted", m),
            )],
        );
        self.fitted_cost(feedback, fit);
        let body = vec![
            Statement::call(DEMAND, &[GAINS, deviation, "wanted"]),
            Statement::call("guard_with", &[GAINS, deviation, "wanted", "u"]),
        ];
        (vec![Variable::local("wanted", m)], body)
    }

    fn fitted_cost(&mut self, feedback: &Feedback, fit: &Fit) {
        let (model, graph) = (self.model, &mut Graph::default());
        let n = model.states.len();
        let x = graph.vars(Var::State, n);
        let bounded = finite(graph, model, &x);
        let features = fit.feature_map.features(graph, model, &x);
        let logarithm = fit.value.expressions(graph, &features, &[1.0])[0];
        let logarithm = graph.saturate(logarithm, (-LARGEST_LOGARITHM, LARGEST_LOGARITHM));
        let ratio = graph.call(Function::Exp, logarithm);
        let quadratic = graph.var(Var::Input(0));
        let cost = graph.mul(quadratic, ratio);
        let quadratic = Place::all("quadratic", 1);
        self.define(
            COST_OF_DEVIATION,
            "LQR's value function, times a fitted factor that is 1 near the set-point.",
            vec![
                Variable::input("offset", n),
                Variable::local("deviation", n).labelled(&model.states),
                Variable::new("quadratic", Role::Local, Shape::Number),
                Variable::new("cost", Role::Result, Shape::Number),
            ],
            vec![
                assign(
                    Place::all("deviation", n),
                    Tape::new(graph, &bounded),
                    "offset",
                    &[],
                ),
                assign(quadratic.clone(), feedback.value.clone(), "deviation", &[]),
                assign(
                    Place::all("cost", 1),
                    Tape::new(graph, &[cost]),
                    "deviation",
                    &quadratic,
                ),
            ],
        );
    }
}
