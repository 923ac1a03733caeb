//! The calls by which a thread waits: `std`'s, or those of the model checker.

#[cfg(any(waitless_loom, waitless_shuttle))]
use crate::sync::checker as system;
#[cfg(not(any(waitless_loom, waitless_shuttle)))]
use std as system;

#[allow(unused_imports, reason = "Linux needs no condition variable")]
pub(super) use system::sync::{Condvar, Mutex};
pub(super) use system::thread::yield_now;
