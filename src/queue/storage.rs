//! A segment's memory, and the reuse of it.
//!
//! A queue keeps up to two finished segments for its next lanes, so under steady load it makes no
//! large allocation. Those are the slow ones: they take the allocator's locks and fault in pages.

use std::mem::take;
use std::ptr;
use std::sync::Arc;

use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicU16};
use crate::sync::{Slot, array_of, reach};

const SPARES: usize = 2;

pub(super) struct Storage<T> {
    pub(super) slots: Box<[Slot<T>]>,
    /// Two cells more than there are slots.
    pub(super) order: Box<[AtomicU16]>,
    /// Where the arrays go when this is dropped.
    spares: Option<Arc<Spares<T>>>,
}

impl<T> Storage<T> {
    pub(super) fn new(capacity: usize, cell: impl Fn(usize) -> u16) -> Self {
        let order = (0..capacity + 2)
            .map(|position| AtomicU16::new(cell(position)))
            .collect();
        Self {
            slots: Slot::array(capacity),
            order,
            spares: None,
        }
    }

    /// Empty storage that shares its spares with this, and is one of them if possible. A queue
    /// always asks for the same `capacity`.
    pub(super) fn reusable(&self, capacity: usize) -> Self {
        let spares = self
            .spares
            .clone()
            .unwrap_or_else(|| Arc::new(Spares::new()));
        let mut storage = spares
            .take()
            .map_or_else(|| Self::new(capacity, |_| 0), Self::cleared);
        storage.spares = Some(spares);
        storage
    }

    fn cleared(mut self) -> Self {
        reach("a segment was reused");
        self.order.fill_with(|| AtomicU16::new(0));
        Slot::reuse(&mut self.slots);
        self
    }
}

impl<T> Drop for Storage<T> {
    fn drop(&mut self) {
        if let Some(spares) = &self.spares {
            spares.offer(Self {
                slots: take(&mut self.slots),
                order: take(&mut self.order),
                spares: None,
            });
        }
    }
}

/// Each place is null or owns a box.
struct Spares<T>([AtomicPtr<Storage<T>>; SPARES]);

impl<T> Spares<T> {
    fn new() -> Self {
        Self(array_of![AtomicPtr::new(ptr::null_mut()); SPARES])
    }

    /// Keeps `spare` if there is room, and drops it if not.
    fn offer(&self, spare: Storage<T>) {
        let Some(place) = self.0.iter().find(|place| place.load(Relaxed).is_null()) else {
            return;
        };
        let spare = Box::into_raw(Box::new(spare));
        if place
            .compare_exchange(ptr::null_mut(), spare, Release, Relaxed)
            .is_err()
        {
            // SAFETY: it was never shared.
            drop(unsafe { Box::from_raw(spare) });
        }
    }

    fn take(&self) -> Option<Storage<T>> {
        Self::empty(self.0.iter().find(|place| !place.load(Relaxed).is_null())?)
    }

    fn empty(place: &AtomicPtr<Storage<T>>) -> Option<Storage<T>> {
        // Acquire: the CAS in `offer`.
        let spare = place.swap(ptr::null_mut(), Acquire);
        // SAFETY: the swap made the box ours.
        (!spare.is_null()).then(|| *unsafe { Box::from_raw(spare) })
    }
}

impl<T> Drop for Spares<T> {
    fn drop(&mut self) {
        for place in &self.0 {
            drop(Self::empty(place));
        }
    }
}
