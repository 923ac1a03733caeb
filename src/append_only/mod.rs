//! The structures that keep their whole history, on the ordering tree of the paper's §4.
//!
//! That tree has an array of blocks where §7's has a red-black tree, and frees nothing before it
//! is dropped. So it needs no reclaimer, and a reference into it lasts as long as the structure.
//!
//! `tree` orders operations and knows no elements. `history` adds the elements, and the three
//! public types are thin layers on that.
//!
//! "The paper" is Naderibeni and Ruppert, *A Wait-free Queue with Polylogarithmic Step Complexity*,
//! and "the draft" is its earlier draft with the Block Tree. Their ranks start at 1, and ours at 0.
//!
//! | Their routine or field | File |
//! | --- | --- |
//! | `Enqueue`, `Dequeue`, `Append`, `Propagate`, `Refresh` | `tree/mod.rs` |
//! | `IndexDequeue`, `FindResponse`, `GetEnqueue`; §8's `Get` and `Index` | `tree/mod.rs` |
//! | `CreateBlock`, `Advance`, the searches, `head`, `super`, the prefix sums | `blocks.rs` |
//! | `blocks` | `array.rs` |
//! | `element` | `elements.rs` |
//! | The draft's `Append` and `Get` | `vector/mod.rs` |
//! | The draft's `Do` | `universal/` |
//!
//! The code departs from §4 in four ways:
//!
//! - The tree grows with its threads.
//! - A leaf moves its `head` by `Advance`, since line 13 alone would leave `super` unset.
//! - A leaf keeps its elements in an array by rank, so `GetEnqueue` does not search the leaf.
//! - A `pop` that reads size 0 at the root returns at once.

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
