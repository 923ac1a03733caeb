//! Owning references into a segment: to a stretch of its elements, and to a single one.

use super::segment::Segment;
use crate::rank::{Enq, Span};
use crate::sync::Slot;

/// Elements of consecutive ranks, at consecutive positions of one segment.
///
/// Each rank has an order cell: none is more than one position past the segment's capacity.
pub(super) struct Window<T> {
    pub(super) segment: Segment<T>,
    pub(super) ranks: Span<Enq>,
    /// The position of `ranks.start`.
    pub(super) start: usize,
    /// If it holds just the last element of a long batch: the number of that batch's leaf.
    pub(super) ends_batch_of: Option<usize>,
}

impl<T> Window<T> {
    #[inline(always)]
    pub(super) fn position(&self, rank: Enq) -> Option<usize> {
        let offset = rank.0.wrapping_sub(self.ranks.start.0);
        (offset < self.ranks.len()).then(|| self.start + offset as usize)
    }

    #[inline(always)]
    pub(super) fn slot(&self, rank: Enq) -> Option<&Slot<T>> {
        self.segment.slot_at(self.position(rank)?)
    }

    pub(super) fn into_element(self, rank: Enq) -> Element<T> {
        let position = self.position(rank).expect("the rank is in the window");
        Element {
            segment: self.segment,
            position,
        }
    }
}

/// One element of a closed block. It keeps the slot allocated, not the element alive.
pub(super) struct Element<T> {
    segment: Segment<T>,
    position: usize,
}

impl<T> Element<T> {
    pub(super) fn slot(&self) -> &Slot<T> {
        self.segment
            .slot_at(self.position)
            .expect("a closed block's cells are saved")
    }
}
