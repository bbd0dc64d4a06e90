//! Whether a box of states holds a singularity, by samples.

use sga_ir::sampling::{Random, place};
use sga_ir::{Float, Id, Point, Tape};

use super::Model;
use super::guards::{self, Danger, Guard};

pub struct Singularities {
    guards: Vec<Guard>,
    /// From a state to each guard's value.
    program: Tape,
    points: Vec<Vec<f64>>,
}

impl Singularities {
    /// Those of some kinds that the states alone decide.
    pub fn new(model: &mut Model, roots: &[Id], counts: fn(Danger) -> bool) -> Self {
        let mut guards = guards::of(&mut model.graph, roots);
        guards.retain(|guard| counts(guard.danger) && !model.graph.uses(guard.zero).inputs);
        let zeros: Vec<Id> = guards.iter().map(|guard| guard.zero).collect();
        let n = model.states.len();
        Self {
            guards,
            program: Tape::new(&model.graph, &zeros),
            points: [Random(2).corners(n, 64), Random(2).spread(n, 192)].concat(),
        }
    }

    pub fn are_outside(&self, bounds: &[(f64, f64)], samples: &[Vec<f64>]) -> bool {
        samples.iter().all(|params| {
            let at = |states: &[f64]| {
                self.program.run(
                    Float::F64,
                    Point {
                        states,
                        inputs: &[],
                        params,
                    },
                )
            };
            let centre = at(&[]);
            self.points.iter().all(|point| {
                let values = at(&place(point, bounds));
                self.guards
                    .iter()
                    .enumerate()
                    .all(|(at, guard)| match guard.danger {
                        Danger::Pole => values[at] / centre[at] > 1e-3,
                        _ => values[at] >= 0.0,
                    })
            })
        })
    }
}
