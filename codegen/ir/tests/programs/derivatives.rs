//! Both ways of differentiating, against finite differences.

use sga_ir::program::{Domain, evaluate};
use sga_ir::sampling::Random;
use sga_ir::{Float, Graph, Id, Point, Step, Tape, Var};

use crate::generate::{self, ENTRY, Kind, LENGTH};

/// A program as expressions, without rounding.
#[derive(Default)]
pub struct Symbolic {
    pub graph: Graph,
}

impl Domain for Symbolic {
    type Number = Id;

    fn apply(&mut self, tape: &Tape, _: Float, step: Step, operands: &[Id]) -> Id {
        match step {
            Step::Load(_) => operands[0],
            _ => tape.build(&mut self.graph, step, operands),
        }
    }
}

#[test]
fn derivatives_and_adjoints_agree_with_finite_differences() {
    let (mut compared, mut nonzero) = (0, 0);
    for seed in 0..300 {
        // An f32 program has every function, and its expressions are not rounded.
        let program = generate::program(
            seed,
            Kind {
                float: Float::F32,
                is_pure: true,
            },
        );
        let mut symbolic = Symbolic::default();
        let states = symbolic.graph.vars(Var::State, 2 * LENGTH);
        let roots = evaluate(&mut symbolic, &program, ENTRY, &states, &mut Vec::new()).unwrap();
        let graph = &mut symbolic.graph;
        let mut random = Random(seed);
        let [x, weights] = [states.len(), roots.len()]
            .map(|count| Vec::from_iter((0..count).map(|_| 0.5 * random.normal())));
        let run = |tape: &Tape, states: &[f64]| {
            tape.run(
                Float::F64,
                Point {
                    states,
                    inputs: &weights,
                    params: &[],
                },
            )
        };
        let total =
            |values: Vec<f64>| -> f64 { values.iter().zip(&weights).map(|(a, b)| a * b).sum() };
        let function = Tape::new(graph, &roots);
        let reverse = run(&Tape::adjoint(graph, &roots, states.len(), 0), &x);
        for (axis, reverse) in reverse.into_iter().enumerate() {
            let [fine, coarse] = [1e-6, 3e-6].map(|step| {
                let [above, below] = [step, -step].map(|step| {
                    let mut moved = x.clone();
                    moved[axis] += step;
                    total(run(&function, &moved))
                });
                (above - below) / (2.0 * step)
            });
            let derivatives = graph.derivatives(&roots, Var::State(axis));
            let forward = total(run(&Tape::new(graph, &derivatives), &x));
            let size = 1.0 + fine.abs() + total(run(&function, &x)).abs();
            // Differences mean nothing at a jump, and a branch that is not taken may spread a NaN.
            let is_smooth = (fine - coarse).abs() < 1e-7 * size;
            for exact in [forward, reverse]
                .into_iter()
                .filter(|exact| is_smooth && exact.is_finite())
            {
                assert!(
                    (exact - fine).abs() < 1e-5 * size,
                    "seed {seed}: {exact}, not {fine}"
                );
                compared += 1;
                nonzero += usize::from(exact != 0.0);
            }
        }
    }
    assert!(compared > 2000 && nonzero > 700, "{compared} {nonzero}");
}
