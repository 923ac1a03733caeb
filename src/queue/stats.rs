//! Figures for a metrics endpoint, read off the structure itself.

use super::unbounded::Queue;
use crate::reclaim::Reclaim;

/// What [`Queue::stats`] reports. The fields are read one after another, not at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// How many elements are in the queue.
    pub len: usize,
    /// How many threads the queue has seen, the caller included. A thread that takes over the id
    /// of one that has exited is not counted again.
    pub threads: usize,
    /// How many calls have gone through the ordering tree, the slow path.
    pub tree_operations: u64,
    /// How many blocks the nodes of the tree hold, the root included.
    pub blocks: usize,
    /// How many GC phases have finished: those that discard blocks, and those that free a short
    /// queue's slots for their next lap.
    pub gc_phases: u64,
}

impl<T, R: Reclaim> Queue<T, R> {
    /// Reads the queue's statistics, in time linear in the threads that it has seen.
    ///
    /// The usual `push` or `pop` counts nothing for their sake. A queue that has
    /// never been pushed to reports zeros.
    ///
    /// ```
    /// let queue = waitless::Queue::with_patience(0);
    /// queue.push("job");
    /// let stats = queue.stats();
    /// assert_eq!((stats.len, stats.threads, stats.tree_operations), (1, 1, 1));
    /// ```
    pub fn stats(&self) -> Stats {
        let (len, raw) = (self.len(), &self.0);
        let census = raw
            .rooted
            .get()
            .map(|_| raw.visit(|visit, _| visit.census()));
        let census = census.unwrap_or_default();
        Stats {
            len,
            threads: raw.seen.count(),
            tree_operations: census.tree_calls,
            blocks: census.blocks,
            gc_phases: census.phases,
        }
    }
}
