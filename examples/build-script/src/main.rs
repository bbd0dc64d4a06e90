//! Closes the loop with the controller that `build.rs` generated.

use sga_runtime::{Error, Simulation};

include!(concat!(env!("OUT_DIR"), "/spring.rs"));

fn main() -> Result<(), Error> {
    let mut run = Simulation::new([1.2, 0.5]);
    while run.time < 20.0 {
        run.step(0.01, spring::dynamics, spring::cost, spring::control)?;
    }
    println!("ends at {:.1e} and costs {:.3}", run.state[0], run.cost);
    assert!(run.state.iter().all(|x| x.abs() < 1e-3));
    Ok(())
}

#[test]
fn the_spring_comes_to_rest() -> Result<(), Error> {
    main()
}
