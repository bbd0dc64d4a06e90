//! Loops that are proved, each beside a copy with a fault that sampling would miss. No copy may be proved.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use sga_ir::program::{Place, Role, Shape, Statement, Variable};
use sga_ir::{Program, Tape};
use sga_model::{Model, Purpose};
use sga_prove::{Budget, Claim, Ending, Proof, Unsupported, prove};
use sga_syntax::Problem;

/// A plant in `x`, `v` and `u`. The law may read `last` too, and `value` is its cost to go.
#[derive(Clone, Copy)]
struct Loop<'a> {
    options: &'a str,
    items: &'a str,
    rates: &'a str,
    law: &'a str,
    value: &'a str,
}

const MASS: Loop = Loop {
    options: "region = [1.0, 1.0], sample_time = 0.1",
    items: "",
    rates: "v, u",
    law: "-x - 1.5 * v",
    value: "1.7 * x * x + 2.0 * x * v + 1.7 * v * v",
};
const CONTINUOUS: &str = "region = [1.0, 1.0]";

fn parse(text: &str) -> Problem {
    sga_syntax::parse(&sga_syntax::find(text, None).unwrap()).unwrap()
}

impl Loop<'_> {
    fn claim(&self) -> Result<Claim, Unsupported> {
        let Self {
            options,
            items,
            rates,
            law,
            value,
        } = self;
        let params = if items.contains("Params") {
            ", p: &Params"
        } else {
            ""
        };
        let problem = parse(&format!(
            "#[sga_problem({options})] mod plant {{ {items}
                fn dynamics([x, v]: [f64; 2], [u]: [f64; 1]{params}) -> [f64; 2] {{ [{rates}] }}
                fn cost([x, v]: [f64; 2], [u]: [f64; 1]) -> f64 {{ x * x + v * v + u * u }} }}"
        ));
        let model = Model::new(&problem, Purpose::Control).unwrap();
        let written = parse(&format!(
            "#[sga_problem(region = [1.0, 1.0, 1.0])] mod law {{
                fn dynamics([x, v, last]: [f64; 3], [u]: [f64; 1]) -> [f64; 3] {{ [{law}, {value}, u] }}
                fn cost([x, v, last]: [f64; 3], [u]: [f64; 1]) -> f64 {{ u * u }} }}"
        ));
        let mut program = Program::new(problem.options.float);
        let results = [
            ("law", Variable::output("y", 1)),
            ("value", Variable::new("y", Role::Result, Shape::Number)),
        ];
        for ((name, result), &root) in results.into_iter().zip(&written.dynamics) {
            let body = Statement::assign(
                Place::all("y", 1),
                Tape::new(&written.graph, &[root]),
                &|var| Place::new("x", var.index()),
            );
            program.define(
                name,
                "",
                vec![Variable::input("x", model.states.len()), result],
                vec![body],
            );
        }
        Claim::new(&problem, &model, Arc::new(program), ["law", "value"])
    }

    /// It is stopped once `enough` percent are proved, however long that takes.
    fn prove(&self, enough: f64) -> Proof {
        let interrupted = &AtomicBool::new(false);
        let report = |step: &str| {
            if step
                .split_once('%')
                .is_some_and(|own| own.0.parse::<f64>().unwrap() >= enough)
            {
                interrupted.store(true, Ordering::Relaxed);
            }
        };
        let budget = Budget {
            start: Instant::now(),
            seconds: 60.0,
            interrupted,
        };
        prove(&self.claim().unwrap(), &budget, &report).unwrap()
    }

    #[track_caller]
    fn is_proved(&self) -> Proof {
        let proof = self.prove(100.0);
        assert_eq!((proof.ending, proof.share), (Ending::Whole, 1.0));
        proof
    }

    /// So much is proved, but not the square of the map that holds a start in the region -1..1.
    #[track_caller]
    fn fails_at(&self, start: [f64; 2], enough: f64) -> Proof {
        let proof = self.prove(enough);
        let [column, row] = start.map(|own| (32.0 * (own + 1.0)) as usize);
        assert!(
            (enough / 100.0..1.0).contains(&proof.share),
            "{:?} {}",
            proof.ending,
            proof.share
        );
        assert!(proof.ending != Ending::Whole && proof.map[row][column] > 0.0);
        proof
    }

    #[track_caller]
    fn fails_everywhere(&self) {
        let proof = self.prove(100.0);
        assert_eq!((proof.ending, proof.share), (Ending::NoInvariantSet, 0.0));
    }
}

#[test]
fn a_sliver_that_never_moves() {
    let rates = "if (x - 0.937).abs() < 5e-8 { 0.0 } else { v }, if (x - 0.937).abs() < 5e-8 { 0.0 } else { u }";
    for options in [MASS.options, CONTINUOUS] {
        Loop { options, ..MASS }.is_proved();
        Loop {
            options,
            rates,
            ..MASS
        }
        .fails_at([0.937, -0.5], 70.0);
    }
}

#[test]
fn a_speck_that_is_kicked_past_a_limit() {
    let limited = Loop {
        options: &format!("{}, state_limits = [.., -2.0..=2.0]", MASS.options),
        ..MASS
    };
    limited.is_proved();
    let law = "if (x - 0.31).abs() + (v - 0.47).abs() < 1e-7 { 16.0 } else { -x - 1.5 * v }";
    Loop { law, ..limited }.fails_at([0.31, 0.47], 99.0);
    // The same kick is harmless if it is a little weaker.
    Loop {
        law: &law.replace("16.0", "15.0"),
        ..limited
    }
    .is_proved();
}

#[test]
fn a_changed_weight() {
    let law = |weight: &str| format!("-x - 1.5 * v + {weight} * (x - v - 1.9).max(0.0).min(0.05)");
    let options = &format!(
        "{}, input_limits = [-1.0..=1.0], state_limits = [.., -1.01..=1.01]",
        MASS.options
    );
    let [right, wrong] =
        ["1.0", "-13.0"].map(|weight| format!("({}).clamp(-1.0, 1.0)", law(weight)));
    Loop {
        options,
        law: &right,
        ..MASS
    }
    .is_proved();
    Loop {
        options,
        law: &wrong,
        ..MASS
    }
    .fails_at([0.999, -0.999], 99.9);
}

#[test]
fn an_input_that_passes_its_limit_by_a_bit() {
    let limited = Loop {
        options: &format!("{}, input_limits = [-2.0..=2.0]", MASS.options),
        ..MASS
    };
    Loop {
        law: "(-x - 1.5 * v).clamp(-2.0, 2.0)",
        ..limited
    }
    .is_proved();
    Loop {
        law: "(-x - 1.5 * v).clamp(-2.0000000000000004, 2.0)",
        ..limited
    }
    .fails_at([0.99, 0.99], 90.0);
}

#[test]
fn a_limit_that_is_passed_only_between_two_ticks() {
    // From the corner, the place is 1 at the first tick, 1 at the second, and 1.125 half-way.
    let options = |limit: f64| {
        format!("region = [1.0, 1.0], sample_time = 0.5, state_limits = [-{limit}..={limit}, ..]")
    };
    let law = "if x * v > 0.3 { -4.0 * v } else { -x - 2.0 * v }";
    Loop {
        options: &options(1.126),
        law,
        ..MASS
    }
    .is_proved();
    Loop {
        options: &options(1.124),
        law,
        ..MASS
    }
    .fails_at([0.999, 0.999], 99.9);
}

#[test]
fn a_guard_that_stops_just_beyond_its_limit() {
    // It keeps `x + h v / 2` at most `stop` a tick ahead, so from some starts the mass turns exactly there.
    let options = &format!("{}, state_limits = [-1.15..=1.15, ..]", MASS.options);
    let law = |stop: &str| {
        let most = |sign: &str| format!("100.0 * ({sign}{stop} - x) - 15.0 * v");
        format!("(-x - 1.5 * v).min({}).max({})", most(""), most("-"))
    };
    let [right, wrong] = ["1.149999", "1.150001"].map(law);
    let guarded = Loop {
        options,
        law: &right,
        ..MASS
    };
    assert!(guarded.is_proved().cells < 1000);
    Loop {
        law: &wrong,
        ..guarded
    }
    .fails_at([0.999, 0.999], 99.0);
}

#[test]
fn a_hold_that_is_too_long() {
    let stiff = Loop {
        law: "-20.0 * x - 19.0 * v",
        ..MASS
    };
    stiff.is_proved();
    Loop {
        law: "-20.0 * x - 20.01 * v",
        ..stiff
    }
    .fails_everywhere();
}

#[test]
fn a_tolerance_that_rounding_cannot_keep() {
    let far = Loop {
        law: "1000.00002 - x - 1.5 * v",
        ..MASS
    };
    let options = |float: &str| {
        format!(
            "{}, setpoint = [1000.00002, 0.0], tolerance = [1e-5, 1e-5], float = {float}",
            MASS.options
        )
    };
    Loop {
        options: &options("f64"),
        ..far
    }
    .is_proved();
    Loop {
        options: &options("f32"),
        ..far
    }
    .fails_everywhere();
}

#[test]
fn a_small_cycle_about_the_set_point() {
    // The damping is negative at speeds below 1e-3, which leaves a cycle of that size.
    let rates = "v, u + 3.0 * v / (1.0 + 1e6 * v * v)";
    Loop {
        options: "region = [1.0, 1.0], tolerance = [1e-4, 1e-4]",
        rates,
        ..MASS
    }
    .fails_everywhere();
}

#[test]
fn an_uncertain_parameter_whose_range_has_a_bad_speck() {
    let items =
        "pub struct Params { #[param(default = 1.0, range = 0.5..=2.0, uncertain)] pub mass: f64 }";
    let uncertain = Loop {
        items,
        rates: "v, u / p.mass",
        ..MASS
    };
    uncertain.is_proved();
    let rates = "v, if (p.mass - 1.83).abs() < 1e-9 && x > 0.9 && v > 0.9 { 1.0 / (x - x) } else { u / p.mass }";
    Loop { rates, ..uncertain }.fails_at([0.99, 0.99], 50.0);
}

#[test]
fn a_rate_limit_that_is_passed_by_a_bit() {
    let options = &format!(
        "{}, rate_limits = [-10.0..=10.0], float = f32",
        MASS.options
    );
    let law = |step: &str| format!("(-x - 1.5 * v).max(last - {step}).min(last + {step})");
    Loop {
        options,
        law: &law("0.9999995"),
        ..MASS
    }
    .is_proved();
    Loop {
        options,
        law: &law("1.0000001"),
        ..MASS
    }
    .fails_at([0.9, 0.9], 50.0);
}

#[test]
fn a_constraint_cuts_the_starts_and_must_hold_from_then_on() {
    let options = &format!("{}, constraints = allowed", MASS.options);
    let items = |side: &str| {
        format!("fn allowed([x, v]: [f64; 2], _u: [f64; 1]) -> [bool; 1] {{ [{side}] }}")
    };
    // The loop moves away from the first line, and some starts cross the second.
    Loop {
        options,
        items: &items("x + v <= 1.5"),
        ..MASS
    }
    .is_proved();
    let proof = Loop {
        options,
        items: &items("x <= 0.5"),
        ..MASS
    }
    .fails_at([0.49, 0.9], 85.0);
    // On a fine grid, 5.03% of the starts cross it.
    assert!(proof.share < 0.95, "{}", proof.share);
}

#[test]
fn a_value_function_that_is_wrong_proves_nothing_false() {
    // Beyond x = 0.9 the spring wins, whatever the value function says.
    let rates = "v, u + x.powi(3) / 0.81";
    Loop {
        options: CONTINUOUS,
        rates,
        ..MASS
    }
    .fails_at([0.91, 0.01], 70.0);
}

#[test]
fn a_bound_on_the_cost_is_above_the_true_excess() {
    // The optimum is `u = -x - sqrt(3) v`. By its Lyapunov equation, a gain of 2.2 costs up to 6.8% more.
    let optimal = Loop {
        options: CONTINUOUS,
        law: "-x - 1.7320508 * v",
        value: "1.7320508 * (x * x + v * v) + 2.0 * x * v",
        ..MASS
    };
    let bound = optimal.is_proved().cost_bounds[0];
    assert!(bound.excess == 0.01 && bound.share > 0.9, "{bound:?}");
    let bounds = Loop {
        law: "-x - 2.2 * v",
        ..optimal
    }
    .is_proved()
    .cost_bounds;
    assert!(bounds.iter().all(|own| own.excess > 0.068), "{bounds:?}");
}

#[test]
fn what_has_no_enclosure_is_refused_by_name() {
    let touching = Loop {
        options: &format!("{}, state_limits = [..=0.0, ..]", MASS.options),
        ..MASS
    };
    assert!(
        touching
            .claim()
            .unwrap_err()
            .cause
            .contains("lies on a limit")
    );
}

#[test]
fn an_angle_that_rests_upside_down() {
    let options = "region = [3.0, 1.0], sample_time = 0.1, wrap = [x]";
    let turning = Loop {
        options,
        rates: "v, u + x.sin()",
        law: "-2.0 * x.sin() - 1.5 * v",
        ..MASS
    };
    Loop {
        options: &options.replace("3.0", "2.0"),
        ..turning
    }
    .is_proved();
    // From about (2.9, 0.534) it creeps up to half a turn, and never comes back.
    turning.fails_at([2.9 / 3.0, 0.534], 99.0);
}
