//! A regulator in `f32`, on a plant that it knows only through a noisy angle.

use sga_codegen::Output;

use crate::Package;

/// The arm, whose input acts a tick late.
const ARM: &str = r#"
include!("loaded_arm.rs");
use loaded_arm::{Params, Regulator};

const NOISE: f64 = 0.002;

struct Rig {
    regulator: Regulator,
    random: oracle::Random,
    state: [f64; 2],
    under_way: f64,
    gravity: f64,
}

impl Rig {
    fn new(gravity: f64, state: [f64; 2]) -> Self {
        Self { regulator: Regulator::new([0.0; 2]), random: oracle::Random(5), state, under_way: 0.0, gravity }
    }

    fn reading(&mut self) -> f32 {
        let normal: f64 = (0..12).map(|_| self.random.between(-0.5, 0.5)).sum();
        (self.state[0] + NOISE * normal) as f32
    }

    fn tick(&mut self, reading: f32, target: f64, load: f64) -> f32 {
        let [torque] = self.regulator.step([reading], &Params { target, load: f64::NAN });
        assert!(torque.abs() <= 20.0, "{torque}");
        let plant = |[angle, rate]: [f64; 2], u| ([rate, self.gravity * angle.sin() - 0.1 * rate + u + load], 0.0);
        oracle::step(&plant, &mut self.state, self.under_way, 0.01);
        self.under_way = torque.into();
        torque
    }

    /// The mean offset in the last two thirds of some ticks.
    fn offset(&mut self, ticks: usize, target: f64, load: f64) -> f64 {
        let mut offsets = Vec::new();
        for _ in 0..ticks {
            let reading = self.reading();
            self.tick(reading, target, load);
            offsets.push(self.state[0] - target);
        }
        let late = &offsets[ticks / 3..];
        (late.iter().sum::<f64>() / late.len() as f64).abs()
    }
}
"#;

const BEHAVIOUR: &str = r#"
fn follows_steps(gravity: f64) {
    let (mut rig, mut worst) = (Rig::new(gravity, [0.4, -0.8]), 0.0_f64);
    for (target, load) in [(0.0, 0.0), (1.5, -1.0), (-1.5, 1.0), (1.5, -1.0), (0.3, 1.0), (0.3, -1.0), (-0.8, 1.0)] {
        worst = worst.max(rig.offset(900, target, load));
        let found = rig.regulator.params();
        let hidden = load + (gravity - 9.81) * f64::sin(target);
        assert!(found.target == target as f32 as f64 && (found.load - hidden).abs() < 0.3, "{hidden}");
        assert!((f64::from(rig.regulator.state()[0]) - rig.state[0]).abs() < 3.0 * NOISE);
    }
    println!("gravity {gravity:.3}: mean offset {worst:.5}");
    assert!(worst < 0.5 * NOISE);
}

fn recovers() {
    let mut rig = Rig::new(9.81, [0.0; 2]);
    rig.offset(600, 0.7, 1.0);
    assert!(rig.regulator.status().is_ok());
    for _ in 0..50 {
        rig.tick(f32::NAN, 0.7, 1.0);
        assert!(rig.regulator.status().missing);
    }
    assert!(rig.offset(600, 0.7, 1.0) < 0.5 * NOISE);
    for wild in [3.0, -1e30, f32::MAX] {
        rig.tick(wild, 0.7, 1.0);
        assert!(rig.regulator.status().unexplained);
        assert!(rig.offset(9, 0.7, 1.0) < 3.0 * NOISE && rig.regulator.status().is_ok());
    }
    for _ in 0..20 {
        rig.tick(-1e30, 0.7, 1.0);
    }
    rig.offset(1500, 0.7, 1.0);
    assert!(rig.offset(600, 0.7, 1.0) < 0.5 * NOISE);
    for beyond in [40.0, f64::NAN] {
        rig.offset(600, beyond, 1.0);
        assert!(rig.regulator.status().clamped && (rig.state[0] - 1.5).abs() < 0.01);
    }
}

fn lasts() {
    let mut rig = Rig::new(9.81, [0.0; 2]);
    for at in 0..1000 {
        let (target, load) = (1.5 * f64::sin(f64::from(at / 3)), f64::cos(f64::from(at / 7)));
        assert!(rig.offset(1000, target, load) < 0.5 * NOISE);
    }
}

/// One wild reading among the first, whether a guess could have been that far off or not.
fn starts_despite_a_wild_reading() {
    for (at, wild) in (0..6).flat_map(|at| [0.0, 0.9, 2.0, -40.0, 1e30].map(|wild| (at, wild))) {
        let mut rig = Rig::new(9.81, [0.4, 0.0]);
        for tick in 0..200 {
            let reading = rig.reading();
            rig.tick(if tick == at { wild } else { reading }, 0.4, 0.0);
            assert!((rig.state[0] - 0.4).abs() < 0.1, "{wild} at {at}: {}", rig.state[0]);
        }
    }
}

/// The firmware halves each input. Only a filter that is told finds the true load.
fn follows_what_was_applied() {
    let errors = [true, false].map(|tells| {
        let mut rig = Rig::new(9.81, [0.0; 2]);
        for _ in 0..1500 {
            let reading = rig.reading();
            let used = 0.5 * rig.tick(reading, 0.0, 1.0);
            rig.under_way = used.into();
            if tells {
                rig.regulator.applied([used]);
                rig.regulator.applied([f32::NAN]);
            }
        }
        (rig.regulator.params().load - 1.0).abs()
    });
    assert!(errors[0] < 0.2 && errors[1] > 0.7, "{errors:?}");
}

fn main() {
    [1.0, 1.1, 0.9].into_iter().for_each(|share| follows_steps(9.81 * share));
    recovers();
    lasts();
    starts_despite_a_wild_reading();
    follows_what_was_applied();

    // A run for the C to repeat.
    let mut rig = Rig::new(9.81, [0.3, 0.0]);
    for tick in 0..10_000 {
        let (target, load) = (1.6 * f64::sin(f64::from(tick / 400)), f64::cos(f64::from(tick / 700)));
        let reading = [rig.reading(), f32::NAN, 9.0][usize::from(tick % 997 < 5) + usize::from(tick % 997 == 4)];
        let torque = rig.tick(reading, target, load);
        if tick % 50 == 0 {
            rig.regulator.applied([0.5 * torque]);
        }
        let (status, regulator) = (rig.regulator.status(), &rig.regulator);
        let bits = [status.missing, status.unexplained, status.clamped, status.restarted, status.limited];
        let bits = bits.iter().rev().fold(0, |bits, &bit| 2 * bits + u32::from(bit));
        println!("run {reading} {} {torque} {} {} {bits}", target as f32, regulator.state()[1], regulator.params().load);
    }
}"#;

const C: &str = r#"
#include <math.h>
#include <stdio.h>
#include "src/loaded_arm.h"

int main(void) {
    FILE *run = fopen("run", "r");
    loaded_arm_regulator regulator;
    loaded_arm_controller controller;
    float reading, params[LOADED_ARM_PARAMS], rust[3], x[2] = { 0, 0 }, u[1], worst = 0;
    unsigned bits, ticks = 0;
    loaded_arm_default_params(params);
    loaded_arm_regulator_init(&regulator, x);
    while (fscanf(run, " run %f %f %f %f %f %u", &reading, &params[LOADED_ARM_PARAM_target], rust, rust + 1, rust + 2, &bits) == 6) {
        float found[LOADED_ARM_PARAMS];
        if (loaded_arm_regulator_step(&regulator, &reading, params, u) != bits) return 1;
        const float used = 0.5f * u[0];
        if (ticks % 50 == 0) loaded_arm_regulator_applied(&regulator, &used);
        loaded_arm_regulator_state(&regulator, x);
        loaded_arm_regulator_params(&regulator, found);
        const float error = fabsf(u[0] - rust[0]) + fabsf(x[1] - rust[1]) + fabsf(found[LOADED_ARM_PARAM_load] - rust[2]);
        if (isnan(error)) return 4;
        worst = error <= worst ? worst : error;
        ticks++;
    }
    params[LOADED_ARM_PARAM_target] = x[0] = 1;
    x[1] = 0;
    if (!loaded_arm_controller_at(&controller, params)) return 2;
    params[LOADED_ARM_PARAM_target] = 2;
    if (loaded_arm_controller_at(&controller, params)) return 3;
    loaded_arm_controller_control(&controller, x, u);
    printf("%u %g %g", ticks, (double)worst, (double)u[0]);
    return 0;
}
"#;

#[test]
fn the_arm_follows_its_target_without_offset_and_the_c_agrees() {
    let problem = include_str!("../field/loaded_arm.rs").replace("delay =", "float = f32, delay =");
    let package = Package::new("regulated");
    for output in [Output::RustModule, Output::C] {
        package.generate(&problem, output).unwrap();
    }
    let output = package.run(&[ARM, BEHAVIOUR].concat());
    let (figures, run) = output.split_at(output.find("run ").unwrap());
    package.write("run", run);
    let c = package.run_c(C, "loaded_arm");
    println!("{figures}ticks, the C's largest difference, and a trim: {c}");
    let numbers: Vec<f64> = c.split(' ').map(|word| word.parse().unwrap()).collect();
    assert!(numbers[0] == 1e4 && numbers[1] == 0.0, "{c}");
    assert!((numbers[2] + 9.81 * 1.0_f64.sin()).abs() < 1e-4, "{c}");
}

const FLYWHEEL: &str = r#"
include!("late_flywheel.rs");
include!("flywheel.rs");

/// Once the first input acts, the late loop must repeat the prompt one.
fn main() {
    let plant = |x, u| (late_flywheel::dynamics(x, [u]), 0.0);
    let run = |x: &mut [f64; 1], u, quarters| (0..50 * quarters).for_each(|_| _ = oracle::step(&plant, x, u, 1e-4));
    let [trim] = late_flywheel::Controller::PRECOMPUTED.trim();
    let (mut regulator, mut late, mut sent) = (late_flywheel::Regulator::new([7.0]), [0.0], [trim; 2]);
    let mut prompt = late;
    run(&mut prompt, trim, 5);
    for _ in 0..30 {
        let ([u], [wanted]) = (regulator.step(late, &Default::default()), flywheel::control(prompt));
        assert!((u - wanted).abs() < 2e-3, "{u} {wanted}");
        run(&mut late, sent[0], 1);
        run(&mut late, sent[1], 3);
        run(&mut prompt, wanted, 4);
        sent = [sent[1], u];
    }
    assert!((late[0] - 52.36).abs() < 1e-3);
}"#;

#[test]
fn a_fraction_of_a_tick_is_predicted() {
    let package = Package::new("late");
    let late = include_str!("../field/late_flywheel.rs");
    let prompt = late
        .replace(", delay = 0.025", "")
        .replace("late_flywheel", "flywheel");
    for (problem, output) in [
        (late, Output::RustModule),
        (late, Output::C),
        (&prompt, Output::RustModule),
    ] {
        package.generate(problem, output).unwrap();
    }
    package.run(FLYWHEEL);
    let c = "#include \"src/late_flywheel.h\"
        int main(void) {
            late_flywheel_regulator regulator;
            double x = 52.36, u, trim;
            late_flywheel_regulator_init(&regulator, &x);
            late_flywheel_control(&x, &trim);
            return late_flywheel_regulator_step(&regulator, &x, &u) || u > trim + 1e-9 || u < trim - 1e-9;
        }\n";
    package.run_c(c, "late_flywheel");
}

const HIDDEN_LENGTH: &str = r#"
#[sga_problem(region = [0.4, 1.0], input_limits = [-12.0..=12.0], sample_time = 0.01, noise = [0.002], float = f32)]
pub mod rod {
    pub struct Params { #[param(default = 1.0, range = 0.6..=1.6, estimated)] pub length: f64 }
    pub fn dynamics([a, r]: [f64; 2], [u]: [f64; 1], p: &Params) -> [f64; 2] { [r, (9.81 * a.sin() + u) / p.length] }
    pub fn measure([a, _r]: [f64; 2]) -> [f64; 1] { [a] }
    pub fn cost([a, r]: [f64; 2], [u]: [f64; 1]) -> f64 { 10.0 * a * a + r * r + 0.1 * u * u }
}"#;

const BALANCE: &str = r#"
include!("rod.rs");

fn main() {
    let (mut regulator, mut random, mut x) = (rod::Regulator::new([0.0; 2]), oracle::Random(3), [0.4, 1.0]);
    let mut run = |regulator: &mut rod::Regulator, ticks: usize, wild: Option<f32>| {
        let mut restarts = 0;
        for _ in 0..ticks {
            let noise: f64 = (0..12).map(|_| random.between(-0.001, 0.001)).sum();
            let [u] = regulator.step([wild.unwrap_or((x[0] + noise) as f32)], &Default::default());
            restarts += usize::from(regulator.status().restarted);
            if wild.is_none() {
                oracle::step(&|[a, r]: [f64; 2], u| ([r, (9.81 * a.sin() + u) / 1.3], 0.0), &mut x, u.into(), 0.01);
            }
        }
        (restarts, x[0], regulator.params().length)
    };
    let (_, _, found) = run(&mut regulator, 1000, None);
    let (restarts, angle, held) = run(&mut regulator, 60_000, None);
    assert!((found - 1.3).abs() < 0.15 && (held - found).abs() < 0.02, "{found} {held}");
    assert!(restarts == 0 && angle.abs() < 0.01);
    // With the plant held still, a sensor that is stuck far away drags the estimate off.
    assert!(run(&mut regulator, 300, Some(1e6)).0 > 0 && regulator.state()[0].abs() < 1e3);
}"#;

#[test]
fn a_parameter_that_nothing_excites_holds_its_value() {
    let package = Package::new("hidden");
    package.generate(HIDDEN_LENGTH, Output::RustModule).unwrap();
    package.run(BALANCE);
}
