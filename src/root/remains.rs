//! The elements of a root that no other thread can reach any more.

use std::mem::MaybeUninit;

use super::node::Root;
use super::record::Records;
use super::version::RootVersion;
use crate::lane::Window;
use crate::rank::{Enq, Span};
use crate::reclaim::{Hazard, Reader};

/// It owns the elements, but leaves it to its owner to take and drop them.
pub(crate) struct Remains<T> {
    ranks: Span<Enq>,
    window: Option<Window<T>>,
    root: Root<T>,
}

fn read_alone<T, X>(
    root: &mut Root<T>,
    read: impl FnOnce(&Root<T>, &RootVersion<T>, &Reader<Hazard>) -> X,
) -> X {
    let (local, nobody) = (Default::default(), Records::<T, Hazard>::new());
    // SAFETY: `&mut` shows that there is no other reader.
    let reader = unsafe { Reader::new(&local, &root.domain, &nobody) };
    read(root, &root.version.load(&reader), &reader)
}

impl<T> Remains<T> {
    pub(super) fn of(mut root: Root<T>) -> Self {
        Self {
            ranks: read_alone(&mut root, |_, version, _| version.freeze()),
            window: None,
            root,
        }
    }

    pub(crate) fn len(&self) -> u64 {
        self.ranks.len()
    }

    /// Moves the oldest element to `out`, and returns whether there was one.
    pub(crate) fn take(&mut self, out: &mut MaybeUninit<T>) -> bool {
        let Some(rank) = self.ranks.nth(0) else {
            return false;
        };
        self.window.take_if(|window| !window.ranks().contains(rank));
        let window = self.window.get_or_insert_with(|| {
            let found = read_alone(&mut self.root, |root, version, reader| {
                let place = root.get_enqueue(version, rank, reader);
                place
                    .map(|place| place.window)
                    .or_else(|| version.lane.as_ref()?.close().1)
            });
            found.expect("an unclaimed element is never discarded")
        });
        self.ranks.start = rank + 1;
        // SAFETY: no pop claimed this rank, and it has just left `ranks`.
        unsafe { window.take(rank, out) };
        true
    }
}
