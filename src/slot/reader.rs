//! The consumer's half of the algorithm.

use std::mem::MaybeUninit;
use std::{ptr, slice};

use super::cursor::Cursor;
use super::memory::{Memory, Position, Stamp, Word};
use super::merge::Merge;

pub(super) struct Reader<M: Memory> {
    pub(super) memory: M,
    cursors: Box<[Cursor<M::Value>]>,
    merge: Merge,
    /// Always empty. Its spare room holds a mixed batch while that is still grouped by ring.
    grouped: Vec<M::Value>,
}

impl<M: Memory> Reader<M> {
    /// # Safety
    /// `memory` has `rings` rings, and gets no other reader.
    pub(super) unsafe fn new(memory: M, rings: usize) -> Self {
        let cursors = (0..rings).map(|ring| Cursor::new(&memory, ring)).collect();
        Self {
            memory,
            cursors,
            merge: Merge::default(),
            grouped: Vec::new(),
        }
    }

    pub(super) fn heads(&self) -> impl Iterator<Item = Position> {
        self.cursors.iter().map(Cursor::head)
    }

    /// The paper's `dequeue`. Returns whether it has moved an element into `out`. Returned by value,
    /// a large one would be copied at every layer of a debug build.
    #[inline]
    pub(super) fn dequeue(&mut self, out: &mut MaybeUninit<M::Value>) -> Result<bool, M::Error> {
        let Some((ring, front)) = self.read_minimum_rank()? else {
            return Ok(false);
        };
        // SAFETY: the slot shows a stamp, so the ring's front is written and counted in its length.
        // `release` moves the head past it.
        unsafe { self.cursors[ring].read_values(&mut self.memory, slice::from_mut(out)) }?;
        self.release(ring, front, 1)?;
        Ok(true)
    }

    /// The paper's double scan: a ring whose front no other element has to precede.
    ///
    /// One scan can pass an empty slot, and then meet a push that began after that slot was
    /// filled. The second scan's winner is stamped no later than the first's, so every push that
    /// finished before it began was on show before the second scan.
    ///
    /// That argument needs a first winner. The paper scans again without one, and can then return
    /// elements out of order. Here the answer is "empty", which was true when the call began,
    /// since only the consumer empties a slot.
    #[inline]
    fn read_minimum_rank(&mut self) -> Result<Option<(usize, Stamp)>, M::Error> {
        match self.scan()? {
            Some(_) => self.scan(),
            None => Ok(None),
        }
    }

    #[inline]
    fn scan(&mut self) -> Result<Option<(usize, Stamp)>, M::Error> {
        let slots = self.memory.read_slots()?.enumerate();
        Ok(slots
            .min_by_key(|&(_, stamp)| stamp)
            .filter(|&(_, stamp)| stamp != Stamp::EMPTY))
    }

    /// Gives `count` cells back to the producer of a ring whose slot shows `front`, and does the
    /// work of the paper's `refreshDequeue`.
    #[inline]
    fn release(&mut self, ring: usize, front: Stamp, count: usize) -> Result<(), M::Error> {
        let (memory, cursor) = (&mut self.memory, &mut self.cursors[ring]);
        let mut shown = front;
        if !cursor.outlasts(count) {
            // First, because the slot is the producer's as soon as the length is zero.
            shown = Stamp::EMPTY;
            memory.write(Word::Slot(ring), front.0, shown.0)?;
        }
        if cursor.free(memory, count)? > 0 {
            let mut next = Stamp::EMPTY;
            // SAFETY: `free` has counted this cell.
            unsafe { cursor.read_stamps(memory, slice::from_mut(&mut next)) }?;
            memory.write(Word::Slot(ring), shown.0, next.0)?;
        }
        Ok(())
    }

    /// Moves the oldest elements, at most `max`, onto the end of `out`, and returns how many.
    pub(super) fn dequeue_batch(
        &mut self,
        max: usize,
        out: &mut Vec<M::Value>,
    ) -> Result<usize, M::Error> {
        // SAFETY: this is the one reader, and these are its cursors.
        let total = unsafe { self.merge.plan(&mut self.memory, &mut self.cursors, max) }?;
        // All that can panic comes before any element moves.
        out.reserve(total);
        let is_mixed = self.merge.shares().len() > 1;
        let mut unfilled = match is_mixed {
            true => {
                self.grouped.reserve(total);
                self.grouped.spare_capacity_mut()
            }
            false => out.spare_capacity_mut(),
        };
        for share in self.merge.shares() {
            let (part, rest) = unfilled.split_at_mut(share.count);
            // SAFETY: the plan counts only cells that `len_up_to` counted. The heads move below.
            unsafe { self.cursors[share.ring].read_values(&mut self.memory, part) }?;
            unfilled = rest;
        }
        for index in 0..self.merge.shares().len() {
            let share = &self.merge.shares()[index];
            self.release(share.ring, share.front, share.count)?;
        }

        if is_mixed {
            let grouped = self.grouped.spare_capacity_mut();
            for (place, index) in out.spare_capacity_mut().iter_mut().zip(self.merge.order()) {
                // SAFETY: the two vectors do not overlap.
                unsafe { ptr::copy_nonoverlapping(&grouped[index], place, 1) };
            }
        }
        // SAFETY: `total` values were read above, into `out` or else for `order` to name once each.
        unsafe { out.set_len(out.len() + total) };
        Ok(total)
    }
}
