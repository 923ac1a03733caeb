//! Room for one element.

use std::mem::MaybeUninit;

use super::UnsafeCell;

/// A place that may hold a `T`. It does not know whether it does, and never drops one.
#[repr(transparent)]
pub(crate) struct Slot<T>(UnsafeCell<MaybeUninit<T>>);

// SAFETY: a shared slot only moves a `T` from one thread to another, and each method's caller
// promises that nothing races with it.
unsafe impl<T: Send> Sync for Slot<T> {}

impl<T> Slot<T> {
    #[inline(always)]
    pub(crate) fn empty() -> Self {
        Self(UnsafeCell::new(MaybeUninit::uninit()))
    }

    /// Empty slots, built in place. Unless a model checker tracks them, that writes nothing.
    pub(crate) fn array(len: usize) -> Box<[Self]> {
        let mut slots = Box::new_uninit_slice(len);
        for slot in &mut slots {
            slot.write(Self::empty());
        }
        // SAFETY: each has just been written.
        unsafe { slots.assume_init() }
    }

    /// Copies the bytes of `value` in. The caller decides later which of the two copies counts.
    ///
    /// # Safety
    /// Every other access to the slot happens before this one or after it.
    #[inline(always)]
    pub(crate) unsafe fn copy_from(&self, value: &T) {
        // SAFETY: the slot is the caller's alone, so `value` is elsewhere.
        self.0
            .with_mut(|slot| unsafe { slot.cast::<T>().copy_from_nonoverlapping(value, 1) });
    }

    /// Moves the element out.
    ///
    /// # Safety
    /// The slot holds the copy that counts, its write happens before this call, and no other call
    /// takes the same element.
    #[inline(always)]
    pub(crate) unsafe fn take(&self) -> T {
        // SAFETY: the caller's promise.
        self.0.with_mut(|slot| unsafe { slot.cast::<T>().read() })
    }
}
