//! Where elements wait: an array of slots, and an array of small cells that records their order.
//!
//! Threads fill slots in any order. *Position* k is the segment's k-th committed push, and order
//! cell k names its slot. Positions and slots both count from 1, which leaves 0 for "not saved
//! yet". Cell 0 and the cell after the last position are padding, and stay 0.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Arc;

use super::storage::Storage;
use crate::sync::atomic::AtomicU16;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{Slot, TINY};

/// A shared handle. It never drops an element.
pub(super) struct Segment<T> {
    /// The arrays of `storage`, one load nearer.
    slots: NonNull<[Slot<T>]>,
    order: NonNull<[AtomicU16]>,
    storage: Arc<Storage<T>>,
}

impl<T> Clone for Segment<T> {
    fn clone(&self) -> Self {
        Self {
            storage: Arc::clone(&self.storage),
            ..*self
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
    const FIRST_CAPACITY: usize = if TINY {
        2
    } else {
        clamp(1024 / Self::BYTES_PER_ELEMENT, 1, 64)
    };

    /// Segments double up to 16 KiB. Each costs a root Refresh, so those of large elements grow
    /// further, towards 1,536 elements, but not past 120 KiB, where allocators turn to `mmap`.
    pub(super) const MAX_CAPACITY: usize = if TINY {
        4
    } else {
        let large = clamp(120 * 1024 / Self::BYTES_PER_ELEMENT, 2, 1536);
        clamp(16 * 1024 / Self::BYTES_PER_ELEMENT, large, 8192)
    };

    pub(super) fn first() -> Self {
        Self::of(Storage::new(Self::FIRST_CAPACITY, |_| 0))
    }

    /// An empty segment for the lanes that come after this one's.
    pub(super) fn successor(&self) -> Self {
        let capacity = 2 * self.capacity();
        Self::of(if capacity < Self::MAX_CAPACITY {
            Storage::new(capacity, |_| 0)
        } else {
            self.storage.reusable(Self::MAX_CAPACITY)
        })
    }

    /// A full segment of the bytes of `values`, in their order.
    pub(super) fn copy_of(values: &[ManuallyDrop<T>]) -> Self {
        let len = values.len();
        assert!(len <= Self::MAX_CAPACITY);
        let segment = Self::of(Storage::new(len, |position| {
            if position <= len { position as u16 } else { 0 }
        }));
        // SAFETY: the segment is not shared yet.
        unsafe { segment.write(1, values) };
        segment
    }

    fn of(storage: Storage<T>) -> Self {
        let storage = Arc::new(storage);
        Self {
            slots: NonNull::from(&*storage.slots),
            order: NonNull::from(&*storage.order),
            storage,
        }
    }

    #[inline(always)]
    fn slots(&self) -> &[Slot<T>] {
        // SAFETY: `storage` keeps the array, and does not touch it while it is shared.
        unsafe { self.slots.as_ref() }
    }

    #[inline(always)]
    fn order(&self) -> &[AtomicU16] {
        // SAFETY: as in `slots`.
        unsafe { self.order.as_ref() }
    }

    #[inline(always)]
    pub(super) fn capacity(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.storage, &other.storage)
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
                .slots()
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
        unsafe { self.order().get_unchecked(position) }.store(slot as u16, Release);
    }

    /// Saves consecutive `slots` from `position` on, first to last.
    #[inline]
    pub(super) fn save_run(&self, position: usize, slots: Range<usize>) {
        assert!(slots.end <= self.capacity() + 1);
        for (cell, slot) in self.order()[position..][..slots.len()].iter().zip(slots) {
            cell.store(slot as u16, Release);
        }
    }

    /// The slot of the push at `position`, if it is saved. Its element is then visible.
    #[inline(always)]
    pub(super) fn slot_at(&self, position: usize) -> Option<&Slot<T>> {
        self.slot_in(self.order().get(position)?)
    }

    /// # Safety
    /// `position` is at most one past the capacity.
    #[inline(always)]
    pub(super) unsafe fn slot_at_unchecked(&self, position: usize) -> Option<&Slot<T>> {
        debug_assert!(position < self.order().len());
        // SAFETY: the caller's promise.
        self.slot_in(unsafe { self.order().get_unchecked(position) })
    }

    #[inline(always)]
    fn slot_in(&self, cell: &AtomicU16) -> Option<&Slot<T>> {
        // Acquire: the cell's store, by the pusher or by a thread that acquired its tail word.
        let slot = usize::from(cell.load(Acquire));
        // SAFETY: only slots that exist are saved.
        (slot != 0).then(|| unsafe { self.slots().get_unchecked(slot - 1) })
    }

    /// Moves the elements from `position` on into `out`, until that is full.
    ///
    /// # Safety
    /// The caller has claimed them, and has seen the last one's cell saved.
    #[inline]
    pub(super) unsafe fn take_into(&self, position: usize, out: &mut [MaybeUninit<T>]) {
        let slots = self.slots();
        for (cell, place) in self.order()[position..][..out.len()].iter().zip(out) {
            let slot = usize::from(cell.load(Relaxed));
            // SAFETY: a cell is saved only after those before it, so acquiring the last one made
            // all of them visible, and their elements.
            place.write(unsafe { slots.get_unchecked(slot - 1).take() });
        }
    }
}
