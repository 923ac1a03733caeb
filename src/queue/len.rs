//! Calls that only read: the length, and whether the queue is empty.

use super::raw::Raw;
use crate::lane::{Cursor, Lane};
use crate::reclaim::Reclaim;
use crate::root::{Cache, End, Visit};

/// What `look` reads off the cursor's lane, if that is still the current one afterwards.
#[inline]
fn observe<T>(cache: &Cache<T>, look: impl Fn(&Lane<T>) -> Option<u64>) -> Option<u64> {
    let lane = cache.cursor.lane()?;
    look(lane).filter(|_| !lane.is_closed())
}

impl<T, R: Reclaim> Raw<T, R> {
    #[inline]
    pub(super) fn len(&self) -> usize {
        let len = self.measure(Lane::len, |visit, cursor| visit.len(cursor));
        // A forced push passes the capacity for a moment. Only zero-sized elements can outnumber
        // the addresses.
        usize::try_from(len.min(self.capacity)).unwrap_or(usize::MAX)
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        let in_lane = |lane: &Lane<T>| Some(u64::from(!lane.is_empty()));
        self.measure(in_lane, |visit, cursor| u64::from(!visit.is_empty(cursor))) == 0
    }

    /// The answer of the first that has one: the few slots, the lane or the root. It is 0 only if
    /// the queue is empty.
    #[inline]
    fn measure(
        &self,
        in_lane: impl Fn(&Lane<T>) -> Option<u64>,
        at_root: fn(&Visit<T, R>, &mut Cursor<T>) -> u64,
    ) -> u64 {
        // SAFETY: both callers only load the lane's words.
        let kept = unsafe {
            self.if_kept(End::Head, |cache, _| {
                let len = observe(cache, &in_lane)?;
                Some((len, len == 0 && cache.count_poll()))
            })
        };
        match kept.flatten() {
            Some((len, false)) => len,
            Some((len, true)) => {
                self.collect();
                len
            }
            None => (self.among_few(|few| few.len()))
                .unwrap_or_else(|| self.measure_in_a_call(in_lane, at_root)),
        }
    }

    #[cold]
    fn collect(&self) {
        self.call(End::Head, |call, cache| call.collect(cache));
    }

    #[inline(never)]
    fn measure_in_a_call(
        &self,
        in_lane: impl Fn(&Lane<T>) -> Option<u64>,
        at_root: fn(&Visit<T, R>, &mut Cursor<T>) -> u64,
    ) -> u64 {
        self.call(End::Head, |call, cache| {
            let len = observe(cache, in_lane).unwrap_or_else(|| {
                call.visit(cache, |visit, cache| at_root(visit, &mut cache.cursor))
            });
            if len == 0 {
                call.count_poll(cache);
            }
            len
        })
    }
}
