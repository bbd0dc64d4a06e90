//! Never run: this program's size is the flash that the arm's `Regulator::step` takes.

#![no_std]
#![no_main]

use firmware::loaded_arm::{Params, Regulator};

#[used]
static FOOTPRINT: fn(&mut Regulator, [f32; 1], &Params) -> [f32; 1] = Regulator::step;
