//! The structures that keep their whole history, on the ordering tree of the paper's §4.
//!
//! That tree has an array of blocks where §7's has a red-black tree, and frees nothing before it
//! is dropped. So it needs no reclaimer, and a reference into it lasts as long as the structure.
//!
//! `tree` orders operations and knows no elements. `history` adds the elements, and the three
//! public types are thin layers on that.

mod array;
mod blocks;
mod elements;
mod history;
mod into_iter;
mod queue;
mod tree;
mod universal;
pub mod vector;

pub use queue::AppendOnlyQueue;
pub use universal::{Sequential, Universal};
#[doc(inline)]
pub use vector::Vector;
