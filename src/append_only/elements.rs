//! The elements that one leaf has enqueued, in the order of its enqueues.
//!
//! The paper keeps each in its leaf block. Here they lie side by side in chunks, which spares
//! `GetEnqueue` its last search and lets an iterator read consecutive memory.

use super::array::Array;
use crate::rank::Enq;
use crate::sync::{OnceBox, TINY, UnsafeCell};

const CHUNK_BYTES: usize = 1024;

/// The place of one element. It never moves, and drops the element unless that was taken.
pub(super) struct Element<T>(UnsafeCell<Option<T>>);

impl<T> Element<T> {
    /// # Safety
    /// The push happens before this call, and nothing takes the element while it is borrowed.
    #[inline]
    pub(super) unsafe fn get(&self) -> &T {
        // SAFETY: the caller's promise rules out both writers, `Elements::push` and `take`.
        let value = self.0.with(|value| unsafe { (*value).as_ref() });
        value.expect("the element is in place")
    }

    /// `None` if it is taken already.
    ///
    /// # Safety
    /// Every other access to the element, and every borrow of it, ends before this call.
    pub(super) unsafe fn take(&self) -> Option<T> {
        // SAFETY: the caller's promise.
        self.0.with_mut(|value| unsafe { (*value).take() })
    }
}

pub(super) struct Elements<T> {
    chunks: Array<OnceBox<Box<[Element<T>]>>>,
    /// Only the leaf's owner uses it.
    next: UnsafeCell<Enq>,
}

impl<T> Elements<T> {
    const PER_CHUNK: u64 = match size_of::<Option<T>>() {
        _ if TINY => 2,
        size @ 1..CHUNK_BYTES => (CHUNK_BYTES / size) as u64,
        _ => 1,
    };

    pub(super) fn new() -> Self {
        Self {
            chunks: Array::new(),
            next: UnsafeCell::new(Enq(0)),
        }
    }

    /// Stores the element of the leaf's next enqueue.
    ///
    /// # Safety
    /// The caller has the leaf, and has not yet put that enqueue in the tree.
    pub(super) unsafe fn push(&self, value: T) -> &Element<T> {
        // SAFETY: the caller has the leaf.
        let Enq(rank) = (self.next).with_mut(|next| unsafe { next.replace(*next + 1) });
        let vacant = |_| Element(UnsafeCell::new(None));
        let chunk = (self.chunks)
            .get_or_grow(rank / Self::PER_CHUNK, OnceBox::new)
            .get_or_init(|| (0..Self::PER_CHUNK).map(vacant).collect());
        let element = &chunk[(rank % Self::PER_CHUNK) as usize];
        // SAFETY: other threads learn of a rank only from the tree. It overwrites a `None`.
        (element.0).with_mut(|place| unsafe { place.write(Some(value)) });
        element
    }

    /// The place of an enqueue whose `push` happens before this call.
    pub(super) fn at(&self, Enq(rank): Enq) -> &Element<T> {
        let chunk = self.chunks.get(rank / Self::PER_CHUNK);
        let chunk = chunk.and_then(OnceBox::get).expect("it was pushed");
        &chunk[(rank % Self::PER_CHUNK) as usize]
    }
}
