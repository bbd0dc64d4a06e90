//! A hash of a problem's meaning, on which design files are keyed.
//!
//! It must stay the same in later releases. So it is made of values alone, and an option that is not
//! given adds nothing to it.

use sga_ir::{Float, Function, Op, Step, Tape, Var};
use xxhash_rust::xxh64::xxh64;

use crate::{Options, Problem, Role};

impl Problem {
    /// All that a design depends on, and nothing of where or how it was written.
    pub fn fingerprint(&self) -> String {
        let Self {
            name: _,
            states,
            inputs,
            params,
            options,
            graph,
            dynamics,
            discrete,
            cost,
            readings,
            constraints,
            locations: _,
        } = self;
        let expressions = |roots: &[sga_ir::Id]| hashes(&Tape::new(graph, roots));
        let mut facts = vec![
            format!("states {}", states.join(" ")),
            format!("inputs {}", inputs.join(" ")),
            format!(
                "{} {}",
                if *discrete { "next_state" } else { "dynamics" },
                expressions(dynamics)
            ),
            format!("cost {}", expressions(&[*cost])),
            format!("measure {}", expressions(readings)),
        ];
        facts.extend(params.iter().map(|param| {
            let role = match param.role {
                Role::Retuned => "retuned",
                Role::Live => "live",
                Role::Estimated => "estimated",
                Role::Uncertain => "uncertain",
            };
            let values = numbers([param.default, param.range.0, param.range.1]);
            format!(
                "param {} {role} {} {values}",
                param.bare_name(),
                param.float.name()
            )
        }));
        facts.extend(
            options
                .setpoint
                .iter()
                .map(|roots| format!("setpoint {}", expressions(roots))),
        );
        facts.extend(
            given(options)
                .into_iter()
                .filter_map(|(name, value)| Some(format!("{name} {}", value?))),
        );
        if !constraints.entries.is_empty() {
            facts.push(format!("constraints {}", expressions(&constraints.sides())));
        }
        let text = facts.join("\n");
        format!(
            "{:016x}{:016x}",
            xxh64(text.as_bytes(), 0),
            xxh64(text.as_bytes(), 1)
        )
    }

    /// The positions of the parameters that no equation and no set-point holds.
    pub fn unread_params(&self) -> Vec<usize> {
        let setpoint = self.options.setpoint.as_deref().unwrap_or_default();
        let reached = self.graph.reachable(
            &[
                &self.dynamics,
                &[self.cost][..],
                &self.readings,
                setpoint,
                &self.constraints.sides(),
            ]
            .concat(),
        );
        let is_read = |at: usize| {
            reached
                .iter()
                .any(|&id| *self.graph.node(id) == sga_ir::Node::Var(Var::Param(at)))
        };
        (0..self.params.len()).filter(|&at| !is_read(at)).collect()
    }
}

fn numbers(values: impl IntoIterator<Item = f64>) -> String {
    let bits = values
        .into_iter()
        .map(|value| format!("{:016x},", (value + 0.0).to_bits()));
    bits.collect()
}

/// Each option but the set-point, unless it has its default.
fn given(options: &Options) -> [(&'static str, Option<String>); 23] {
    let Options {
        region,
        ranges,
        degree,
        float,
        basis,
        scale,
        setpoint: _,
        about,
        input_limits,
        state_limits,
        soft_limits,
        rate_limits,
        rate_weights,
        quaternion,
        tolerance,
        sample_time,
        wrap,
        noise,
        process_noise,
        delay,
        phase_margin,
        gain_margin,
        keeps_refused,
        operations,
        design: _,
    } = options;
    let list = |values: &Option<Vec<f64>>| values.clone().map(numbers);
    let ends = |limits: &Option<Vec<(f64, f64)>>| {
        Some(numbers(
            limits
                .as_ref()?
                .iter()
                .flat_map(|&ends| <[f64; 2]>::from(ends)),
        ))
    };
    let flags = |flags: &[bool]| {
        flags
            .contains(&true)
            .then(|| numbers(flags.iter().map(|&flag| f64::from(flag))))
    };
    let ranges = ranges
        .iter()
        .enumerate()
        .filter_map(|(axis, range)| range.map(|(low, high)| numbers([axis as f64, low, high])));
    let soft = soft_limits.iter().enumerate().filter_map(|(axis, soft)| {
        soft.map(|soft| numbers([axis as f64, soft.ends.0, soft.ends.1, soft.weight]))
    });
    [
        ("region", Some(numbers(region.clone()))),
        (
            "ranges",
            Some(String::from_iter(ranges)).filter(|text| !text.is_empty()),
        ),
        ("degree", degree.map(|degree| degree.to_string())),
        ("float", (*float != Float::F64).then(|| float.name().into())),
        (
            "basis",
            basis
                .as_ref()
                .map(|all| all.iter().map(|basis| basis.name()).collect()),
        ),
        ("scale", list(scale)),
        ("about", flags(about)),
        ("input_limits", ends(input_limits)),
        ("state_limits", ends(state_limits)),
        ("tolerance", list(tolerance)),
        ("sample_time", sample_time.map(|time| numbers([time]))),
        ("wrap", flags(wrap)),
        ("noise", list(noise)),
        ("process_noise", list(process_noise)),
        ("delay", delay.map(|time| numbers([time]))),
        ("phase_margin", phase_margin.map(|own| numbers([own]))),
        ("gain_margin", gain_margin.map(|own| numbers([own]))),
        ("keeps_refused", flags(&[*keeps_refused])),
        ("operations", operations.map(|count| count.to_string())),
        (
            "soft",
            Some(String::from_iter(soft)).filter(|text| !text.is_empty()),
        ),
        ("rate_limits", ends(rate_limits)),
        ("rate_weights", list(rate_weights)),
        (
            "quaternion",
            quaternion.map(|axes| numbers(axes.map(|axis| axis as f64))),
        ),
    ]
}

/// Of each output's structure, whatever the order in which its parts were computed.
fn hashes(tape: &Tape) -> String {
    let mut hashes: Vec<u64> = Vec::new();
    for &step in &tape.steps {
        let mut operands = Vec::from_iter(step.operands().map(|at| hashes[at]));
        if let Step::Binary(Op::Add | Op::Mul | Op::And, ..) = step {
            operands.sort_unstable();
        }
        let mut bytes = kind(tape, step).into_bytes();
        bytes.extend(operands.iter().flat_map(|hash| hash.to_le_bytes()));
        hashes.push(xxh64(&bytes, 0));
    }
    tape.outputs
        .iter()
        .map(|&at| format!("{:016x},", hashes[at]))
        .collect()
}

fn kind(tape: &Tape, step: Step) -> String {
    match step {
        Step::Const(value) => numbers([value.to_f64()]),
        Step::Load(Var::State(at)) => format!("x{at}"),
        Step::Load(Var::Input(at)) => format!("u{at}"),
        Step::Load(Var::Param(at)) => format!("p{at}"),
        Step::Neg(_) => "neg".into(),
        Step::Binary(Op::Add, ..) => "+".into(),
        Step::Binary(Op::Sub, ..) => "-".into(),
        Step::Binary(Op::Mul, ..) => "*".into(),
        Step::Binary(Op::Div, ..) => "/".into(),
        Step::Binary(Op::AtMost, ..) => "<=".into(),
        Step::Binary(Op::And, ..) => "&&".into(),
        Step::Sqrt(_) => "sqrt".into(),
        Step::Powf(_, exponent) => format!("pow {}/{}", exponent.numer(), exponent.denom()),
        Step::Call(Function::Declared { index, derivative }, _) => {
            let declared = &tape.declared[index];
            let polynomial = |terms: &Vec<sga_ir::Rational>| {
                String::from_iter(
                    terms
                        .iter()
                        .map(|term| format!("{}/{},", term.numer(), term.denom())),
                ) + ";"
            };
            let equation = String::from_iter(declared.equation.iter().map(polynomial));
            format!(
                "declared {derivative} {equation} {}",
                numbers(declared.start.clone())
            )
        }
        Step::Call(function, _) => function.name().into(),
        Step::Select(..) => "select".into(),
        Step::Bits(..) | Step::Piecewise(..) => unreachable!("they occur only in generated code"),
    }
}
