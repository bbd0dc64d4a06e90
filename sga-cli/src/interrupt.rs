//! Ctrl-C, without half-written files.

use std::sync::atomic::{AtomicBool, Ordering};

/// Whether the next Ctrl-C is only passed on, and whether one has been.
static IS_AWAITED: AtomicBool = AtomicBool::new(false);
static HAS_COME: AtomicBool = AtomicBool::new(false);

/// While `work` runs, the first Ctrl-C only sets the flag that it is given.
pub fn gently<T>(work: impl FnOnce(&AtomicBool) -> T) -> T {
    HAS_COME.store(false, Ordering::SeqCst);
    IS_AWAITED.store(true, Ordering::SeqCst);
    let result = work(&HAS_COME);
    IS_AWAITED.store(false, Ordering::SeqCst);
    result
}

/// From now on, a signal to stop ends the process only between two writes.
#[cfg(unix)]
pub fn wait_for_writes() {
    use signal_hook::consts::{SIGINT, SIGTERM};

    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else {
        return;
    };
    std::thread::spawn(move || {
        for signal in &mut signals {
            if signal == SIGINT && IS_AWAITED.swap(false, Ordering::SeqCst) {
                HAS_COME.store(true, Ordering::SeqCst);
                continue;
            }
            let _paused = sga_codegen::api::pause_writes();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

#[cfg(not(unix))]
pub fn wait_for_writes() {}
