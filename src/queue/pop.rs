//! A pop, from its first try to the tree.

use std::mem::MaybeUninit;
use std::slice;

use super::raw::Raw;
use crate::lane::{Hurried, Order, Patience, PopMiss, Popped};
use crate::reclaim::Reclaim;
use crate::root::{Cache, Call, End};

/// A `pop_batch` of more than this reads the length first, so that producers cannot keep it going.
const LONG_POP: usize = 1024;

impl<T, R: Reclaim> Raw<T, R> {
    #[inline(always)]
    pub(super) fn pop(&self) -> Option<T> {
        // SAFETY: it only reads the element.
        unsafe {
            self.pop_with(
                #[inline(always)]
                |element| Some(element?.read()),
            )
        }
    }

    /// Has `deliver` move the element from where it lies, so that it is copied only once.
    ///
    /// # Safety
    /// `deliver` takes the element, and runs no other code.
    #[inline(always)]
    pub(super) unsafe fn pop_with<X>(&self, deliver: impl FnOnce(Option<*const T>) -> X) -> X {
        // SAFETY: a try runs no other code.
        let tried = unsafe {
            self.if_kept(
                End::Head,
                #[inline(always)]
                |cache, mine| cache.cursor.pop_at_once(mine),
            )
        };
        let mut place = MaybeUninit::uninit();
        let tried = tried.unwrap_or(Err(Hurried::Untried));
        deliver(match &tried {
            // No call can begin before `tried` is dropped.
            Ok(claimed) => Some(claimed.0),
            Err(before) => {
                let count = self.pop_slice(slice::from_mut(&mut place), 0, *before);
                (count > 0).then_some(place.as_ptr())
            }
        })
    }

    /// Fills the start of `out`, which is not empty, and returns with how many. That is 0 only if
    /// the queue held no more than `keep` elements.
    #[cold]
    #[inline(never)]
    pub(super) fn pop_slice(
        &self,
        out: &mut [MaybeUninit<T>],
        keep: u64,
        before: Hurried,
    ) -> usize {
        // Only a push over the capacity gives a pop anything to keep, and that has made a root.
        if let Some(found) = self.among_few(|few| few.pop(&mut out[0], self.patience)) {
            return usize::from(found);
        }
        self.call(End::Head, |call, cache| {
            let (mut patience, mine) = (Patience::new(self.patience), call.caller().mine);
            match (cache.cursor).pop(Order { out, keep }, mine, before, &mut patience) {
                Ok(Popped {
                    count,
                    ends_window: false,
                }) => count,
                Err(PopMiss::Empty) => {
                    call.count_poll(cache);
                    0
                }
                tried => self.pop_by_root(call, cache, Order { out, keep }, tried, patience),
            }
        })
    }

    fn pop_by_root(
        &self,
        call: &Call<T, R>,
        cache: &mut Cache<T>,
        Order { out, keep }: Order<T>,
        mut tried: Result<Popped, PopMiss>,
        mut patience: Patience,
    ) -> usize {
        call.visit(cache, |visit, cache| {
            let mut may_renew = self.renewals(visit);
            // A dequeue in the tree has no condition. So a pop with one keeps to the lane, and is
            // the exception to this loop's bound.
            loop {
                match tried {
                    Ok(Popped { count, ends_window }) => {
                        if ends_window {
                            visit.collect_window(cache);
                        }
                        return count;
                    }
                    Err(PopMiss::Empty) => return 0,
                    Err(PopMiss::OutOfSight) if keep > 0 || may_renew() => {
                        visit.find_head(cache);
                    }
                    Err(_) if keep > 0 => patience = Patience::new(self.patience),
                    Err(_) => return usize::from(visit.dequeue(&mut out[0])),
                }
                tried = cache.cursor.pop(
                    Order { out, keep },
                    call.caller().mine,
                    Hurried::Untried,
                    &mut patience,
                );
            }
        })
    }

    pub(super) fn pop_batch(&self, max: usize, out: &mut Vec<T>) -> usize {
        let max = if max > LONG_POP {
            max.min(self.len())
        } else {
            max
        };
        let mut taken = 0;
        // Each round takes at least one element.
        while taken < max {
            if out.len() == out.capacity() {
                if self.is_empty() {
                    break;
                }
                out.reserve(1);
            }
            let room = out.spare_capacity_mut();
            let wanted = room.len().min(max - taken);
            let count = self.pop_slice(&mut room[..wanted], 0, Hurried::Untried);
            if count == 0 {
                break;
            }
            // SAFETY: the pop has filled that many.
            unsafe { out.set_len(out.len() + count) };
            taken += count;
        }
        taken
    }
}
