//! Replaced versions on their way to being freed, linked through a header in each.

use std::ptr;

use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{self, Canary, UnsafeCell};

/// The start of every version's allocation, whatever its type.
#[expect(
    missing_debug_implementations,
    reason = "not nameable outside the crate"
)]
pub struct Header {
    /// Touched only by the holder of the [`List`] that this version is on, never by readers.
    link: UnsafeCell<Link>,
    free: unsafe fn(*mut Header),
    canary: Canary,
}

struct Link {
    next: *mut Header,
    /// In the first header of a list on a [`Shelf`]: the rest of that [`List`].
    last: *mut Header,
    len: usize,
    unscanned: usize,
}

#[repr(C)]
struct Allocation<V> {
    header: Header,
    value: V,
}

impl Header {
    #[inline(always)]
    pub(super) fn allocate<V>(make: impl FnOnce() -> V) -> *mut Header {
        unsafe fn free<V>(header: *mut Header) {
            // SAFETY: `Header::free` passes the box that `allocate` made for this same `V`.
            unsafe { sync::free(header.cast::<Allocation<V>>()) }
        }
        let link = Link {
            next: ptr::null_mut(),
            last: ptr::null_mut(),
            len: 0,
            unscanned: 0,
        };
        let header = Header {
            link: UnsafeCell::new(link),
            free: free::<V>,
            canary: Canary::new(),
        };
        // Allocating first lets the value be built in place.
        let mut place = Box::new_uninit();
        place.write(Allocation {
            header,
            value: make(),
        });
        Box::into_raw(place).cast()
    }

    /// # Safety
    /// `header` came from `allocate::<V>`, and is still allocated.
    #[inline]
    pub(super) unsafe fn value<V>(header: *mut Header) -> *mut V {
        // SAFETY: the caller's promise.
        unsafe {
            (*header).canary.check();
            &raw mut (*header.cast::<Allocation<V>>()).value
        }
    }

    /// # Safety
    /// `header` came from `allocate`, and nobody will use it again.
    pub(super) unsafe fn free(header: *mut Header) {
        // SAFETY: the caller's promise.
        unsafe { ((*header).free)(header) }
    }

    /// # Safety
    /// `header` is on a list that the caller holds.
    #[inline]
    unsafe fn link<R>(header: *mut Header, edit: impl FnOnce(&mut Link) -> R) -> R {
        // SAFETY: a version on a list is allocated, and its link is the holder's alone.
        unsafe { (*header).link.with_mut(|link| edit(&mut *link)) }
    }
}

/// Versions that are unlinked but not yet freed. Dropping the list leaks them.
#[expect(
    missing_debug_implementations,
    reason = "not nameable outside the crate"
)]
pub struct List {
    first: *mut Header,
    last: *mut Header,
    len: usize,
    /// How many of them no scan has looked at. They pay for the next one.
    unscanned: usize,
}

impl Default for List {
    #[inline]
    fn default() -> Self {
        Self {
            first: ptr::null_mut(),
            last: ptr::null_mut(),
            len: 0,
            unscanned: 0,
        }
    }
}

impl List {
    /// # Safety
    /// `version` is allocated, unlinked, and on no list.
    #[inline]
    pub(super) unsafe fn of(version: *mut Header) -> Self {
        // SAFETY: the new list is the only one that holds it.
        unsafe { Header::link(version, |link| link.next = ptr::null_mut()) };
        Self {
            first: version,
            last: version,
            len: 1,
            unscanned: 1,
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.first.is_null()
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn unscanned(&self) -> usize {
        self.unscanned
    }

    /// The same versions, counted as enough to pay for any scan.
    pub(super) fn overdue(self) -> Self {
        Self {
            unscanned: usize::MAX,
            ..self
        }
    }

    #[inline]
    pub(super) fn join(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { other } else { self };
        }
        // SAFETY: `last` is on this list.
        unsafe { Header::link(self.last, |link| link.next = other.first) };
        Self {
            first: self.first,
            last: other.last,
            len: self.len + other.len,
            unscanned: self.unscanned.saturating_add(other.unscanned),
        }
    }

    /// Frees every version but those that `keep` picks, and returns these.
    ///
    /// # Safety
    /// Nobody uses the others any more.
    pub(super) unsafe fn free_except(self, keep: impl Fn(*mut Header) -> bool) -> Self {
        let (mut kept, mut version) = (Self::default(), self.first);
        // One round per version on the list.
        while !version.is_null() {
            // SAFETY: `version` is on this list, which is taken apart here, and the caller vouches
            // for those that are freed.
            unsafe {
                let next = Header::link(version, |link| link.next);
                if keep(version) {
                    kept = kept.join(Self::of(version));
                } else {
                    Header::free(version);
                }
                version = next;
            }
        }
        Self {
            unscanned: 0,
            ..kept
        }
    }
}

/// Where a record's list waits between calls. Only its owner puts one there; anyone may take it.
#[derive(Debug)]
pub(super) struct Shelf(AtomicPtr<Header>);

impl Shelf {
    pub(super) fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    #[inline]
    pub(super) fn take(&self) -> List {
        if self.0.load(Relaxed).is_null() {
            return List::default();
        }
        // Acquire: the store in `put`.
        let first = self.0.swap(ptr::null_mut(), Acquire);
        if first.is_null() {
            return List::default();
        }
        // SAFETY: the swap made the list ours.
        unsafe {
            Header::link(first, |link| List {
                first,
                last: link.last,
                len: link.len,
                unscanned: link.unscanned,
            })
        }
    }

    /// The owner calls this after `take`, so the shelf is empty.
    #[inline]
    pub(super) fn put(&self, list: List) {
        if !list.is_empty() {
            // SAFETY: the list is ours until the store.
            unsafe {
                Header::link(list.first, |link| {
                    (link.last, link.len, link.unscanned) = (list.last, list.len, list.unscanned)
                });
            }
            self.0.store(list.first, Release);
        }
    }
}

impl Drop for Shelf {
    fn drop(&mut self) {
        // SAFETY: a queue's records are dropped together, when no call is running.
        unsafe { self.take().free_except(|_| false) };
    }
}
