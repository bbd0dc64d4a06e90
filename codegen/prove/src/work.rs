//! The time that there is, and work on all cores.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

/// When to stop.
#[derive(Clone, Copy)]
pub struct Budget<'a> {
    pub start: Instant,
    pub seconds: f64,
    pub interrupted: &'a AtomicBool,
}

impl Budget<'_> {
    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    pub fn is_spent(&self) -> bool {
        self.is_interrupted() || self.start.elapsed().as_secs_f64() >= self.seconds
    }

    /// It ends once this share of the whole has passed.
    pub fn until(&self, share: f64) -> Self {
        Self {
            seconds: share * self.seconds,
            ..*self
        }
    }
}

/// One for each core.
pub fn workers<T>(new: impl FnMut() -> T) -> Vec<T> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::iter::repeat_with(new).take(cores).collect()
}

/// Each worker has a thread, and takes the next item whenever it is free.
pub fn map<T: Send, A: Sync, B: Send>(
    workers: &mut [T],
    items: &[A],
    work: impl Fn(&mut T, &A) -> B + Sync,
) -> Vec<B> {
    let next = AtomicUsize::new(0);
    let run = |worker: &mut T| {
        let taken = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        Vec::from_iter(taken.map_while(|at| Some((at, work(worker, items.get(at)?)))))
    };
    let mut results = std::thread::scope(|scope| {
        let mut workers = workers.iter_mut().take(items.len());
        let own = workers.next();
        // Where no thread can be had, this one does all the work.
        let others = workers.filter_map(|worker| {
            std::thread::Builder::new()
                .spawn_scoped(scope, || run(worker))
                .ok()
        });
        let others = Vec::from_iter(others);
        let mut results = own.map(run).unwrap_or_default();
        for thread in others {
            results.extend(
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            );
        }
        results
    });
    results.sort_unstable_by_key(|own| own.0);
    results.into_iter().map(|own| own.1).collect()
}
