//! The back end of `cargo shuttle`.

pub(crate) use super::cell::UnsafeCell;
pub(crate) use super::model::*;
pub(crate) use shuttle as checker;
pub(crate) use shuttle::sync::atomic;
