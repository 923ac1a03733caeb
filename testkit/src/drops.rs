//! Elements that prove that each is dropped exactly once.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// Counts the drops of each of a fixed number of elements.
pub struct Ledger(Box<[AtomicU32]>);

impl Ledger {
    /// A ledger for the elements `0..count`.
    pub fn new(count: usize) -> Self {
        Self((0..count).map(|_| AtomicU32::new(0)).collect())
    }

    /// A ledger that lives for ever, for elements that must be `'static`.
    pub fn leaked(count: usize) -> &'static Self {
        Box::leak(Box::new(Self::new(count)))
    }

    /// Makes element `id`.
    pub fn element(&self, id: usize) -> Counted<'_> {
        Counted {
            id,
            drops: &self.0[id],
            panics: false,
        }
    }

    /// Makes element `id` with a destructor that counts, then panics.
    pub fn panicking(&self, id: usize) -> Counted<'_> {
        Counted {
            id,
            drops: &self.0[id],
            panics: true,
        }
    }

    /// Makes every element, in order.
    pub fn elements(&self) -> impl Iterator<Item = Counted<'_>> {
        (0..self.0.len()).map(|id| self.element(id))
    }

    /// How many drops there have been, of all elements together.
    pub fn drops(&self) -> usize {
        self.0
            .iter()
            .map(|drops| drops.load(Relaxed) as usize)
            .sum()
    }

    #[track_caller]
    pub fn assert_each_dropped_once(&self) {
        for (id, drops) in self.0.iter().enumerate() {
            assert_eq!(drops.load(Relaxed), 1, "drops of element {id}");
        }
    }
}

/// An element of a [`Ledger`]. It is not `Clone`, and it owns no memory, so a second drop is
/// counted where it might otherwise crash.
#[derive(Debug)]
pub struct Counted<'a> {
    pub id: usize,
    drops: &'a AtomicU32,
    panics: bool,
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.drops.fetch_add(1, Relaxed);
        if self.panics {
            // Unlike `panic!`, this prints nothing.
            std::panic::resume_unwind(Box::new("a destructor that panics"));
        }
    }
}
