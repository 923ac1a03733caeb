//! Choosing the elements of a batched pop, in two reads per ring at most, however they interleave.
//!
//! The counter does the job of the first scan. A push that finished before the counter was read is
//! on show in the scan that follows, and so is every push that has to precede an element stamped
//! before that read. So it is safe to merge the rings by stamp up to that horizon, and a batch that
//! gets there has emptied the queue as it stood at that moment.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::mem;

use super::cursor::Cursor;
use super::memory::{Memory, Stamp, Word};

/// What one ring gives to a batch.
pub(super) struct Share {
    pub(super) ring: usize,
    /// The stamp in its slot.
    pub(super) front: Stamp,
    pub(super) count: usize,
    /// Where its stamps end in `Merge::stamps`, and the first of them that is not yet in the batch.
    end: usize,
    next: usize,
}

/// Where the next element of a ring is to be found.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    /// Only this ring's slot has been read.
    Ring(usize),
    /// An index into `Merge::shares`.
    Share(usize),
}

/// The plan of one batch. The buffers are kept for the next, and none outgrows the queue.
#[derive(Default)]
pub(super) struct Merge {
    fronts: BinaryHeap<Reverse<(Stamp, Source)>>,
    stamps: Vec<Stamp>,
    shares: Vec<Share>,
    /// For each element of the batch, oldest first, the index of its share.
    picks: Vec<usize>,
}

impl Merge {
    /// Chooses the oldest elements, at most `max`, and returns how many. It pops none of them.
    ///
    /// # Safety
    /// The caller is the one reader of `memory`, and `cursors` are those of its rings.
    pub(super) unsafe fn plan<M: Memory>(
        &mut self,
        memory: &mut M,
        cursors: &mut [Cursor<M::Value>],
        max: usize,
    ) -> Result<usize, M::Error> {
        self.fronts.clear();
        self.stamps.clear();
        self.shares.clear();
        self.picks.clear();

        let horizon = Stamp(memory.read(Word::Counter)?);
        let slots = memory.read_slots()?.enumerate();
        self.fronts.extend(
            slots
                .filter(|&(_, stamp)| stamp < horizon)
                .map(|(ring, stamp)| Reverse((stamp, Source::Ring(ring)))),
        );

        // Each round picks one element, and no ring is read twice, so new pushes cannot prolong it.
        while self.picks.len() < max {
            let Some(mut oldest) = self.fronts.peek_mut() else {
                break;
            };
            let index = match oldest.0 {
                (_, Source::Share(index)) => index,
                (front, Source::Ring(ring)) => {
                    let cursor = &mut cursors[ring];
                    let next = self.stamps.len();
                    let end = next + cursor.len_up_to(memory, max - self.picks.len())?;
                    self.stamps.resize(end, Stamp::EMPTY);
                    // SAFETY: `len_up_to` has counted these cells.
                    unsafe { cursor.read_stamps(memory, &mut self.stamps[next..]) }?;
                    self.shares.push(Share {
                        ring,
                        front,
                        count: 0,
                        end,
                        next,
                    });
                    self.shares.len() - 1
                }
            };
            self.picks.push(index);
            let share = &mut self.shares[index];
            share.count += 1;
            share.next += 1;
            match self.stamps[share.next..share.end].first() {
                Some(&stamp) if stamp < horizon => oldest.0 = (stamp, Source::Share(index)),
                _ => drop(PeekMut::pop(oldest)),
            }
        }
        Ok(self.picks.len())
    }

    pub(super) fn shares(&self) -> &[Share] {
        &self.shares
    }

    /// Uses the plan up. With the shares' elements laid end to end, yields their indexes, oldest
    /// element first.
    pub(super) fn order(&mut self) -> impl Iterator<Item = usize> {
        let mut start = 0;
        for share in &mut self.shares {
            share.next = start;
            start += mem::take(&mut share.count);
        }
        self.picks.drain(..).map(|index| {
            let next = &mut self.shares[index].next;
            mem::replace(next, *next + 1)
        })
    }
}
