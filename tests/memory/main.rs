//! The space bound, in heap bytes.

#[path = "../support/freeze.rs"]
mod freeze;
#[path = "../support/heap.rs"]
mod heap;
mod instruments;
