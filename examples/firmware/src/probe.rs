//! Counts instructions and stack on QEMU's mps2-an386, run with `-icount shift=7`.

#![allow(unsafe_code)]

use core::hint::black_box;

/// A 25 MHz timer that counts down. Its registers are control, value and reload.
const TIMER: *mut u32 = 0x4000_0000 as _;
const PAINT: u32 = 0xA5C3_5A3C;

// From cortex-m-rt's linker script. The stack may grow down to the start of the unused heap.
unsafe extern "C" {
    static __sbss: u32;
    static __ebss: u32;
    static mut __sheap: u32;
}

/// The instructions that `work` executes beyond those of an empty call.
pub fn instructions(mut work: impl FnMut()) -> u64 {
    elapsed(&mut work) - elapsed(&mut || {})
}

#[inline(never)]
fn elapsed(work: &mut dyn FnMut()) -> u64 {
    let work = black_box(work);
    // SAFETY: these are the timer's registers, and nothing else uses the timer.
    let ticks = unsafe {
        TIMER.add(2).write_volatile(!0);
        TIMER.add(1).write_volatile(!0);
        TIMER.write_volatile(1);
        let start = TIMER.add(1).read_volatile();
        work();
        start - TIMER.add(1).read_volatile()
    };
    // A tick is 40 ns and an instruction 128.
    (u64::from(ticks) * 40 + 64) >> 7
}

/// The most stack that `work` uses.
#[inline(never)]
pub fn stack_bytes(work: &mut dyn FnMut()) -> usize {
    let (bottom, top) = (&raw mut __sheap, cortex_m::register::msp::read() as usize);
    let mut word = bottom;
    // SAFETY: this is RAM below the stack pointer, and no interrupt is enabled that could use it.
    unsafe {
        while word.addr() < top {
            word.write_volatile(PAINT);
            word = word.wrapping_add(1);
        }
        black_box(work)();
        word = bottom;
        while word.addr() < top && word.read_volatile() == PAINT {
            word = word.wrapping_add(1);
        }
    }
    top - word.addr()
}

/// Whether a static is in `.bss`, where its initial value takes no flash.
pub fn is_in_bss<T>(value: &T) -> bool {
    (&raw const __sbss..&raw const __ebss).contains(&core::ptr::from_ref(value).cast())
}
