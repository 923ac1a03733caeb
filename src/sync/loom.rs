//! The back end of `cargo loom`.

pub(crate) use super::model::*;
pub(crate) use loom as checker;
pub(crate) use loom::cell::UnsafeCell;
pub(crate) use loom::sync::atomic;
