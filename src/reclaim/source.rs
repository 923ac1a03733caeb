//! A pointer to a current version, and the owner of the replaced ones that are not yet freed.

use std::marker::PhantomData;

use super::current::Current;
use super::header::{Header, Shell};
use super::list::List;
use super::recycler::Recycler;
use super::visitors::Visitors;
use crate::sync::count_as_freeing;

#[expect(
    missing_debug_implementations,
    reason = "not nameable outside the crate"
)]
pub struct Source<V> {
    pub(super) current: Current,
    pub(super) kind: Kind<V>,
    /// Invariant, because a `V` goes in through `&self`.
    owns: PhantomData<*mut V>,
}

pub(super) enum Kind<V> {
    /// One of many, which may never be used again: it must be left with no old version.
    Node(Visitors),
    /// The one that every thread reads: a load must write nothing that they share.
    Root(Box<Recycler<V>>),
}

impl<V> Source<V> {
    pub(super) fn new(first: V, kind: Kind<V>) -> Self {
        Self {
            current: Current::new(Header::fill(Box::new_uninit(), 0, || first)),
            kind,
            owns: PhantomData,
        }
    }

    #[inline]
    pub(super) fn shell(&self) -> Shell<V> {
        let spare = match &self.kind {
            Kind::Node(_) => None,
            Kind::Root(recycler) => recycler.spares().next(),
        };
        spare.unwrap_or_else(Box::new_uninit)
    }

    /// # Safety
    /// `version` holds a `V`, and nobody will use it again.
    pub(super) unsafe fn discard(&self, version: *mut Header) {
        // SAFETY: the caller's promise.
        count_as_freeing(|| unsafe {
            match &self.kind {
                Kind::Node(_) => Header::free::<V>(version),
                Kind::Root(recycler) => recycler.recycle(version),
            }
        });
    }
}

impl<V> Drop for Source<V> {
    fn drop(&mut self) {
        let current = self.current.load();
        // SAFETY: guards borrow `self`, so none is left.
        unsafe {
            for version in List::behind(current).chain([current]) {
                Header::free::<V>(version);
            }
        }
    }
}
