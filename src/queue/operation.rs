//! What a leaf's block carries: the elements of an enqueue, or room for a dequeue's response.

use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::segment::Segment;
use super::window::{Element, Window};
use crate::rank::{Enq, Span};
use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::{OnceBox, reach};

pub(super) enum Operation<T> {
    Enqueue(Segment<T>),
    /// A batch too long for one segment. It is cut up so that a cached window holds little of it.
    LongEnqueue {
        segments: Arc<[Segment<T>]>,
        leaf: usize,
    },
    Dequeue(Arc<Response<T>>),
}

impl<T> Clone for Operation<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Enqueue(segment) => Self::Enqueue(segment.clone()),
            Self::LongEnqueue { segments, leaf } => Self::LongEnqueue {
                segments: Arc::clone(segments),
                leaf: *leaf,
            },
            Self::Dequeue(response) => Self::Dequeue(Arc::clone(response)),
        }
    }
}

impl<T> Operation<T> {
    /// An enqueue of the bytes of `values`, for the leaf numbered `leaf`.
    pub(super) fn enqueue(values: &[ManuallyDrop<T>], leaf: usize) -> Self {
        if values.len() <= Segment::<T>::MAX_CAPACITY {
            return Self::Enqueue(Segment::copy_of(values));
        }
        let chunks = values.chunks(Segment::<T>::MAX_CAPACITY);
        Self::LongEnqueue {
            segments: chunks.map(Segment::copy_of).collect(),
            leaf,
        }
    }

    /// The elements from the one at `offset` on, given that the root ranks that one `rank`. A leaf
    /// block is never divided on its way up, so the others follow it.
    pub(super) fn window(&self, offset: u64, rank: Enq) -> Window<T> {
        let offset = offset as usize;
        let (segment, skipped, ends_batch_of) = match self {
            Self::Enqueue(segment) => (segment, offset, None),
            Self::LongEnqueue { segments, leaf } => {
                let number = offset / Segment::<T>::MAX_CAPACITY;
                let is_last = number + 1 == segments.len();
                (
                    &segments[number],
                    offset % Segment::<T>::MAX_CAPACITY,
                    is_last.then_some(*leaf),
                )
            }
            Self::Dequeue(_) => unreachable!("a dequeue's block holds no enqueue"),
        };
        let left = segment.capacity() - skipped;
        // A long batch's last element has a window to itself, so its pop leaves the fast path.
        let held_back = ends_batch_of.is_some() && left > 1;
        Window {
            segment: segment.clone(),
            ranks: Span::new(rank, (left - usize::from(held_back)) as u64),
            start: skipped + 1,
            ends_batch_of: ends_batch_of.filter(|_| !held_back),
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
