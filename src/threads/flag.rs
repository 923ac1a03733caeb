//! Whether a seat is taken. With glibc, `robust_flag.rs` takes this file's place.

use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};

pub(super) struct Flag {
    taken: AtomicBool,
}

impl Flag {
    /// Whether it comes free when its holder exits.
    pub(super) const FREES_ITSELF: bool = false;

    pub(super) fn new() -> Self {
        Self {
            taken: AtomicBool::new(false),
        }
    }

    /// Takes the flag if it is free. All that its last holder did happens before that.
    ///
    /// # Safety
    /// The flag stays in place while it is taken.
    pub(super) unsafe fn try_take(&self) -> bool {
        // Acquire: the store in `release`.
        !self.taken.load(Relaxed) && !self.taken.swap(true, Acquire)
    }

    /// Whether this thread is known to hold it. This kind does not know its holder.
    pub(super) fn is_mine(&self) -> bool {
        false
    }

    /// # Safety
    /// This thread has taken the flag.
    pub(super) unsafe fn release(&self) {
        self.taken.store(false, Release);
    }
}
