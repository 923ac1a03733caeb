//! Figures for a metrics endpoint, read off the structure itself.

use super::Queue;
use crate::reclaim::Reclaim;
use crate::tree::Census;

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
    /// How many GC phases have finished.
    pub gc_phases: u64,
}

impl<T, R: Reclaim> Queue<T, R> {
    /// Reads the queue's statistics, in time linear in the threads that it has seen.
    ///
    /// Nothing is counted for their sake, so they cost `push` and `pop` nothing. A queue that has
    /// never been pushed to reports zeros.
    ///
    /// ```
    /// let queue = waitless::Queue::with_patience(0);
    /// queue.push("job");
    /// let stats = queue.stats();
    /// assert_eq!((stats.len, stats.threads, stats.tree_operations), (1, 1, 1));
    /// ```
    pub fn stats(&self) -> Stats {
        if self.is_unused() {
            return Stats::default();
        }
        let len = self.len();
        self.call(|call, _| {
            let Census { blocks, operations } = call.root.tree.census(&call.reader);
            let root = call.root.version.load(&call.reader);
            Stats {
                len,
                threads: call.records.len(),
                tree_operations: operations,
                blocks: blocks + root.blocks.len(),
                gc_phases: root.phase.count,
            }
        })
    }
}
