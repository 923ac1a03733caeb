//! What a queue keeps for each of its callers that run at one time.

use crate::lane::{Announcement, Announcements, Cursor};
use crate::rank::Index;
use crate::reclaim::{Peers, Scheme};
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{TINY, UnsafeCell};
use crate::threads::Pool;

/// One empty answer in this many looks for garbage.
pub(super) const POLLS_PER_LOOK: u32 = if TINY { 2 } else { 128 };

pub(super) type Records<T, S> = Pool<Record<T, S>>;

/// It has cache lines of its own, as its user writes to it in every call.
#[repr(C, align(64))]
pub(super) struct Record<T, S: Scheme> {
    pub(super) announcement: Announcement,
    pub(super) cache: UnsafeCell<Cache<T>>,
    /// The number of this record's leaf.
    pub(super) number: usize,
    /// This record's entry of the paper's `last[]`: every element in a root block below it is
    /// claimed, by a pop in the lane or by a dequeue that has reached the root.
    last: AtomicU64,
    /// How many of its calls have gone through the tree.
    pub(super) tree_calls: AtomicU64,
    pub(super) reclaim: S::Local,
}

/// What a record's user can do without.
pub(crate) struct Cache<T> {
    pub(crate) cursor: Cursor<T>,
    /// The leaf that holds the cursor's window, if that came through the tree.
    pub(super) source: Option<usize>,
    /// Where the GC phase stood at its last look for garbage.
    pub(super) gc_step: (u64, usize),
    /// The record that it last tidied.
    pub(super) tidied: usize,
    /// How often it has been borrowed. It wraps.
    pub(super) calls: u32,
    polls_left: u32,
}

impl<T> Cache<T> {
    fn new(number: usize, patience: u32) -> Self {
        Self {
            cursor: Cursor::new(number, patience),
            source: None,
            gc_step: (0, 0),
            tidied: number,
            calls: 0,
            polls_left: 0,
        }
    }

    #[cold]
    pub(super) fn boxed(number: usize, patience: u32) -> Box<UnsafeCell<Self>> {
        Box::new(UnsafeCell::new(Self::new(number, patience)))
    }

    /// Counts an empty answer. Returns whether it is this one's turn to look for garbage.
    #[inline]
    pub(crate) fn count_poll(&mut self) -> bool {
        self.polls_left = self.polls_left.checked_sub(1).unwrap_or(POLLS_PER_LOOK - 1);
        self.polls_left == 0
    }
}

impl<T, S: Scheme> Record<T, S> {
    pub(super) fn new(number: usize, patience: u32) -> Self {
        Self {
            announcement: Announcement::new(),
            cache: UnsafeCell::new(Cache::new(number, patience)),
            number,
            last: AtomicU64::new(0),
            tree_calls: AtomicU64::new(0),
            reclaim: S::Local::default(),
        }
    }

    pub(super) fn last(&self) -> Index {
        // Acquire: the store in `raise_last`, so the claims that it reports are visible.
        Index(self.last.load(Acquire))
    }

    /// Only the record's user calls this.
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

impl<T, S: Scheme> Announcements for Records<T, S> {
    fn count(&self) -> usize {
        Pool::count(self)
    }

    fn each(&self, visit: &mut dyn FnMut(&Announcement)) {
        self.for_each(|record| visit(&record.announcement));
    }
}
