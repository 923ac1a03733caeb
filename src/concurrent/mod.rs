//! The interface of `concurrent-queue` 2.5, on this crate's queue.
//!
//! ```
//! use waitless::concurrent::{ConcurrentQueue, PopError}; // was: use concurrent_queue::…
//!
//! static TASKS: ConcurrentQueue<&str> = ConcurrentQueue::unbounded();
//!
//! TASKS.push("poll").unwrap();
//! TASKS.close();
//! assert_eq!((TASKS.pop(), TASKS.pop()), (Ok("poll"), Err(PopError::Closed)));
//! ```
//!
//! It has the guarantees, speed and footprint of [`BoundedQueue`](crate::BoundedQueue). Closing is
//! part of the queue's order: no push succeeds after it, and every earlier one can still be popped.

mod error;
mod queue;

pub use error::{ForcePushError, PopError, PushError};
pub use queue::{ConcurrentQueue, TryIter};
