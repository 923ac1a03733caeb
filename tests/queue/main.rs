//! What the queues promise, through their public interface and on real threads.
//!
//! Each element type compiles the whole queue again, twice, so the tests keep to a few.

mod batches;
mod bounded;
mod concurrency;
mod concurrent;
mod drop_in;
mod elements;
#[cfg(all(unix, not(miri)))]
mod frozen;
#[cfg(not(miri))]
mod hook;
mod model;
mod setting;
#[cfg(all(target_os = "linux", not(miri)))]
mod stack;
mod stats;
mod threads;
