//! Ids, each with one user at a time in the whole process.
//!
//! Between calls a thread keeps its id in a thread-local. A call takes it out as a [`Lease`] and
//! puts it back at the end. So a call that starts inside another one (from an allocator, say), or
//! after the thread-local is destroyed, finds no id and borrows a second one.
//!
//! A process may hold several copies of this crate, each with its own flags and thread-locals, and
//! hand them the same queue. So an id is an address inside the page that holds its flag, which no
//! other copy can give out. Nothing is ever read at that address. If a copy is unloaded and another
//! takes its place in memory, the new one's threads inherit the old one's records.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr;

use super::flag::Flag;
use crate::sync::{Global, OnceBox, TINY, array_of, const_fn, global, local};

/// An id that nobody has, and so no table holds: no page is at the null address.
const NO_ID: usize = 0;
const FLAGS_PER_PAGE: usize = if TINY { 4 } else { 64 };

/// Which ids are taken. Pages after the first are allocated on demand and never freed.
#[repr(align(512))]
struct Page {
    flags: [Flag; FLAGS_PER_PAGE],
    next: OnceBox<Page>,
}

impl Page {
    const_fn! {
        fn new() -> Self {
            Self { flags: array_of![Flag::new(); FLAGS_PER_PAGE], next: OnceBox::new() }
        }
    }

    /// Flags number 0, 1, 2, … without end, each with its id.
    ///
    /// The low bits of an id are those of its number, so the first ids are the ones that a table
    /// finds at once.
    fn flags(&self) -> impl Iterator<Item = (&Flag, usize)> {
        let mut page = self;
        (0..).map(move |number: usize| {
            if number > 0 && number % FLAGS_PER_PAGE == 0 {
                page = page.next();
            }
            let id = ptr::from_ref(page).addr() + number % align_of::<Self>();
            (&page.flags[number % FLAGS_PER_PAGE], id)
        })
    }

    /// Out of line, so that only a call that gets this far has a page on its stack.
    #[inline(never)]
    fn next(&self) -> &Self {
        self.next.get_or_init(Self::new)
    }
}

global! {
    fn first_page() -> Page = Page::new();
}

/// Ownership of an id, on the thread that took it. Dropping it frees the id.
struct Claim {
    id: usize,
    pages: Global<Page>,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl Claim {
    /// Never waits, but passes every id that is in use: a first call is linear in the threads.
    #[cold]
    fn first_free() -> Self {
        let pages = first_page();
        // SAFETY: a page never moves, and none is freed. The first goes when this copy of the crate
        // is unloaded, which glibc puts off until `HOME`'s destructor has run in every thread.
        let taken = pages.flags().find(|(flag, _)| unsafe { flag.try_take() });
        let (_, id) = taken.expect("the flags have no end");
        Self {
            id,
            pages,
            stays_on_its_thread: PhantomData,
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mine = self.pages.flags().find(|&(_, id)| id == self.id);
        let (flag, _) = mine.expect("the flags have no end");
        // SAFETY: this thread took it, in `first_free`.
        unsafe { flag.release() };
    }
}

/// Where a thread keeps its id between calls.
struct Home(Cell<Option<Claim>>);

impl Drop for Home {
    /// Runs before the claim is dropped: the thread forgets its id, then gives it back.
    fn drop(&mut self) {
        advertise(NO_ID);
    }
}

local! {
    static HOME: Home = Home(Cell::new(None));
}

local! {
    /// The id in `HOME`, or `NO_ID`. It has no destructor, so reading it is a single load.
    static AT_HOME: Cell<usize> = Cell::new(NO_ID);
}

#[inline]
fn advertise(id: usize) {
    // This fails only once the thread-local is gone, and then `at_home` reports no id.
    let _ = AT_HOME.try_with(|at_home| at_home.set(id));
}

/// This thread's id, unless it is leased out or there is none: then an id that no table holds.
#[inline(always)]
pub(super) fn at_home() -> usize {
    AT_HOME.try_with(Cell::get).unwrap_or(NO_ID)
}

/// The sole use of an id, and of the records under it, for the length of one call.
pub(crate) struct Lease {
    /// `None` only inside `drop`.
    claim: Option<Claim>,
}

impl Lease {
    #[inline]
    pub(crate) fn take() -> Self {
        let kept = HOME.try_with(|home| home.0.take()).ok().flatten();
        // Second, because setting `HOME` up may allocate, and a call from there leaves an id in it.
        advertise(NO_ID);
        Self {
            claim: Some(kept.unwrap_or_else(Claim::first_free)),
        }
    }

    #[inline]
    pub(super) fn id(&self) -> usize {
        self.claim.as_ref().map_or(NO_ID, |claim| claim.id)
    }
}

impl Drop for Lease {
    /// The id goes home, in place of any that a nested call left there. With no home it is freed.
    #[inline]
    fn drop(&mut self) {
        let _ = HOME.try_with(|home| {
            advertise(self.id());
            home.0.set(self.claim.take());
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_keeps_its_id_between_calls() {
        let first = Lease::take().id();
        assert_eq!(at_home(), first);
        assert_eq!(Lease::take().id(), first);
    }

    #[test]
    fn a_nested_call_gets_another_id() {
        let outer = Lease::take();
        let id = outer.id();
        assert_eq!(at_home(), NO_ID);
        assert_ne!(Lease::take().id(), id);
        drop(outer);
        assert_eq!(at_home(), id);
    }

    #[test]
    fn ids_go_on_past_the_first_page() {
        let count = 2 * align_of::<Page>() + 1;
        let leases: Vec<_> = (0..count).map(|_| Lease::take()).collect();
        let ids: std::collections::HashSet<_> = leases.iter().map(Lease::id).collect();
        assert_eq!(ids.len(), leases.len());
    }

    #[test]
    fn two_sets_of_pages_share_no_id_and_each_counts_up_in_the_low_bits() {
        let copies = [Page::new(), Page::new()];
        let mut seen = std::collections::HashSet::from([NO_ID]);
        for pages in &copies {
            for (number, (_, id)) in pages.flags().enumerate().take(2000) {
                assert!(seen.insert(id));
                assert_eq!(id % 512, number % 512);
            }
        }
    }
}
