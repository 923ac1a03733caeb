//! The public types: the two ends, and their futures, iterators, selections and errors.

pub(super) mod batch;
pub(super) mod closed;
pub(super) mod error;
pub(super) mod future;
pub(super) mod iter;
mod observers;
pub(super) mod receiver;
pub(super) mod select;
pub(super) mod selector;
pub(super) mod sender;
#[cfg(feature = "stream")]
pub(super) mod sink;
#[cfg(feature = "stream")]
pub(super) mod stream;
pub(super) mod weak;
