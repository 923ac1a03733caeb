//! A strict FIFO, wait-free, bounded-space queue.

mod queue;
mod reclaim;
mod sync;
mod threads;
mod tree;

pub use queue::{Drain, IntoIter, Queue, Stats};
pub use reclaim::{Epoch, Hazard, Reclaim};
