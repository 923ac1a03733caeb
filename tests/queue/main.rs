//! What `Queue` promises its users, through its public interface and on real threads.
//!
//! Each element type compiles the whole queue again, twice, so the tests keep to a few.

mod batches;
mod concurrency;
mod drop_in;
mod elements;
mod model;
mod setting;
mod stats;
mod threads;
