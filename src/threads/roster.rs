//! One structure's records: one for each id that has used it, numbered in order of arrival.

use std::ptr::NonNull;

use super::lease::Lease;
use super::table::Table;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::{TINY, const_fn};

const DIRECT_IDS: usize = if TINY { 2 } else { 32 };

/// Records never move, and last as long as the roster. Those of the first `DIRECT` ids are each found
/// with one load.
pub(crate) struct Roster<V, const DIRECT: usize = DIRECT_IDS> {
    by_id: Table<V, DIRECT>,
    by_number: Table<NonNull<V>, 1>,
    len: AtomicUsize,
}

// SAFETY: the pointers in `by_number` only lead to what `by_id` owns.
unsafe impl<V: Send, const DIRECT: usize> Send for Roster<V, DIRECT> {}
// SAFETY: as above. Any thread may add a record, and every thread may borrow it.
unsafe impl<V: Send + Sync, const DIRECT: usize> Sync for Roster<V, DIRECT> {}

impl<V, const DIRECT: usize> Roster<V, DIRECT> {
    const_fn! {
        pub(crate) fn new() -> Self {
            Self { by_id: Table::new(), by_number: Table::new(), len: AtomicUsize::new(0) }
        }
    }

    /// The record of the lease's id. On the id's first visit `make` builds it from its number.
    #[inline]
    pub(crate) fn join(&self, lease: &Lease, make: impl FnOnce(usize) -> V) -> &V {
        self.by_id.get(lease.id()).unwrap_or_else(|| {
            let number = self.len.fetch_add(1, Relaxed);
            let record = self.by_id.insert(lease.id(), make(number));
            self.by_number.insert(number, NonNull::from(record));
            record
        })
    }

    /// How many numbers are given out. It counts every `join` that happens before this call.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    /// `None` until that record's first `join` is about to return.
    pub(crate) fn numbered(&self, number: usize) -> Option<&V> {
        // SAFETY: it points into `by_id`, which keeps its values in place.
        self.by_number
            .get(number)
            .map(|record| unsafe { record.as_ref() })
    }

    /// Visits every record whose `join` happens before this call.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(&V)) {
        // SAFETY: as in `numbered`.
        self.by_number
            .for_each(&mut |record| visit(unsafe { record.as_ref() }));
    }
}
