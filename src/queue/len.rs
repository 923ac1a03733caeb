//! Calls that only read: the length, and whether the queue is empty.

use super::raw::{Raw, with_cache};
use crate::lane::Lane;
use crate::reclaim::Reclaim;

impl<T, R: Reclaim> Raw<T, R> {
    #[inline]
    pub(super) fn len(&self) -> usize {
        let len = (self.observe(Lane::len).or_else(|| self.first.len()))
            .unwrap_or_else(|| self.visit(|visit, cache| visit.len(&mut cache.cursor)));
        if len == 0 {
            self.count_poll();
        }
        // A forced push passes the capacity for a moment. Only zero-sized elements can outnumber
        // the addresses.
        usize::try_from(len.min(self.capacity.unwrap_or(len))).unwrap_or(usize::MAX)
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        let is_empty = (self.observe(|lane| Some(lane.is_empty())))
            .or_else(|| self.first.len().map(|len| len == 0))
            .unwrap_or_else(|| self.visit(|visit, cache| visit.is_empty(&mut cache.cursor)));
        if is_empty {
            self.count_poll();
        }
        is_empty
    }

    /// What `look` reads off the cursor's lane, if that is still the current one afterwards.
    #[inline]
    fn observe<X>(&self, look: fn(&Lane<T>) -> Option<X>) -> Option<X> {
        // SAFETY: both callers only load the lane's words.
        unsafe {
            with_cache(self.records.mine()?, |cache| {
                let lane = cache.cursor.lane()?;
                look(lane).filter(|_| !lane.is_closed())
            })
        }
    }

    /// Follows each answer that the queue is empty. A queue that is only polled has no other call
    /// to collect what a burst has left.
    #[inline]
    pub(super) fn count_poll(&self) {
        // SAFETY: counting runs no other code.
        let is_due = |mine| unsafe { with_cache(mine, |cache| cache.count_poll()) };
        if self.records.mine().is_some_and(is_due) {
            self.visit(|visit, cache| visit.collect_while_polling(cache));
        }
    }
}
