//! The allocation of a version: a header that is the same for every type, then the value.
//!
//! A header does not know its value's type, and holds no pointer to code that does. A version is
//! always freed through the typed source that it was made for.

use std::cell::Cell;
use std::mem::MaybeUninit;
use std::ptr;

use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use crate::sync::{self, Canary, UnsafeCell};

/// Aligned so that a hazard slot can use the two low bits of its address.
#[expect(
    missing_debug_implementations,
    reason = "not nameable outside the crate"
)]
#[repr(align(4))]
pub struct Header {
    /// That of the version that this one was drafted from, plus the draft's changes. It wraps.
    pub(super) number: usize,
    /// The version that this one replaced, until someone takes it by a swap.
    pub(super) behind: AtomicPtr<Header>,
    /// The readers that a scan handed this version to, less those that have let go. It wraps.
    pub(super) holders: AtomicUsize,
    /// The next on a list. Only the holder of that list uses it.
    pub(super) next: UnsafeCell<*mut Header>,
    /// Only the one scan that looks at this version uses it.
    pub(super) scanned: Scanned,
    canary: Canary,
}

#[derive(Default)]
pub(super) struct Scanned {
    /// The children in the scan's search tree.
    pub(super) below: [Cell<Option<ptr::NonNull<Header>>>; 2],
    /// How many readers the scan has handed the version to.
    pub(super) handed: Cell<usize>,
}

#[repr(C)]
pub(super) struct Allocation<V> {
    header: Header,
    value: V,
}

/// The memory for a version.
pub(super) type Shell<V> = Box<MaybeUninit<Allocation<V>>>;

impl Header {
    /// Builds a version in place.
    #[inline(always)]
    pub(super) fn fill<V>(
        mut shell: Shell<V>,
        number: usize,
        make: impl FnOnce() -> V,
    ) -> *mut Header {
        let header = Header {
            number,
            behind: AtomicPtr::new(ptr::null_mut()),
            holders: AtomicUsize::new(0),
            next: UnsafeCell::new(ptr::null_mut()),
            scanned: Scanned::default(),
            canary: Canary::new(),
        };
        shell.write(Allocation {
            header,
            value: make(),
        });
        Box::into_raw(shell).cast()
    }

    /// # Safety
    /// `version` came from `fill::<V>`, and is still allocated.
    #[inline]
    pub(super) unsafe fn value<V>(version: *mut Header) -> *mut V {
        // SAFETY: the caller's promise.
        unsafe {
            (*version).canary.check();
            &raw mut (*version.cast::<Allocation<V>>()).value
        }
    }

    /// # Safety
    /// `version` stays allocated while the result is used.
    #[inline]
    pub(super) unsafe fn behind<'a>(version: *mut Header) -> &'a AtomicPtr<Header> {
        // SAFETY: the caller's promise.
        unsafe {
            (*version).canary.check();
            &(*version).behind
        }
    }

    /// Drops a version, and returns its memory.
    ///
    /// # Safety
    /// `version` came from `fill::<V>`, and nobody will use it again.
    pub(super) unsafe fn empty<V>(version: *mut Header) -> Shell<V> {
        // SAFETY: the caller's promise.
        unsafe {
            version.cast::<Allocation<V>>().drop_in_place();
            Box::from_raw(version.cast())
        }
    }

    /// # Safety
    /// As for `empty`.
    pub(super) unsafe fn free<V>(version: *mut Header) {
        // SAFETY: the caller's promise.
        unsafe { sync::free(version.cast::<Allocation<V>>()) }
    }
}
