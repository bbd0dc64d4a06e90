//! The integrator against Runge-Kutta steps in 31 digits.

use sga_ir::sampling::Random;
use sga_ir::{Function, Graph, Tape, Var, Wide};

use super::*;
use crate::enclosure::Builder;
use crate::enclosure::tests::{W, holds, point};

/// A pendulum with a spring that touches on one side, under a torque that stands still on the third axis.
#[test]
fn a_flow_holds_each_path_at_the_ends_of_its_steps_and_between() {
    let (graph, mut builder, random) = (&mut Graph::default(), Builder::default(), &mut Random(7));
    let x = graph.vars(Var::State, 3);
    let parts = [
        graph.call(Function::Sin, x[0]),
        graph.saturate(x[0], (0.0, f64::INFINITY)),
        graph.mul(x[1], x[2]),
        x[2],
    ];
    let roots = [x[1], graph.weighted([9.81, -30.0, 0.4, 2.0], &parts)];
    let axes = [0, 1, 2].map(|axis| builder.coordinate(axis));
    let outputs = builder.expressions(graph, &roots, &|var| axes[var.index()]);
    let (code, tapes) = (
        builder.finish(&outputs),
        roots.map(|root| Tape::new(graph, &[root])),
    );
    let rates = |x: &[Wide]| {
        [
            tapes[0].run_wide(|var| x[var.index()]),
            tapes[1].run_wide(|var| x[var.index()]),
            Wide::ZERO,
        ]
    };
    let moved = |x: &[Wide], rates: [Wide; 3], h: f64| {
        Vec::from_iter(x.iter().zip(rates).map(|(&x, rate)| x + rate * h.into()))
    };
    let runge_kutta = |x: &[Wide], h: f64| {
        let first = rates(x);
        let second = rates(&moved(x, first, 0.5 * h));
        let third = rates(&moved(x, second, 0.5 * h));
        let all = [
            (first, 6.0),
            (second, 3.0),
            (third, 3.0),
            (rates(&moved(x, third, h)), 6.0),
        ];
        all.into_iter().fold(x.to_vec(), |x, (rates, divisor)| {
            moved(&x, rates, h / divisor)
        })
    };

    let metric = Metric::new([1.0; W], 0.2, 1.0);
    for trial in 0..150 {
        let radius = 0.2 * 0.1f64.powi(trial % 3);
        let mut set = Zonotope::of_box(
            &[0.3, 1.0, 1.0].map(|size| Interval::around(size * random.normal(), radius)),
        );
        let ((mut x, weights), mut integrator, mut left) =
            (point(random, &set), Integrator::new(&code, 2, 0), UNITS);
        integrator.restart([0.0, 1.0][trial as usize % 2]);
        while left > 0 {
            let first = set.sides();
            left -= integrator.step(&mut set, left, &metric).unwrap();
            let between =
                [0, 1].map(|axis| integrator.between(axis, first[axis], set.sides()[axis]));
            for _ in 0..16 {
                x = runge_kutta(&x, integrator.seconds / 16.0);
                assert!((0..2).all(|axis| holds(between[axis], x[axis])
                    && holds(integrator.tube.sides()[axis], x[axis])));
            }
            for (axis, &x) in x[..2].iter().enumerate() {
                let terms = weights
                    .iter()
                    .enumerate()
                    .map(|(at, own)| own * set.generator(at)[axis]);
                assert!(holds(
                    Interval::around(set.centre[axis] + terms.sum::<f64>(), set.margin[axis]),
                    x
                ));
            }
        }
        assert!(
            trial % 2 == 1 || set.extents()[1] < 12.0 * radius,
            "{trial}: {set:?}"
        );
    }
}

/// With `x' = v + w` and `v' = -25 x + 2 w`, the `|w| <= 1` that pushes furthest in a direction is the sign
/// of that direction's impulse response.
#[test]
fn a_flow_holds_the_worst_case_of_a_shared_error() {
    let (graph, mut builder) = (&mut Graph::default(), Builder::default());
    let x = graph.vars(Var::State, 3);
    let roots = [[0.0, 1.0, 1.0], [-25.0, 0.0, 2.0]].map(|row| graph.weighted(row, &x));
    let error = builder.constant(0.0, 1.0);
    let axes = [
        builder.coordinate(0),
        builder.coordinate(1),
        builder.shared(2, error),
    ];
    let outputs = builder.expressions(graph, &roots, &|var| axes[var.index()]);
    let (code, metric) = (builder.finish(&outputs), Metric::new([1.0; W], 1.0, 1.0));
    let (mut set, mut integrator, mut left) = (
        Zonotope::of_box(&[Interval::around(0.0, 1e-3); 2]),
        Integrator::new(&code, 2, 1),
        UNITS,
    );
    while left > 0 {
        left -= integrator.step(&mut set, left, &metric).unwrap();
    }
    for angle in (0..40).map(|at| 0.08 * f64::from(at)) {
        let mut direction = [0.0; W];
        (direction[0], direction[1]) = (angle.cos(), 0.2 * angle.sin());
        let response = |at: u32| {
            let (sine, cosine) = (5e-4 * (f64::from(at) + 0.5)).sin_cos();
            (direction[0] * (cosine + 0.4 * sine) + direction[1] * (2.0 * cosine - 5.0 * sine))
                .abs()
        };
        let (worst, spread) = (
            1e-4 * (0..10_000).map(response).sum::<f64>(),
            set.spread(&direction),
        );
        assert!(worst < spread && spread < 1.5 * worst, "{worst} {spread}");
    }
}
