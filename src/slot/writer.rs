//! The producer's half of the algorithm.

use std::collections::VecDeque;
use std::iter;
use std::mem::ManuallyDrop;

use super::memory::{Memory, Position, Stamp, Word};
use super::room::Room;

pub(super) struct Writer<M> {
    pub(super) memory: M,
    tail: Position,
    room: Room,
}

impl<M: Memory> Writer<M> {
    /// # Safety
    /// `ring` is unused, and gets no other writer.
    pub(super) unsafe fn new(memory: M, ring: usize) -> Self {
        Self {
            room: Room::new(ring, memory.capacity()),
            tail: Position::start_of(ring),
            memory,
        }
    }

    /// The paper's `enqueue`, for as many of `values` as fit. Returns how many that is.
    ///
    /// It takes a pointer and no reference, since the consumer may drop them before it returns.
    ///
    /// # Safety
    /// They can be read. Those that fit now belong to the queue: unless they are `Copy`, the
    /// caller does not read, move or borrow them as values again.
    #[inline]
    pub(super) unsafe fn enqueue(&mut self, values: *const [M::Value]) -> Result<usize, M::Error> {
        let Some((count, stamp)) = self.room.grant(&mut self.memory, values.len())? else {
            return Ok(0);
        };
        // SAFETY: there is room for them, and they are the caller's values until `publish`.
        unsafe {
            self.fill(stamp, &(&*values)[..count])?;
            self.publish(stamp, count)?;
        }
        Ok(count)
    }

    /// As `enqueue`, but takes the values off the front of a deque, and leaves the rest in place.
    pub(super) fn enqueue_from(
        &mut self,
        values: &mut VecDeque<M::Value>,
    ) -> Result<usize, M::Error> {
        let Some((count, first)) = self.room.grant(&mut self.memory, values.len())? else {
            return Ok(0);
        };
        for stamp in stamps_from(first).take(count) {
            // Moved out before it is published: from then on the consumer may drop it, and
            // even moving a stale copy of a `Box` would be undefined.
            let value = ManuallyDrop::new(values.pop_front());
            // SAFETY: there is room for `count`, and this copy is never dropped.
            unsafe { self.fill(stamp, value.as_slice()) }?;
        }
        // SAFETY: the loop filled `count` cells.
        unsafe { self.publish(first, count) }?;
        Ok(count)
    }

    /// Copies `values` into the next cells, the first of them with `stamp`.
    ///
    /// # Safety
    /// All that is filled between two calls of `publish` fits in what `room` granted.
    #[inline]
    unsafe fn fill(&mut self, stamp: Stamp, values: &[M::Value]) -> Result<(), M::Error> {
        let stamps = stamps_from(stamp);
        // SAFETY: `room` came from words to which the consumer adds only after it has read the
        // cells. It reads them again only after the addition in `publish`.
        unsafe { self.memory.write_cells(self.tail, stamps, values) }?;
        self.tail.advance(values.len(), self.memory.capacity());
        Ok(())
    }

    /// Hands a batch that begins with `stamp` to the consumer.
    ///
    /// # Safety
    /// `count` cells were filled since the last call, with values that nobody else will use.
    #[inline]
    unsafe fn publish(&mut self, stamp: Stamp, count: usize) -> Result<(), M::Error> {
        let ring = self.tail.ring;
        let ahead = self.memory.fetch_add(Word::Len(ring), count as u64)?;
        if ahead == 0 {
            // Not `write`: a plain store could still be in a store buffer when the push returns.
            let delta = stamp.0.wrapping_sub(Stamp::EMPTY.0);
            self.memory.fetch_add(Word::Slot(ring), delta)?;
        }
        self.room.spend(&mut self.memory, ahead, count)
    }
}

/// The stamps of a batch.
#[inline]
fn stamps_from(first: Stamp) -> impl Iterator<Item = Stamp> {
    iter::once(first).chain(iter::repeat(Stamp::CONTINUED))
}
