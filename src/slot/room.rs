//! How a producer knows its room exactly, though the consumer may put off lowering the length.
//!
//! Between ranks, a ring's length lives with its producer, so lowering it costs a pop a round trip.
//! That matters only to a producer that is short of room. So a pop may *defer*: it raises a count
//! of the ring's pops, in the word `Popped` beside the consumer, and leaves the length too high.
//!
//! A producer that runs short sets `PROMPT` in that word. The same addition tells it of every pop
//! so far, and every later pop meets the flag and brings the length up to date before it returns.
//! So whichever addition comes first, no finished pop is missed. The producer clears the flag once
//! its ring is half empty.
//!
//! The push that fills a ring sets the flag, so that the next can be refused without a round trip.
//! A push to an empty ring has spent its second trip on the slot, and leaves the flag alone. If it
//! fills the ring, the consumer sees that, and never defers on a ring that it sees full.

use super::memory::{Memory, PROMPT, Word};
use crate::sync::reach;

pub(super) struct Room {
    ring: usize,
    /// Cells known to be free. The consumer may have freed more since.
    cells: usize,
    /// In a queue that defers: how many elements have entered the ring, and whether `PROMPT` is set.
    pushed: u64,
    is_prompt: bool,
}

impl Room {
    /// That of an unused ring.
    pub(super) fn new(ring: usize, capacity: usize) -> Self {
        Self {
            ring,
            cells: capacity,
            pushed: 0,
            is_prompt: false,
        }
    }

    /// How many of `wanted` elements fit.
    #[inline]
    pub(super) fn grant<M: Memory>(
        &mut self,
        memory: &mut M,
        wanted: usize,
    ) -> Result<usize, M::Error> {
        if self.cells < wanted {
            let capacity = memory.capacity();
            self.learn(capacity, memory.read(Word::Len(self.ring))?);
            let may_defer = memory.slack().defers && !self.is_prompt;
            // No pop is deferred on a ring that seems full, or on one that seems empty.
            if may_defer && (1..wanted.min(capacity)).contains(&self.cells) {
                reach("a batch asked for its room");
                self.set_prompt(memory)?;
            }
        }
        Ok(wanted.min(self.cells))
    }

    /// Records that `count` elements were published when the length was `ahead`.
    #[inline]
    pub(super) fn spend<M: Memory>(
        &mut self,
        memory: &mut M,
        ahead: u64,
        count: usize,
    ) -> Result<(), M::Error> {
        let (capacity, len) = (memory.capacity(), ahead + count as u64);
        if !memory.slack().defers {
            self.cells = capacity - len as usize;
            return Ok(());
        }
        self.cells -= count;
        self.learn(capacity, len);
        self.pushed += count as u64;
        match self.is_prompt {
            _ if ahead == 0 => Ok(()),
            false if self.cells == 0 => self.set_prompt(memory),
            true if len <= capacity as u64 / 2 => self.clear_prompt(memory),
            _ => Ok(()),
        }
    }

    /// Takes in that the ring holds at most `len` elements, which may be more than it can.
    #[inline]
    fn learn(&mut self, capacity: usize, len: u64) {
        let free = (capacity as u64).saturating_sub(len);
        self.cells = self.cells.max(free as usize);
    }

    #[cold]
    fn set_prompt<M: Memory>(&mut self, memory: &mut M) -> Result<(), M::Error> {
        let popped = memory.fetch_add(Word::Popped(self.ring), PROMPT)?;
        self.learn(memory.capacity(), self.pushed - popped);
        self.is_prompt = true;
        Ok(())
    }

    #[cold]
    fn clear_prompt<M: Memory>(&mut self, memory: &mut M) -> Result<(), M::Error> {
        reach("a producer let pops defer again");
        memory.fetch_add(Word::Popped(self.ring), PROMPT.wrapping_neg())?;
        self.is_prompt = false;
        Ok(())
    }
}
