//! What lets a busy source do without the allocator.
//!
//! A scan clears a whole batch of versions, but they are dropped one per replacement. So what they
//! hold returns to its pools as fast as new versions take it out, and their own memory becomes the
//! next drafts.

use std::marker::PhantomData;
use std::ptr;

use super::header::{Header, Shell};
use super::list::{List, Shelf};
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use crate::sync::{TINY, array_of, reach};

/// How many calls can be drafting, or be the last to read a version, without an allocation.
const SPARES: usize = if TINY { 1 } else { 8 };

/// How often a call merges its list with another's that was shelved first, before it drops both.
const MERGES: usize = if TINY { 1 } else { 3 };

pub(super) struct Recycler<V> {
    /// Each is null or owns a [`Shell`].
    spares: [AtomicPtr<Header>; SPARES],
    /// Versions that nobody reads any more.
    cleared: Shelf,
    /// How many replacements have called `pace`: nearly the number of the current version.
    clock: AtomicUsize,
    owns: PhantomData<*mut V>,
}

impl<V> Recycler<V> {
    pub(super) fn new() -> Self {
        Self {
            spares: array_of![AtomicPtr::new(ptr::null_mut()); SPARES],
            cleared: Shelf::new(),
            clock: AtomicUsize::new(0),
            owns: PhantomData,
        }
    }

    pub(super) fn spare(&self) -> Option<Shell<V>> {
        // Acquire: the CAS in `recycle`.
        let shell = (self.spares.iter())
            .filter(|place| !place.load(Relaxed).is_null())
            .map(|place| place.swap(ptr::null_mut(), Acquire))
            .find(|shell| !shell.is_null())?;
        // SAFETY: the swap made it ours.
        Some(unsafe { Box::from_raw(shell.cast()) })
    }

    /// Drops a version, and keeps its memory if there is room.
    ///
    /// # Safety
    /// It holds a `V`, and nobody will use it again.
    pub(super) unsafe fn recycle(&self, version: *mut Header) {
        // SAFETY: the caller's promise.
        let shell = Box::into_raw(unsafe { Header::empty::<V>(version) });
        let is_kept = self.spares.iter().any(|place| {
            place.load(Relaxed).is_null()
                && place
                    .compare_exchange(ptr::null_mut(), shell.cast(), Release, Relaxed)
                    .is_ok()
        });
        if !is_kept {
            // SAFETY: it was never shared.
            drop(unsafe { Box::from_raw(shell) });
        }
    }

    /// Follows each replacement: takes in what its scan has `cleared`, and drops the oldest.
    ///
    /// If a scan comes late, some replacements find nothing to drop. That leaves a reserve for the
    /// next time. But no version may stay for long, since an old one can hold a whole burst.
    ///
    /// # Safety
    /// As for `recycle`, of each version on the list.
    pub(super) unsafe fn pace(&self, mut cleared: List, batch: usize) {
        // SAFETY: the caller's promise, or that of the caller who shelved it.
        let recycle = |version| unsafe { self.recycle(version) };
        // AcqRel: this and the look at the clock below, in other calls.
        let now = self.clock.fetch_add(1, AcqRel).wrapping_add(1);
        let is_overdue = |number| now.wrapping_sub(number) as isize > 2 * batch as isize;
        let drop_overdue = |list: &mut List| {
            let mut dropped = 0;
            // One round per version.
            while let Some(version) = list.pop_if(is_overdue) {
                recycle(version);
                dropped += 1;
            }
            dropped
        };
        let mut dropped = drop_overdue(&mut cleared);
        let mut list = self.cleared.take().join(cleared);
        dropped += drop_overdue(&mut list);
        if dropped == 0 {
            list.next().map(recycle);
        }
        for _ in 0..MERGES {
            match self.cleared.put(list) {
                Ok(false) => return,
                // Later replacements see the list, unless they all came while it was in our hands.
                Ok(true) if self.clock.fetch_add(0, AcqRel).wrapping_sub(now) <= batch => return,
                Ok(true) => {
                    reach("a list was shelved too late");
                    return self.cleared.take().for_each(recycle);
                }
                Err(returned) => list = returned.join(self.cleared.take()),
            }
        }
        list.for_each(recycle);
    }
}

impl<V> Drop for Recycler<V> {
    fn drop(&mut self) {
        for version in self.cleared.take() {
            // SAFETY: the promise made to `pace`.
            unsafe { Header::free::<V>(version) };
        }
        // One round per place.
        while self.spare().is_some() {}
    }
}
