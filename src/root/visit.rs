//! One call's access to the root, for whatever its cursor cannot do alone.

use std::cell::Cell;

use super::node::Root;
use super::record::{Cache, Record, Records};
use super::version::RootVersion;
use crate::reclaim::{Guard, Reader, Scheme};
use crate::sync::atomic::Ordering::Relaxed;
use crate::threads::Lease;
use crate::tree::route::Route;

/// A call that holds its thread's record, and so may allocate, free, and read and replace versions.
pub(crate) struct Visit<'a, T, S: Scheme> {
    pub(super) root: &'a Root<T>,
    pub(super) records: &'a Records<T, S>,
    pub(super) me: &'a Record<T, S>,
    pub(super) reader: Reader<'a, S>,
    /// How often it has replaced a sealed lane itself, or searched below the root for a window.
    pub(crate) detours: Cell<u32>,
}

/// What the structure holds and has done.
pub(crate) struct Census {
    pub(crate) threads: usize,
    pub(crate) tree_calls: u64,
    pub(crate) blocks: usize,
    pub(crate) phases: u64,
}

impl<T, S: Scheme> Visit<'_, T, S> {
    /// Runs `work` with the sole use of a record, which it creates if need be.
    ///
    /// # Safety
    /// `root` and `records` are only ever used with each other, and `root` stays in place.
    #[inline]
    pub(crate) unsafe fn make<X>(
        root: &Root<T>,
        records: &Records<T, S>,
        work: impl FnOnce(&Visit<T, S>, &mut Cache<T>) -> X,
    ) -> X {
        let lease = Lease::take();
        let me = records.join(&lease, |number| Record::new(number, root.patience));
        // SAFETY: the lease makes the record ours. Every reader of a shared queue is made here,
        // over the same records. Nodes stay in place until the queue is dropped, and a version
        // holds elements only as `MaybeUninit`.
        let reader = unsafe { Reader::new(&me.reclaim, &root.domain, records) };
        let visit = Visit {
            root,
            records,
            me,
            reader,
            detours: Cell::new(0),
        };
        // SAFETY: the lease makes the cache ours.
        me.cache
            .with_mut(|cache| work(&visit, unsafe { &mut *cache }))
    }

    #[inline]
    pub(super) fn load(&self) -> Guard<'_, RootVersion<T>, S> {
        self.root.version.load(&self.reader)
    }

    pub(super) fn my_leaf(&self) -> Route {
        Route::to_leaf(self.me.number)
    }

    /// Visits every node and record.
    pub(crate) fn census(&self) -> Census {
        let mut tree_calls = 0;
        self.records
            .for_each(|record| tree_calls += record.tree_calls.load(Relaxed));
        let (below, root) = (self.root.tree.blocks(&self.reader), self.load());
        Census {
            threads: self.records.len(),
            tree_calls,
            blocks: below + root.closed as usize,
            phases: root.phase.count,
        }
    }
}
