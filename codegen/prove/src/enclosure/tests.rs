//! Each enclosure against 31-digit arithmetic, and against the bits that a program gives.

use sga_ir::program::{Place, Statement, Variable};
use sga_ir::sampling::Random;
use sga_ir::{Exponent, Float, Function, Graph, Id, Op, Program, Tape, Var, Wide};

use super::curves::Curve;
use super::*;

pub const W: usize = 12;
const AXES: usize = 3;

pub fn holds(interval: Interval, value: Wide) -> bool {
    Wide::from(interval.low) <= value && value <= interval.high.into()
}

/// From 1 down to `10^-decades`.
fn scale(random: &mut Random, decades: f64) -> f64 {
    10f64.powf(-decades * random.unit())
}

/// In -1..=1, and often at an end.
pub fn weight(random: &mut Random) -> f64 {
    (1.5 * random.normal()).clamp(-1.0, 1.0)
}

fn interval(random: &mut Random) -> Interval {
    let centre = 20.0 * random.normal() * scale(random, 3.0);
    Interval::new(centre, centre + 3.0 * scale(random, 18.0))
}

fn within(random: &mut Random, interval: Interval) -> Wide {
    let share = Wide::from(0.5 + 0.5 * weight(random));
    Wide::from(interval.low) + share * (Wide::from(interval.high) - interval.low.into())
}

fn zonotope(random: &mut Random, count: usize, decades: f64) -> Zonotope<W> {
    let vector = |random: &mut Random, size: f64| {
        std::array::from_fn(|axis| {
            if axis < AXES {
                size * random.normal()
            } else {
                0.0
            }
        })
    };
    let (mut set, size) = (
        Zonotope::point(vector(random, 1.0), AXES),
        scale(random, decades),
    );
    (0..count).for_each(|_| set.push(&vector(random, 0.3 * size)));
    set.margin = vector(random, 0.01 * size).map(f64::abs);
    set
}

/// A point of a set, and the weights of its generators.
pub fn point(random: &mut Random, set: &Zonotope<W>) -> (Vec<Wide>, Vec<f64>) {
    let weights = Vec::from_iter((0..set.count).map(|_| weight(random)));
    let coordinate = |axis: usize| {
        let first =
            Wide::from(set.centre[axis]) + Wide::from(set.margin[axis]) * weight(random).into();
        let terms = weights.iter().enumerate();
        terms.fold(first, |sum, (at, &own)| {
            sum + Wide::from(set.generator(at)[axis]) * own.into()
        })
    };
    ((0..set.axes).map(coordinate).collect(), weights)
}

fn middle(form: &Form<W>, set: &Zonotope<W>, x: &[Wide]) -> Wide {
    let terms = x.iter().enumerate();
    terms.fold(form.centre.into(), |sum, (axis, &x)| {
        sum + (x - set.centre[axis].into()) * form.slopes[axis].into()
    })
}

fn encloses(enclosure: &Enclosure<W>, set: &Zonotope<W>, x: &[Wide], value: Wide) -> bool {
    let error = (value - middle(&enclosure.form, set, x)).abs();
    // The yardstick has 31 digits.
    error <= (enclosure.form.radius + 1e-29 * value.to_f64().abs()).into()
        && holds(enclosure.range, value)
}

#[test]
fn interval_arithmetic_holds_the_exact_result() {
    let random = &mut Random(1);
    for _ in 0..20_000 {
        let [a, b] = [interval(random), interval(random)];
        let [x, y] = [within(random, a), within(random, b)];
        let results = [
            (a + b, x + y),
            (a - b, x - y),
            (a * b, x * y),
            (a.square(), x * x),
            (Interval::around(a.middle(), a.radius()), x),
        ];
        assert!(
            results.iter().all(|&(own, exact)| holds(own, exact)),
            "{a:?} {b:?}"
        );
        assert!(
            holds(a / b, x / y) || (b.low <= 0.0 && 0.0 <= b.high),
            "{a:?} {b:?}"
        );
    }
}

#[test]
fn each_function_is_in_its_strip_and_each_derivative_in_its_bounds() {
    let smooth = Function::NAMED
        .into_iter()
        .filter(|own| !own.is_exact() && *own != Function::Wrap);
    let powers = [
        Exponent::new(1, 3),
        Exponent::new(-7, 5),
        Exponent::new(9, 4),
    ]
    .map(Curve::Power);
    for curve in smooth
        .map(Curve::Named)
        .chain(powers)
        .chain([Curve::Reciprocal, Curve::Sqrt])
    {
        let (graph, random, mut bounded) = (&mut Graph::default(), &mut Random(2), 0);
        let x = graph.var(Var::State(0));
        let mut roots = vec![match curve {
            Curve::Reciprocal => graph.pow(x, (-1).into()),
            Curve::Sqrt => graph.pow(x, Exponent::new(1, 2)),
            Curve::Power(exponent) => graph.pow(x, exponent),
            Curve::Named(function) => graph.call(function, x),
        }];
        for order in 0..2 {
            roots.extend(graph.derivatives(&[roots[order]], Var::State(0)));
        }
        for _ in 0..2000 {
            let range = interval(random);
            let (x, strip) = (
                within(random, range),
                curve.strip(range, random.below(2) == 0),
            );
            let exact = Vec::from_iter(roots.iter().map(|&root| graph.evaluate(root, &|_| x)));
            for (bounds, &exact) in curve.jet(range).into_iter().zip(&exact) {
                assert!(
                    !bounds.is_finite() || holds(bounds, exact),
                    "{curve:?} {range:?}"
                );
            }
            if strip.offset.is_finite() {
                let change = x - strip.about.into();
                let offset =
                    exact[0] - change * (change * strip.curvature.into() + strip.slope.into());
                assert!(holds(strip.offset, offset), "{curve:?} {range:?}");
                bounded += 1;
            }
        }
        assert!(bounded > 500, "{curve:?} is bounded only {bounded} times");
    }
}

/// With every kind of step, and the selections that laws are made of.
fn expression(random: &mut Random, graph: &mut Graph, functions: &[Function]) -> Id {
    let mut pool = graph.vars(Var::State, AXES);
    for _ in 0..2 + random.below(10) {
        let recent = pool[pool.len() - 1 - random.below(2)];
        let [a, b, c] = [
            recent,
            pool[random.below(pool.len())],
            pool[random.below(pool.len())],
        ];
        let [constant, zero, one] = [random.normal(), 0.0, 1.0].map(|own| graph.float(own));
        pool.push(match random.below(16) {
            0 | 1 => graph.add(a, b),
            2 => graph.sub(a, b),
            3 | 4 => graph.mul(a, b),
            5 => graph.div([a, one][random.below(2)], [b, constant][random.below(2)]),
            6 => graph.dot(&[constant, one], &[a, b]),
            7 | 8 => graph.call(functions[random.below(functions.len())], a),
            9 => graph.pow(
                a,
                Exponent::new(random.below(7) as i32 - 2, 1 + random.below(3) as i32),
            ),
            10 => graph.if_at_most([a, b], c, constant),
            11 => graph.if_at_most([a, b], [a, b][random.below(2)], [a, b][random.below(2)]),
            12 => graph.saturate(a, (-random.unit(), random.unit())),
            13 => {
                let ends = [-random.unit(), random.unit()].map(|own| graph.float(own));
                graph.clamp(a, ends.into(), zero)
            }
            14 => {
                let size = graph.call(Function::Abs, a);
                graph.add(a, size)
            }
            _ => {
                let [first, second] =
                    [(zero, a), (b, constant)].map(|(x, y)| graph.binary(Op::AtMost, x, y));
                let (both, size) = (
                    graph.binary(Op::And, first, second),
                    graph.call(Function::Abs, a),
                );
                graph.select(both, size, c)
            }
        });
    }
    pool[pool.len() - 1]
}

/// Gives whether the code was enclosed at all. `exact` is its true value at a point.
fn check(random: &mut Random, code: &Code, exact: &dyn Fn(&[Wide]) -> Wide) -> bool {
    let code = &Code {
        second_order: random.below(AXES + 1),
        ..code.clone()
    };
    let decades = [1.0, 17.0][random.below(2)];
    let (set, mut evaluator) = (zonotope(random, 5, decades), Evaluator::new(code));
    let (joined, cases) = (evaluator.enclose(&set), evaluator.cases(&set, Kinks::Split));
    for _ in 0..12 {
        let x = point(random, &set).0;
        let value = exact(&x);
        assert!(
            joined.iter().all(|own| encloses(&own[0], &set, &x, value)),
            "{code:?} {joined:?} {value:?}"
        );
        let fits = |case: &Case<W>| {
            // The shared errors must have values at which the output and all facts hold at once.
            let room = |form: &Form<W>, sign: f64, less: Wide| Fact {
                constant: ((middle(form, &set, &x) - less) * sign.into() + form.radius.into())
                    .to_f64()
                    + 1e-29 * less.to_f64().abs(),
                coefficients: form.slopes[AXES..].iter().map(|own| sign * own).collect(),
            };
            let facts = case.facts.iter().map(|own| room(own, 1.0, Wide::ZERO));
            let facts = Vec::from_iter(
                facts.chain([1.0, -1.0].map(|sign| room(&case.outputs[0].form, sign, value))),
            );
            holds(case.outputs[0].range, value) && facts.iter().all(|own| own.most(&facts) >= 0.0)
        };
        assert!(
            cases.iter().all(|all| all.iter().any(fits)),
            "{code:?} {cases:?} {value:?}"
        );
    }
    joined.is_some() && cases.is_some()
}

#[test]
fn random_expressions_are_within_their_enclosures() {
    let (random, functions) = (
        &mut Random(3),
        &Function::NAMED[..Function::NAMED.len() - 1],
    );
    let enclosed = (0..6000).filter(|_| {
        let (graph, mut builder) = (&mut Graph::default(), Builder::default());
        let root = expression(random, graph, functions);
        let states = Vec::from_iter((0..AXES).map(|axis| builder.coordinate(axis)));
        let outputs = builder.expressions(graph, &[root], &|var| states[var.index()]);
        check(random, &builder.finish(&outputs), &|x| {
            graph.evaluate(root, &|var| x[var.index()])
        })
    });
    assert!(enclosed.count() > 4000);
}

#[test]
fn the_bits_of_random_programs_are_within_their_enclosures() {
    for float in [Float::F32, Float::F64] {
        let random = &mut Random(4);
        let enclosed = (0..6000).filter(|_| {
            let (graph, mut builder, mut program) = (
                &mut Graph::default(),
                Builder::default(),
                Program::new(float),
            );
            let root = expression(random, graph, &Function::NAMED);
            let body = Statement::assign(Place::all("u", 1), Tape::new(graph, &[root]), &|var| {
                Place::new("x", var.index())
            });
            program.define(
                "law",
                "",
                vec![Variable::input("x", AXES), Variable::output("u", 1)],
                vec![body],
            );
            let states = Vec::from_iter((0..AXES).map(|axis| {
                let state = builder.coordinate(axis);
                builder.rounded(float, state, 0.0)
            }));
            let outputs = builder.procedure(&program, "law", &states).unwrap();
            let run = |x: &[Wide]| {
                program.run(
                    "law",
                    &Vec::from_iter(x.iter().map(|own| own.to_f64())),
                    &mut Vec::new(),
                )[0]
                .into()
            };
            check(random, &builder.finish(&outputs), &run)
        });
        assert!(enclosed.count() > 3500, "{float:?}");
    }
}

/// The most of a linear function over a set.
fn support(set: &Zonotope<W>, direction: &[Wide]) -> Wide {
    let dot = |vector: [f64; W]| {
        direction
            .iter()
            .zip(vector)
            .fold(Wide::ZERO, |sum, (&a, b)| sum + a * b.into())
    };
    let margins = direction.iter().zip(set.margin).map(|(&a, b)| a * b.into());
    let parts = (0..set.count)
        .map(|at| dot(set.generator(at)))
        .chain(margins);
    parts.fold(dot(set.centre), |sum, part| sum + part.abs())
}

#[test]
fn a_map_and_a_reduction_lose_no_point() {
    let random = &mut Random(5);
    for _ in 0..2000 {
        let mut set = zonotope(random, 14, 17.0);
        set.pinned = random.below(4);
        let direction = Vec::from_iter((0..AXES).map(|_| Wide::from(random.normal())));
        let mut reduced = set.clone();
        // The second need not be the first's inverse.
        let bases = [0, 1].map(|_| [0; W].map(|_| zonotope(random, 0, 0.0).centre));
        let identity = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
        reduced.reduce(
            7 + random.below(4),
            [[&bases[0], &bases[1]], [&identity; 2]][random.below(2)],
        );
        assert!(reduced.count <= 10 && support(&reduced, &direction) >= support(&set, &direction));
        assert!((0..set.pinned).all(|at| reduced.generator(at) == set.generator(at)));

        let form = Form {
            slopes: zonotope(random, 0, 0.0).centre,
            ..Form::constant(random.normal(), 0.0)
        };
        let ((x, weights), mut image) = (point(random, &set), set.clone());
        image.assign(1, &[form]);
        let terms = weights.iter().enumerate();
        let same = terms.fold(Wide::from(image.centre[1]), |sum, (at, &own)| {
            sum + Wide::from(image.generator(at)[1]) * own.into()
        });
        assert!((middle(&form, &set, &x) - same).abs() <= image.margin[1].into());
    }
}

#[test]
fn a_bound_under_facts_is_that_of_the_best_vertex() {
    let random = &mut Random(6);
    let (mut feasible, mut empty) = (0, 0);
    for _ in 0..3000 {
        let fact = |random: &mut Random| Fact {
            constant: random.normal(),
            coefficients: vec![random.normal(), random.normal()],
        };
        let (objective, facts) = (
            fact(random),
            Vec::from_iter((0..1 + random.below(4)).map(|_| fact(random))),
        );
        let parts =
            |own: &Fact| [own.coefficients[0], own.coefficients[1], own.constant].map(Wide::from);
        let square = [
            [1.0, 0.0, 1.0],
            [-1.0, 0.0, 1.0],
            [0.0, 1.0, 1.0],
            [0.0, -1.0, 1.0],
        ]
        .map(|own| own.map(Wide::from));
        let lines = Vec::from_iter(facts.iter().map(parts).chain(square));
        let at = |[a, b, c]: [Wide; 3], [x, y]: [Wide; 2]| a * x + b * y + c;
        let pairs = lines
            .iter()
            .flat_map(|first| lines.iter().map(move |second| (*first, *second)));
        let crossings = pairs.map(|([a, b, c], [d, e, f])| {
            [b * f - c * e, c * d - a * f].map(|own| own / (a * e - b * d))
        });
        let vertices = crossings.filter(|&own| {
            lines
                .iter()
                .all(|&line| at(line, own) >= Wide::from(-1e-25))
        });
        let bound = objective.most(&facts);
        match vertices
            .map(|own| at(parts(&objective), own).to_f64())
            .reduce(f64::max)
        {
            Some(best) => {
                assert!(
                    (best..best + 1e-8).contains(&bound),
                    "{bound} is not {best}"
                );
                feasible += 1;
            }
            None => empty += usize::from(bound < -1e3),
        }
    }
    assert!(
        feasible > 1000 && empty > (3000 - feasible) * 9 / 10,
        "{feasible} {empty}"
    );
}
