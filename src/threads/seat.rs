//! Seats: an id, and all else that the crate keeps for a thread.
//!
//! They belong to no library. They lie in pages from the system's allocator, which are never freed,
//! so a thread may outlive the copy of the crate that it called. A newly loaded copy takes over the
//! pages that its first structure has seen, so loading it again adds no ids.
//!
//! Copies can still end up with pages of their own, and then be handed the same structure. So an id
//! is an address inside its page, which no other page can give out. Nothing is read at that address.

use std::alloc::{GlobalAlloc, Layout, System, handle_alloc_error};
use std::ptr::{self, NonNull};

use super::flag::Flag;
use super::kept::Kept;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{Global, TINY, UnsafeCell, const_fn, global};

/// The ids of one page differ only modulo this.
pub(super) const SEATS_PER_PAGE: usize = if TINY { 4 } else { 64 };

/// All but its flag, and what `Kept` shares, is for the thread that has taken the flag.
#[repr(C, align(128))]
pub(super) struct Seat {
    pub(super) kept: Kept,
    /// Whether a call is using it.
    pub(super) is_leased: UnsafeCell<bool>,
    pub(super) id: usize,
    pub(super) flag: Flag,
}

#[repr(align(512))]
struct Page {
    seats: [Seat; SEATS_PER_PAGE],
    next: Link,
}

/// Null, or a page. It is set once.
struct Link(AtomicPtr<Page>);

impl Link {
    const_fn! {
        fn new() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()))
        }
    }

    #[inline]
    fn get(&self) -> Option<NonNull<Page>> {
        // Acquire: the CAS in `set`.
        NonNull::new(self.0.load(Acquire))
    }

    /// Returns the page that came first.
    fn set(&self, page: NonNull<Page>) -> NonNull<Page> {
        let outcome = (self.0).compare_exchange(ptr::null_mut(), page.as_ptr(), AcqRel, Acquire);
        outcome.err().and_then(NonNull::new).unwrap_or(page)
    }

    /// Its page, whose seats are numbered from `first`.
    fn get_or_make(&self, first: usize) -> NonNull<Page> {
        self.get().unwrap_or_else(|| {
            let new = Page::allocate(first);
            let page = self.set(new);
            if page != new {
                // SAFETY: it was never shared.
                unsafe { Page::free(new) };
            }
            page
        })
    }
}

impl Page {
    /// It is built in place, as it is too large for a small stack.
    fn allocate(first: usize) -> NonNull<Self> {
        let layout = Layout::new::<Self>();
        // SAFETY: the layout is not empty, and every field is written.
        unsafe {
            let page = System.alloc(layout).cast::<Self>();
            let page = NonNull::new(page).unwrap_or_else(|| handle_alloc_error(layout));
            (&raw mut (*page.as_ptr()).next).write(Link::new());
            for place in 0..SEATS_PER_PAGE {
                (&raw mut (*page.as_ptr()).seats[place]).write(Seat {
                    kept: Kept::new(),
                    is_leased: UnsafeCell::new(false),
                    // Its low bits count up, so the first ids are those that a table finds at once.
                    id: page.addr().get() + (first + place) % align_of::<Self>(),
                    flag: Flag::new(),
                });
            }
            page
        }
    }

    /// Frees those that follow too.
    ///
    /// # Safety
    /// It is from `allocate`, and nobody will use it again.
    unsafe fn free(page: NonNull<Self>) {
        // SAFETY: the caller's promise.
        unsafe {
            if let Some(next) = NonNull::new(page.as_ref().next.0.load(Relaxed)) {
                Self::free(next);
            }
            page.drop_in_place();
            System.dealloc(page.as_ptr().cast(), Layout::new::<Self>());
        }
    }
}

/// The seats of this copy of the crate. They last as long as it does, and only a model checker drops it.
pub(super) struct Registry(Link);

global! {
    fn registry() -> Registry = Registry(Link::new());
}

impl Drop for Registry {
    fn drop(&mut self) {
        if let Some(page) = NonNull::new(self.0.0.load(Relaxed)) {
            // SAFETY: every lease holds the registry.
            unsafe { Page::free(page) };
        }
    }
}

/// A structure's note of the seats of the first copy of the crate that used it.
pub(crate) struct Origin(Link);

impl Origin {
    const_fn! {
        pub(crate) fn new() -> Self {
            Self(Link::new())
        }
    }

    /// For a thread that has a seat.
    #[inline]
    pub(super) fn note(&self) {
        if self.0.get().is_none() {
            self.0.set(registry().0.get_or_make(0));
        }
    }

    /// Takes the seat that this thread has through another copy, or else the first that is free. It
    /// never waits, but passes every seat.
    #[cold]
    pub(super) fn take_a_seat(&self) -> (NonNull<Seat>, Global<Registry>) {
        let registry = registry();
        if let (None, Some(inherited)) = (registry.0.get(), self.0.get()) {
            registry.0.set(inherited);
        }
        // SAFETY: a page stays for as long as the registry.
        let follow = |link: &Link| link.get().map(|page| unsafe { page.as_ref() });
        let pages = std::iter::successors(follow(&registry.0), |page| follow(&page.next));
        let mut seats = pages.flat_map(|page| &page.seats);
        if let Some(seat) = seats.find(|seat| seat.flag.is_mine() && seat.try_take()) {
            return (seat.into(), registry);
        }
        let (mut link, mut first) = (&registry.0, 0);
        // One round for each page of seats that are taken.
        loop {
            // SAFETY: a page stays for as long as the registry.
            let page = unsafe { link.get_or_make(first).as_ref() };
            if let Some(seat) = page.seats.iter().find(|seat| seat.try_take()) {
                return (seat.into(), registry);
            }
            (link, first) = (&page.next, first + SEATS_PER_PAGE);
        }
    }
}

impl Seat {
    fn try_take(&self) -> bool {
        // SAFETY: a page never moves, and the flag makes the cell ours.
        unsafe {
            if !self.flag.try_take() {
                return false;
            }
            // It may be this thread's own, in use by an outer call.
            let is_leased = self.is_leased.with(|is_leased| *is_leased);
            if is_leased {
                self.flag.release();
            }
            !is_leased
        }
    }
}

#[cfg(all(test, not(waitless_loom)))]
mod tests {
    use super::*;

    #[test]
    fn two_sets_of_pages_share_no_id_and_each_counts_up_in_the_low_bits() {
        let copies = [Registry(Link::new()), Registry(Link::new())];
        let mut seen = std::collections::HashSet::new();
        for mut link in copies.iter().map(|copy| &copy.0) {
            for first in (0..2000).step_by(SEATS_PER_PAGE) {
                // SAFETY: its registry is alive.
                let page = unsafe { link.get_or_make(first).as_ref() };
                for (number, seat) in (first..).zip(&page.seats) {
                    assert!(seen.insert(seat.id));
                    assert_eq!(seat.id % 512, number % 512);
                }
                link = &page.next;
            }
        }
    }
}
