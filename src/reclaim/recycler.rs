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
        // They are dropped last, so that the shelf is not bare for long.
        let mut due = List::EMPTY;
        for round in 0..MERGES {
            let is_merge = !cleared.is_empty();
            cleared = self.cleared.take().join(cleared);
            let now = self.advance_clock(usize::from(round == 0));
            let is_overdue = |number| now.wrapping_sub(number) as isize > 2 * batch as isize;
            // A merge, which some scan pays for, looks at every version. So those on one list are
            // always close in age.
            let mut kept = List::EMPTY;
            while let Some(number) = cleared.front() {
                if is_overdue(number) || due.is_empty() && kept.is_empty() {
                    cleared.pass_to(&mut due);
                } else if is_merge {
                    cleared.pass_to(&mut kept);
                } else {
                    break;
                }
            }
            cleared = kept.join(cleared);
            if cleared.is_empty() {
                break;
            }
            if let Err(returned) = self.cleared.put(cleared) {
                cleared = returned;
                continue;
            }
            // Later replacements will see the list, unless they came while it was in our hands.
            cleared = List::EMPTY;
            if self.advance_clock(0).wrapping_sub(now) > batch {
                reach("a list was shelved too late");
                cleared = self.cleared.take();
            }
            break;
        }
        for version in due.chain(cleared) {
            // SAFETY: the caller's promise, or that of the caller who shelved it.
            unsafe { self.recycle(version) };
        }
    }

    /// An update even by 0, so that it reads the latest time. Nothing's safety rests on it.
    fn advance_clock(&self, ticks: usize) -> usize {
        self.clock.fetch_add(ticks, AcqRel).wrapping_add(ticks)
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
