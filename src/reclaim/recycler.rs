//! What lets a busy source do without the allocator: the memory of its old versions becomes its drafts.

use std::marker::PhantomData;
use std::ptr;

use super::header::{Header, Shell};
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{TINY, array_of};

/// How many calls can be drafting, or be the last to read a version, without an allocation.
const SPARES: usize = if TINY { 1 } else { 8 };

pub(super) struct Recycler<V> {
    /// Each is null or owns a [`Shell`].
    spares: [AtomicPtr<Header>; SPARES],
    owns: PhantomData<*mut V>,
}

impl<V> Recycler<V> {
    pub(super) fn new() -> Self {
        Self {
            spares: array_of![AtomicPtr::new(ptr::null_mut()); SPARES],
            owns: PhantomData,
        }
    }

    /// Takes the spares out, one by one.
    pub(super) fn spares(&self) -> impl Iterator<Item = Shell<V>> {
        (self.spares.iter())
            .filter(|place| !place.load(Relaxed).is_null())
            // Acquire: the CAS in `recycle`.
            .map(|place| place.swap(ptr::null_mut(), Acquire))
            .filter(|shell| !shell.is_null())
            // SAFETY: the swap made it ours.
            .map(|shell| unsafe { Box::from_raw(shell.cast()) })
    }

    /// Drops a version, and keeps its memory if there is room.
    ///
    /// # Safety
    /// It holds a `V`, and nobody will use it again.
    pub(super) unsafe fn recycle(&self, version: *mut Header) {
        // SAFETY: the caller's promise.
        let shell = Box::into_raw(unsafe { Header::empty::<V>(version) });
        let is_kept = self.spares.iter().any(|place| {
            place.load(Relaxed).is_null()
                && place
                    .compare_exchange(ptr::null_mut(), shell.cast(), Release, Relaxed)
                    .is_ok()
        });
        if !is_kept {
            // SAFETY: it was never shared.
            drop(unsafe { Box::from_raw(shell) });
        }
    }
}

impl<V> Drop for Recycler<V> {
    fn drop(&mut self) {
        self.spares().for_each(drop);
    }
}
