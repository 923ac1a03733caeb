//! The model checkers' way to free a box, in which no address comes round again soon.

use std::alloc::{Layout, dealloc};
use std::cell::RefCell;
use std::collections::VecDeque;

/// More than are freed in one execution of a model.
const HELD: usize = 8192;

/// Drops the value but holds its memory back. So a dead canary stays readable.
///
/// # Safety
/// As for [`Box::from_raw`].
pub(crate) unsafe fn free<T>(boxed: *mut T) {
    std::thread_local! {
        static QUARANTINE: RefCell<VecDeque<(*mut u8, Layout)>> = RefCell::default();
    }
    // SAFETY: the caller's promise.
    unsafe { boxed.drop_in_place() };
    let oldest = QUARANTINE.with_borrow_mut(|held| {
        held.push_front((boxed.cast(), Layout::new::<T>()));
        held.remove(HELD)
    });
    if let Some((memory, layout)) = oldest {
        // SAFETY: a box of this layout, dropped above in an earlier call.
        unsafe { dealloc(memory, layout) };
    }
}
