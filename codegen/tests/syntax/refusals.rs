//! Each refusal names its cause, and marks where it is.

use crate::{COST, check_refusals, errors, marked, module, plant, with_body};

#[test]
fn expressions() {
    let table = r#"
        a ^ 2 + u ~ powi ~ ^
        a.sine() ~ did you mean `sin`? ~ sine
        a.pow(2) ~ did you mean `powi`? ~ pow
        a.gamma() ~ #[holonomic] ~ gamma
        sin(a) ~ it is a method ~ sin
        a.sin ~ needs its brackets ~ sin
        a.sin(b) ~ takes 1 argument, but is given 2 ~ a.sin(b)
        let rate = b; rtae ~ did you mean `rate`? ~ rtae
        2 * a ~ does not mix integers with floats ~ 2
        2a ~ needs its `*` ~ 2a
        a.powi(2.0) ~ needs `powf` ~ 2.0
        a.powf(2) ~ expected a float ~ 2
        [1.0, 2][0] ~ expected a float ~ 2
        let k: f64 = 1 / 2; k * a ~ expected a float ~ 1 / 2
        let mut k = 0.0; k = 1; k ~ expected a float ~ k = 1
        x * 2.0 ~ take one entry ~ x
        x[2] ~ the index 2 is out of range for 2 entries ~ x[2]
        x[1..3][0] ~ out of range ~ x[1..3]
        x[x.len() - 3] ~ overflows `usize` ~ x.len() - 3
        (200u8 + 100) as f64 ~ overflows `u8` ~ 200u8 + 100
        (1u8 + 1i32) as f64 ~ mixes `u8` with `i32` ~ 1u8 + 1i32
        (-1i32 as usize) as f64 ~ depends on the target ~ -1i32 as usize
        (1 << 2) as f64 ~ operators on bits ~ <<
        a / (1 / 2) as f64 ~ divides by zero ~ a / (1 / 2) as f64
        0.0 * (-1.0f64).sqrt() ~ not a finite number ~ (-1.0f64).sqrt()
        a * f64::INFINITY ~ not a finite number ~ f64::INFINITY
        a * 1e999999999 ~ outside the range of `f64` ~ 1e999999999
        a * 1e-999999999999999999999 ~ outside the range of `f64` ~ 1e-999999999999999999999
        a * 1e39f32 as f64 ~ outside the range of `f32` ~ 1e39f32
        a % 6.28 ~ wrap ~ a % 6.28
        a.clamp(1.0, -1.0) ~ wrong order ~ a.clamp(1.0, -1.0)
        match a { 0.0 => a } ~ add an arm ~ a
        while a < 1.0 {} a ~ the length of a loop cannot depend on a state ~ a < 1.0
        x[if a > 0.0 { 0 } else { 1 }] ~ sga_runtime::interpolate ~ a > 0.0
        (a > 0.0) as u8 as f64 ~ write `if .. { 1.0 } else { 0.0 }` ~ (a > 0.0) as u8
        x.iter().filter(|v| **v > 0.0).sum() ~ use `map` with `if` ~ |v| **v > 0.0
        match (a, b) { (0.0, c) | (c, _) => c } ~ give each its own arm ~ (a, b)
        if a > 0.0 { break; } a ~ no loop ~ break
        if a > 0.0 { a } else { 1 } ~ expected a float ~ a > 0.0
        let mut f = 1; for i in 1..=13 { f *= i; } f as f64 ~ overflows `i32` ~ f *= i
        (100_000 * 100_000) as u64 as f64 ~ overflows `i32` ~ 100_000 * 100_000
        let i = 0; let k = (i - 1) as f64; k * x[i] ~ overflows `usize` ~ i - 1
        interpolate(a, &[0.0], &[1.0]) ~ write `sga_runtime::interpolate` ~ interpolate
        sga_runtime::interpolate(a, &[], &[1.0]) ~ is empty ~ &[]
        sga_runtime::interpolate(a, &[0.0, 2.0, 1.0], &[a; 3]) ~ 1 follows 2 ~ &[0.0, 2.0, 1.0]
        sga_runtime::interpolate(a, &[0.0, 0.0], &x) ~ must rise ~ &[0.0, 0.0]
        sga_runtime::interpolate(a, &[0.0, b], &x) ~ must be constants ~ &[0.0, b]
        sga_runtime::interpolate(a, &[0.0], &x) ~ 1 point, but 2 values ~ &x
        sga_runtime::interpolate(a, &[0.0; 257], &x) ~ limit of 256 points ~ &[0.0; 257]
        sga_runtime::interpolate(a, &[0.0; 1_000_000], &x) ~ limit of 10000 entries ~ 1_000_000
        a.floor() ~ cannot depend on the state ~ a.floor()
        x[a as usize] ~ use `sga_runtime::interpolate ~ a as usize
        if 0.1 + 0.2 == 0.3 { a } else { b } ~ how floats round ~ 0.1 + 0.2 == 0.3
        (0.3 / 0.1) as usize as f64 ~ how floats round ~ (0.3 / 0.1) as usize
        PI * a ~ use core::f64::consts::PI; ~ PI
        core::f64::consts::PIE ~ did you mean `PI`? ~ core::f64::consts::PIE
        super::GRAVITY * a ~ only the problem's module is read ~ super::GRAVITY
        crate::friction(a) ~ only the problem's module is read ~ crate::friction
        use super::*; a ~ could hide ~ *
        dbg!(a) ~ the macro `dbg!` ~ dbg
        assert!(a < 1.0); a ~ the macro `assert!` ~ assert
        #[cfg(test)] let a = b; a ~ the build's configuration ~ #[cfg(test)]
        unsafe { a } ~ cannot be read ~ unsafe
        "1.0" ~ text cannot be used ~ "1.0"
        let [p, q, r] = x; p + q + r ~ this pattern is for an array of 3 entries ~ [p, q, r]
        let k = 1.0; k += a; k ~ let mut ~ k += a
        let k: f64; k ~ no value yet ~ k
        let k = core::array::from_fn(|i| a); k[0] ~ the length of this array ~ core::array::from_fn(|i| a)
        let mut k = 0.0; x.iter().map(|v| { k += v; k }).rev().sum() ~ use a `for` loop ~ k += v
        x.iter().summ() ~ did you mean `sum`? ~ summ
        (0..2).step_by(0).count() as f64 ~ step_by(0) ~ 0
        for i in 0.. {} a ~ two integer ends ~ 0..
        'outer: for i in 0..2 {} a ~ labels ~ outer
        break; a ~ no loop ~ break
        fn inner() -> f64 { a } inner() ~ variable of the enclosing function ~ a
        a; ~ without a semicolon ~ { a; }
        a + ~ expected an expression ~ }
    "#;
    check_refusals(table, |body| with_body("", body));
}

#[test]
fn items() {
    let table = r#"
        const K: f64 = 1 / 2; ~ does not mix integers with floats ~ 1 / 2
        const K: f64 = L; const L: f64 = K; ~ defined by itself ~ K
        const K: f64 = 1.0; const K: f64 = 2.0; ~ defined twice ~ K
        const K: Metres = 1.0; ~ cannot find the type `Metres` ~ Metres
        const K: f64 = 1.0; const L: f64; ~ incomplete ~ const L: f64;
        static K: f64 = 1.0; ~ make it a `const` ~ K
        use super::K; ~ only the problem's module is read ~ K
        use super::*; ~ only the problem's module is read ~ K
        #[cfg(unix)] const K: f64 = 1.0; ~ the build's configuration ~ #[cfg(unix)]
        #[rewrite] const K: f64 = 1.0; ~ unknown attribute ~ #[rewrite]
        const K: f64 = 1.0; constants!(); ~ a macro defines ~ constants
        const K: f64 = 1.0; trait Sine {} ~ what a method means ~ Sine
        const K: f64 = 1.0; fn control() {} ~ taken by the generated code ~ control
        const K: f64 = 1.0; use core::mem::drop as value; ~ taken by the generated code ~ value
        const K: f64 = 1.0; mod sga_generated {} ~ taken by the generated code ~ sga_generated
        use core::f64::consts::PI; const K: f64 = { let PI = 3.0; PI }; ~ cannot shadow ~ PI
        const K: f64 = f(1.0, 2.0); const fn f(x: f64) -> f64 { x } ~ `f` takes 1 argument ~ f(1.0, 2.0)
        const K: f64 = f(1.0); const fn f<T>(x: T) -> T { x } ~ generic over a type ~ f
        const K: f64 = S { k: 1.0 }.j; struct S { k: f64 } ~ has no field `j` ~ j
        const K: f64 = S {}.k; struct S { k: f64 } ~ the field `k` is missing ~ S
        const K: f64 = S {}.f(); struct S {} impl S { fn f(&mut self) {} } ~ take `&self` ~ self
    "#;
    check_refusals(table, |items| with_body(items, "K * a"));
}

#[test]
fn signatures() {
    let table = "
        dynamic(x: [f64; 2], u: [f64; 1]) -> [f64; 2] { x } ~ rename `dynamic` to `dynamics` ~ plant
        dynamics(x: [f64; 2]) -> [f64; 2] { x } ~ takes 1 argument ~ dynamics
        dynamics(x: [f64; 2], u: f64) -> [f64; 2] { x } ~ inputs must be an array ~ f64
        dynamics(x: &[f64], u: [f64; 1]) -> [f64; 2] { x } ~ of a fixed size ~ &[f64]
        dynamics(x: [f64; 2], u: [f64; 0]) -> [f64; 2] { x } ~ at least one input ~ [f64; 0]
        dynamics(x: [f64; 33], u: [f64; 1]) -> [f64; 33] { x } ~ the limit of 32 ~ [f64; 33]
        dynamics(x: [f64; 2], u: [f64; 17]) -> [f64; 2] { x } ~ the limit of 16 ~ [f64; 17]
        dynamics(x: [f64; 2], u: [f64; 2]) -> [f64; 2] { x } ~ `cost` takes 1 input, but `dynamics` takes 2 ~ [f64; 1]
        dynamics(x: [f64; 2], u: [f64; 1]) -> [f64; 1] { u } ~ takes 2 states, but returns 1 rate ~ [f64; 1]
        dynamics(x: [f64; 2], u: [f64; 1]) -> [f64; 2] { [u[0]] } ~ found an array of 1 entry ~ [u[0]]
        dynamics(x: [f64; 2], u: [f64; 1]) -> f64 { u[0] } ~ the wrong type ~ f64
        dynamics(x: [f64; 2], u: [f64; 1], t: f64) -> [f64; 2] { x } ~ must be `&Params` ~ f64
        dynamics<const N: usize>(x: [f64; N], u: [f64; 1]) -> [f64; N] { x } ~ cannot be generic ~ dynamics
    ";
    check_refusals(table, |function| {
        module("region = [1, 1]", &format!("fn {function} {COST}"))
    });
    let table = "
        fn plant() {} ~ belongs on a module ~ fn
        mod plant; ~ in braces ~ mod
    ";
    check_refusals(table, |item| format!("#[sga_problem(region = [1])] {item}"));
}

#[test]
fn params() {
    let table = "
        struct Params { k: f64 } ~ has no default and range ~ k
        struct Params { #[param(default = 1.0)] k: f64 } ~ `range` is missing ~ k
        struct Params { #[param(defualt = 1, range = 0..=2)] k: f64 } ~ did you mean `default`? ~ defualt
        struct Params { #[param(default = 3, range = 0..=2)] k: f64 } ~ outside its range ~ 3
        struct Params { #[param(default = 1, range = 0..)] k: f64 } ~ two finite ends ~ 0..
        struct Params { #[param(default = 1, range = 2..=0)] k: f64 } ~ lower end first ~ 2..=0
        struct Params { #[param(default = 1, range = 0..=1e39)] k: f32 } ~ finite number in `f32` ~ 0..=1e39
        struct Params { #[param(default = 1, range = 0..=2)] k: u8 } ~ must be `f64` or `f32` ~ k
        struct Params(f64); ~ named fields ~ Params
        struct Other { #[param(default = 1, range = 0..=2)] k: f64 } ~ a field of `Params` ~ #[param(default = 1, range = 0..=2)]
        #[derive(Clone, Default)] struct Params {} ~ could disagree ~ #[derive(Clone, Default)]
        struct Params {} impl Default for Params {} ~ could disagree ~ Default
    ";
    check_refusals(table, |items| with_body(items, "a"));
}

#[test]
fn all_errors_come_together() {
    let body = "let k = a.sine(); let l = k + b.cosine(); for _ in 0..3 { let m = q; } l + 2 * a";
    let text =
        plant("region = [1, -1], degre = 4, float = f16", "", body).replace("u * u", "u ^ 2");
    let mut places: Vec<_> = errors(&text)
        .iter()
        .map(|e| marked(&text, e.location.unwrap()))
        .collect();
    places.sort_unstable();
    assert_eq!(
        places,
        ["-1", "2", "^", "cosine", "degre", "f16", "q", "sine"]
    );
}

#[test]
fn branches_nest_up_to_a_limit() {
    let arms = |count| {
        let arms: String = (0..count)
            .map(|k| format!("..{k}.0 => {k}.0 * b,"))
            .collect();
        with_body("", &format!("match a {{ {arms} _ => b }}"))
    };
    assert_eq!(
        crate::second_rate(&crate::accepted(&arms(32)), [30.5, 2.0, 0.0]),
        62.0
    );
    assert!(
        errors(&arms(33))[0]
            .message
            .contains("limit of 32 nested branches")
    );
    let endless = with_body(
        "fn f(x: f64) -> f64 { if x > 1.0 { f(x / 2.0) } else { f(x + 1.0) } }",
        "f(a)",
    );
    assert!(errors(&endless)[0].message.contains("passes the limit"));
    let unbounded = with_body(
        "",
        "let mut k = a; loop { if k > 1.0 { break; } k += 0.1; } k",
    );
    assert!(errors(&unbounded)[0].message.contains("passes the limit"));
}
