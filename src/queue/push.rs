//! A push, from its first try to the tree. It sees its values only as bytes: `loan.rs` says why.

use std::mem::MaybeUninit;
use std::{ptr, slice};

use super::raw::Raw;
use crate::lane::{Hurried, Patience, PushMiss, Refusal, Room, Slots};
use crate::reclaim::Reclaim;
use crate::root::{Cache, Call, End};

/// The most bytes of an element of which one more copy on the stack does not matter.
const COPIED: usize = 1024;

impl<T, R: Reclaim> Raw<T, R> {
    /// # Safety
    /// The caller owns the value, and gives it up if this succeeds. `room` is `Unlimited` exactly
    /// if the queue has no capacity.
    #[inline(always)]
    pub(super) unsafe fn push(&self, value: &MaybeUninit<T>, room: Room) -> Result<(), Refusal> {
        // SAFETY: a try runs no other code, and leaves the value ours if it misses.
        unsafe {
            let tried = self.if_kept(
                End::Tail,
                #[inline(always)]
                |cache, mine| cache.cursor.push_at_once(value, room, mine),
            );
            match tried.unwrap_or(Err(Hurried::Untried)) {
                Ok(()) => Ok(1),
                Err(before) if size_of::<T>() <= COPIED => self.push_copy(value, room, before),
                Err(before) => self.push_slice(slice::from_ref(value), room, before),
            }
            .map(drop)
        }
    }

    /// `push_slice` of a copy. If that cold path took the address of the caller's own value, the usual
    /// push would have to pass it through the stack, and could not build it in its slot.
    ///
    /// # Safety
    /// As for `push_slice`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn push_copy(
        &self,
        value: &MaybeUninit<T>,
        room: Room,
        before: Hurried,
    ) -> Result<usize, Refusal> {
        let mut copy = MaybeUninit::uninit();
        // SAFETY: the caller's promise. Neither of the two is dropped.
        unsafe {
            ptr::copy_nonoverlapping(value, &mut copy, 1);
            self.push_slice(slice::from_ref(&copy), room, before)
        }
    }

    /// Pushes the first of `values` at one moment, as many as there is `room` for. Returns how many.
    ///
    /// # Safety
    /// There is at least one value. The caller owns them, and gives those up. `room` is as for
    /// `push`, and `before` as for `Cursor::push`.
    #[cold]
    #[inline(never)]
    pub(super) unsafe fn push_slice(
        &self,
        values: &[MaybeUninit<T>],
        room: Room,
        before: Hurried,
    ) -> Result<usize, Refusal> {
        if let ([value], Room::Unlimited | Room::WithinCapacity) = (values, room) {
            let wants_lane = || self.wants_lane();
            let pushed =
                self.among_few(|few| few.push(value, self.capacity, self.patience, wants_lane));
            if let Some(pushed) = pushed {
                return pushed.map(|()| 1);
            }
        }
        self.call(End::Tail, |call, cache| {
            let mut patience = Patience::new(self.patience);
            let tried = if values.len() > Slots::<T>::BATCH {
                Err(PushMiss::OutOfPatience)
            } else {
                // SAFETY: the caller's promise. A try that was made had this same cursor.
                unsafe { (cache.cursor).push(values, room, call.caller(), before, &mut patience) }
            };
            match tried {
                Ok(count) => Ok(count),
                Err(PushMiss::Refused(refusal)) => Err(refusal),
                // SAFETY: the caller's promise.
                Err(miss) => unsafe {
                    self.push_by_root(call, cache, values, room, miss, patience)
                },
            }
        })
    }

    /// # Safety
    /// As for `push_slice`.
    unsafe fn push_by_root(
        &self,
        call: &Call<T, R>,
        cache: &mut Cache<T>,
        values: &[MaybeUninit<T>],
        room: Room,
        mut miss: PushMiss,
        mut patience: Patience,
    ) -> Result<usize, Refusal> {
        call.visit(cache, |visit, cache| {
            let cursor = &mut cache.cursor;
            let mut may_renew = self.renewals(visit);
            // The tree knows only counts, so it cannot let one push pass the capacity. That one
            // keeps to the lane, and is the exception to this loop's bound.
            while room == Room::OverCapacity || may_renew() {
                match miss {
                    PushMiss::Refused(refusal) => return Err(refusal),
                    PushMiss::Sealed => visit.find_tail(cursor),
                    PushMiss::UsedUp => visit.change_segment(cursor),
                    PushMiss::OutOfPatience if room != Room::OverCapacity => break,
                    PushMiss::OutOfPatience => patience = Patience::new(self.patience),
                }
                // SAFETY: the caller's promise.
                match unsafe {
                    cursor.push(values, room, call.caller(), Hurried::Untried, &mut patience)
                } {
                    Ok(count) => return Ok(count),
                    Err(next) => miss = next,
                }
            }
            // A refusal in the tree leaves blocks behind, so a queue that stays full must not get any.
            if room == Room::WithinCapacity && self.patience > 0 {
                visit.refusal().map_or(Ok(()), Err)?;
            }
            // SAFETY: the caller's promise.
            unsafe { visit.enqueue(values) }
        })
    }
}
