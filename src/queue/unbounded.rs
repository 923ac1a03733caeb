//! The public [`Queue`].

use std::fmt;
use std::mem::MaybeUninit;

use super::into_iter::IntoIter;
use super::raw::{DEFAULT_PATIENCE, Kind, Raw};
use crate::lane::Room;
use crate::reclaim::{Hazard, Reclaim};
use crate::sync::const_fn;

/// An unbounded, wait-free, strictly first-in first-out queue for any number of threads.
///
/// It has the interface of `crossbeam_queue::SegQueue`. Unlike there, a thread that is preempted
/// or stopped in the middle of a call never holds up another.
///
/// `R` chooses how memory is freed; see [`Hazard`] and [`Epoch`](crate::Epoch).
///
/// ```
/// use waitless::Queue;
///
/// static JOBS: Queue<u32> = Queue::new();
///
/// std::thread::scope(|scope| {
///     for job in 0..4 {
///         scope.spawn(move || JOBS.push(job));
///     }
/// });
/// assert_eq!(JOBS.drain().sum::<u32>(), 6);
/// ```
///
/// Elements move between threads, so only a queue of `Send` elements can be shared:
///
/// ```compile_fail,E0277
/// let queue = waitless::Queue::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| queue.push(std::rc::Rc::new(1)));
/// });
/// ```
pub struct Queue<T, R: Reclaim = Hazard>(pub(super) Raw<T, R>);

impl<T> Queue<T> {
    const_fn! {
        /// Creates an empty queue. It allocates nothing until the first push.
        ///
        /// ```
        /// let queue = waitless::Queue::<String>::new();
        /// assert!(queue.is_empty());
        /// ```
        #[must_use]
        pub fn new() -> Self {
            Self::with_patience(DEFAULT_PATIENCE)
        }
    }

    const_fn! {
        /// Creates an empty queue whose operations try the fast path `tries` times before they go
        /// through the ordering tree. [`new`](Self::new) tries 64 times.
        ///
        /// The guarantees are the same at any patience. With 0, every operation takes the tree,
        /// as in the paper, and is a hundred to a thousand times slower.
        ///
        /// ```
        /// let queue = waitless::Queue::with_patience(0);
        /// queue.push('a');
        /// assert_eq!(queue.pop(), Some('a'));
        /// ```
        #[must_use]
        pub fn with_patience(tries: u32) -> Self {
            Self::with_patience_and_reclaimer(tries, Hazard)
        }
    }
}

impl<T, R: Reclaim> Queue<T, R> {
    const_fn! {
        /// Creates an empty queue that frees its memory by `reclaimer`.
        ///
        /// ```
        /// use waitless::{Epoch, Queue};
        ///
        /// static JOBS: Queue<u32, Epoch> = Queue::with_reclaimer(Epoch);
        /// assert!(JOBS.is_empty());
        /// ```
        #[must_use]
        pub fn with_reclaimer(reclaimer: R) -> Self {
            Self::with_patience_and_reclaimer(DEFAULT_PATIENCE, reclaimer)
        }
    }

    const_fn! {
        /// Combines [`with_patience`](Queue::with_patience) and
        /// [`with_reclaimer`](Self::with_reclaimer).
        ///
        /// ```
        /// let queue = waitless::Queue::with_patience_and_reclaimer(0, waitless::Epoch);
        /// queue.push('a');
        /// assert_eq!(queue.pop(), Some('a'));
        /// ```
        #[must_use]
        pub fn with_patience_and_reclaimer(tries: u32, reclaimer: R) -> Self {
            let _ = reclaimer;
            Self(Raw::new(Kind::Unbounded, tries, u64::MAX))
        }
    }

    /// Adds `value` at the back.
    ///
    /// ```
    /// let queue = waitless::Queue::new();
    /// queue.push(10);
    /// queue.push(20);
    /// assert_eq!(queue.len(), 2);
    /// ```
    // Not in a debug build, where each call would add the size of `T` to the caller's frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(&self, value: T) {
        // SAFETY: the value is not used again, and a push without a limit is never refused.
        let _ = unsafe { self.0.push(&MaybeUninit::new(value), Room::Unlimited) };
    }

    /// Removes the element at the front. Returns `None` only if the queue was empty at some moment
    /// of the call.
    ///
    /// ```
    /// let queue = waitless::Queue::new();
    /// queue.push(10);
    /// assert_eq!(queue.pop(), Some(10));
    /// assert_eq!(queue.pop(), None);
    /// ```
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn pop(&self) -> Option<T> {
        self.0.pop()
    }

    /// The same as [`push`](Self::push), for code written against `SegQueue`.
    ///
    /// ```
    /// let mut queue = waitless::Queue::new();
    /// queue.push_mut(10);
    /// assert_eq!(queue.pop(), Some(10));
    /// ```
    #[inline]
    pub fn push_mut(&mut self, value: T) {
        self.push(value);
    }

    /// The same as [`pop`](Self::pop), for code written against `SegQueue`.
    ///
    /// ```
    /// let mut queue = waitless::Queue::new();
    /// queue.push(10);
    /// assert_eq!(queue.pop_mut(), Some(10));
    /// ```
    #[inline]
    pub fn pop_mut(&mut self) -> Option<T> {
        self.pop()
    }

    /// How many elements the queue held at some moment of the call.
    ///
    /// ```
    /// let queue = waitless::Queue::new();
    /// assert_eq!(queue.len(), 0);
    /// queue.push(10);
    /// assert_eq!(queue.len(), 1);
    /// ```
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the queue was empty at some moment of the call. It is cheaper than
    /// [`len`](Self::len).
    ///
    /// ```
    /// let queue = waitless::Queue::new();
    /// assert!(queue.is_empty());
    /// queue.push(10);
    /// assert!(!queue.is_empty());
    /// ```
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[cfg(test)]
impl<T> Queue<T> {
    /// For the tests that stop an operation halfway.
    pub(crate) fn visit(&self, work: impl FnOnce(&crate::root::Visit<T, Hazard>)) {
        self.0.visit(|visit, _| work(visit));
    }
}

/// For the default reclaimer only, so that `Queue::default()` needs no annotation.
impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, R: Reclaim> fmt::Debug for Queue<T, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Queue { .. }")
    }
}

impl<T, R: Reclaim> IntoIterator for Queue<T, R> {
    type Item = T;
    type IntoIter = IntoIter<T, R>;

    fn into_iter(self) -> IntoIter<T, R> {
        IntoIter::of(self.0)
    }
}

impl<T> FromIterator<T> for Queue<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut queue = Self::new();
        queue.extend(values);
        queue
    }
}

impl<T, R: Reclaim> Extend<T> for Queue<T, R> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        values.into_iter().for_each(|value| self.push(value));
    }
}
