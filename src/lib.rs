//! A strict FIFO, wait-free, bounded-space queue.

mod append_only;
pub mod channel;
mod queue;
mod reclaim;
pub mod slot;
mod sync;
mod threads;
mod tree;

pub use append_only::*;
pub use queue::{Drain, IntoIter, Queue, Stats};
pub use reclaim::{Epoch, Hazard, Reclaim};
#[cfg(waitless_steps)]
#[doc(hidden)]
pub use sync::backend::simulation;
#[cfg(any(waitless_loom, waitless_shuttle))]
#[doc(hidden)]
pub use sync::probe;
