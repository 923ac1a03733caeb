//! The consumer's place in one ring, and its read-ahead.
//!
//! A cell that has been published does not change until it has been popped. So where a read is a
//! round trip, the consumer fetches a run of such cells at once, and serves later reads from its
//! copy. Producers cannot tell: an element takes up its cell until it is popped, copied or not.

use std::mem::{self, MaybeUninit};
use std::ptr;

use super::memory::{Memory, PROMPT, Position, Stamp, Word};
use crate::sync::reach;

pub(super) struct Cursor<T> {
    /// The ring's oldest cell.
    head: Position,
    /// Elements known to be in the ring. The producer may have added more since.
    known: usize,
    /// Pops that the ring's length still counts. There are none unless an element is known, so the
    /// length of an empty ring is zero.
    deferred: usize,
    /// Pops that `Word::Popped` does not count yet.
    untold: u64,
    /// The copy. The two are equally long, and `served` is the head's index in them.
    stamps: Vec<Stamp>,
    values: Vec<MaybeUninit<T>>,
    served: usize,
}

impl<T> Cursor<T> {
    /// At the start of an unused ring of `memory`, which every later call is given too.
    pub(super) fn new(memory: &impl Memory, ring: usize) -> Self {
        let read_ahead = memory.slack().read_ahead;
        Self {
            head: Position::start_of(ring),
            known: 0,
            deferred: 0,
            untold: 0,
            stamps: Vec::with_capacity(read_ahead),
            values: Vec::with_capacity(read_ahead),
            served: 0,
        }
    }

    pub(super) fn head(&self) -> Position {
        self.head
    }

    /// Whether the ring is known to hold more than `count` elements.
    #[inline]
    pub(super) fn outlasts(&self, count: usize) -> bool {
        self.known > count
    }

    /// How many elements the ring holds, or `wanted` if that is less.
    pub(super) fn len_up_to<M: Memory>(
        &mut self,
        memory: &mut M,
        wanted: usize,
    ) -> Result<usize, M::Error> {
        if self.known < wanted {
            match mem::take(&mut self.deferred) {
                0 => self.known = memory.read(Word::Len(self.head.ring))? as usize,
                pops => self.lower_len(memory, pops)?,
            }
        }
        Ok(self.known.min(wanted))
    }

    /// Reads the oldest stamps. Their values are wanted next, so this is what reads ahead.
    ///
    /// # Safety
    /// This is the ring's one cursor, and `len_up_to` or `free` has just counted these cells.
    #[inline]
    pub(super) unsafe fn read_stamps<M: Memory<Value = T>>(
        &mut self,
        memory: &mut M,
        out: &mut [Stamp],
    ) -> Result<(), M::Error> {
        if (self.held(memory) + 1..=memory.slack().read_ahead).contains(&out.len()) {
            // SAFETY: the caller's promise.
            unsafe { self.fetch(memory) }?;
        }
        match self.serve(memory, &self.stamps, out) {
            // SAFETY: these cells are published, and only this cursor frees them.
            Some((start, rest)) => unsafe { memory.read_cells(start, rest, &mut []) },
            None => Ok(()),
        }
    }

    /// Copies the oldest values out. They are the caller's once it has called `free`.
    ///
    /// # Safety
    /// This is the ring's one cursor, and the ring has been seen to hold `out.len()` elements.
    #[inline]
    pub(super) unsafe fn read_values<M: Memory<Value = T>>(
        &self,
        memory: &mut M,
        out: &mut [MaybeUninit<T>],
    ) -> Result<(), M::Error> {
        match self.serve(memory, &self.values, out) {
            // SAFETY: these cells are published, and only this cursor frees them.
            Some((start, rest)) => unsafe { memory.read_cells(start, &mut [], rest) },
            None => Ok(()),
        }
    }

    /// Gives the oldest `count` cells back to the producer. Returns how many elements are known to
    /// remain, which is zero only if it has brought the length to zero.
    #[inline]
    pub(super) fn free<M: Memory>(
        &mut self,
        memory: &mut M,
        count: usize,
    ) -> Result<usize, M::Error> {
        self.head.advance(count, memory.capacity());
        self.served += count.min(self.held(memory));
        let due = match memory.slack().defers {
            true => self.defer(memory, count)?,
            false => count,
        };
        if due > 0 {
            self.lower_len(memory, due)?;
        }
        Ok(self.known)
    }

    /// Defers a pop of `count` elements if it may: see `room`. Returns how many pops have to come
    /// off the length now, which is none or all.
    fn defer<M: Memory>(&mut self, memory: &mut M, count: usize) -> Result<usize, M::Error> {
        self.deferred += count;
        self.untold += count as u64;
        if self.outlasts(count) && self.known < memory.capacity() {
            let popped = Word::Popped(self.head.ring);
            if memory.fetch_add(popped, mem::take(&mut self.untold))? & PROMPT == 0 {
                reach("a pop was deferred");
                self.known -= count;
                return Ok(0);
            }
        }
        Ok(mem::take(&mut self.deferred))
    }

    /// Takes `pops`, which are all that the length still counts, off it, and learns what is left.
    #[inline]
    fn lower_len<M: Memory>(&mut self, memory: &mut M, pops: usize) -> Result<(), M::Error> {
        let len = memory.fetch_add(Word::Len(self.head.ring), (pops as u64).wrapping_neg())?;
        self.known = len as usize - pops;
        Ok(())
    }

    /// How many cells the copy holds, from the head on.
    #[inline]
    fn held(&self, memory: &impl Memory) -> usize {
        match memory.slack().read_ahead {
            // A constant between threads, where all that concerns the copy then compiles away.
            0 => 0,
            _ => self.stamps.len() - self.served,
        }
    }

    /// The first cell that the copy does not hold.
    #[inline]
    fn end_of_copy(&self, memory: &impl Memory) -> Position {
        let mut end = self.head;
        end.advance(self.held(memory), memory.capacity());
        end
    }

    /// Fills the copy up with cells that are known to be published, in one read.
    ///
    /// # Safety
    /// This is the ring's one cursor.
    #[inline(never)]
    unsafe fn fetch<M: Memory<Value = T>>(&mut self, memory: &mut M) -> Result<(), M::Error> {
        let (start, held) = (self.end_of_copy(memory), self.held(memory));
        if held > 0 {
            reach("a copy was topped up");
        }
        let len = self.known.min(memory.slack().read_ahead);
        self.stamps.drain(..self.served);
        self.values.drain(..self.served);
        self.served = 0;
        self.stamps.resize(len, Stamp::EMPTY);
        // SAFETY: `new` made room for `read_ahead` values, which need no initialising. The first
        // `known` cells are published, and only this cursor frees them.
        unsafe {
            self.values.set_len(len);
            memory.read_cells(start, &mut self.stamps[held..], &mut self.values[held..])
        }
    }

    /// Fills the front of `out` from `copy`, which is `stamps` or `values`. Returns the rest of
    /// `out` and the cell that it starts at, unless there is no rest.
    #[inline]
    fn serve<'a, X>(
        &self,
        memory: &impl Memory,
        copy: &[X],
        out: &'a mut [X],
    ) -> Option<(Position, &'a mut [X])> {
        if self.held(memory) == 0 {
            return Some((self.head, out));
        }
        let (front, rest) = out.split_at_mut(out.len().min(self.held(memory)));
        let from = &copy[self.served..][..front.len()];
        // SAFETY: they are equally long, and apart. Neither kind of `X` owns anything.
        unsafe { ptr::copy_nonoverlapping(from.as_ptr(), front.as_mut_ptr(), front.len()) };
        (!rest.is_empty()).then(|| {
            reach("a read ran past the copy");
            (self.end_of_copy(memory), rest)
        })
    }
}
