//! A stretch of a segment's elements, and their ranks in the queue.

use std::mem::MaybeUninit;

use super::segment::Segment;
use crate::rank::{Enq, Span};

/// Elements of consecutive ranks, at consecutive positions of one segment. It keeps their slots
/// allocated, not the elements alive.
///
/// Outside this module every window is *closed*: all of its pushes are committed. Those that were
/// popped before its lane closed may have lost their slots to later ones.
pub(crate) struct Window<T> {
    pub(super) segment: Segment<T>,
    ranks: Span<Enq>,
    /// The position of `ranks.start`.
    start: usize,
}

impl<T> Clone for Window<T> {
    fn clone(&self) -> Self {
        Self {
            segment: self.segment.clone(),
            ..*self
        }
    }
}

impl<T> Window<T> {
    pub(super) fn new(segment: Segment<T>, ranks: Span<Enq>, start: usize) -> Self {
        Self {
            segment,
            ranks,
            start,
        }
    }

    /// The elements of a [`Segment::copy_of`] after the first `skipped`, with as many of `ranks` as
    /// they need.
    pub(crate) fn of_copy(segment: Segment<T>, skipped: usize, ranks: Span<Enq>) -> Self {
        let len = ranks.len().min((segment.capacity() - skipped) as u64);
        Self::new(segment, Span::new(ranks.start, len), skipped)
    }

    pub(crate) fn ranks(&self) -> Span<Enq> {
        self.ranks
    }

    /// Wraps around if `rank` is before the window.
    pub(super) fn position(&self, rank: Enq) -> usize {
        let offset = rank.0.wrapping_sub(self.ranks.start.0);
        self.start.wrapping_add(offset as usize)
    }

    /// Moves the element of `rank` to `out`.
    ///
    /// # Safety
    /// The window is closed, that element was in the queue then, and no other call takes it.
    pub(crate) unsafe fn take(&self, rank: Enq, out: &mut MaybeUninit<T>) {
        assert!(self.ranks.contains(rank));
        // SAFETY: the caller's promise.
        unsafe { self.segment.take(self.position(rank), || None, out) }
    }
}
