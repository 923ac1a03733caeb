//! The memory that elements wait in, shared by count and reused. `arrays.rs` says what is done in it.

use std::mem::MaybeUninit;
use std::ops::Deref;

use super::arrays::{Arrays, UNSAVED};
use super::ring::Ring;
use super::sizing::{Size, Slots};
use super::spares::{Counted, Kind, PLACES, Spares};
use crate::sync::atomic::AtomicU16;
use crate::sync::{LinkedSlots, reach};

/// How many spares of the largest sizes a queue keeps. A drain would fill every place with them.
const LARGE_SPARES: usize = 2;

/// With the ring first, so that it shares a cache line with the count.
#[repr(C)]
pub(super) struct Storage<T> {
    ring: Ring,
    slots: LinkedSlots<T>,
    order: Box<[AtomicU16]>,
}

impl<T> Storage<T> {
    /// Its first `filled` positions are saved, each with the slot of the same number.
    fn new(ring: Ring, slots: usize, cells: usize, filled: usize) -> Self {
        let cell = |at| AtomicU16::new(if at < filled { at as u16 } else { UNSAVED });
        Self {
            ring,
            slots: LinkedSlots::new(slots),
            order: (0..cells).map(cell).collect(),
        }
    }

    fn ring_of(size: Size, filled: usize) -> Self {
        let cells = size.slots.next_power_of_two();
        Self::new(Ring::new(size, filled), size.slots, cells, filled)
    }

    fn clear(&mut self) {
        reach("a segment was reused");
        self.order.fill_with(|| AtomicU16::new(UNSAVED));
        self.ring.clear();
    }
}

/// A shared handle. It never drops an element.
pub(crate) struct Segment<T> {
    /// Those of `storage`, whose own cache line is busy with its counts.
    arrays: Arrays<T>,
    storage: Counted<Storage<T>>,
}

impl<T> Clone for Segment<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self {
            storage: self.storage.clone(),
            ..*self
        }
    }
}

impl<T> Deref for Segment<T> {
    type Target = Arrays<T>;

    #[inline(always)]
    fn deref(&self) -> &Arrays<T> {
        &self.arrays
    }
}

impl<T> Segment<T> {
    pub(super) fn empty(size: Size, spares: &Spares<Storage<T>>) -> Self {
        let is_large = size.slots >= Slots::<T>::LARGE.min(4 * Slots::<T>::SMALL);
        let kind = Kind {
            size: size.slots << 16 | size.run,
            most: if is_large {
                LARGE_SPARES.min(PLACES)
            } else {
                PLACES
            },
        };
        Self::of(spares.take(kind, || Storage::ring_of(size, 0), Storage::clear))
    }

    /// A segment whose first pushes are the bytes of `values`.
    pub(super) fn starting_with(values: &[&MaybeUninit<T>], size: Size) -> Self {
        assert!(values.len() <= size.slots);
        let segment = Self::of(Counted::new(Storage::ring_of(size, values.len())));
        for (slot, value) in values.iter().enumerate() {
            // SAFETY: the segment is not shared yet.
            unsafe { segment.write(slot, std::slice::from_ref(value)) };
        }
        segment
    }

    /// A full segment of the bytes of `values`, in their order. It is for closed windows only.
    pub(crate) fn copy_of(values: &[MaybeUninit<T>]) -> Self {
        let len = values.len();
        assert!((1..=Slots::<T>::LARGE).contains(&len));
        let ring = Ring::new(Size { slots: 0, run: 1 }, 0);
        let segment = Self::of(Counted::new(Storage::new(ring, len, len, len)));
        // SAFETY: the segment is not shared yet.
        unsafe { segment.write(0, values) };
        segment
    }

    fn of(storage: Counted<Storage<T>>) -> Self {
        Self {
            arrays: Arrays::new(&storage.slots, &storage.order),
            storage,
        }
    }

    pub(crate) fn capacity(&self) -> usize {
        self.storage.slots.len()
    }

    #[inline]
    pub(super) fn ring(&self) -> &Ring {
        &self.storage.ring
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        self.storage.is(&other.storage)
    }
}
