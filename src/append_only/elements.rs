//! The elements that one leaf has enqueued, in the order of its enqueues.
//!
//! The paper keeps each in its leaf block. Here they lie side by side in chunks, which spares
//! `GetEnqueue` its last search and lets an iterator read consecutive memory.

use super::array::Array;
use crate::rank::Enq;
use crate::sync::{OnceBox, Slot, TINY, UnsafeCell};

const CHUNK_BYTES: usize = 1024;

/// Its slots never move. It drops no element: only the tree knows which are still there.
pub(super) struct Elements<T> {
    chunks: Array<OnceBox<Box<[Slot<T>]>>>,
    /// Only the leaf's owner uses it.
    next: UnsafeCell<Enq>,
}

impl<T> Elements<T> {
    const PER_CHUNK: u64 = match size_of::<T>() {
        _ if TINY => 2,
        0 => CHUNK_BYTES as u64,
        size @ 1..CHUNK_BYTES => (CHUNK_BYTES / size) as u64,
        _ => 1,
    };

    pub(super) fn new() -> Self {
        Self {
            chunks: Array::new(),
            next: UnsafeCell::new(Enq(0)),
        }
    }

    /// The empty slot for the element of the leaf's next enqueue.
    ///
    /// # Safety
    /// The caller has the leaf.
    pub(super) unsafe fn reserve(&self) -> &Slot<T> {
        // SAFETY: the caller has the leaf.
        let Enq(rank) = (self.next).with_mut(|next| unsafe { next.replace(*next + 1) });
        let chunk = (self.chunks)
            .get_or_grow(rank / Self::PER_CHUNK, OnceBox::new)
            .get_or_init(|| Slot::array(Self::PER_CHUNK as usize));
        &chunk[(rank % Self::PER_CHUNK) as usize]
    }

    /// The slot of an enqueue whose `reserve` happens before this call.
    pub(super) fn at(&self, Enq(rank): Enq) -> &Slot<T> {
        let chunk = self.chunks.get(rank / Self::PER_CHUNK);
        let chunk = chunk.and_then(OnceBox::get).expect("it was pushed");
        &chunk[(rank % Self::PER_CHUNK) as usize]
    }
}
