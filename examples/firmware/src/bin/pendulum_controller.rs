//! Never run: this program's size is the flash that `pendulum::control` takes.

#![no_std]
#![no_main]

#[used]
static FOOTPRINT: fn([f32; 2]) -> [f32; 1] = firmware::pendulum::control;
