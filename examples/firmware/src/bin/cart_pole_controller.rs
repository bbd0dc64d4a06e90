//! Never run: this program's size is the flash that `cart_pole::control` takes.

#![no_std]
#![no_main]

#[used]
static FOOTPRINT: fn([f32; 4]) -> [f32; 1] = firmware::cart_pole::control;
