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
//!
//! A batch that seems not to fit sets the flag in the trip that takes its stamp, so that it too
//! makes two at most. Either addition may come first: both fall within the call, and the stamp
//! settles only its order, and the count only its room.

use super::memory::{Memory, PROMPT, Stamp, Word};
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

    /// How many of `wanted` elements fit, and their stamp, unless none does. A full ring costs no
    /// remote operation.
    #[inline]
    pub(super) fn grant<M: Memory>(
        &mut self,
        memory: &mut M,
        wanted: usize,
    ) -> Result<Option<(usize, Stamp)>, M::Error> {
        let capacity = memory.capacity();
        if self.cells < wanted {
            self.learn(capacity, memory.read(Word::Len(self.ring))?);
        }
        // No pop is deferred on a ring that seems full, or on one that seems empty.
        if wanted.min(self.cells) == 0 {
            return Ok(None);
        }
        let may_defer = memory.slack().defers && !self.is_prompt;
        let stamp = if may_defer && self.cells < wanted.min(capacity) {
            reach("a batch asked for its room");
            let additions = [(Word::Popped(self.ring), PROMPT), (Word::Counter, 1)];
            let [popped, stamp] = memory.fetch_add_both(additions)?;
            self.note_prompt(capacity, popped);
            stamp
        } else {
            memory.fetch_add(Word::Counter, 1)?
        };
        Ok(Some((wanted.min(self.cells), Stamp(stamp))))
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
        self.note_prompt(memory.capacity(), popped);
        Ok(())
    }

    /// Takes in that `PROMPT` was set when the word counted `popped` pops.
    fn note_prompt(&mut self, capacity: usize, popped: u64) {
        self.learn(capacity, self.pushed - popped);
        self.is_prompt = true;
    }

    #[cold]
    fn clear_prompt<M: Memory>(&mut self, memory: &mut M) -> Result<(), M::Error> {
        reach("a producer let pops defer again");
        memory.fetch_add(Word::Popped(self.ring), PROMPT.wrapping_neg())?;
        self.is_prompt = false;
        Ok(())
    }
}
