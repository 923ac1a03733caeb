//! `../linked_slots.rs` with a cell of loom's for each element and link, which cannot be laid out by hand.

#![allow(clippy::missing_safety_doc, reason = "as in that file")]

use std::mem::MaybeUninit;
use std::ptr::NonNull;

use super::UnsafeCell;

type Slot<T> = (UnsafeCell<MaybeUninit<T>>, UnsafeCell<u16>);

pub(crate) struct LinkedSlots<T>(Vec<Slot<T>>);

impl<T> LinkedSlots<T> {
    pub(crate) fn new(len: usize) -> Self {
        let empty = |_| (UnsafeCell::new(MaybeUninit::uninit()), UnsafeCell::new(0));
        Self((0..len).map(empty).collect())
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn slots(&self) -> Slots<T> {
        Slots(NonNull::from(&self.0[..]))
    }
}

pub(crate) struct Slots<T>(NonNull<[Slot<T>]>);

impl<T> Clone for Slots<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Slots<T> {}

impl<T> Slots<T> {
    pub(crate) fn prefetch(self, _: usize) {}

    pub(crate) unsafe fn write(self, slot: usize, value: &MaybeUninit<T>) {
        // SAFETY: the caller's promise, here and below.
        unsafe { (self.0.as_ref()[slot].0).with_mut(|it| it.copy_from_nonoverlapping(value, 1)) }
    }

    /// It counts as a write, so that two calls cannot take one element.
    pub(crate) unsafe fn take(self, slot: usize) -> *const T {
        // SAFETY: as above.
        unsafe { self.0.as_ref()[slot].0.with_mut(|it| it.cast()) }
    }

    pub(crate) unsafe fn set_link(self, slot: usize, link: u16) {
        // SAFETY: as above.
        unsafe { self.0.as_ref()[slot].1.with_mut(|it| it.write(link)) }
    }

    pub(crate) unsafe fn link(self, slot: usize) -> u16 {
        // SAFETY: as above.
        unsafe { self.0.as_ref()[slot].1.with(|it| it.read()) }
    }
}
