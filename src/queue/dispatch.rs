//! How an operation reaches its thread's record, in three steps of rising cost.
//!
//! 1. The usual case, inlined into the caller: a few loads and one CAS.
//! 2. A full try in the cached lane, out of line.
//! 3. A [`Call`], which leases the id and so may allocate, free and read versions.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::{ptr, slice};

use super::Queue;
use super::cache::Cache;
use super::call::{Call, deliver};
use super::lane::{Lane, Miss};
use super::record::Record;
use super::root::Root;
use super::words::Head;
use crate::reclaim::{Reader, Reclaim};
use crate::sync::atomic::Ordering::SeqCst;
use crate::sync::atomic::fence;
use crate::threads::Lease;

/// Runs `attempt` on the cache of `mine`, without leasing the id.
///
/// # Safety
/// `mine` has just come from `Roster::mine` or `mine_if_direct`. `attempt` runs nothing that could
/// use a queue: no allocator, no destructor, no code of the user's.
#[inline(always)]
unsafe fn with_cache<T, R: Reclaim, X>(
    mine: Option<&Record<T, R>>,
    attempt: impl FnOnce(&mut Cache<T>) -> Result<X, Miss>,
) -> Result<X, Miss> {
    // SAFETY: this thread holds the record's id, has no lease out on it, and cannot take one
    // before `attempt` returns.
    mine.ok_or(Miss::Stale)?
        .cache
        .with_mut(|cache| attempt(unsafe { &mut *cache }))
}

impl<T, R: Reclaim> Queue<T, R> {
    #[inline(always)]
    pub(super) fn push_one(&self, value: T) {
        let value = ManuallyDrop::new(value);
        // SAFETY: a try runs no other code. The value is ours to give, and stays ours if it misses.
        let tried = unsafe {
            with_cache(self.records.mine_if_direct(), |cache| {
                cache.push_again(&value)
            })
        };
        if let Err(miss) = tried {
            self.push_one_after(miss, value);
        }
    }

    /// Takes `value` by value, so that the inlined step need not put it in memory.
    #[cold]
    #[inline(never)]
    fn push_one_after(&self, miss: Miss, value: ManuallyDrop<T>) {
        // SAFETY: the value is ours, and is not used again.
        unsafe { self.push_after(miss, slice::from_ref(&value)) };
    }

    /// # Safety
    /// There is at least one value. The caller owns them, and gives them up.
    #[inline]
    pub(super) unsafe fn push_after(&self, mut miss: Miss, values: &[ManuallyDrop<T>]) {
        if miss != Miss::Lost && values.len() <= Lane::<T>::MAX_RUN {
            // SAFETY: a try runs no other code, and leaves the values ours if it misses.
            match unsafe { with_cache(self.records.mine(), |cache| cache.push(values)) } {
                Ok(()) => return,
                Err(next) => miss = next,
            }
        }
        // SAFETY: the caller's promise.
        self.call(|call, cache| unsafe { call.push(cache, values, miss) });
    }

    #[inline(always)]
    pub(super) fn pop_one(&self) -> Option<T> {
        let claim = |cache: &mut Cache<T>| cache.pop_saved().map(ptr::from_ref);
        // SAFETY: a try runs no other code.
        match unsafe { with_cache(self.records.mine_if_direct(), claim) } {
            // SAFETY: the try claimed it, and the cache keeps its segment until the next call.
            Ok(slot) => Some(unsafe { (*slot).take() }),
            Err(miss) => self.pop_one_after(miss),
        }
    }

    #[cold]
    #[inline(never)]
    fn pop_one_after(&self, miss: Miss) -> Option<T> {
        let mut out = None;
        let tried = match miss {
            Miss::Lost => Err(miss),
            // SAFETY: a try runs no other code, and it claims the slot that it returns.
            _ => unsafe {
                with_cache(self.records.mine(), |cache| {
                    deliver(cache.pop()?, &mut out);
                    Ok(out.is_none() && cache.count_poll())
                })
            },
        };
        match tried {
            Ok(false) => {}
            Ok(true) => self.call(|call, _| call.refresh_root()),
            Err(_) if self.is_unused() => {}
            Err(miss) => self.call(|call, cache| call.pop(cache, miss, &mut out)),
        }
        out
    }

    /// One try at filling `out` with a single CAS. Returns how many elements it wrote.
    #[inline]
    pub(super) fn try_pop_into(&self, out: &mut [MaybeUninit<T>]) -> Option<usize> {
        // SAFETY: a try runs no other code.
        unsafe {
            with_cache(self.records.mine(), |cache| {
                cache.pop_into(out).ok_or(Miss::Stale)
            })
        }
        .ok()
    }

    #[inline]
    pub(super) fn count(&self) -> u64 {
        self.observe(Lane::len)
            .or_else(|| self.is_unused().then_some(0))
            .unwrap_or_else(|| self.call(|call, cache| call.len(cache)))
    }

    #[inline]
    pub(super) fn has_none(&self) -> bool {
        self.observe(|lane| Some(lane.is_empty()))
            .unwrap_or_else(|| self.is_unused() || self.call(|call, cache| call.is_empty(cache)))
    }

    /// What `look` reads off the cached lane, if the head that it saw proves that lane current.
    #[inline]
    fn observe<X>(&self, look: fn(&Lane<T>) -> Option<(X, Head)>) -> Option<X> {
        let read = |cache: &mut Cache<T>| cache.lane().and_then(look).ok_or(Miss::Stale);
        // SAFETY: both callers only load the lane's words.
        let (answer, head) = unsafe { with_cache(self.records.mine(), read) }.ok()?;
        (!head.is_sealed()).then_some(answer)
    }

    /// Whether no push has begun, so that the caller can answer without allocating.
    pub(super) fn is_unused(&self) -> bool {
        self.root.get().is_none() && {
            // Stands in for the `SeqCst` load of the tail that an empty answer otherwise rests on.
            fence(SeqCst);
            self.root.get().is_none()
        }
    }

    /// Runs `work` with the sole use of a record, creating the record and the root if need be.
    #[inline(never)]
    pub(super) fn call<X>(&self, work: impl FnOnce(&Call<T, R>, &mut Cache<T>) -> X) -> X {
        let lease = Lease::take();
        let root = self.root.get_or_init(|| Root::new(self.patience > 0));
        let me = self.records.join(&lease, Record::new);
        // SAFETY: the lease makes the record ours. Every reader of a shared queue is made here,
        // over the same records. Nodes stay in place until the queue is dropped, and a version
        // holds elements only as `MaybeUninit`.
        let reader = unsafe { Reader::new(&me.reclaim, &self.records) };
        let call = Call {
            root,
            records: &self.records,
            me,
            reader,
            patience: self.patience,
        };
        // SAFETY: the lease makes the cache ours.
        me.cache
            .with_mut(|cache| work(&call, unsafe { &mut *cache }))
    }
}
