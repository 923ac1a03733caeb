//! The queue and its iterator.

use std::fmt;

use super::error::{ForcePushError, PopError, PushError};
use crate::queue::{Closable, Refusal};
use crate::sync::const_fn;

/// A wait-free, strictly first-in first-out queue that may have a capacity, and can be closed.
pub struct ConcurrentQueue<T>(Closable<T>);

impl<T> ConcurrentQueue<T> {
    /// Creates a queue that holds at most `capacity` elements. It allocates nothing until the first push.
    ///
    /// # Panics
    /// If `capacity` is 0.
    ///
    /// ```
    /// let queue = waitless::concurrent::ConcurrentQueue::<u8>::bounded(100);
    /// assert_eq!(queue.capacity(), Some(100));
    /// ```
    #[track_caller]
    pub fn bounded(capacity: usize) -> Self {
        assert!(capacity > 0, "capacity must be positive");
        Self(Closable::for_polling(Some(capacity)))
    }

    const_fn! {
        /// Creates a queue with no limit. It allocates nothing until the first push.
        ///
        /// ```
        /// let queue = waitless::concurrent::ConcurrentQueue::<u8>::unbounded();
        /// assert_eq!(queue.capacity(), None);
        /// ```
        pub fn unbounded() -> Self {
            Self(Closable::for_polling(None))
        }
    }

    /// Adds `value` at the back.
    ///
    /// # Errors
    /// Hands `value` back if the queue is closed, or was full at some moment of the call.
    ///
    /// ```
    /// use waitless::concurrent::{ConcurrentQueue, PushError};
    ///
    /// let queue = ConcurrentQueue::bounded(1);
    /// assert_eq!([queue.push(1), queue.push(2)], [Ok(()), Err(PushError::Full(2))]);
    /// ```
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(&self, value: T) -> Result<(), PushError<T>> {
        let mut value = Some(value);
        let refusal = self.0.push(&mut value).err();
        match (value, refusal) {
            (None, _) => Ok(()),
            (Some(value), Some(Refusal::Full)) => Err(PushError::Full(value)),
            (Some(value), _) => Err(PushError::Closed(value)),
        }
    }

    /// Adds `value` at the back. If the queue is full, it removes and returns the oldest element, in
    /// the two lock-free steps of [`BoundedQueue::force_push`](crate::BoundedQueue::force_push).
    ///
    /// # Errors
    /// Hands `value` back if the queue is closed.
    ///
    /// ```
    /// let queue = waitless::concurrent::ConcurrentQueue::bounded(1);
    /// assert_eq!([queue.force_push(1), queue.force_push(2)], [Ok(None), Ok(Some(1))]);
    /// ```
    pub fn force_push(&self, value: T) -> Result<Option<T>, ForcePushError<T>> {
        let mut value = Some(value);
        match self.0.force_push(&mut value) {
            Ok(()) => Ok(value),
            Err(_) => Err(ForcePushError(
                value.expect("a refused push keeps its value"),
            )),
        }
    }

    /// Removes the element at the front.
    ///
    /// # Errors
    /// If the queue was empty at some moment of the call. It says whether it was closed then.
    ///
    /// ```
    /// use waitless::concurrent::{ConcurrentQueue, PopError};
    ///
    /// let queue = ConcurrentQueue::unbounded();
    /// queue.push(1).unwrap();
    /// assert_eq!([queue.pop(), queue.pop()], [Ok(1), Err(PopError::Empty)]);
    /// ```
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pop(&self) -> Result<T, PopError> {
        match self.0.pop() {
            Some(element) => Ok(element),
            None if self.0.is_closed() => self.pop_once_closed(),
            None => Err(PopError::Empty),
        }
    }

    /// A push may have come between the first pop and the closing.
    #[cold]
    fn pop_once_closed(&self) -> Result<T, PopError> {
        self.0.pop().ok_or(PopError::Closed)
    }

    /// An iterator that pops until it finds the queue empty.
    ///
    /// ```
    /// let queue = waitless::concurrent::ConcurrentQueue::unbounded();
    /// (1..=3).for_each(|value| queue.push(value).unwrap());
    /// assert_eq!(queue.try_iter().sum::<u8>(), 6);
    /// ```
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }

    /// Refuses every later push. Returns whether it was this call that closed the queue.
    ///
    /// ```
    /// let queue = waitless::concurrent::ConcurrentQueue::unbounded();
    /// assert_eq!([queue.close(), queue.close()], [true, false]);
    /// assert!(queue.is_closed() && queue.push(1).is_err());
    /// ```
    pub fn close(&self) -> bool {
        self.0.close()
    }

    /// Whether the queue is closed. Once this has returned `true`, no push succeeds.
    #[inline]
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    /// How many elements the queue held at some moment of the call.
    ///
    /// ```
    /// let queue = waitless::concurrent::ConcurrentQueue::bounded(1);
    /// queue.push('a').unwrap();
    /// assert_eq!((queue.len(), queue.is_empty(), queue.is_full()), (1, false, true));
    /// ```
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the queue was empty at some moment of the call.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the queue was full at some moment of the call. One with no limit never is.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.0.is_full()
    }

    /// The most elements that the queue holds, if it has a limit.
    #[inline]
    pub fn capacity(&self) -> Option<usize> {
        self.0.capacity()
    }
}

impl<T> fmt::Debug for ConcurrentQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("ConcurrentQueue");
        fields
            .field("len", &self.len())
            .field("capacity", &self.capacity());
        fields.field("is_closed", &self.is_closed()).finish()
    }
}

/// The iterator of [`ConcurrentQueue::try_iter`]. After a `None` it yields more if more is pushed.
#[must_use = "it pops nothing until it is iterated"]
pub struct TryIter<'a, T>(&'a ConcurrentQueue<T>);

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.0.pop()
    }
}

impl<T> Clone for TryIter<'_, T> {
    fn clone(&self) -> Self {
        Self(self.0)
    }
}

impl<T> fmt::Debug for TryIter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Iter").field(self.0).finish()
    }
}
