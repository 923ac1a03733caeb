//! What a leaf's block carries: the elements of an enqueue, and room for a helper's answer.

use std::sync::Arc;

use crate::lane::{Refusal, Segment, Window};
use crate::rank::Enq;
use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::{OnceBox, reach};

/// The answer to a dequeue: nothing if the queue was empty, or a rank and a window that holds it.
pub(super) type Element<T> = Option<(Enq, Window<T>)>;

/// The answer to an enqueue, in a queue with a capacity: how many of its elements were admitted.
pub(super) type Admission = Result<u64, Refusal>;

pub(super) enum Operation<T> {
    /// One segment of an enqueue. A long batch is several, so that it is freed as it is drained.
    Enqueue {
        segment: Segment<T>,
        leaf: usize,
        /// On the last segment, if there is a capacity: the whole batch's length, and its answer.
        asks: Option<(u64, Arc<Response<Admission>>)>,
    },
    Dequeue(Arc<Response<Element<T>>>),
}

impl<T> Clone for Operation<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Enqueue {
                segment,
                leaf,
                asks,
            } => Self::Enqueue {
                segment: segment.clone(),
                leaf: *leaf,
                asks: asks.clone(),
            },
            Self::Dequeue(response) => Self::Dequeue(Arc::clone(response)),
        }
    }
}

/// Where a helper leaves an operation's answer before the blocks that lead to it are discarded.
/// Only a dequeuer itself moves its element out.
pub(super) struct Response<A> {
    answer: OnceBox<A>,
    /// The caller has found the answer by itself. This saves helpers the search.
    finished: AtomicBool,
}

impl<A> Response<A> {
    pub(super) fn new() -> Arc<Self> {
        Arc::new(Self {
            answer: OnceBox::new(),
            finished: AtomicBool::new(false),
        })
    }

    pub(super) fn needs_help(&self) -> bool {
        !self.finished.load(Relaxed) && self.answer.get().is_none()
    }

    /// Helpers agree, so it does not matter whose answer stays.
    pub(super) fn give(&self, answer: A) {
        self.answer.get_or_init(|| answer);
    }

    /// What the caller has `found`, or a helper's answer if one of its blocks was gone.
    pub(super) fn settle<'a>(&'a self, found: Option<&'a A>) -> &'a A {
        self.finished.store(true, Relaxed);
        found.unwrap_or_else(|| {
            reach("a call relied on Help");
            let given = self.answer.get();
            given.expect("a block was discarded before its operation was helped")
        })
    }
}
