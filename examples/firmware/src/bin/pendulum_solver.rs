//! Never run: this program's size is the flash that `pendulum::Solver::retune` takes.

#![no_std]
#![no_main]

use firmware::pendulum::{Params, Solver};

#[used]
static FOOTPRINT: fn(&mut Solver, &Params) -> bool = |solver, params| solver.retune(params).is_ok();
