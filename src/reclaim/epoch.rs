//! Reclamation by `crossbeam-epoch`: a call stays pinned from its start to its end.

use std::cell::Cell;

use super::retired::Header;
use super::{Peers, Reclaim, Scheme};
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::Acquire;

/// A reclaimer on `crossbeam-epoch`'s global collector.
///
/// It is lock-free, not wait-free. One thread that stops while pinned, in this queue or anywhere
/// else in the process, halts all freeing, so memory is not bounded. Some memory outlives the
/// queue, until later epochs pass; no element does. A call may run functions that other code has
/// deferred to that collector. Prefer [`Hazard`](crate::Hazard) unless a
/// measurement says otherwise.
///
/// ```
/// use waitless::{Epoch, Queue};
///
/// let queue = Queue::with_reclaimer(Epoch);
/// queue.push(1);
/// assert_eq!(queue.pop(), Some(1));
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Epoch;

impl Reclaim for Epoch {}

#[derive(Debug)]
pub struct Pinned {
    guard: crossbeam_epoch::Guard,
    has_retired: Cell<bool>,
}

impl Scheme for Epoch {
    type Local = ();
    type Call = Pinned;

    #[inline]
    fn enter() -> Pinned {
        Pinned {
            guard: crossbeam_epoch::pin(),
            has_retired: Cell::new(false),
        }
    }

    #[inline]
    unsafe fn protect((): &(), _: usize, source: &AtomicPtr<Header>) -> *mut Header {
        // Acquire: the CAS that installed the version.
        source.load(Acquire)
    }

    #[inline]
    fn release((): &(), _: usize) {}

    unsafe fn retire(call: &Pinned, version: *mut Header) {
        call.has_retired.set(true);
        // SAFETY: it is unlinked, and every reader is pinned. A version holds elements only as
        // `MaybeUninit`, so it may be freed on any thread and after their borrows have ended.
        unsafe { call.guard.defer_unchecked(move || Header::free(version)) }
    }

    #[inline]
    fn adopt(_: &Pinned, (): &()) {}

    fn hurry(_: &Pinned) {}

    #[inline]
    unsafe fn leave(call: &Pinned, (): &(), _: &dyn Peers<()>) {
        // Otherwise the versions would stay in this thread's bag for as long as it is idle.
        if call.has_retired.get() {
            call.guard.flush();
        }
    }
}
