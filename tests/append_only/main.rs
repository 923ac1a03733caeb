//! `AppendOnlyQueue`, `Vector` and `Universal` on real threads, through the public API.

#[path = "../harness/mod.rs"]
mod harness;

mod elements;
#[cfg(not(miri))]
mod frozen;
mod histories;
#[cfg(not(miri))]
mod memory;
mod nested;
mod queue;
mod script;
#[cfg(all(target_os = "linux", not(miri)))]
mod stack;
mod universal;
mod vector;

use std::sync::Barrier;
use std::thread;

#[cfg(not(miri))]
testkit::count_allocations!();

/// `count`, or as much of it as Miri has time for.
const fn scaled(count: usize) -> usize {
    if cfg!(miri) && count > 12 { 12 } else { count }
}

/// Runs `work` on `count` threads that are all alive at once, and so each have their own leaf.
/// Returns when they have exited.
fn on_threads<X: Send>(count: usize, work: impl Fn(usize) -> X + Sync) -> Vec<X> {
    let (barrier, work) = (&Barrier::new(count), &work);
    let member = move |number| {
        barrier.wait();
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(number)));
        barrier.wait();
        result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    };
    thread::scope(|scope| {
        let team: Vec<_> = (0..count).map(|n| scope.spawn(move || member(n))).collect();
        team.into_iter().map(|t| t.join().unwrap()).collect()
    })
}
