//! Long work on a thread of its own, while Python's shows progress and listens for Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError};
use pyo3::prelude::*;

const TICK: Duration = Duration::from_millis(50);

/// `work` is given a way to tell what it is doing, which `progress` is told at every tick. Once
/// Python has raised an exception, the work ends the next time that it tells.
pub fn attend<T: Send + 'static>(
    py: Python<'_>,
    progress: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&dyn Fn(&str)) -> T + Send + 'static,
) -> PyResult<T> {
    attend_gently(py, progress, None, work)
}

/// The same, but the first Ctrl-C only sets `interrupted`, if that is given.
pub fn attend_gently<T: Send + 'static>(
    py: Python<'_>,
    progress: Option<&Bound<'_, PyAny>>,
    interrupted: Option<&AtomicBool>,
    work: impl FnOnce(&dyn Fn(&str)) -> T + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    let worker = thread::Builder::new()
        .stack_size(sga_cli::STACK_BYTES)
        .spawn(move || {
            work(&|step| {
                if sender.send(step.to_owned()).is_err() {
                    // This unwinds without a panic's message.
                    std::panic::resume_unwind(Box::new(()));
                }
            })
        })?;
    let (receiver, mut step) = (Mutex::new(receiver), "reading the problem".to_owned());
    loop {
        match py.detach(|| {
            receiver
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .recv_timeout(TICK)
        }) {
            Ok(next) => step = next,
            Err(mpsc::RecvTimeoutError::Timeout) => {}
            Err(mpsc::RecvTimeoutError::Disconnected) => break,
        }
        let tell = |()| {
            progress
                .map(|progress| progress.call1((&step,)))
                .transpose()
        };
        if let Err(error) = py.check_signals().and_then(tell) {
            let is_first = interrupted.is_some_and(|flag| !flag.swap(true, Ordering::Relaxed));
            if !(is_first && error.is_instance_of::<PyKeyboardInterrupt>(py)) {
                return Err(error);
            }
        }
    }
    worker
        .join()
        .map_err(|_| PyRuntimeError::new_err("this is a bug in sga"))
}
