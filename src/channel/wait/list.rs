//! Waiters in the order of their tickets.

use std::collections::VecDeque;

use super::call::Ticket;

/// A list that has had no more waiters than this keeps its memory.
const SHORT: usize = 1;

/// Only `insert` and `remove`, which a waiter calls for itself, can call the allocator.
pub(super) struct WaitList<W> {
    /// One who goes from the middle leaves a gap, so that it need not move the others.
    places: VecDeque<(Ticket, Option<W>)>,
    pub(super) len: u32,
    /// How many of the oldest are to be woken. It can be more than there are, until none is left.
    pub(super) due: u32,
}

impl<W> WaitList<W> {
    pub(super) fn new() -> Self {
        let (places, len, due) = Default::default();
        Self { places, len, due }
    }

    /// Whether it holds memory that `remove` gives back in time.
    pub(super) fn is_long(&self) -> bool {
        self.places.capacity() > SHORT
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &W> {
        self.places.iter().filter_map(|(_, waiter)| waiter.as_ref())
    }

    /// Where `ticket` is, or where it belongs.
    fn find(&self, ticket: Ticket) -> Result<usize, usize> {
        self.places.binary_search_by_key(&ticket, |at| at.0)
    }

    /// `ticket` is not in the list.
    pub(super) fn insert(&mut self, ticket: Ticket, waiter: W) {
        self.places
            .reserve_exact(SHORT.saturating_sub(self.places.len()));
        self.len += 1;
        if self.places.back().is_none_or(|last| last.0 < ticket) {
            return self.places.push_back((ticket, Some(waiter)));
        }
        match self.find(ticket) {
            Ok(gap) => self.places[gap].1 = Some(waiter),
            Err(index) => self.places.insert(index, (ticket, Some(waiter))),
        }
    }

    /// Takes the oldest.
    pub(super) fn pop(&mut self) -> Option<(Ticket, W)> {
        loop {
            if let (ticket, Some(waiter)) = self.places.pop_front()? {
                self.len -= 1;
                return Some((ticket, waiter));
            }
        }
    }

    /// Takes `ticket` out if it is there, and keeps the memory in proportion to the waiters.
    pub(super) fn remove(&mut self, ticket: Ticket) -> Option<W> {
        let waiter = (self.find(ticket).ok()).and_then(|index| self.places[index].1.take());
        self.len -= u32::from(waiter.is_some());
        if self.places.len() > 2 * self.len as usize {
            self.places.retain(|(_, waiter)| waiter.is_some());
        }
        if self.is_long() && self.places.capacity() > 8 * self.places.len() {
            self.places.shrink_to(2 * self.places.len());
        }
        waiter
    }
}
