//! The root of the ordering tree, whose contents are the queue's linearization.
//!
//! It has one child, the top of the tree, and it alone joins that to the lane. Its version holds,
//! oldest first: blocks, the windows of the last few lanes, and the open lane.
//!
//! **A Refresh** closes the lane if that is sealed or the tree has something new, adds what both
//! hold, and opens the next lane. It also takes one step of the GC phase.
//!
//! **One seal costs one Refresh.** The thread whose seal took effect does it. Others wait a bounded
//! time for that, and only then do it themselves, so a frozen sealer costs a delay and no more.
//!
//! **With a capacity**, a block from the tree admits as many of its enqueues as there is room for,
//! the first ones, just as it serves only as many dequeues as there are elements. Such a pusher
//! finds its answer as a dequeuer does. Closing is a capacity of zero from some version on.

mod call;
mod lanes;
mod node;
mod operation;
mod phase;
mod record;
mod refresh;
mod remains;
mod slow_path;
#[cfg(test)]
mod tests;
mod version;
mod visit;

pub(crate) use call::{Call, End, Rooted};
pub(crate) use record::Cache;
pub(crate) use remains::Remains;
pub(crate) use visit::Visit;
