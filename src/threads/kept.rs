//! The few records that a thread keeps between its calls, and how it tells which those should be.
//!
//! **An entry** names a pool and one of its records. Only the seat's thread fills it. To give the
//! record up, that thread empties the entry and touches no pool, which may be gone by then. Whoever
//! wants the record looks at the entry. A pool that is dropped takes its key out.
//!
//! **Heat** is Misra and Gries's count of frequent items. A call adds to its pool's count, or if
//! there is no place for that, takes one off all the others. So a thread that goes from pool to pool
//! keeps nothing, and gives up what it had kept. There is no clock: one that only ever calls a few
//! pools keeps a record of each, however seldom it calls.

use std::ptr;

use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use crate::sync::{TINY, UnsafeCell, array_of, reach};

const ENTRIES: usize = if TINY { 2 } else { 8 };

/// The count at which a thread keeps a record, and the most that it reaches.
pub(super) const HOT: u32 = if TINY { 2 } else { 64 };

/// No pool is at this address.
const NO_KEY: usize = 0;

pub(super) struct Entry {
    /// The pool's address. It is `NO_KEY` while a call that may be re-entered is using the record.
    key: AtomicUsize,
    record: AtomicPtr<()>,
}

impl Entry {
    /// The caller is the seat's thread, as in `hide` and `show`.
    pub(super) fn keep(&self, record: *const ()) {
        // Release: this thread is done with the record that was there.
        self.record.store(record.cast_mut(), Release);
    }

    #[inline(always)]
    pub(super) fn has(&self, key: usize) -> bool {
        self.key.load(Relaxed) == key
    }

    #[inline(always)]
    pub(super) fn record(&self) -> *const () {
        self.record.load(Relaxed)
    }

    #[inline]
    pub(super) fn hide(&self) {
        self.key.store(NO_KEY, Relaxed);
    }

    #[inline]
    pub(super) fn show(&self, key: usize) {
        self.key.store(key, Relaxed);
    }

    /// For any thread. If it is `false`, all that the keeper did with `record` happens before.
    #[inline]
    pub(super) fn holds(&self, record: *const ()) -> bool {
        // Acquire: the store in `keep`.
        ptr::eq(self.record.load(Acquire), record)
    }

    /// For the drop of the pool at `key`, which happens before the next use of that address.
    pub(super) fn forget(&self, key: usize) {
        let _ = self.key.compare_exchange(key, NO_KEY, Relaxed, Relaxed);
    }
}

/// For each entry: whose calls it counts, and how many. At a count of 0 the entry is empty.
struct Heat {
    keys: [usize; ENTRIES],
    counts: [u32; ENTRIES],
}

#[repr(C)]
pub(super) struct Kept {
    entries: [Entry; ENTRIES],
    heat: UnsafeCell<Heat>,
}

impl Kept {
    pub(super) fn new() -> Self {
        let heat = Heat {
            keys: [NO_KEY; ENTRIES],
            counts: [0; ENTRIES],
        };
        Self {
            entries: array_of![
                Entry { key: AtomicUsize::new(NO_KEY), record: AtomicPtr::new(ptr::null_mut()) };
                ENTRIES
            ],
            heat: UnsafeCell::new(heat),
        }
    }

    /// The caller is the seat's thread.
    #[inline(always)]
    pub(super) fn find(&self, key: usize) -> Option<(usize, &Entry)> {
        let mut entries = self.entries.iter().enumerate();
        entries.find(|(_, entry)| entry.has(key))
    }

    /// Notes that the entry at `place` is still in use. The usual call does not say so.
    ///
    /// # Safety
    /// The caller is the seat's thread.
    #[inline]
    pub(super) unsafe fn stay_hot(&self, place: usize) {
        // SAFETY: the caller's promise.
        (self.heat).with_mut(|heat| unsafe { (*heat).counts[place] = HOT });
    }

    /// Counts `calls` on `key`, for which it keeps no record. Returns an entry for one, if it is hot.
    ///
    /// # Safety
    /// The caller is the seat's thread, and no outer call is using the seat.
    #[inline]
    pub(super) unsafe fn warm(&self, key: usize, calls: u32) -> Option<&Entry> {
        self.heat.with_mut(|heat| {
            // SAFETY: the caller's promise.
            let Heat { keys, counts } = unsafe { &mut *heat };
            let place = keys.iter().position(|&known| known == key);
            let Some(place) = place.or_else(|| counts.iter().position(|&count| count == 0)) else {
                self.cool(counts);
                return None;
            };
            (keys[place], counts[place]) = (key, HOT.min(counts[place] + calls));
            (counts[place] == HOT).then_some(&self.entries[place])
        })
    }

    /// # Safety
    /// As for `warm`.
    #[cfg(any(waitless_loom, waitless_shuttle, waitless_steps))]
    pub(super) unsafe fn cool_down(&self) {
        self.heat.with_mut(|heat| {
            // SAFETY: the caller's promise.
            let heat = unsafe { &mut *heat };
            *heat = Heat {
                keys: [NO_KEY; ENTRIES],
                counts: [1; ENTRIES],
            };
            self.cool(&mut heat.counts);
        });
    }

    fn cool(&self, counts: &mut [u32; ENTRIES]) {
        for (count, entry) in counts.iter_mut().zip(&self.entries) {
            *count -= 1;
            if *count == 0 && !entry.record().is_null() {
                reach("a thread gave up a record");
                entry.hide();
                entry.keep(ptr::null());
            }
        }
    }
}
