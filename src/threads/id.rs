//! Small ids, each with one user at a time.
//!
//! Between calls a thread keeps its id in a thread-local. A call takes it out as a [`Lease`] and
//! puts it back at the end. So a call that starts inside another one (from an allocator, say), or
//! after the thread-local is destroyed, finds no id and borrows a second one.

use std::cell::Cell;
use std::marker::PhantomData;

use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{Global, OnceBox, TINY, array_of, const_fn, global, local};

/// An id that nobody has, and so no table holds.
const NO_ID: usize = usize::MAX;
const IDS_PER_PAGE: usize = if TINY { 4 } else { 512 };

/// Which ids are taken. Pages after the first are allocated on demand and never freed.
struct Page {
    taken: [AtomicBool; IDS_PER_PAGE],
    next: OnceBox<Page>,
}

impl Page {
    const_fn! {
        fn new() -> Self {
            Self { taken: array_of![AtomicBool::new(false); IDS_PER_PAGE], next: OnceBox::new() }
        }
    }

    /// The flags of ids 0, 1, 2, … without end.
    fn flags(&self) -> impl Iterator<Item = &AtomicBool> {
        let mut page = self;
        (0..).map(move |id: usize| {
            if id > 0 && id % IDS_PER_PAGE == 0 {
                page = page.next.get_or_init(Page::new);
            }
            &page.taken[id % IDS_PER_PAGE]
        })
    }
}

global! {
    fn first_page() -> Page = Page::new();
}

/// Ownership of an id. Dropping it frees the id.
struct Claim {
    id: usize,
    pages: Global<Page>,
}

impl Claim {
    /// Takes no lock, but passes every id that is in use: a first call is linear in the threads.
    #[cold]
    fn smallest_free() -> Self {
        let pages = first_page();
        // Acquire: the store in `drop`. The id's records come with it.
        let id = pages
            .flags()
            .position(|taken| !taken.load(Relaxed) && !taken.swap(true, Acquire))
            .expect("the flags have no end");
        Self { id, pages }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let taken = self.pages.flags().nth(self.id);
        taken.expect("the flags have no end").store(false, Release);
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
    stays_on_its_thread: PhantomData<*const ()>,
}

impl Lease {
    #[inline]
    pub(crate) fn take() -> Self {
        let kept = HOME.try_with(|home| home.0.take()).ok().flatten();
        // Second, because setting `HOME` up may allocate, and a call from there leaves an id in it.
        advertise(NO_ID);
        Self {
            claim: Some(kept.unwrap_or_else(Claim::smallest_free)),
            stays_on_its_thread: PhantomData,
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
        let leases: Vec<_> = (0..2 * IDS_PER_PAGE + 1).map(|_| Lease::take()).collect();
        let ids: std::collections::HashSet<_> = leases.iter().map(Lease::id).collect();
        assert_eq!(ids.len(), leases.len());
    }
}
