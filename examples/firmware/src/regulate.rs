//! Closes the loop through noisy sensors, on plants that the regulators know only in part.

use firmware::{loaded_arm, unknown_pendulum};
use sga_runtime::{Progress, Simulation};

use crate::measure::{Plant, print};
use crate::probe;

/// An encoder whose error has a standard deviation of 0.002 rad.
struct Encoder(u32);

impl Encoder {
    fn read(&mut self, [angle, _]: [f32; 2]) -> [f32; 1] {
        self.0 = self.0.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        [angle + 0.002 * 3.464 * (self.0 as f32 / u32::MAX as f32 - 0.5)]
    }
}

/// The pendulum is 30% longer than its model. The filter finds that out while it is caught, and SGA
/// is solved again between the ticks, whenever the estimate has moved.
pub fn learn_length(solver: &mut unknown_pendulum::Solver) {
    use unknown_pendulum::{Params, Regulator, control, cost, dynamics};
    const LENGTH: f32 = 1.3;
    let plant = Plant {
        dynamics: |x, u| dynamics(x, u, &Params { length: LENGTH }),
        cost,
    };
    let (mut run, mut encoder) = (Simulation::new([1.2, 0.5]), Encoder(1));
    let mut regulator = Regulator::new([1.0, 0.0]);
    let (mut solved_for, mut solving, mut solves) = (Params::default().length, false, 0);
    while run.time < 6.0 {
        let input = regulator.step_with(encoder.read(run.state), solver.controller());
        plant.tick(&mut run, input);
        let found = regulator.params();
        if solving {
            solving = solver.step().expect("the retune failed") != Progress::Done;
            solves += u32::from(!solving);
        } else if (found.length / solved_for - 1.0).abs() > 0.01 {
            solver
                .begin(&found)
                .expect("an estimate is within its range");
            (solved_for, solving) = (found.length, true);
        }
    }
    let ratio =
        plant.total_cost([1.2, 1.0], |x| solver.control(x)) / plant.total_cost([1.2, 1.0], control);
    print("unknown_pendulum", "length_found", solved_for);
    print("unknown_pendulum", "solves", solves);
    print("unknown_pendulum", "learnt_cost_over_stale", ratio);
    assert!(run.state[0].abs() < 0.01 && (solved_for / LENGTH - 1.0).abs() < 0.05 && ratio < 1.0);
}

/// The target jumps across its range, the load steps, and some readings are lost or wild.
pub fn follow_target() {
    use loaded_arm::{Params, Regulator, cost, dynamics};
    let (mut run, mut encoder) = (Simulation::new([0.4, 0.0]), Encoder(2));
    let (mut regulator, mut under_way, mut worst) = (Regulator::new([0.0; 2]), [0.0], 0);
    for (target, load) in [(0.0, 0.0), (1.5, 2.0), (-1.5, 0.0), (0.5, -2.0)] {
        let params = Params { target, load };
        let plant = Plant {
            dynamics: |x, u| dynamics(x, u, &params),
            cost,
        };
        for tick in 0..500 {
            let reading = match tick {
                50..55 => [f32::NAN],
                60 => [40.0],
                _ => encoder.read(run.state),
            };
            let mut input = [0.0];
            worst = worst.max(probe::instructions(|| {
                input = regulator.step(reading, &params)
            }));
            // Its tick is two of the simulation's, and its input acts a tick late.
            plant.tick(&mut run, under_way);
            plant.tick(&mut run, under_way);
            under_way = input;
        }
        assert!((run.state[0] - target).abs() < 0.005 && regulator.status().is_ok());
    }
    print("loaded_arm", "tick_instructions", worst);
    print("loaded_arm", "ram_bytes", size_of::<Regulator>());
}
