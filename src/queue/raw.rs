//! What every kind of queue is made of, and the two ways in which a call reaches its thread's record.

use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::first::First;
use crate::reclaim::Reclaim;
use crate::root::{Cache, Record, Records, Remains, Root, Visit};
use crate::sync::{OnceBox, const_fn};

/// Lost races before a call goes through the tree.
pub(super) const DEFAULT_PATIENCE: u32 = 64;

/// Opening a lane, or finding a window in a leaf, costs a good part of a call in the tree. So a call
/// does those only this often.
const MOST_DETOURS: u32 = 4;

pub(super) struct Raw<T, R: Reclaim> {
    pub(super) records: Records<T, R>,
    pub(super) first: First<T>,
    /// Made by the first call that `first` cannot serve.
    root: OnceBox<Root<T>>,
    pub(super) patience: u32,
    /// `None` if it has no capacity and cannot be closed.
    pub(super) capacity: Option<u64>,
}

// SAFETY: the queue owns its elements, and nothing else in it belongs to a thread.
unsafe impl<T: Send, R: Reclaim> Send for Raw<T, R> {}
// SAFETY: elements are moved in and out, never borrowed. A record's cache has one user at a time,
// and all else that is shared is atomic or immutable.
unsafe impl<T: Send, R: Reclaim> Sync for Raw<T, R> {}
impl<T, R: Reclaim> UnwindSafe for Raw<T, R> {}
impl<T, R: Reclaim> RefUnwindSafe for Raw<T, R> {}

/// Runs `attempt` on the cache of `mine`, without leasing the thread's id.
///
/// # Safety
/// `mine` has just come from `Roster::mine` or `mine_if_direct`. `attempt` runs nothing that could
/// use a queue: no allocator, no destructor, no code of the user's.
#[inline(always)]
pub(super) unsafe fn with_cache<T, R: Reclaim, X>(
    mine: &Record<T, R>,
    attempt: impl FnOnce(&mut Cache<T>) -> X,
) -> X {
    // SAFETY: this thread holds the record's id, has no lease out on it, and cannot take one
    // before `attempt` returns.
    mine.cache.with_mut(
        #[inline(always)]
        |cache| attempt(unsafe { &mut *cache }),
    )
}

impl<T, R: Reclaim> Raw<T, R> {
    const_fn! {
        pub(super) fn new(patience: u32, capacity: Option<u64>) -> Self {
            Self {
                records: Records::new(),
                first: First::new(),
                root: OnceBox::new(),
                patience,
                capacity,
            }
        }
    }

    /// Whether the first element may do without a root. Not in a `Queue`, whose `stats` count
    /// every thread that has pushed.
    pub(super) fn uses_first(&self) -> bool {
        self.capacity.is_some() && self.patience > 0
    }

    #[inline]
    pub(super) fn root(&self) -> Option<&Root<T>> {
        self.root.get_in_order()
    }

    /// Runs `work` with the sole use of a record, creating the record and the root if need be.
    #[inline(never)]
    pub(super) fn visit<X>(&self, work: impl FnOnce(&Visit<T, R>, &mut Cache<T>) -> X) -> X {
        let make = || Root::new(self.patience, self.capacity, self.first.freeze());
        // SAFETY: both are this queue's own, and the root is boxed.
        unsafe { Visit::make(self.root.get_or_init(make), &self.records, work) }
    }

    /// Says, each time that a call finds its cursor out of date, whether it may renew it. That is no
    /// lost race, so it has a bound of its own: a call that has paused is likely to find a new lane.
    pub(super) fn renewals(&self, visit: &Visit<T, R>) -> impl FnMut() -> bool {
        let mut renewals = 0..self.patience.saturating_add(self.patience.min(1));
        move || visit.detours.get() < MOST_DETOURS && renewals.next().is_some()
    }

    /// Gives up its elements. It may only be dropped afterwards.
    pub(super) fn take_elements(&mut self) -> Elements<T> {
        let first = std::mem::replace(&mut self.first, First::new());
        match self.root.take() {
            Some(root) => Elements::Root(Remains::of(root)),
            None => Elements::First(first),
        }
    }
}

/// The elements of a queue that nobody else can reach any more. It drops those that are left.
pub(super) enum Elements<T> {
    First(First<T>),
    Root(Remains<T>),
}

impl<T> Elements<T> {
    pub(super) fn len(&self) -> u64 {
        match self {
            Self::First(first) => first.len().unwrap_or(0),
            Self::Root(remains) => remains.len(),
        }
    }

    /// Moves the oldest to `out`, and returns whether there was one.
    pub(super) fn take(&mut self, out: &mut MaybeUninit<T>) -> bool {
        match self {
            Self::First(first) => first.pop(out) == Some(true),
            Self::Root(remains) => remains.take(out),
        }
    }

    fn clear(&mut self) {
        let mut element = MaybeUninit::uninit();
        while self.take(&mut element) {
            // SAFETY: `take` has just filled it.
            unsafe { element.assume_init_drop() };
        }
    }
}

impl<T> Drop for Elements<T> {
    /// If a destructor panics, the other elements are still dropped, as in a `Vec`.
    fn drop(&mut self) {
        struct Rest<'a, T>(&'a mut Elements<T>);

        impl<T> Drop for Rest<'_, T> {
            fn drop(&mut self) {
                self.0.clear();
            }
        }

        if std::mem::needs_drop::<T>() && self.len() > 0 {
            Rest(self).0.clear();
        }
    }
}

impl<T, R: Reclaim> Drop for Raw<T, R> {
    fn drop(&mut self) {
        drop(self.take_elements());
    }
}
