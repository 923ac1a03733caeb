//! Where elements wait: an array of slots, and an array of small cells that records their order.
//!
//! Threads fill slots in any order. *Position* k is the segment's k-th committed push, and order
//! cell k names its slot. Positions and slots both count from 1, which leaves 0 for "not saved
//! yet". Cell 0 and the cell after the last position are padding, and stay 0.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Range;
use std::sync::Arc;

use crate::sync::atomic::AtomicU16;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{Slot, TINY, empty_slots};
use crate::tree::rank::{Enq, Span};

/// A shared handle. It never drops an element.
pub(super) struct Segment<T> {
    slots: Arc<[Slot<T>]>,
    order: Arc<[AtomicU16]>,
}

impl<T> Clone for Segment<T> {
    fn clone(&self) -> Self {
        Self {
            slots: Arc::clone(&self.slots),
            order: Arc::clone(&self.order),
        }
    }
}

const fn clamp(value: usize, least: usize, most: usize) -> usize {
    if value < least {
        least
    } else if value > most {
        most
    } else {
        value
    }
}

impl<T> Segment<T> {
    const BYTES_PER_ELEMENT: usize = size_of::<T>() + size_of::<u16>();

    /// A queue's first segment is small, so that a queue that is hardly used is.
    pub(super) const FIRST_CAPACITY: usize = if TINY {
        2
    } else {
        clamp(1024 / Self::BYTES_PER_ELEMENT, 1, 64)
    };

    /// Segments double up to 16 KiB. Each costs a root Refresh, so those of large elements grow
    /// further, towards 512 elements, but not past 120 KiB, where allocators turn to `mmap`.
    pub(super) const MAX_CAPACITY: usize = if TINY {
        4
    } else {
        let large = clamp(120 * 1024 / Self::BYTES_PER_ELEMENT, 2, 512);
        clamp(16 * 1024 / Self::BYTES_PER_ELEMENT, large, 8192)
    };

    pub(super) fn new(capacity: usize) -> Self {
        Self::with_order(capacity, |_| 0)
    }

    /// A full segment of the bytes of `values`, in their order.
    pub(super) fn copy_of(values: &[ManuallyDrop<T>]) -> Self {
        let len = values.len();
        let segment = Self::with_order(
            len,
            |position| if position <= len { position as u16 } else { 0 },
        );
        // SAFETY: the segment is not shared yet.
        unsafe { segment.write(1, values) };
        segment
    }

    fn with_order(capacity: usize, cell: impl Fn(usize) -> u16) -> Self {
        debug_assert!(capacity <= Self::MAX_CAPACITY);
        let order = (0..capacity + 2)
            .map(|position| AtomicU16::new(cell(position)))
            .collect();
        Self {
            slots: empty_slots(capacity),
            order,
        }
    }

    #[inline(always)]
    pub(super) fn capacity(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.order, &other.order)
    }

    /// Copies the bytes of `values` into consecutive slots.
    ///
    /// # Safety
    /// Those slots exist, and nobody else touches them until the caller commits them.
    #[inline(always)]
    pub(super) unsafe fn write(&self, first_slot: usize, values: &[ManuallyDrop<T>]) {
        debug_assert!(first_slot >= 1 && first_slot - 1 + values.len() <= self.capacity());
        // SAFETY: the caller's promise.
        unsafe {
            let slots = self
                .slots
                .get_unchecked(first_slot - 1..first_slot - 1 + values.len());
            slots
                .iter()
                .zip(values)
                .for_each(|(slot, value)| slot.copy_from(value));
        }
    }

    /// Saves the slot of a committed push. Several threads may do so: they agree.
    ///
    /// # Safety
    /// Neither `position` nor `slot` is past the capacity.
    #[inline(always)]
    pub(super) unsafe fn save(&self, position: usize, slot: usize) {
        debug_assert!(position.max(slot) <= self.capacity());
        // SAFETY: the caller's promise.
        unsafe { self.order.get_unchecked(position) }.store(slot as u16, Release);
    }

    /// Saves consecutive `slots` from `position` on, first to last.
    #[inline]
    pub(super) fn save_run(&self, position: usize, slots: Range<usize>) {
        assert!(slots.end <= self.capacity() + 1);
        for (cell, slot) in self.order[position..][..slots.len()].iter().zip(slots) {
            cell.store(slot as u16, Release);
        }
    }

    /// The slot of the push at `position`, if it is saved. Its element is then visible.
    #[inline(always)]
    pub(super) fn slot_at(&self, position: usize) -> Option<&Slot<T>> {
        self.slot_in(self.order.get(position)?)
    }

    /// # Safety
    /// `position` is at most one past the capacity.
    #[inline(always)]
    pub(super) unsafe fn slot_at_unchecked(&self, position: usize) -> Option<&Slot<T>> {
        debug_assert!(position < self.order.len());
        // SAFETY: the caller's promise.
        self.slot_in(unsafe { self.order.get_unchecked(position) })
    }

    #[inline(always)]
    fn slot_in(&self, cell: &AtomicU16) -> Option<&Slot<T>> {
        // Acquire: the cell's store, by the pusher or by a thread that acquired its tail word.
        let slot = usize::from(cell.load(Acquire));
        // SAFETY: only slots that exist are saved.
        (slot != 0).then(|| unsafe { self.slots.get_unchecked(slot - 1) })
    }

    /// Moves the elements from `position` on into `out`, until that is full.
    ///
    /// # Safety
    /// The caller has claimed them, and has seen the last one's cell saved.
    #[inline]
    pub(super) unsafe fn take_into(&self, position: usize, out: &mut [MaybeUninit<T>]) {
        let slots = &*self.slots;
        for (cell, place) in self.order[position..][..out.len()].iter().zip(out) {
            let slot = usize::from(cell.load(Relaxed));
            // SAFETY: a cell is saved only after those before it, so acquiring the last one made
            // all of them visible, and their elements.
            place.write(unsafe { slots.get_unchecked(slot - 1).take() });
        }
    }
}

/// Elements of consecutive ranks, at consecutive positions of one segment.
pub(super) struct Window<T> {
    pub(super) segment: Segment<T>,
    pub(super) ranks: Span<Enq>,
    /// The position of `ranks.start`.
    pub(super) start: usize,
    /// If it holds just the last element of a long batch: the number of that batch's leaf.
    pub(super) ends_batch_of: Option<usize>,
}

impl<T> Window<T> {
    #[inline(always)]
    pub(super) fn position(&self, rank: Enq) -> Option<usize> {
        let offset = rank.0.wrapping_sub(self.ranks.start.0);
        (offset < self.ranks.len()).then(|| self.start + offset as usize)
    }

    #[inline(always)]
    pub(super) fn slot(&self, rank: Enq) -> Option<&Slot<T>> {
        self.segment.slot_at(self.position(rank)?)
    }

    pub(super) fn into_element(self, rank: Enq) -> Element<T> {
        let position = self.position(rank).expect("the rank is in the window");
        // Relaxed: the window is of a closed block, and was reached through a version.
        let slot = usize::from(self.segment.order[position].load(Relaxed));
        Element {
            slots: self.segment.slots,
            index: slot - 1,
        }
    }
}

/// An owning reference to one element's slot. It keeps the slot allocated, not the element alive.
pub(super) struct Element<T> {
    slots: Arc<[Slot<T>]>,
    index: usize,
}

impl<T> Element<T> {
    pub(super) fn slot(&self) -> &Slot<T> {
        &self.slots[self.index]
    }
}
