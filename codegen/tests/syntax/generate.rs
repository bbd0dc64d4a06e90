//! Random problem modules across the accepted language. `$e` and `$k` stand for a float and an
//! integer that a macro passes in.

pub struct Generator {
    seed: u64,
    /// The floats in scope that can be read, and those that can be assigned to.
    readable: Vec<String>,
    writable: Vec<&'static str>,
    in_loop: bool,
    in_helper: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            readable: Vec::new(),
            writable: Vec::new(),
            in_loop: false,
            in_helper: false,
        }
    }

    fn below(&mut self, bound: usize) -> usize {
        self.seed = self.seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.seed ^ (self.seed >> 31)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        (mixed >> 33) as usize % bound
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.below(choices.len())]
    }

    /// In -2..2, and not zero.
    pub fn number(&mut self) -> f64 {
        (self.below(4000) as f64 - 1999.5) / 1000.0
    }

    /// What `$e` and `$k` stand for.
    pub fn fragments(&mut self) -> [&'static str; 2] {
        [
            self.pick(&[
                "1.0f64 + 3.0",
                "-1.5f64",
                "0.5f64 - 2.0",
                "3.0f64 / 4.0",
                "3 as f64",
                "if N > 1 { 0.7f64 } else { 0.2 }",
            ]),
            self.pick(&["1 + 2", "7 - 3", "9 / 2", "-2"]),
        ]
    }

    /// Fills each `F`, `C`, `I`, `S`, `V`, `W` and `L` after a `#` with a float, a condition, an
    /// integer, statements, a state or input, a variable to assign to, and a literal.
    fn fill(&mut self, template: &str, depth: usize) -> String {
        let mut parts = template.split('#');
        let mut text = parts.next().unwrap().to_owned();
        for part in parts {
            text += &match &part[..1] {
                "F" => self.float(depth),
                "C" => self.condition(depth),
                "I" => self.integer(depth),
                "S" => self.statements(depth),
                "V" => self.pick(&["a", "b", "u"]).into(),
                "W" => self.pick(&self.writable.clone()).into(),
                _ => format!("({:?}f64)", self.number()),
            };
            text += &part[1..];
        }
        text
    }

    fn float(&mut self, depth: usize) -> String {
        if depth == 0 {
            let at = self.below(self.readable.len() + 4);
            let leaf = self.readable.get(at).cloned();
            let other = self.pick(&[
                "#L",
                "#L",
                "#V",
                "K",
                "($e * #V)",
                "(#V / $e)",
                "$e.abs()",
                "(#V - $e)",
            ]);
            return leaf.unwrap_or_else(|| self.fill(other, 0));
        }
        let template = self.pick(&[
            "(#F + #F * #F)",
            "(#F - #F - #F)",
            "(-#F / (2.5 + #F.cos()))",
            "#F.sin()",
            "f64::tanh(#F)",
            "#F.atan().exp()",
            "#F.tanh().powi(3)",
            "(1.5 + #F.sin()).powf(#L)",
            "#F.abs().ln_1p()",
            "#F.hypot(#L)",
            "#F.asinh()",
            "#F.atan2(#V)",
            "#F.mul_add(#L, #F)",
            "(#F + 0.01234).signum()",
            "#F.copysign(#V)",
            "#F.min(#F)",
            "#F.max(#F)",
            "#F.clamp(-0.4, 0.9)",
            "#F.clamp(-1e38, 1e38)",
            "#V.sqrt().max(#F)",
            "#F.min(#V.ln())",
            "(#V * (#I) as f64 / 16.0)",
            "(if #C { #F } else { #F })",
            "(if #C { #F } else if #C { #F } else { #F })",
            "(if a > 0.0 { a.sqrt() } else { #F })",
            "(match #F + 0.01234 { ..-0.5 => #F, -0.5..=0.25 | 1.0.. => #F, v if #C => v, _ => #F })",
            "(match (#C, #C) { (true, true) => #F, (false, _) => #F, (true, false) => #F })",
            "(if #C { [#F, #F] } else { [#F, #L] })[1]",
            "(if #C { Pair { p: #F, q: #F } } else { Pair { p: #L, q: #F } }).total()",
            "sga_runtime::interpolate(#F, &[-1.0, -0.25, 0.5, 2.0], &[#L, #F, #L, #L])",
            "[#F, #F, #F].iter().rev().skip(1).map(|v| v * K).sum::<f64>()",
            "[#F, #F].into_iter().fold(#F, f64::max)",
            "(|v: f64| { if v < #V + 0.01234 { return v * v; } v - 1.0 })(#F)",
            "helper(a, b, u, &mut [#F, #F]).tanh()",
        ]);
        if self.in_helper && template.starts_with("helper") {
            return self.float(depth - 1);
        }
        let depth = self.below(depth);
        self.fill(template, depth)
    }

    fn condition(&mut self, depth: usize) -> String {
        let simple = [
            "#V < #L",
            "#V >= #L",
            "#V.sqrt() > 0.7",
            "#V.ln() <= 0.1",
            "#V.asin() < 0.2",
            "#V.max(0.0) == 0.0",
            "#V.sqrt() != 0.5",
            "N > 2",
        ];
        let compound = [
            "#F > #V + #L",
            "#F <= #V * #L",
            "(#C) && (#C)",
            "(#C) || (#C)",
            "!(#C)",
            "(#C) != (#C)",
            "(#I) % 2 == 0",
        ];
        let template = self.pick(if depth == 0 { &simple } else { &compound });
        self.fill(template, depth.saturating_sub(1))
    }

    fn integer(&mut self, depth: usize) -> String {
        let simple = [
            "3",
            "-7",
            "N as i32",
            "2 * $k",
            "20 / $k",
            "(300i32 as u8) as i32",
        ];
        let compound = [
            "#I - #I",
            "(#I) / 2",
            "(#I) % 5",
            "((1 + #I) as i8 as i32).rem_euclid(4)",
        ];
        let template = self.pick(if depth == 0 { &simple } else { &compound });
        self.fill(template, depth.saturating_sub(1))
    }

    fn statements(&mut self, depth: usize) -> String {
        (0..=self.below(2)).map(|_| self.statement(depth)).collect()
    }

    fn statement(&mut self, depth: usize) -> String {
        let simple = [
            "#W = #F.tanh();",
            "#W += #F.sin();",
            "#W *= #F.cos();",
            "(m[0], m[1]) = (m[1], #F);",
        ];
        let compound = [
            "if #C { #S }",
            "if #C { #S } else { #S }",
            "if #C { #S return #F; }",
            "if #C { #S JUMP }",
            "if #C { #S JUMP } else if #C { JUMP } else { #S }",
            "if #C { JUMP } else { #S JUMP }",
            "{ let t: f64; if #C { t = #F; } else { t = #F; #S } #W -= t.sin(); }",
            "if (#C) && { #S #C } { #S }",
            "match #V { ..0.1 => { #S } _ if #C => { JUMP } _ => {} }",
            "for v in m.iter_mut() { if *v > #L { *v -= 0.5; continue; } *v *= #V; }",
            "for i in 0..N { #W += 0.1 * i as f64; #S #S }",
            "for _ in [0; 2] { #S #S }",
        ];
        if depth == 0 {
            let template = self.pick(&simple);
            return self.fill(template, 1);
        }
        let mut template = self.pick(&compound).to_owned();
        while template.contains("JUMP") {
            let jumps = ["return #F;", "break;", "continue;"];
            let jump = self.pick(&jumps[..if self.in_loop { 3 } else { 1 }]);
            template = template.replacen("JUMP", jump, 1);
        }
        let outer = self.in_loop;
        self.in_loop |= template.starts_with("for");
        let text = self.fill(&template, depth - 1);
        self.in_loop = outer;
        text
    }

    pub fn module(&mut self) -> String {
        self.readable = ["a", "b", "u", "s", "m[0]", "m[1]"]
            .map(String::from)
            .into();
        self.writable = vec!["s", "m[0]", "m[1]"];
        self.in_helper = true;
        let helper = self.fill("let mut s = a; #S #F", 1);
        self.in_helper = false;
        let body = self.fill("let mut s = b; let mut m = [a, u]; #S s += helper(b, u, a, &mut m); #F + s + m[0] - m[1]", 2);
        format!(
            "pub mod plant {{
                const N: usize = 3;
                const K: f64 = 2.0 / $e;
                struct Pair {{ p: f64, q: f64 }}
                impl Pair {{ fn total(&self) -> f64 {{ self.p - 2.0 * self.q }} }}
                fn helper(a: f64, b: f64, u: f64, m: &mut [f64; 2]) -> f64 {{ {helper} }}
                fn rate(a: f64, b: f64, u: f64) -> f64 {{ {body} }}
                pub fn dynamics([a, b]: [f64; 2], [u]: [f64; 1]) -> [f64; 2] {{ [b, rate(a, b, u)] }}
                pub {}
            }}",
            crate::COST
        )
    }
}
