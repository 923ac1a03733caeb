//! A segment's contents: an array of slots, and a ring of small cells that records their order.
//!
//! Threads fill slots in any order. *Position* k is the segment's k-th committed push, from 0. There
//! is a power of two of cells, no fewer than the slots, and cell k modulo that names the slot.
//!
//! The cells need no rule of reuse of their own. Of any positions in a row, one more than the cells,
//! two share a slot. So a position is finished before the next one with its cell is committed.
//!
//! Above the slot, a cell has the same bits as its position: its *lap*, of which even the longest
//! ring keeps two bits. It is at most one lap behind for a committed position, and at most two for
//! one within a lap after that.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr::NonNull;

use super::words::Tail;
use crate::sync::atomic::AtomicU16;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::{LinkedSlots, Slots, TINY, reach};

/// All the bits of a cell. That is a lap behind the first.
pub(super) const UNSAVED: u16 = if TINY { 0xf } else { u16::MAX };

/// In bytes: about what can be copied during one miss.
const READ_AHEAD: usize = 1024;

/// The way to them. The caller of each `unsafe` method also promises that the segment is alive.
pub(crate) struct Arrays<T> {
    slots: Slots<T>,
    order: NonNull<AtomicU16>,
    /// One less than the positions in a lap.
    mask: usize,
}

impl<T> Clone for Arrays<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Arrays<T> {}

impl<T> Arrays<T> {
    pub(super) fn new(slots: &LinkedSlots<T>, order: &[AtomicU16]) -> Self {
        Self {
            slots: slots.slots(),
            order: NonNull::from(order).cast(),
            mask: order.len().next_power_of_two() - 1,
        }
    }

    /// How many positions there are in a lap.
    #[inline(always)]
    pub(super) fn lap(&self) -> usize {
        self.mask + 1
    }

    /// The cell of `position`, and what that holds beside the slot once it is saved.
    ///
    /// # Safety
    /// In a `Segment::copy_of`, which may have fewer cells, it is the position of an element.
    #[inline(always)]
    unsafe fn cell(&self, position: usize) -> (&AtomicU16, u16) {
        let index = position & self.mask;
        // SAFETY: the caller's promise. A shared segment's array is changed only through its cells.
        let cell = unsafe { self.order.add(index).as_ref() };
        (cell, (position ^ index) as u16 & UNSAVED)
    }

    /// Writes to a cache line of each few slots. The misses overlap, where each push would wait for
    /// its own at its CAS.
    ///
    /// # Safety
    /// As for `write`.
    #[inline]
    pub(super) unsafe fn fetch(&self, slots: Range<usize>) {
        if size_of::<T>() <= 16 {
            // SAFETY: the caller's promise. A push sets its link again.
            (slots.step_by(4)).for_each(|slot| unsafe { self.set_link(slot, 0) });
        }
    }

    /// For a popper in a backlog, which has left the cache. Its next CAS waits for this element, so the
    /// misses of large ones would come one after another. Slots are mostly filled in their order.
    #[inline(always)]
    pub(super) fn expect_after(self, slot: usize) {
        if size_of::<T>() > 64 {
            self.slots
                .prefetch(slot + READ_AHEAD.div_ceil(size_of::<T>()));
        }
    }

    /// # Safety
    /// As for `write`.
    #[inline(always)]
    pub(super) unsafe fn set_link(&self, slot: usize, earlier: usize) {
        debug_assert!(slot <= self.mask);
        // SAFETY: the caller's promise.
        unsafe { self.slots.set_link(slot, earlier as u16) }
    }

    /// Copies the bytes of `values` into consecutive slots, and links each but the first.
    ///
    /// # Safety
    /// Those slots exist, and nobody else touches them until the caller commits them.
    #[inline(always)]
    pub(super) unsafe fn write(&self, first_slot: usize, values: &[MaybeUninit<T>]) {
        debug_assert!(first_slot + values.len() <= self.lap());
        for (slot, value) in (first_slot..).zip(values) {
            // SAFETY: the caller's promise.
            unsafe {
                self.slots.write(slot, value);
                if slot > first_slot {
                    self.set_link(slot, slot - 1);
                }
            }
        }
    }

    /// Saves the slot of a committed push. Several threads may do so: they agree.
    ///
    /// # Safety
    /// That push has this position and slot, and happens before this call. It is not finished.
    #[inline(always)]
    pub(super) unsafe fn save(&self, position: usize, slot: usize) {
        // SAFETY: the caller's promise.
        let (cell, lap) = unsafe { self.cell(position) };
        cell.store(lap | slot as u16, Release);
    }

    /// The slot of the push at `position`, if it is saved. Its element is then visible. For a
    /// position that is finished the answer may be wrong, as may one over `MOST_SLOTS` past the tail.
    ///
    /// # Safety
    /// As for `cell`.
    #[inline(always)]
    pub(super) unsafe fn saved(&self, position: usize) -> Option<usize> {
        // SAFETY: the caller's promise.
        let (cell, lap) = unsafe { self.cell(position) };
        // Acquire: the store in `save`.
        Some(usize::from(cell.load(Acquire) ^ lap)).filter(|&slot| slot <= self.mask)
    }

    /// The slot of the push at `position`, even if its pusher has not saved it. `latest` gives the
    /// tail of the lane if that is open, and is not needed if it was closed.
    ///
    /// # Safety
    /// That push is committed, and cannot be finished during this call. If its lane is closed, the
    /// closing happens before this call.
    #[inline(always)]
    pub(super) unsafe fn find(
        self,
        position: usize,
        latest: impl FnOnce() -> Option<Tail>,
    ) -> usize {
        // SAFETY: the caller's promise.
        unsafe {
            match self.saved(position) {
                Some(slot) => slot,
                None => self.walk(position, latest()),
            }
        }
    }

    /// # Safety
    /// `find` has given `slot` to the one call that takes its element.
    #[inline(always)]
    pub(super) unsafe fn element(self, slot: usize) -> *const T {
        // SAFETY: the caller's promise. Only slots that exist are saved or linked to.
        unsafe { self.slots.take(slot) }
    }

    /// Moves the element at `position` to `out`.
    ///
    /// # Safety
    /// As for `find`, and no other call takes it.
    #[inline(always)]
    pub(super) unsafe fn take(
        self,
        position: usize,
        latest: impl FnOnce() -> Option<Tail>,
        out: &mut MaybeUninit<T>,
    ) {
        // SAFETY: the caller's promise.
        unsafe {
            let element = self.element(self.find(position, latest));
            out.as_mut_ptr().copy_from_nonoverlapping(element, 1);
        }
    }

    /// Goes forward to a known slot, and follows the links back. It passes only the pushes of calls
    /// that are between their CAS and their saves, and so at most a lap of `MOST_SLOTS`.
    ///
    /// # Safety
    /// As for `find`, which keeps the later positions from being finished too.
    #[cold]
    unsafe fn walk(self, position: usize, tail: Option<Tail>) -> usize {
        reach("a popper followed the links");
        let known = |at: usize| match tail {
            Some(tail) if tail.position() == at + 1 => Some(tail.slot()),
            // SAFETY: in a `copy_of` every position is saved.
            _ => unsafe { self.saved(at) },
        };
        let (later, mut slot) = (position..position + self.lap())
            .find_map(|at| Some((at, known(at)?)))
            .expect("the tail or a sealer names a later slot");
        for at in (position..later).rev() {
            reach("a walk went back by one link");
            // SAFETY: every push reads the tail with `Acquire` and writes it with `Release`, so
            // whoever sees one push sees the links and elements of all before it.
            unsafe {
                slot = usize::from(self.slots.link(slot));
                self.save(at, slot);
            }
        }
        slot
    }
}
