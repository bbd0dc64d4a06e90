//! Measures a controller and a solver, and prints the figures.

use core::fmt::Display;
use core::hint::black_box;

use cortex_m_semihosting::hprintln;
use sga_runtime::{Error, Progress, Simulation};

use crate::probe;

/// The control period in seconds.
pub const TICK: f32 = 0.005;

pub fn print(plant: &str, figure: &str, value: impl Display) {
    hprintln!("{}_{} {}", plant, figure, value);
}

/// A grid over the box with these half-widths, with its corners.
pub fn grid<const N: usize>(region: [f32; N], points: u32) -> impl Iterator<Item = [f32; N]> {
    (0..points.pow(N as u32)).map(move |mut index| {
        region.map(|width| {
            let place = index % points;
            index /= points;
            width * (2.0 * place as f32 / (points - 1) as f32 - 1.0)
        })
    })
}

/// The longest control step over a box, with the loads of the state and the store of the input.
pub fn worst_step<const N: usize>(region: [f32; N], control: impl Fn([f32; N]) -> [f32; 1]) -> u64 {
    let count = |state| {
        let mut input = [0.0];
        let count = probe::instructions(|| input = control(state));
        assert!(black_box(input)[0].is_finite());
        count
    };
    grid(region, 9).map(count).max().unwrap_or(0)
}

/// A simulated plant with its running cost.
pub struct Plant<D, const N: usize> {
    pub dynamics: D,
    pub cost: fn([f32; N], [f32; 1]) -> f32,
}

impl<D: Fn([f32; N], [f32; 1]) -> [f32; N], const N: usize> Plant<D, N> {
    /// Holds an input for one control period.
    pub fn tick(&self, run: &mut Simulation<f32, N>, input: [f32; 1]) {
        run.step(TICK, &self.dynamics, self.cost, |_| input)
            .expect("the plant ran away");
    }

    /// Runs the closed loop until the plant is at rest.
    pub fn settle(&self, run: &mut Simulation<f32, N>, control: impl Fn([f32; N]) -> [f32; 1]) {
        let deadline = run.time + 30.0;
        while run.state.iter().any(|x| x.abs() > 1e-3) {
            assert!(run.time < deadline, "the plant did not settle");
            self.tick(run, control(run.state));
        }
    }

    /// The cost of bringing the plant to rest from each corner of a box, summed.
    pub fn total_cost(&self, region: [f32; N], control: impl Fn([f32; N]) -> [f32; 1]) -> f32 {
        let cost = |start| {
            let mut run = Simulation::new(start);
            self.settle(&mut run, &control);
            run.cost
        };
        grid(region, 2).map(cost).sum()
    }
}

/// What a retune has taken so far, and the most that an earlier one took.
#[derive(Default)]
pub struct Meter {
    calls: u64,
    instructions: u64,
    most: (u64, u64),
    longest: u64,
    stack_bytes: usize,
}

impl Meter {
    /// Measures one call of the solver, which must succeed.
    pub fn call<T>(&mut self, mut work: impl FnMut() -> Result<T, Error>) -> T {
        let (mut outcome, mut count) = (Err(Error::Idle), 0);
        let stack = probe::stack_bytes(&mut || count = probe::instructions(|| outcome = work()));
        self.calls += 1;
        self.instructions += count;
        self.longest = self.longest.max(count);
        self.stack_bytes = self.stack_bytes.max(stack);
        outcome.expect("the retune failed")
    }

    /// Measures one step of the solver, and tells whether more are needed.
    pub fn step(&mut self, step: impl FnMut() -> Result<Progress, Error>) -> bool {
        self.call(step) == Progress::Working
    }

    /// Starts on another retune.
    pub fn again(&mut self) {
        self.most = self.most.max((self.instructions, self.calls));
        (self.instructions, self.calls) = (0, 0);
    }

    pub fn print<S>(mut self, plant: &str, solver: &S) {
        self.again();
        let (instructions, calls) = self.most;
        assert!(probe::is_in_bss(solver), "the solver is not in .bss");
        print(plant, "retune_instructions", instructions);
        print(plant, "retune_steps", calls);
        print(plant, "retune_longest_step_instructions", self.longest);
        print(plant, "retune_ram_bytes", size_of::<S>() + self.stack_bytes);
    }
}
