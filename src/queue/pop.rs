//! A pop, from its first try to the tree.

use std::mem::MaybeUninit;
use std::slice;

use super::raw::{Raw, with_cache};
use crate::lane::{Hurried, Order, Patience, PopMiss, Popped};
use crate::reclaim::Reclaim;

/// A `pop_batch` of more than this reads the length first, so that producers cannot keep it going.
const LONG_POP: usize = 1024;

impl<T, R: Reclaim> Raw<T, R> {
    /// Returns whether it has put an element in `out`.
    #[inline(always)]
    pub(super) fn pop(&self, out: &mut MaybeUninit<T>) -> bool {
        let tried = match self.records.mine_if_direct() {
            // SAFETY: a try runs no other code.
            Some(mine) => unsafe {
                with_cache(
                    mine,
                    #[inline(always)]
                    |cache| cache.cursor.pop_at_once(out),
                )
            },
            None => Err(Hurried::Untried),
        };
        match tried {
            Ok(()) => true,
            Err(before) => self.pop_slice(slice::from_mut(out), 0, before) > 0,
        }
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
        let mut patience = Patience::new(self.patience);
        let tried = match self.records.mine() {
            // SAFETY: a try runs no other code.
            Some(mine) => unsafe {
                with_cache(mine, |cache| {
                    cache.cursor.pop(Order { out, keep }, before, &mut patience)
                })
            },
            None => match self.first.pop(&mut out[0]) {
                Some(found) => return usize::from(found),
                None => Err(PopMiss::OutOfSight),
            },
        };
        match tried {
            Ok(Popped {
                count,
                ends_window: false,
            }) => count,
            Err(PopMiss::Empty) => {
                self.count_poll();
                0
            }
            _ => self.pop_by_root(out, keep, tried, patience),
        }
    }

    fn pop_by_root(
        &self,
        out: &mut [MaybeUninit<T>],
        keep: u64,
        mut tried: Result<Popped, PopMiss>,
        mut patience: Patience,
    ) -> usize {
        self.visit(|visit, cache| {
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
                tried = cache
                    .cursor
                    .pop(Order { out, keep }, Hurried::Untried, &mut patience);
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
