//! A strict FIFO, wait-free, bounded-space queue that drops in for `crossbeam_queue::SegQueue`.
//!
//! ```
//! use waitless::Queue as SegQueue;
//!
//! static JOBS: SegQueue<&str> = SegQueue::new();
//!
//! std::thread::spawn(|| JOBS.push("resize")).join().unwrap();
//! assert_eq!(JOBS.pop(), Some("resize"));
//! assert_eq!(JOBS.pop(), None);
//! ```
//!
//! # What [`Queue`] promises
//!
//! - **Strict FIFO.** It is linearizable across all threads.
//! - **Wait-free.** No call waits for another thread, even one that is stopped inside a call. With p
//!   threads and at most q elements, each takes O(log p · log(p + q)) steps, amortized. The
//!   exceptions are the allocator, which a warm queue with a short backlog does not call, a
//!   thread's first call, and the optional [`Epoch`] reclaimer.
//! - **Bounded space.** Its heap is polynomial in p and q however long it runs, even with a thread
//!   frozen, and follows the backlog down as well as up.
//!
//! Nearly every call is one CAS. One that keeps losing goes through the ordering tree of Naderibeni
//! and Ruppert's *A Wait-free Queue with Polylogarithmic Step Complexity*, which cannot fail. The
//! `docs` directory of the package has the design, the limits and the measurements.
//!
//! # What else is here
//!
//! | For | Use |
//! | --- | --- |
//! | A limit on the length, in place of `ArrayQueue` | [`BoundedQueue`] |
//! | A queue that can be closed, in place of `concurrent-queue` | [`concurrent`] |
//! | Workers that sleep, backpressure, async, shutdown | [`channel`] |
//! | A growing list without holes | [`Vector`] |
//! | Sharing any deterministic sequential type | [`Universal`] |
//! | The paper's simpler queue, which never frees | [`AppendOnlyQueue`] |
//! | Many producers and one consumer, in fixed memory or across machines | [`slot`] |
//!
//! # Features
//!
//! - `stream`: a channel's receiver as a `Stream`, and its sender as a `Sink`.
//! - `tokio`: the channels' futures spend tokio's cooperative budget, so that a task whose channel
//!   is always ready still yields.
//! - `mpi`: Slot-queue across MPI ranks. It needs an MPI library and libclang to build.

mod append_only;
pub mod channel;
pub mod concurrent;
mod lane;
mod panics;
mod queue;
mod rank;
mod reclaim;
mod root;
pub mod slot;
mod sync;
mod threads;
mod tree;

pub use append_only::{AppendOnlyQueue, Sequential, Universal, Vector, vector};
#[cfg(any(waitless_loom, waitless_shuttle))]
#[doc(hidden)]
pub use queue::door;
pub use queue::{BoundedQueue, Drain, IntoIter, Queue, Stats};
pub use reclaim::{Epoch, Hazard, Reclaim};
#[cfg(waitless_steps)]
#[doc(hidden)]
pub use sync::backend::simulation;
#[cfg(waitless_loom)]
#[doc(hidden)]
pub use sync::backend::with_total_order;
#[cfg(any(waitless_loom, waitless_shuttle))]
#[doc(hidden)]
pub use sync::probe;
#[cfg(any(waitless_loom, waitless_shuttle, waitless_steps))]
#[doc(hidden)]
pub use threads::call_elsewhere;

/// Compiles and runs the examples in the README and the manual.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/append-only.md")]
#[doc = include_str!("../docs/migration.md")]
#[doc = include_str!("../docs/service.md")]
#[doc = include_str!("../docs/slot-queue.md")]
struct Manual;
