//! Random programs give the same bits in every evaluator, in a design file, in Rust and in C.

mod compiled;
mod derivatives;
mod generate;

use generate::{ENTRY, Kind, LENGTH};
use sga_ir::lanes::{get_lane, set_lane};
use sga_ir::program::{Domain, Place, Statement, Variable, evaluate};
use sga_ir::sampling::Random;
use sga_ir::{Float, LANES, Machine, Point, Program, Step, Tape, Var};

/// A point holds the gains, `x` and the memory.
const CELLS: usize = 3 * LENGTH;

struct Case {
    program: Program,
    points: Vec<Vec<f64>>,
}

fn cases(count: u64, is_pure: bool) -> Vec<Case> {
    let case = |seed: u64| {
        let float = if seed.is_multiple_of(3) {
            Float::F64
        } else {
            Float::F32
        };
        let random = &mut Random(1000 + seed);
        let mut point =
            || Vec::from_iter((0..CELLS).map(|_| float.round(generate::number(random))));
        Case {
            program: generate::program(seed, Kind { float, is_pure }),
            points: (0..LANES).map(|_| point()).collect(),
        }
    };
    (0..count).map(case).collect()
}

/// The outputs, the result and the next memory.
fn at_point(program: &Program, point: &[f64]) -> Vec<f64> {
    let (inputs, memory) = point.split_at(2 * LENGTH);
    let mut memory = memory[..program.memory_length()].to_vec();
    [program.run(ENTRY, inputs, &mut memory), memory].concat()
}

impl Case {
    fn expected(&self) -> Vec<f64> {
        self.points
            .iter()
            .flat_map(|point| at_point(&self.program, point))
            .collect()
    }
}

/// Any two NaNs count as the same.
#[track_caller]
fn assert_same(cases: &[Case], found: &[f64]) {
    let expected = Vec::from_iter(cases.iter().flat_map(Case::expected));
    assert_eq!(expected.len(), found.len());
    for (at, (a, b)) in expected.iter().zip(found).enumerate() {
        let seed = at * cases.len() / found.len();
        assert!(
            a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan()),
            "seed {seed}: {b:e}, not {a:e}"
        );
    }
    let ordinary = expected.iter().filter(|value| value.is_normal()).count();
    assert!(10 * ordinary > 7 * expected.len() && ordinary < expected.len());
}

#[test]
fn lanes_agree_with_single_points() {
    let cases = cases(200, false);
    let in_lanes = |case: &Case| {
        let mut machine = Machine::of_procedure(&case.program, ENTRY, LENGTH, LENGTH);
        let mut cells = [[0.0; LANES]; CELLS];
        let mut results = vec![[0.0; LANES]; machine.outputs()];
        for (lane, point) in case.points.iter().enumerate() {
            machine.load(lane, point);
        }
        // A run must not depend on what an earlier one left, or on which branches it skipped.
        for points in [&vec![case.points[0].clone(); LANES], &case.points] {
            points
                .iter()
                .enumerate()
                .for_each(|(lane, point)| set_lane(&mut cells, lane, point));
            machine.run(
                &cells[2 * LENGTH..],
                &cells[LENGTH..2 * LENGTH],
                &mut results,
            );
        }
        Vec::from_iter((0..LANES).flat_map(|lane| get_lane(&results, lane)))
    };
    assert_same(&cases, &Vec::from_iter(cases.iter().flat_map(in_lanes)));
}

#[test]
fn a_stored_program_agrees() {
    let cases = cases(100, false);
    let restored = |case: &Case| {
        let program: Program =
            serde_json::from_str(&serde_json::to_string(&case.program).unwrap()).unwrap();
        program.validate().unwrap();
        assert_eq!(program.operations(ENTRY), case.program.operations(ENTRY));
        Vec::from_iter(
            case.points
                .iter()
                .flat_map(|point| at_point(&program, point)),
        )
    };
    assert_same(&cases, &Vec::from_iter(cases.iter().flat_map(restored)));
}

#[test]
fn printed_rust_agrees() {
    let cases = cases(45, false);
    assert_same(&cases, &compiled::in_rust(&cases));
}

#[test]
fn printed_c_agrees() {
    let cases = cases(45, false);
    assert_same(&cases, &compiled::in_c(&cases));
}

#[test]
fn bound_gains_agree() {
    let mut cases = cases(100, false);
    let mut found = Vec::new();
    for case in &mut cases {
        // A zero would drop a factor that may be NaN.
        let gains = [1.0, 0.375, -2.5, 1.0];
        let mut bound = case.program.clone();
        bound.bind("gains", &gains, &|name| name.replace("_with", ""));
        bound.validate().unwrap();
        assert!(bound.operations("entry") <= bound.operations(ENTRY));
        for point in &mut case.points {
            point[..LENGTH].copy_from_slice(&gains);
            let mut memory = point[2 * LENGTH..].to_vec();
            found.extend(bound.run("entry", &point[LENGTH..2 * LENGTH], &mut memory));
            found.extend(memory);
        }
    }
    assert_agree_but_for_zeros(&cases, &found);
}

/// Dropping a zero may change the sign of another, or a NaN that it multiplies, and all that follows.
#[track_caller]
fn assert_agree_but_for_zeros(cases: &[Case], found: &[f64]) {
    let expected = Vec::from_iter(cases.iter().flat_map(Case::expected));
    assert_eq!(expected.len(), found.len());
    let differs = |(a, b): &(&f64, &f64)| a.is_finite() && (*a - *b).abs() > 1e-9 * (1.0 + a.abs());
    let different = expected.iter().zip(found).filter(differs).count();
    assert!(
        200 * different < found.len(),
        "{different} of {}",
        found.len()
    );
}

#[test]
fn traced_expressions_agree() {
    let mut cases = cases(300, true);
    cases.retain(|case| case.program.float == Float::F64);
    let traced = |case: &Case| {
        let mut symbolic = derivatives::Symbolic::default();
        let states = symbolic.graph.vars(Var::State, 2 * LENGTH);
        let roots = evaluate(
            &mut symbolic,
            &case.program,
            ENTRY,
            &states,
            &mut Vec::new(),
        )
        .unwrap();
        let tape = Tape::new(&symbolic.graph, &roots);
        let run = |states: &Vec<f64>| {
            tape.run(
                Float::F64,
                Point {
                    states,
                    ..Point::default()
                },
            )
        };
        Vec::from_iter(case.points.iter().flat_map(run))
    };
    assert_agree_but_for_zeros(&cases, &Vec::from_iter(cases.iter().flat_map(traced)));
}

/// Counts the operations on one path, which a seed chooses.
struct Path {
    choices: std::cell::RefCell<Random>,
    operations: usize,
}

impl Domain for Path {
    type Number = ();

    fn apply(&mut self, _: &Tape, _: Float, step: Step, _: &[()]) {
        self.operations += usize::from(step.is_operation());
    }

    fn decide(&self, (): ()) -> Option<bool> {
        Some(self.choices.borrow_mut().below(2) == 0)
    }
}

#[test]
fn the_count_is_that_of_the_longest_path() {
    let mut reached = 0;
    for Case { program, .. } in cases(40, false) {
        let path = |seed: u64| {
            let mut path = Path {
                choices: Random(seed).into(),
                operations: 0,
            };
            evaluate(
                &mut path,
                &program,
                ENTRY,
                &[(); 2 * LENGTH],
                &mut vec![(); LENGTH],
            )
            .unwrap();
            path.operations
        };
        let longest = (0..64).map(path).max().unwrap();
        assert!(longest <= program.operations(ENTRY));
        reached += usize::from(longest == program.operations(ENTRY));
    }
    // A few paths miss the longest where there are many branches.
    assert!(reached >= 25, "{reached}");
}

#[test]
fn a_malformed_program_is_refused() {
    let copy = |from: Place| Statement::copy(Place::all("y", 1), vec![from]);
    let faults = [
        ("f", vec![], "cannot read `y`"),
        ("f", vec![copy(Place::new("x", 1))], "cannot read `x`"),
        (
            "f",
            vec![Statement::set(Place::all("x", 1), &[1.0])],
            "cannot write `x`",
        ),
        (
            "f",
            vec![Statement::call("f", &["x", "y"])],
            "`f` is not defined",
        ),
        ("f() {} fn g", vec![copy(Place::new("x", 0))], "is no name"),
    ];
    for (name, body, cause) in faults {
        let mut program = Program::new(Float::F32);
        program.define(
            name,
            "",
            vec![Variable::input("x", 1), Variable::output("y", 1)],
            body,
        );
        assert!(program.validate().unwrap_err().0.contains(cause), "{cause}");
    }
    for line in [
        "y[0] = x[0] +",
        "y[0] = exit(1)",
        "y[0] = 1; z",
        &format!("y[0] = {}", "(".repeat(9999)),
    ] {
        assert!(
            serde_json::from_value::<Tape>([line].into()).is_err(),
            "{line}"
        );
    }
}
