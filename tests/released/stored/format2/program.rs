// Uses the items that crane.rs generates. The file that includes it has the module `crane`.

pub fn run() {
    use crane::{Controller, Params, Regulator, Solver};
    use sga_runtime::{Error, Status};

    let near = |a: f32, b: f32, error: f32| assert!((a - b).abs() <= error, "{a} is not {b}");
    let params = Params { target: 0.8, ..Default::default() };
    let controller = Controller::at(&params).unwrap();
    near(controller.control([0.8, 0.0])[0], -9.81 * 0.8_f32.sin(), 1e-4);
    near(controller.trim()[0], -9.81 * 0.8_f32.sin(), 1e-4);
    assert!(controller.is_inside([0.9, 0.0]) && controller.value([0.9, 0.0]) > 0.0);
    let with = |target, length| Params { target, length, load: 0.0 };
    assert_eq!(Controller::at(&with(2.0, 1.0)), Err(Error::OutOfRange { param: 0 }));
    assert_eq!(Controller::at(&with(0.0, 1.1)), Err(Error::NotLive { param: 2 }));

    let mut solver = Solver::new();
    solver.retune(&with(0.3, 1.2)).unwrap();
    for (length, target, retuned) in [(1.0, 0.8, None), (1.2, 0.3, Some(solver.controller()))] {
        const FRESH: Regulator = Regulator::new([0.2, 0.0]);
        let (mut regulator, mut x, mut acting) = (FRESH, [0.2, 0.0], [0.0]);
        let plant = Params { target, length, load: 1.5 };
        for _ in 0..1000 {
            let u = match retuned {
                None => regulator.step([x[0]], &params),
                Some(controller) => regulator.step_with([x[0]], controller),
            };
            for _ in 0..20 {
                x[1] += 0.001 * crane::dynamics(x, acting, &plant)[1];
                x[0] += 0.001 * x[1];
            }
            acting = u;
        }
        near(regulator.state()[0], x[0], 1e-3);
        near(regulator.params().load, 1.5, 0.01);
        // A given law does not know the load.
        near(x[0], target, if retuned.is_none() { 1e-3 } else { 0.1 });
        assert!(regulator.status().is_ok() && regulator.status() == Status::default());
        regulator.step([f32::NAN], &params);
        let Status { missing, unexplained, clamped, restarted, .. } = regulator.status();
        assert!(missing && !unexplained && !clamped && !restarted);
    }
}
