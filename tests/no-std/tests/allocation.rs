//! Nothing that is generated touches the heap.

use std::hint::black_box;

use sga_no_std::pendulum::{self, Params, Solver, Tables};

#[test]
fn filling_solving_and_controlling_allocate_nothing() {
    let mut state = [1.0, 0.0];
    let counted = allocation_counter::measure(|| {
        let (mut tables, mut solver, params) = (Tables::new(), Solver::new(), Params { load: 0.4 });
        black_box(&mut tables).fill(&params);
        solver.retune(&params).unwrap();
        black_box(pendulum::control(state));
        let mut run = sga_runtime::Simulation::new(state);
        for _ in 0..500 {
            run.step(
                0.01,
                |x, u| pendulum::dynamics(x, u, &params),
                pendulum::cost,
                |x| solver.control(x),
            )
            .unwrap();
        }
        state = run.state;
    });
    assert_eq!(counted.count_total, 0);
    assert!(state[0].abs() < 1e-3, "{state:?}");
    assert_eq!(
        allocation_counter::measure(|| drop(black_box(vec![1]))).count_total,
        1
    );
}
