//! One call's access to the root, for whatever its cursor cannot do alone.

use std::cell::Cell;

use super::node::Root;
use super::record::{Record, Records};
use super::version::RootVersion;
use crate::reclaim::{Guard, Reader, Scheme};
use crate::sync::atomic::Ordering::Relaxed;
use crate::tree::route::Route;

/// A call that holds a record, and may allocate, free, and read and replace versions.
pub(crate) struct Visit<'a, T, S: Scheme> {
    pub(super) root: &'a Root<T>,
    pub(super) records: &'a Records<T, S>,
    pub(super) me: &'a Record<T, S>,
    pub(super) reader: Reader<'a, S>,
    /// How often it has replaced a sealed lane itself, or searched below the root for a window.
    pub(crate) detours: Cell<u32>,
}

/// What the structure holds and has done.
#[derive(Default)]
pub(crate) struct Census {
    pub(crate) tree_calls: u64,
    pub(crate) blocks: usize,
    pub(crate) phases: u64,
}

impl<T, S: Scheme> Visit<'_, T, S> {
    #[inline]
    pub(super) fn load(&self) -> Guard<'_, RootVersion<T>, S> {
        self.root.version.load(&self.reader)
    }

    pub(super) fn my_leaf(&self) -> Route {
        Route::to_leaf(self.me.number)
    }

    /// Visits every node and record.
    pub(crate) fn census(&self) -> Census {
        let (mut tree_calls, mut in_rings) = (0, 0);
        self.records.for_each(|record| {
            tree_calls += record.tree_calls.load(Relaxed);
            in_rings += record.announcement.phases();
        });
        let (below, root) = (self.root.tree.blocks(&self.reader), self.load());
        Census {
            tree_calls,
            blocks: below + root.closed as usize,
            phases: root.phase.count + in_rings,
        }
    }
}
