//! What a queue keeps for each thread id that has used it.

use crossbeam_utils::CachePadded;

use super::cache::Cache;
use crate::rank::Index;
use crate::reclaim::{Peers, Scheme};
use crate::sync::UnsafeCell;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::threads::Roster;

pub(super) type Records<T, S> = Roster<Record<T, S>>;

pub(super) struct Record<T, S: Scheme> {
    /// Belongs to whoever holds the id. Padded, because other threads read the fields below.
    pub(super) cache: CachePadded<UnsafeCell<Cache<T>>>,
    /// The number of this record's leaf.
    pub(super) number: usize,
    /// This record's entry of the paper's `last[]`: every element in a root block below it is
    /// claimed, by a pop in the lane or by a dequeue that has reached the root.
    last: AtomicU64,
    pub(super) reclaim: S::Local,
}

impl<T, S: Scheme> Record<T, S> {
    pub(super) fn new(number: usize) -> Self {
        Self {
            cache: CachePadded::new(UnsafeCell::new(Cache::new())),
            number,
            last: AtomicU64::new(0),
            reclaim: S::Local::default(),
        }
    }

    pub(super) fn last(&self) -> Index {
        // Acquire: the store in `raise_last`, so the claims that it reports are visible.
        Index(self.last.load(Acquire))
    }

    /// Only the holder of the id calls this.
    pub(super) fn raise_last(&self, index: Index) {
        if index.0 > self.last.load(Relaxed) {
            self.last.store(index.0, Release);
        }
    }
}

impl<T, S: Scheme> Peers<S::Local> for Records<T, S> {
    fn count(&self) -> usize {
        self.len()
    }

    fn each(&self, visit: &mut dyn FnMut(&S::Local)) {
        self.for_each(|record| visit(&record.reclaim));
    }
}
