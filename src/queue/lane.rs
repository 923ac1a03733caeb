//! The lane: the root's newest block while it is still open, and the fast path of every operation.
//!
//! **A pusher** writes its value into a slot that it has reserved, then commits it with one CAS
//! on the tail, which names that slot. Whoever moves past a tail word first saves its slot in the
//! segment's order. So no element is ever claimed but unwritten, and nobody waits for a pusher.
//!
//! **A popper** finds the element at the head's rank, here or in an older block, then claims it
//! with one CAS on the head.
//!
//! **A sealer** sets a bit in the tail, then in the head, and from then on every CAS on them
//! fails. A root Refresh turns the sealed lane into a block and opens the next. Anyone who finds
//! a lane sealed does that Refresh, so nobody waits for the sealer.
//!
//! A lane whose head is open is the root's current one: a cached lane proves itself stale.

use std::mem::ManuallyDrop;
use std::ops::Range;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use super::backoff::stand_aside;
use super::segment::Segment;
use super::window::Window;
use super::words::{AtomicHead, AtomicTail, Head, Tail};
use crate::rank::{Enq, Index, Span};
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::{TINY, reach};
use crate::tree::block::Totals;

/// How often `len` reads each word before it gives up on finding one of them still.
const LEN_TRIES: usize = if TINY { 1 } else { 8 };

/// Why a try in the lane came to nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Miss {
    /// Another thread's CAS came first.
    Lost,
    /// The thread's cache is out of date: its lane is sealed, or the head has left its window.
    Stale,
    /// The segment has no slot left.
    Full,
}

pub(super) struct Lane<T> {
    tail: CachePadded<AtomicTail>,
    head: CachePadded<AtomicHead>,
    pub(super) segment: Segment<T>,
    /// How many of the segment's slots are reserved. All lanes of a segment share it.
    reserved: Arc<AtomicUsize>,
    /// The position of this lane's first push,
    pub(super) start: usize,
    /// its rank,
    pub(super) first: Enq,
    /// and the index of the block that this lane will become.
    pub(super) index: Index,
}

/// The two words of a sealed lane.
#[derive(Clone, Copy)]
pub(super) struct Sealed {
    tail: Tail,
    /// The ranks of the elements in the queue.
    pub(super) waiting: Span<Enq>,
}

impl<T> Lane<T> {
    /// The longest batch that one CAS commits.
    pub(super) const MAX_RUN: usize = if Segment::<T>::MAX_CAPACITY < 512 {
        Segment::<T>::MAX_CAPACITY / 2
    } else {
        256
    };

    pub(super) fn first(root: Totals) -> Self {
        Self::in_new_segment(Segment::first(), root, Enq(0))
    }

    /// The lane after this sealed one, for a root that stands at `root` and `head`.
    pub(super) fn successor(&self, sealed: Sealed, root: Totals, head: Enq) -> Self {
        // Whoever sealed the lane for lack of slots raised the count first.
        if self.reserved.load(Relaxed) >= self.segment.capacity() {
            reach("a segment was used up");
            return Self::in_new_segment(self.segment.successor(), root, head);
        }
        Self::new(
            self.segment.clone(),
            Arc::clone(&self.reserved),
            sealed.tail.reopened(),
            root,
            head,
        )
    }

    fn in_new_segment(segment: Segment<T>, root: Totals, head: Enq) -> Self {
        Self::new(
            segment,
            Arc::new(AtomicUsize::new(0)),
            Tail::START,
            root,
            head,
        )
    }

    fn new(
        segment: Segment<T>,
        reserved: Arc<AtomicUsize>,
        tail: Tail,
        root: Totals,
        head: Enq,
    ) -> Self {
        Self {
            tail: CachePadded::new(AtomicTail::new(tail)),
            head: CachePadded::new(AtomicHead::new(Head::at(head))),
            segment,
            reserved,
            start: tail.position() + 1,
            first: root.enqs,
            index: root.blocks,
        }
    }

    /// Reserves up to `count` slots for the caller alone, in this lane and any later one in the
    /// same segment.
    pub(super) fn reserve(&self, count: usize) -> Range<usize> {
        let before = self.reserved.fetch_add(count, Relaxed);
        let capacity = self.segment.capacity();
        before.min(capacity) + 1..(before + count).min(capacity) + 1
    }

    /// One try at pushing `values`, which are the queue's if it succeeds.
    ///
    /// # Safety
    /// There are 1 to `MAX_RUN` values. The caller has reserved as many slots from `first_slot`
    /// on in this segment, and has not committed them.
    #[inline(always)]
    pub(super) unsafe fn push(
        &self,
        first_slot: usize,
        values: &[ManuallyDrop<T>],
    ) -> Result<(), Miss> {
        // SAFETY: the caller's promise.
        unsafe { self.segment.write(first_slot, values) };
        let tail = self.tail.load();
        if tail.is_sealed() {
            return Err(Miss::Stale);
        }
        self.finish_saving(tail);
        let new = tail.then(first_slot, values.len());
        if !self.tail.replace(tail, new) {
            return Err(Miss::Lost);
        }
        // Not needed for safety. It keeps poppers off the tail's cache line.
        self.save_order(new);
        Ok(())
    }

    /// A shorter `push`, for a caller that made the latest push too, and so has saved it already.
    ///
    /// # Safety
    /// As for `push`. The caller has also committed the slot before `slot`.
    #[inline(always)]
    pub(super) unsafe fn push_again(
        &self,
        slot: usize,
        value: &ManuallyDrop<T>,
    ) -> Result<(), Miss> {
        let tail = self.tail.load();
        if !tail.is_just_before(slot) {
            return Err(Miss::Stale);
        }
        // SAFETY: the caller's promise.
        unsafe { self.segment.write(slot, std::slice::from_ref(value)) };
        if !self.tail.replace(tail, tail.then_next_slot()) {
            return Err(Miss::Lost);
        }
        // SAFETY: the slot exists, and each position has a slot of its own.
        unsafe { self.segment.save(tail.position() + 1, slot) };
        Ok(())
    }

    /// `tail` is a word that this lane's tail has held.
    #[inline(always)]
    fn save_order(&self, tail: Tail) {
        let before = tail.companions();
        self.segment.save_run(
            tail.position() - before,
            tail.slot() - before..tail.slot() + 1,
        );
    }

    /// Saves `tail` for a pusher that may have stopped. A run's last cell stands for them all.
    #[inline(always)]
    fn finish_saving(&self, tail: Tail) {
        if self.segment.slot_at(tail.position()).is_none() {
            self.save_order(tail);
        }
    }

    /// The rank after the latest push.
    #[inline(always)]
    fn end(&self, tail: Tail) -> Enq {
        self.first + (tail.position() + 1 - self.start) as u64
    }

    /// The rank after the latest push, with every push from `rank` up to there saved in the order.
    #[inline]
    pub(super) fn saved_end(&self, rank: Enq) -> Enq {
        let tail = self.tail.load();
        let end = self.end(tail);
        if end > rank && self.segment.slot_at(tail.position()).is_none() {
            reach("a popper saved the order");
            self.save_order(tail);
        }
        end
    }

    /// Backs off from other pushers.
    pub(super) fn stand_aside_at_tail(&self) {
        stand_aside(size_of::<T>(), || self.tail.load().position() as u64);
    }

    /// Backs off from other poppers.
    pub(super) fn stand_aside_at_head(&self) {
        stand_aside(size_of::<T>(), || self.head().rank().0);
    }

    /// Every rank that this lane may yet hold, and the one after, which stays unsaved.
    pub(super) fn window(&self) -> Window<T> {
        let ranks = Span::new(
            self.first,
            (self.segment.capacity() + 2 - self.start) as u64,
        );
        Window {
            segment: self.segment.clone(),
            ranks,
            start: self.start,
            ends_batch_of: None,
        }
    }

    #[inline(always)]
    pub(super) fn head(&self) -> Head {
        self.head.load()
    }

    /// One try at claiming the `count` elements from the open head's `rank` on.
    #[inline(always)]
    pub(super) fn claim(&self, rank: Enq, count: u64) -> Result<(), Miss> {
        if self.head.replace(Head::at(rank), Head::at(rank + count)) {
            Ok(())
        } else {
            Err(Miss::Lost)
        }
    }

    pub(super) fn is_sealed(&self) -> bool {
        self.tail.load().is_sealed()
    }

    pub(super) fn seal(&self) -> Sealed {
        let tail = self.tail.seal();
        let head = self.head.seal();
        self.finish_saving(tail);
        Sealed {
            tail,
            waiting: Span {
                start: head.rank(),
                end: self.end(tail),
            },
        }
    }

    /// Whether the queue was empty at some moment of the call, and the head that says so. The
    /// answer holds if that head is open, or the lane was the root's during the call.
    ///
    /// If the tail is ahead, the element at the head's rank was unclaimed at the first load and
    /// pushed by the second, so it was in the queue at some moment between them.
    #[inline]
    pub(super) fn is_empty(&self) -> (bool, Head) {
        let head = self.head.load();
        (self.end(self.tail.load()) <= head.rank(), head)
    }

    /// The queue's length at a moment when one word was read and the other stood still, and the
    /// head at that moment. It holds on the same terms as `is_empty`.
    #[inline]
    pub(super) fn len(&self) -> Option<(u64, Head)> {
        let (mut tail, mut head) = (self.tail.load(), self.head.load());
        for _ in 0..LEN_TRIES {
            let (old_tail, old_head) = (tail, head);
            tail = self.tail.load();
            if tail != old_tail {
                head = self.head.load();
            }
            if head == old_head {
                return Some((self.end(tail) - head.rank(), head));
            }
        }
        reach("len found no word still");
        None
    }
}
