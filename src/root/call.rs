//! One call's hold on a queue that has a root, and the upkeep that follows it.

use std::cell::Cell;
use std::mem::MaybeUninit;

use super::node::Root;
use super::record::{Cache, POLLS_PER_LOOK, Record, Records};
use super::remains::Remains;
use super::visit::Visit;
use crate::lane::{Announcement, Caller, Lane};
use crate::reclaim::{Reader, Scheme};
use crate::sync::{TINY, count_as_freeing};
use crate::threads::{Lease, Origin, Tenure};

/// A thread that is not busy tidies up in one call of so many.
const CALLS_PER_TIDYING: u32 = if TINY { 2 } else { 16 };

/// The end of the queue that a call is for. Each has a record that it tries first, so that a
/// producer and a consumer do not pass one back and forth.
#[derive(Clone, Copy)]
pub(crate) enum End {
    Tail,
    Head,
}

/// A root, and the records of those who use it.
#[repr(C)]
pub(crate) struct Rooted<T, S: Scheme> {
    records: Records<T, S>,
    pub(crate) root: Root<T>,
}

impl<T, S: Scheme> Rooted<T, S> {
    /// See [`Root::new`].
    pub(crate) fn new(patience: u32, capacity: Option<u64>, first: &[&MaybeUninit<T>]) -> Self {
        Self {
            records: Records::new(),
            root: Root::new(patience, capacity, first),
        }
    }

    /// Runs `attempt` with the record that this thread keeps, if it has one. That takes no lease.
    ///
    /// # Safety
    /// `attempt` runs nothing that could use a queue: no allocator, no destructor, no code of the user's.
    #[inline(always)]
    pub(crate) unsafe fn if_kept<'a, X>(
        &'a self,
        end: End,
        attempt: impl FnOnce(&mut Cache<T>, &'a Announcement) -> X,
    ) -> Option<X> {
        let me = self.records.kept(end as usize)?;
        // SAFETY: it is this thread's, and no call can begin before `attempt` returns.
        Some(me.cache.with_mut(
            #[inline(always)]
            |cache| attempt(unsafe { &mut *cache }, &me.announcement),
        ))
    }

    /// Runs `work` with the sole use of a record: the one that `if_kept` finds, if it finds one.
    ///
    /// # Safety
    /// `self` stays in place until it is dropped or passed to `into_remains`.
    #[inline]
    pub(crate) unsafe fn call<X>(
        &self,
        origin: &Origin,
        end: End,
        on_borrowing: impl FnOnce(&Lease),
        work: impl FnOnce(&Call<T, S>, &mut Cache<T>) -> X,
    ) -> X {
        let patience = self.root.patience;
        let make = |number| Record::new(number, patience);
        let lease = self.records.lease(origin);
        // SAFETY: the caller's promise.
        let holding = unsafe { self.records.hold(&lease, end as usize, make, on_borrowing) };
        let call = Call {
            rooted: self,
            me: holding.record,
            is_busy: holding.tenure == Tenure::Kept,
        };
        let lacks_cache = holding.tenure == Tenure::WithoutCache;
        let stand_in = lacks_cache.then(|| Cache::boxed(call.me.number, patience));
        let cell = stand_in.as_deref().unwrap_or(&call.me.cache);
        cell.with_mut(|cache| {
            // SAFETY: the holding makes the cache ours, or it is new.
            let cache = unsafe { &mut *cache };
            cache.cursor.backoff.expect(self.records.count());
            let result = work(&call, cache);
            if !call.is_busy {
                call.keep_small(cache);
            }
            result
        })
    }

    #[allow(
        clippy::boxed_local,
        reason = "the records must be dropped where they are"
    )]
    pub(crate) fn into_remains(self: Box<Self>) -> Remains<T> {
        Remains::of(self.root)
    }
}

/// A call that has a record, and so may use that record's cursor, and visit the root.
pub(crate) struct Call<'a, T, S: Scheme> {
    rooted: &'a Rooted<T, S>,
    me: &'a Record<T, S>,
    is_busy: bool,
}

impl<T, S: Scheme> Call<'_, T, S> {
    #[inline]
    pub(crate) fn caller(&self) -> Caller<'_> {
        Caller {
            mine: &self.me.announcement,
            all: &self.rooted.records,
            is_busy: self.is_busy,
        }
    }

    /// Runs `work`, which may allocate, free, and read and replace versions. It does not visit again.
    #[inline(never)]
    pub(crate) fn visit<X>(
        &self,
        cache: &mut Cache<T>,
        work: impl FnOnce(&Visit<T, S>, &mut Cache<T>) -> X,
    ) -> X {
        let Rooted { root, records } = self.rooted;
        let visit = Visit {
            root,
            records,
            me: self.me,
            // SAFETY: the record is ours. Every reader of a shared queue is made here, over the
            // same records. Nodes stay in place until the queue is dropped, and a version holds
            // elements only as `MaybeUninit`.
            reader: unsafe { Reader::new(&self.me.reclaim, &root.domain, records) },
            detours: Cell::new(0),
        };
        let result = work(&visit, cache);
        self.tidy_another(cache);
        result
    }

    /// Has the next record let go of any old segment, if nobody is using it.
    fn tidy_another(&self, cache: &mut Cache<T>) {
        let records = &self.rooted.records;
        if cache.cursor.lane().is_none() {
            return;
        }
        cache.tidied = (cache.tidied + 1) % records.len();
        if cache.tidied != self.me.number {
            // SAFETY: the pool has lent us that cache.
            let tidy =
                |other: &Record<T, S>| other.cache.with_mut(|it| unsafe { (*it).cursor.tidy() });
            records.tidy(cache.tidied, tidy);
        }
    }

    /// Follows each call of a thread that is not busy. Such calls bring a queue back to its least.
    #[inline]
    fn keep_small(&self, cache: &mut Cache<T>) {
        let records = &self.rooted.records;
        // A thread that keeps a record would only ask for its room back.
        if cache.cursor.count_quiet_call(records)
            && (cache.cursor).ask_for_less(count_as_freeing(|| records.is_any_kept()), records)
        {
            self.visit(cache, |visit, cache| {
                visit.change_segment(&mut cache.cursor)
            });
        }
        cache.calls = cache.calls.wrapping_add(1);
        if cache.calls % CALLS_PER_TIDYING == 0 {
            self.tidy_another(cache);
            if cache.cursor.lane().is_some_and(Lane::is_quiet) {
                self.rooted.root.free_spares();
            }
        }
    }

    /// Follows each answer that the queue is empty. A queue that is only polled has no other call
    /// to collect what a burst has left.
    #[inline]
    pub(crate) fn count_poll(&self, cache: &mut Cache<T>) {
        if cache.count_poll() {
            self.collect(cache);
        }
    }

    /// For a call whose `Cache::count_poll` has said that it is its turn.
    #[cold]
    pub(crate) fn collect(&self, cache: &mut Cache<T>) {
        self.visit(cache, |visit, cache| {
            let is_calm = self.is_busy && cache.cursor.count_polls(POLLS_PER_LOOK);
            if is_calm && cache.cursor.ask_for_less(true, &self.rooted.records) {
                visit.change_segment(&mut cache.cursor);
            }
            visit.collect_while_polling(cache);
        });
    }
}
