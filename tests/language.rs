//! The front end reads every spelling in `tests/spellings` as one problem, and survives their
//! mutations.

use std::fs;

use sga_codegen::api::{self, Cache, Method};
use sga_codegen::ir::Var;
use sga_codegen::syntax::diagnostic::Outcome;
use sga_codegen::syntax::{Problem, find, parse, plain_module};

/// Tokens that the spellings lack, for mutations to insert.
const EXTRA_TOKENS: &str = "^ ! ? @ ' .. ..= => | || << % 0 -1 1e999 18446744073709551615 0.0 true \
    \"text\" () [] {} [..] mut ref move loop static dyn as _ Self self super f32 u8 INFINITY wrap \
    basis setpoint input_limits scale control #[cfg(x)] #[holonomic] #[param] clamp atan2 floor \
    fill filter take clone into state_limits tolerance noise process_noise delay operations about \
    live estimated measure next_state sga_runtime::interpolate";

const DECLARED: &str = "#[sga_problem(region = [1; 1], basis = [legendre], wrap = [x[0]], \
    setpoint = [0], input_limits = [..=2], sample_time = 0.1, noise = [0.1], delay = 0.1)] mod m {
    fn measure([x]: [f64; 1]) -> [f64; 1] { [sga_runtime::interpolate(x, &[-1.0, 1.0], &[0.0, 2.0])] }
    #[holonomic(equation = x * d2y + dy == -x.powi(1) * y / 1.0, at = 0.0, initial = [1.0, 0.0])]
    fn j(x: f64) -> f64;
    fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] { [x * j(x) + u] }
    fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 { x * x + u * u } }";

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }
}

/// Each file's name and text.
fn spellings() -> Vec<(String, String)> {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/spellings")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let name = |path: &std::path::Path| path.file_stem().unwrap().to_string_lossy().into_owned();
    paths
        .iter()
        .map(|path| (name(path), fs::read_to_string(path).unwrap()))
        .collect()
}

fn read(text: &str) -> Outcome<Problem> {
    parse(&find(text, None)?)
}

/// The rates and the cost at two states and an input.
fn outputs(problem: &Problem, point: [f64; 3]) -> Vec<f64> {
    let value = |var| match var {
        Var::State(index) => point[index].into(),
        Var::Input(index) => point[2 + index].into(),
        Var::Param(index) => problem.params[index].default.into(),
    };
    let roots = problem.dynamics.iter().chain([&problem.cost]);
    roots
        .map(|&root| problem.graph.evaluate(root, &value).to_f64())
        .collect()
}

#[test]
fn every_spelling_is_the_clean_problem() {
    let files = spellings();
    let clean = read(&files.iter().find(|(name, _)| name == "clean").unwrap().1).unwrap();
    let by_hand = 9.81 * 0.5_f64.sin() - 0.2 - 2.0 + 3.0 * 0.5_f64.cos();
    let at_one_point = outputs(&clean, [0.5, 2.0, 3.0]);
    assert_eq!([at_one_point[0], at_one_point[2]], [2.0, 8.75]);
    assert!((at_one_point[1] - by_hand).abs() < 1e-14);

    let mut random = Random(1);
    for (name, text) in &files {
        let problem = read(text).unwrap_or_else(|errors| panic!("{name}: {errors:#?}"));
        assert_eq!(
            format!("{:?}", problem.options),
            format!("{:?}", clean.options),
            "{name}"
        );
        assert_eq!(problem.dynamics.len(), 2, "{name}");
        for _ in 0..20 {
            let point = [(); 3].map(|()| random.below(4000) as f64 / 1000.0 - 2.0);
            for (found, expected) in outputs(&problem, point).iter().zip(outputs(&clean, point)) {
                assert!(
                    (found - expected).abs() < 1e-14,
                    "{name} at {point:?}: {found}, not {expected}"
                );
            }
        }
    }
}

/// Words, numbers, white space and single marks.
fn pieces(text: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let (mut found, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let joins = |c: char| match first {
            '0'..='9' => is_word(c) || c == '.',
            _ if first.is_whitespace() => c.is_whitespace(),
            _ => is_word(first) && is_word(c),
        };
        let length = rest.find(|c| !joins(c)).unwrap_or(rest.len());
        let (piece, after) = rest.split_at(length.max(first.len_utf8()));
        found.push(piece);
        rest = after;
    }
    found
}

/// Brackets stay as they are, and half of the changes keep a token's kind, so that many mutants
/// get past the parser.
fn mutate<'t>(pieces: &mut [&'t str], pool: &[&'t str], random: &mut Random) {
    let kind = |piece: &str| {
        let first = piece.chars().next()?;
        let movable = !first.is_whitespace() && (piece.len() > 1 || !"()[]{}".contains(first));
        movable.then_some((first.is_alphabetic(), first.is_numeric()))
    };
    let (index, keep_kind) = (random.below(pieces.len()), random.below(2) == 0);
    let old = kind(pieces[index]);
    if old.is_none() && !pieces[index].trim().is_empty() {
        return;
    }
    let source = if random.below(2) == 0 { pool } else { &*pieces };
    let candidates = (0..50).map(|_| source[random.below(source.len())]);
    let mut fitting =
        candidates.filter(|new| kind(new).is_some() && (!keep_kind || kind(new) == old));
    pieces[index] = fitting.next().unwrap_or(" ");
}

/// `SGA_FUZZ_ROUNDS` sets the length of the run.
#[test]
fn mutated_spellings_cause_no_panic() {
    let rounds = std::env::var("SGA_FUZZ_ROUNDS").map_or(3000, |text| text.parse().unwrap());
    let files = spellings();
    let texts = files
        .iter()
        .map(|(_, text)| text.as_str())
        .chain([DECLARED]);
    let seeds: Vec<Vec<&str>> = texts.map(pieces).collect();
    let mut pool = seeds.concat();
    for _ in 0..20 {
        pool.extend(EXTRA_TOKENS.split_whitespace());
    }
    let (mut random, mut accepted, mut refused) = (Random(2), 0, 0);
    for _ in 0..rounds {
        let mut mutant = seeds[random.below(seeds.len())].clone();
        for _ in 0..=random.below(4) {
            mutate(&mut mutant, &pool, &mut random);
        }
        let text = mutant.concat();
        // A thread of its own frees the text that spans keep.
        let outcome = std::thread::scope(|scope| scope.spawn(|| survives(&text)).join());
        match outcome.unwrap_or_else(|_| panic!("on this mutant:\n{text}")) {
            true => accepted += 1,
            false => refused += 1,
        }
    }
    assert!(
        accepted > rounds / 20 && refused > rounds / 20,
        "{accepted} accepted, {refused} refused"
    );
}

/// Whether the text is accepted.
fn survives(text: &str) -> bool {
    if let Ok(source) = find(text, None) {
        plain_module(&source.module, Default::default(), &|_| None);
    }
    read(text)
        .inspect_err(|errors| assert!(!errors.is_empty()))
        .is_ok()
}

#[test]
fn every_spelling_gives_the_clean_controller() {
    let inputs = |text: &str| {
        let problem = read(text).unwrap();
        let file = api::design(&problem, &Cache::default(), &|_| {}).unwrap();
        let design = file.analysis(&problem).unwrap();
        // Further out the law follows the envelope, which parameters widen.
        [[0.3, -0.2], [-0.7, 0.9], [0.9, 0.5]]
            .map(|state| design.control(Method::Sga, &[state.into()])[0][0])
    };
    let files = spellings();
    let clean = inputs(&files.iter().find(|(name, _)| name == "clean").unwrap().1);
    for (name, text) in &files {
        let found = inputs(text);
        assert!(
            found
                .iter()
                .zip(clean)
                .all(|(a, b)| (a / b - 1.0).abs() < 1e-7),
            "{name}: {found:?}, not {clean:?}"
        );
    }
}

macro_rules! cart {
    ($mass:expr, $spring:expr) => {
        #[sga_macros::sga_problem(region = [1.0], degree = 2)]
        mod cart {
            pub fn dynamics([x]: [f64; 1], [u]: [f64; 1]) -> [f64; 1] {
                [u / $mass - $spring.abs() * x]
            }

            pub fn cost([x]: [f64; 1], [u]: [f64; 1]) -> f64 {
                36.0 * x * x + u * u
            }
        }
    };
}

cart!(1.0 + 3.0, -2.0_f64);

#[test]
fn a_macros_arguments_keep_their_grouping() {
    assert_eq!(cart::dynamics([1.0], [1.0]), [-1.75]);
    // For x' = a x + b u, the gain is (a + sqrt(a^2 + q b^2)) / b.
    assert!((cart::control([0.5])[0] + 1.0).abs() < 1e-9);
}
