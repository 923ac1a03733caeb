//! Waiters in the order of their tickets.

use std::collections::VecDeque;

/// A waiter's seniority. It keeps its ticket when it is woken and has to wait again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ticket(u64);

impl Ticket {
    /// Returns this ticket, and makes `self` the next.
    pub(super) fn draw(&mut self) -> Self {
        self.0 += 1;
        Self(self.0 - 1)
    }
}

/// A line of up to this many keeps its memory.
const SHORT: usize = 16;

/// Only `push`, `put` and `leave`, which a waiter calls for itself, can call the allocator.
pub(super) struct Line<W> {
    /// One who goes from the middle leaves a gap, so that it need not move the others.
    places: VecDeque<(Ticket, Option<W>)>,
    len: usize,
}

impl<W> Default for Line<W> {
    fn default() -> Self {
        let places = VecDeque::new();
        Self { places, len: 0 }
    }
}

impl<W> Line<W> {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether it may hold memory that `leave` would give back.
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

    /// For the latest ticket.
    #[inline(always)]
    pub(super) fn push(&mut self, ticket: Ticket, waiter: W) {
        self.places.push_back((ticket, Some(waiter)));
        self.len += 1;
    }

    /// Returns the waiter that it replaces, if `ticket` was still in line.
    pub(super) fn put(&mut self, ticket: Ticket, waiter: W) -> Option<W> {
        let mut replaced = None;
        match self.find(ticket) {
            Ok(index) => replaced = self.places[index].1.replace(waiter),
            Err(index) => self.places.insert(index, (ticket, Some(waiter))),
        }
        self.len += usize::from(replaced.is_none());
        replaced
    }

    /// Takes the oldest.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<(Ticket, W)> {
        loop {
            if let (ticket, Some(waiter)) = self.places.pop_front()? {
                self.len -= 1;
                return Some((ticket, waiter));
            }
        }
    }

    pub(super) fn take(&mut self, ticket: Ticket) -> Option<W> {
        let index = self.find(ticket).ok()?;
        self.places[index].1.take().inspect(|_| self.len -= 1)
    }

    /// Like `take`, but also keeps the memory in proportion to the waiters.
    pub(super) fn leave(&mut self, ticket: Ticket) -> Option<W> {
        let waiter = self.take(ticket);
        if self.places.len() > 2 * self.len {
            self.places.retain(|(_, waiter)| waiter.is_some());
        }
        if self.places.capacity() > SHORT.max(4 * self.places.len()) {
            self.places.shrink_to(SHORT.max(2 * self.places.len()));
        }
        waiter
    }
}
