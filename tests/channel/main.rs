//! The promises of `waitless::channel`, on real threads and executors.

mod blocking;
mod bounded;
mod disconnect;
mod executors;
mod futures;
mod idle;
mod interface;
#[cfg(not(miri))]
mod memory;
#[cfg(feature = "stream")]
mod stream;
mod task;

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
