//! The public queues, and the policy of a call: a few slots, then the lane, then the tree.
//!
//! A call takes up to five steps. `push.rs` and `pop.rs` each read in this order.
//!
//! 1. If its thread keeps a record: one try with that record's cursor, inlined into the caller.
//! 2. If the queue has no root yet: its few slots. A quiet queue's calls all end here.
//! 3. More tries with a cursor, kept or borrowed, with back-off. Most empty and full answers of a busy
//!    queue come from here.
//! 4. A visit to the root, to bring the cursor up to date and try again.
//! 5. The ordering tree, once the call has lost too many races or found too many lanes sealed.

mod batch;
mod bounded;
mod closable;
#[cfg(any(waitless_loom, waitless_shuttle))]
pub mod door;
mod few;
mod into_iter;
mod len;
mod loan;
mod pop;
mod push;
mod raw;
mod stats;
mod unbounded;

pub use batch::Drain;
pub use bounded::BoundedQueue;
pub(crate) use closable::Closable;
pub use into_iter::IntoIter;
pub(crate) use loan::Batch;
pub use stats::Stats;
pub use unbounded::Queue;

pub(crate) use crate::lane::Refusal;
