//! Never run: this program's size is the flash that `cart_pole::Solver::retune` takes.

#![no_std]
#![no_main]

use firmware::cart_pole::{Params, Solver};

#[used]
static FOOTPRINT: fn(&mut Solver, &Params) -> bool = |solver, params| solver.retune(params).is_ok();
