//! Work on all cores, with results that do not depend on how many there are.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, OnceLock};

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// Runs `work` on up to `most` threads at once.
pub fn share(most: usize, work: impl Fn() + Sync) {
    std::thread::scope(|scope| {
        for _ in 1..most.min(*CORES) {
            // Where no thread can be had, this one does all the work.
            let _ = std::thread::Builder::new().spawn_scoped(scope, &work);
        }
        work();
    });
}

pub fn map<A: Sync, B: Send + Sync>(items: &[A], function: impl Fn(&A) -> B + Sync) -> Vec<B> {
    let results: Vec<OnceLock<B>> = items.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let work = || {
        loop {
            let at = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(at) else { break };
            results[at].get_or_init(|| function(item));
        }
    };
    share(items.len(), work);
    results
        .into_iter()
        .filter_map(OnceLock::into_inner)
        .collect()
}
