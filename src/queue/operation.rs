//! What a leaf's block carries: the elements of an enqueue, or room for a dequeue's response.

use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::segment::{Element, Segment, Window};
use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::{OnceBox, reach};
use crate::tree::rank::{Enq, Span};

pub(super) enum Operation<T> {
    Enqueue(Segment<T>),
    /// A batch too long for one segment. It is cut up so that a cached window holds little of it.
    LongEnqueue(Box<[Segment<T>]>),
    Dequeue(Arc<Response<T>>),
}

impl<T> Operation<T> {
    /// An enqueue of the bytes of `values`.
    pub(super) fn enqueue(values: &[ManuallyDrop<T>]) -> Self {
        if values.len() <= Segment::<T>::MAX_CAPACITY {
            return Self::Enqueue(Segment::copy_of(values));
        }
        Self::LongEnqueue(
            values
                .chunks(Segment::<T>::MAX_CAPACITY)
                .map(Segment::copy_of)
                .collect(),
        )
    }

    /// The elements from the one at `offset` on, given that the root ranks that one `rank`. A leaf
    /// block is never divided on its way up, so the others follow it.
    pub(super) fn window(&self, offset: u64, rank: Enq) -> Window<T> {
        let offset = offset as usize;
        let (segment, skipped) = match self {
            Self::Enqueue(segment) => (segment, offset),
            Self::LongEnqueue(segments) => (
                &segments[offset / Segment::<T>::MAX_CAPACITY],
                offset % Segment::<T>::MAX_CAPACITY,
            ),
            Self::Dequeue(_) => unreachable!("a dequeue's block holds no enqueue"),
        };
        let ranks = Span::new(rank, (segment.capacity() - skipped) as u64);
        Window {
            segment: segment.clone(),
            ranks,
            start: skipped + 1,
        }
    }
}

/// Where a helper leaves a dequeue's answer before the blocks that lead to it are discarded.
/// Only the dequeuer moves the element out.
pub(super) struct Response<T> {
    /// Unset, or `None` for an empty queue, or the element.
    answer: OnceBox<Option<Element<T>>>,
    /// The dequeuer has found the answer by itself. This saves helpers the search.
    finished: AtomicBool,
}

impl<T> Response<T> {
    pub(super) fn new() -> Self {
        Self {
            answer: OnceBox::new(),
            finished: AtomicBool::new(false),
        }
    }

    pub(super) fn needs_help(&self) -> bool {
        !self.finished.load(Relaxed) && self.answer.get().is_none()
    }

    /// Helpers agree, so it does not matter whose answer stays.
    pub(super) fn give(&self, answer: Option<Element<T>>) {
        self.answer.get_or_init(|| answer);
    }

    pub(super) fn finish(&self) {
        self.finished.store(true, Relaxed);
    }

    /// For a dequeuer that has found one of its blocks gone.
    pub(super) fn given(&self) -> Option<&Element<T>> {
        reach("a dequeuer relied on Help");
        self.answer
            .get()
            .expect("a block was discarded before its dequeue was helped")
            .as_ref()
    }
}
