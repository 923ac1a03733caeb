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
    #[cfg(any(waitless_loom, waitless_shuttle))]
    fn empty() -> Self {
        Self(UnsafeCell::new(MaybeUninit::uninit()))
    }

    /// Empty slots. None is built on the stack, even in a debug build.
    pub(crate) fn array(len: usize) -> Box<[Self]> {
        #[cfg(any(waitless_loom, waitless_shuttle))]
        return (0..len).map(|_| Self::empty()).collect();
        #[cfg(not(any(waitless_loom, waitless_shuttle)))]
        // SAFETY: a slot is a transparent wrapper of `MaybeUninit`, so it needs no initialising.
        unsafe {
            Box::new_uninit_slice(len).assume_init()
        }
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

    /// # Safety
    /// The slot holds an element, its write happens before this call, and it stays while borrowed.
    #[inline(always)]
    pub(crate) unsafe fn get(&self) -> &T {
        // SAFETY: the caller's promise.
        self.0.with(|slot| unsafe { &*slot.cast::<T>() })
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

    /// As `take`, but leaves no copy on the stack, even in a debug build.
    ///
    /// # Safety
    /// As for `take`.
    #[inline(always)]
    pub(crate) unsafe fn move_to(&self, out: &mut MaybeUninit<T>) {
        // SAFETY: the caller's promise, and `out` is borrowed, so it is elsewhere.
        self.0
            .with_mut(|slot| unsafe { slot.copy_to_nonoverlapping(out, 1) });
    }

    /// Drops the element where it is.
    ///
    /// # Safety
    /// As for `take`.
    pub(crate) unsafe fn drop_in_place(&self) {
        // SAFETY: the caller's promise.
        self.0
            .with_mut(|slot| unsafe { slot.cast::<T>().drop_in_place() });
    }
}
