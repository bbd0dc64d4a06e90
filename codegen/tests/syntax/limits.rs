//! Oversized input is refused by name, on a 2 MiB stack. To check the stack as a macro uses it,
//! run these with `CARGO_PROFILE_DEV_OPT_LEVEL=0`.

use sga_codegen::syntax::{find, plain_module};

use crate::{accepted, errors, plant, read, second_rate, with_body};

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    thread.spawn(test).unwrap().join().unwrap();
}

fn refused(text: String, limit: &'static str) {
    on_small_stack(move || {
        let found = errors(&text);
        assert!(
            found.iter().any(|error| error.message.contains(limit)),
            "{limit}: {found:?}"
        );
        plain_module(
            &find(&text, None).unwrap().module,
            Default::default(),
            &|_| None,
        );
    });
}

/// Ways to nest, as what comes before, what repeats on the left, the core, what repeats on the
/// right, and what comes after.
const NESTINGS: [[&str; 5]; 28] = [
    ["", "(", "a", ")", ""],
    ["", "{", "a", "}", ""],
    ["", "[", "a", "]", ""],
    ["", "a.max(", "a", ")", ""],
    ["", "a+a*(", "a", ")", ""],
    ["", "a+a*{", "a", "}", ""],
    ["", "- ", "a", "", ""],
    ["", "&", "a", "", ""],
    ["", "&mut ", "a", "", ""],
    ["", "-#[a]", "a", "", ""],
    ["", "|a,b|", "a", "", ""],
    ["", "a=", "a", "", ""],
    ["", ".. ", "a", "", ""],
    ["", "return ", "a", "", ""],
    ["", "if a{}else ", "{}", "", ""],
    ["", "fn f(){", "", "}", ""],
    ["", "mod m{", "", "}", ""],
    ["", "impl A{fn f(){", "", "}}", ""],
    ["let k:", "A<B,", "C", ">", ";"],
    ["let k:", "&'a ", "C", "", ";"],
    ["let k:", "fn()->", "C", "", ";"],
    ["let k:", "<", "C", ">::A", ";"],
    ["let ", "k@", "k", "", "=a;"],
    ["", "a::<", "a", ">", ""],
    ["", "const A:[a;{", "", "}]=a;", ""],
    ["", "a&&a>a^a&a>>a+a*{", "a", "}", ""],
    ["let k:", "[", "C", "]", ";"],
    ["use ", "a::", "a", "", ";"],
];

fn nested([before, left, core, right, after]: [&str; 5], count: usize) -> String {
    [
        before,
        &left.repeat(count),
        core,
        &right.repeat(count),
        after,
    ]
    .concat()
}

#[test]
fn nesting() {
    for shape in NESTINGS {
        let count = 100_000.min(500_000 / (shape[1].len() + shape[3].len()));
        refused(with_body("", &nested(shape, count)), "levels of nesting");
    }
    let deep = nested(NESTINGS[0], 100_000);
    refused(
        plant(&format!("region = {deep}"), "", "a"),
        "levels of nesting",
    );
}

#[test]
fn nesting_just_within_the_limit_fits_the_stack() {
    for shape in NESTINGS {
        on_small_stack(move || {
            let too_deep = |count: &usize| {
                let errors = read(&with_body("", &nested(shape, *count))).err();
                errors.is_some_and(|errors| errors[0].message.contains("levels of nesting"))
            };
            let deepest = (1..100).rev().find(|count| !too_deep(count));
            assert!(
                deepest.is_some_and(|count| (5..99).contains(&count)),
                "{shape:?}: {deepest:?}"
            );
        });
    }
}

#[test]
fn chains() {
    for link in ["+a", ".sin()", "[0]", "()", ".a", "?", " as f64"] {
        refused(
            with_body("", &format!("a{}", link.repeat(70_000))),
            "2000 operators",
        );
        // The error's span covers the whole chain.
        let chain = format!("a{}", link.repeat(980));
        let body = format!("let k: m<[f64; {chain}]> = async {{ {chain} }}; async {{ {chain} }}");
        refused(with_body("", &body), "cannot be read");
    }
    refused(
        with_body(
            "",
            &nested(["", "(", "a", &format!("{})", "+a".repeat(500)), ""], 20),
        ),
        "2000 operators",
    );
    refused(
        with_body("", &format!("a{}", ".sin()".repeat(900))),
        "nested evaluation",
    );
    on_small_stack(|| {
        let problem = accepted(&with_body("", &format!("a{}", "+a".repeat(1_900))));
        assert_eq!(second_rate(&problem, [1.0; 3]), 1_901.0);
        errors(&with_body(
            "",
            &format!("async {{ a{} }}", "+a".repeat(1_990)),
        ));
    });
}

#[test]
fn sizes() {
    let fields: String = (0..33)
        .map(|i| format!("#[param(default = 1, range = 0..=2)] k{i}: f64,"))
        .collect();
    let declared =
        |i| format!("#[holonomic(equation = dy, initial = [1])] fn f{i}(x: f64) -> f64;");
    for (items, body, limit) in [
        ("", "a;".repeat(60_000), "100000 tokens"),
        ("", "1".repeat(400_000), "200 bytes"),
        ("", "[a; 1_000_000_000_000][0]".into(), "10000 entries"),
        ("", "[[a; 5000]; 5000][0][0]".into(), "10000 entries"),
        ("", "let a = [a];".repeat(5_000), "8 levels of arrays"),
        (
            &format!("struct S {{ {} }}", "k: f64,".repeat(129)),
            "S {}".into(),
            "128 fields",
        ),
        ("", "a.powi(1001)".into(), "limit of 1000"),
        ("", "a.powf(-1e30)".into(), "limit of 1000"),
        ("", "a.powi(-2147483648)".into(), "limit of 1000"),
        (
            &format!("struct Params {{ {fields} }}"),
            "a".into(),
            "32 parameters",
        ),
        (
            &(0..9).map(declared).collect::<String>(),
            "a".into(),
            "8 declared functions",
        ),
    ] {
        refused(with_body(items, &body), limit);
    }
}

#[test]
fn work() {
    let doubling: String = (0..30)
        .map(|i| format!("fn f{i}(x: f64) -> f64 {{ f{0}(x); f{0}(x) }}", i + 1))
        .collect();
    let aliases: String = (0..40)
        .map(|i| format!("type T{i} = (T{0}, T{0});", i + 1))
        .collect();
    let constants: String = (0..2000)
        .map(|i| format!("const K{i}: f64 = K{};", i + 1))
        .collect();
    let forever = |step: &str| {
        format!("let mut k = 0.7; for i in 1..9999 {{ for j in 1..9999 {{ {step} }} }} k")
    };
    for (items, body, limit) in [
        (
            "fn f(x: f64) -> f64 { f(x) + f(x) }",
            "f(a)".into(),
            "32 nested calls",
        ),
        (
            "fn f(x: f64) -> f64 { [[[[[[[f(x)]]]]]]] }",
            "f(a)".into(),
            "nested evaluation",
        ),
        (
            "fn f(x: f64) -> f64 { for i in 0..1 { let k = match i { _ => [x].iter().map(|x| 1.0 + f(x)) }; } }",
            "f(a)".into(),
            "limit of",
        ),
        (
            "type T = [T; 1]; const K: T = 0;",
            "K".into(),
            "nested evaluation",
        ),
        (
            "use self::A as B; use self::B as A;",
            "A".into(),
            "nested evaluation",
        ),
        (&constants, "K0".into(), "nested evaluation"),
        (
            &(doubling + "fn f30(x: f64) -> f64 { x }"),
            "f0(a)".into(),
            "evaluation steps",
        ),
        (
            &(aliases + "type T40 = f64;"),
            "let k: T0 = a; a".into(),
            "evaluation steps",
        ),
        ("", "loop {}".into(), "10000 loop iterations"),
        (
            "",
            "for i in 0..1_000_000_000_000_u64 {} a".into(),
            "10000 loop iterations",
        ),
        (
            "",
            "let mut k = a; for i in 0..3000 { k = k.sin(); } k".into(),
            "2000 operations that each use the last",
        ),
        ("", forever(""), "evaluation steps"),
        ("", forever("let m = [a; 9999];"), "evaluation steps"),
        ("", forever("k = 1.0 / (1.0 + k);"), "evaluation steps"),
        (
            "",
            forever("k = 1.7_f64.powi(400) / 1.3_f64.powi(11);"),
            "evaluation steps",
        ),
        ("", forever("k = 1e300 * 1e-300;"), "evaluation steps"),
        (
            "",
            forever("k = (k + 1.0).asin().max(0.5) - 1.5; k = -0.3;").replace("0.7", "-0.3"),
            "evaluation steps",
        ),
        (
            "",
            forever(
                "k = a.atan2(b).atan2(a).atan2(k).atan2(b); if j % 9 == 0 { k = j as f64 * a }",
            ),
            "50000 operations",
        ),
    ] {
        refused(with_body(items, &body), limit);
    }
}

#[test]
fn large_but_reasonable_input_is_read() {
    let squares = |start| format!("let k = {start}; {} k", "let k = k * k;".repeat(60));
    for body in [
        squares("a"),
        format!("[{}][0]", "if 1 < 2 { a } else { b },".repeat(100)),
        squares("0.999"),
        "(a + b + u + 1.0).powi(500)".into(),
        "let mut k = 0.0; for i in 0..32 { for j in 0..32 { k += 0.125 * (i + j) as f64 * x[i % 2] * x[j % 2]; } } k".into(),
        (0..300).map(|i| format!("- 0.{i:03}456789012345 * a * b.powi({})", i % 7)).collect(),
    ] {
        on_small_stack(move || drop(accepted(&with_body("", &body))));
    }
}
