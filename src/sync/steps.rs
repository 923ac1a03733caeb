//! The back end of `cargo steps`: the one that ships, with its real sizes, but with atomics that
//! count and threads that are simulated.

#[path = "native.rs"]
#[allow(unused, reason = "the names below replace some of it")]
mod native;

#[path = "steps/atomic.rs"]
pub(crate) mod atomic;
#[path = "steps/locals.rs"]
mod locals;
#[path = "steps/simulation.rs"]
pub mod simulation;

// For `native`, which expects to be a child of `sync`.
use super::cell;

pub(crate) use locals::{LocalKey, simulated_local as local};
pub(crate) use native::*;
pub(crate) use simulation::{count_as_freeing, count_visit, pause};

/// Counts as one step of freeing.
///
/// # Safety
/// As for [`Box::from_raw`].
pub(crate) unsafe fn free<T>(boxed: *mut T) {
    simulation::count_free();
    // SAFETY: the caller's promise.
    unsafe { native::free(boxed) }
}
