//! The ordering tree of the paper's §7, below the root.
//!
//! Each thread has a leaf. An operation is appended there as a block, and carried up one level at
//! a time by `Refresh`, which merges whatever is new in a node's two children into one block of
//! that node. The order in which operations reach the top is the order in which they take effect.
//!
//! This module knows nothing of elements or lanes: a leaf's block carries a payload of the
//! caller's, and the caller owns the root above the top node.

pub(crate) mod block;
mod key;
mod node;
pub(crate) mod route;
mod version;

pub(crate) use node::{Part, Subtree, double_refresh};
pub(crate) use version::Version;
