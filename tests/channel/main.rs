//! The promises of `waitless::channel`, on real threads and executors.

#[cfg(all(target_os = "linux", not(miri)))]
mod asleep;
mod batches;
mod blocking;
mod bounded;
#[cfg(feature = "tokio")]
mod budget;
mod crowds;
mod disconnect;
mod executors;
mod fairness;
#[cfg(all(target_os = "linux", not(miri)))]
mod forks;
#[cfg(all(target_os = "linux", not(miri)))]
mod frozen;
mod futures;
#[cfg(all(unix, not(miri)))]
mod hosts;
mod idle;
mod interface;
mod lasting;
#[cfg(not(miri))]
mod memory;
mod panics;
mod reentry;
mod rendezvous;
#[cfg(all(target_os = "linux", not(miri)))]
mod scheduler;
mod select;
#[cfg(all(target_os = "linux", not(miri)))]
mod stack;
#[cfg(feature = "stream")]
mod stream;
mod stress;
mod task;
mod ways;

use std::thread;
use std::time::Duration;

#[cfg(not(miri))]
testkit::count_allocations!();

/// Long enough, as a rule, for another thread to fall asleep. No test fails if it has not.
fn pause() {
    thread::sleep(Duration::from_millis(30));
}

/// Scales a stress test down for Miri.
const fn many(count: usize) -> usize {
    if cfg!(miri) { 40 } else { count }
}
