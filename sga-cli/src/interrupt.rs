//! Ctrl-C, without half-written files.

/// From now on, a signal to stop ends the process only between two writes.
#[cfg(unix)]
pub fn wait_for_writes() {
    use signal_hook::consts::{SIGINT, SIGTERM};

    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else {
        return;
    };
    std::thread::spawn(move || {
        for signal in &mut signals {
            let _paused = sga_codegen::api::pause_writes();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

#[cfg(not(unix))]
pub fn wait_for_writes() {}
