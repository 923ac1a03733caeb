//! The back end of `cargo loom`.

#[path = "loom/atomic.rs"]
pub(crate) mod atomic;
#[path = "loom/total_order.rs"]
mod total_order;

pub(crate) use super::model::*;
pub(crate) use loom as checker;
pub(crate) use loom::cell::UnsafeCell;
pub use total_order::with_total_order;
