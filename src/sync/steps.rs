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

use std::alloc::{Layout, dealloc};
use std::cell::RefCell;
use std::collections::VecDeque;

// For `native`, which expects to be a child of `sync`.
use super::{Slot, cell};

pub(crate) use locals::{LocalKey, simulated_local as local};
pub(crate) use native::*;
pub(crate) use simulation::{count_as_freeing, count_visit};

/// A pause touches no shared memory, so it takes no turn: backing off gains a thread nothing.
pub(crate) fn spin_loop() {}

/// Counts a step and drops the value, but keeps its address out of use for a while. Otherwise a
/// starved reader could validate a hazard by luck, and the counts would depend on the allocator.
///
/// # Safety
/// As for [`Box::from_raw`].
pub(crate) unsafe fn free<T>(boxed: *mut T) {
    /// More than are freed while a thread waits for two of its turns.
    const DELAY: usize = 1 << 13;
    std::thread_local! {
        static DELAYED: RefCell<VecDeque<(*mut u8, Layout)>> = RefCell::default();
    }
    simulation::count_free();
    // SAFETY: the caller's promise.
    unsafe { boxed.drop_in_place() };
    let due = DELAYED.with_borrow_mut(|delayed| {
        delayed.push_front((boxed.cast(), Layout::new::<T>()));
        delayed.remove(DELAY)
    });
    if let Some((memory, layout)) = due {
        // SAFETY: it was a box of that layout, and its value is dropped.
        unsafe { dealloc(memory, layout) };
    }
}
