//! The producer's half of the algorithm.

use std::iter;

use super::memory::{Memory, Position, Stamp, Word};

pub(super) struct Writer<M> {
    pub(super) memory: M,
    tail: Position,
    /// Cells known to be free. The consumer may have freed more since.
    room: usize,
}

impl<M: Memory> Writer<M> {
    /// # Safety
    /// `ring` is unused, and gets no other writer.
    pub(super) unsafe fn new(memory: M, ring: usize) -> Self {
        Self {
            room: memory.capacity(),
            tail: Position::start_of(ring),
            memory,
        }
    }

    /// The paper's `enqueue`, for as many of `values` as fit. Returns how many that is.
    ///
    /// # Safety
    /// Those values now belong to the queue: unless they are `Copy`, the caller forgets them.
    #[inline]
    pub(super) unsafe fn enqueue(&mut self, values: &[M::Value]) -> Result<usize, M::Error> {
        let (ring, capacity) = (self.tail.ring, self.memory.capacity());
        // Before the stamp is taken, so that a full ring costs no remote operation.
        if self.room < values.len() {
            self.room = capacity - self.memory.read(Word::Len(ring))? as usize;
        }
        let count = values.len().min(self.room);
        if count == 0 {
            return Ok(0);
        }

        let stamp = Stamp(self.memory.fetch_add(Word::Counter, 1)?);
        let stamps = iter::once(stamp).chain(iter::repeat(Stamp::CONTINUED));
        // SAFETY: `room` came from the length, which the consumer lowers only after it has read
        // the cells. It reads them again only after the addition below.
        unsafe { self.memory.write_cells(self.tail, stamps, &values[..count]) }?;
        self.tail.advance(count, capacity);

        let ahead = self.memory.fetch_add(Word::Len(ring), count as u64)? as usize;
        self.room = capacity - ahead - count;
        if ahead == 0 {
            // Not `write`: a plain store could still be in a store buffer when the push returns.
            let delta = stamp.0.wrapping_sub(Stamp::EMPTY.0);
            self.memory.fetch_add(Word::Slot(ring), delta)?;
        }
        Ok(count)
    }
}
