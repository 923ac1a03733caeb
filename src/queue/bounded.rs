//! The public [`BoundedQueue`].

use std::fmt;
use std::mem::MaybeUninit;

use super::closable::Closable;
use super::into_iter::IntoIter;
use crate::lane::Room;

/// A wait-free, strictly first-in first-out queue that holds at most a given number of elements.
///
/// It has the interface of `crossbeam_queue::ArrayQueue`. Unlike there, a thread that is stopped in
/// the middle of a call never holds up another, and the capacity is only a limit: memory grows and
/// shrinks with the backlog.
///
/// ```
/// let queue = waitless::BoundedQueue::new(2);
/// assert_eq!(queue.push('a'), Ok(()));
/// assert_eq!(queue.push('b'), Ok(()));
/// assert_eq!(queue.push('c'), Err('c'));
/// assert_eq!(queue.pop(), Some('a'));
/// ```
pub struct BoundedQueue<T>(Closable<T>);

impl<T> BoundedQueue<T> {
    /// Creates an empty queue. It allocates nothing until the first push.
    ///
    /// # Panics
    /// If `capacity` is 0.
    ///
    /// ```
    /// let queue = waitless::BoundedQueue::<String>::new(1_000_000);
    /// assert!(queue.is_empty());
    /// ```
    #[must_use]
    #[track_caller]
    pub fn new(capacity: usize) -> Self {
        Self(Closable::for_polling(Some(capacity)))
    }

    /// Adds `value` at the back.
    ///
    /// # Errors
    /// Hands `value` back, only if the queue was full at some moment of the call.
    ///
    /// ```
    /// let queue = waitless::BoundedQueue::new(1);
    /// assert_eq!(queue.push(10), Ok(()));
    /// assert_eq!(queue.push(20), Err(20));
    /// ```
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(&self, value: T) -> Result<(), T> {
        let value = MaybeUninit::new(value);
        // SAFETY: a push keeps the value only if it succeeds.
        unsafe {
            match self.0.raw.push(&value, Room::WithinCapacity) {
                Ok(()) => Ok(()),
                Err(_) => Err(value.as_ptr().read()),
            }
        }
    }

    /// Adds `value` at the back. If the queue is full, it removes and returns the oldest element.
    ///
    /// Every element is popped or handed back exactly once. On a full queue the call has two steps:
    /// it pushes, and then it pops unless others have made room meanwhile. So two calls that overlap
    /// may each get the element that the other displaced. Those steps are lock-free, not wait-free:
    /// they wait for nobody, but can lose any number of races. (With more than 512 threads in this
    /// call at once, a hostile schedule could make them all lose.)
    ///
    /// ```
    /// let queue = waitless::BoundedQueue::new(1);
    /// assert_eq!(queue.force_push(10), None);
    /// assert_eq!(queue.force_push(20), Some(10));
    /// assert_eq!(queue.pop(), Some(20));
    /// ```
    #[inline]
    pub fn force_push(&self, value: T) -> Option<T> {
        let mut value = Some(value);
        self.0.force_push(&mut value).expect("it is never closed");
        value
    }

    /// Removes the element at the front. Returns `None` only if the queue was empty at some moment
    /// of the call.
    ///
    /// ```
    /// let queue = waitless::BoundedQueue::new(1);
    /// queue.push(10).unwrap();
    /// assert_eq!(queue.pop(), Some(10));
    /// assert_eq!(queue.pop(), None);
    /// ```
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pop(&self) -> Option<T> {
        self.0.pop()
    }

    /// The same as [`push`](Self::push), for code written against `ArrayQueue`.
    ///
    /// # Errors
    /// Hands `value` back if the queue is full.
    ///
    /// ```
    /// let mut queue = waitless::BoundedQueue::new(1);
    /// assert_eq!([queue.push_mut(10), queue.push_mut(20)], [Ok(()), Err(20)]);
    /// ```
    #[inline]
    pub fn push_mut(&mut self, value: T) -> Result<(), T> {
        self.push(value)
    }

    /// The same as [`pop`](Self::pop), for code written against `ArrayQueue`.
    ///
    /// ```
    /// let mut queue = waitless::BoundedQueue::new(1);
    /// queue.push(10).unwrap();
    /// assert_eq!(queue.pop_mut(), Some(10));
    /// ```
    #[inline]
    pub fn pop_mut(&mut self) -> Option<T> {
        self.pop()
    }

    /// The most elements that the queue holds.
    ///
    /// ```
    /// for capacity in [8, usize::MAX - 1, usize::MAX] {
    ///     assert_eq!(waitless::BoundedQueue::<char>::new(capacity).capacity(), capacity);
    /// }
    /// ```
    #[inline]
    pub fn capacity(&self) -> usize {
        self.0.capacity().unwrap_or(usize::MAX)
    }

    /// How many elements the queue held at some moment of the call.
    ///
    /// ```
    /// let queue = waitless::BoundedQueue::new(8);
    /// queue.push(10).unwrap();
    /// assert_eq!(queue.len(), 1);
    /// ```
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the queue was empty at some moment of the call.
    ///
    /// ```
    /// assert!(waitless::BoundedQueue::<char>::new(8).is_empty());
    /// ```
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether the queue was full at some moment of the call.
    ///
    /// ```
    /// let queue = waitless::BoundedQueue::new(1);
    /// queue.push(10).unwrap();
    /// assert!(queue.is_full());
    /// ```
    #[inline]
    pub fn is_full(&self) -> bool {
        self.0.is_full()
    }
}

impl<T> fmt::Debug for BoundedQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("BoundedQueue { .. }")
    }
}

impl<T> IntoIterator for BoundedQueue<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter::of(self.0.raw)
    }
}
