//! The queue of the paper's §4.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fmt, mem};

use super::history::History;
use super::into_iter::IntoIter;
use crate::sync::const_fn;

/// A wait-free FIFO queue that never discards its history: it grows with every push and pop.
///
/// This is the paper's first queue, with no fast path and no garbage collection. With p threads and
/// q elements, `push` takes O(log p) steps and `pop` O(log² p + log q). Those bounds hold for every
/// single call, where [`Queue`](crate::Queue)'s are amortized. `Queue` is many times faster and
/// gives its memory back, so choose this one only for a run of known length.
///
/// As everywhere in this crate, the bounds leave out the allocator and a thread's first call.
///
/// ```
/// use waitless::AppendOnlyQueue;
///
/// static JOBS: AppendOnlyQueue<u32> = AppendOnlyQueue::new();
///
/// std::thread::scope(|scope| {
///     for job in 0..4 {
///         scope.spawn(move || JOBS.push(job));
///     }
/// });
/// assert_eq!(std::iter::from_fn(|| JOBS.pop()).sum::<u32>(), 6);
/// ```
///
/// Only a queue of `Send` elements can be shared:
///
/// ```compile_fail,E0277
/// fn share(_: impl Sync) {}
/// share(waitless::AppendOnlyQueue::<std::rc::Rc<u8>>::new());
/// ```
pub struct AppendOnlyQueue<T> {
    history: History<T>,
}

// SAFETY: elements are moved in and out, never borrowed. A leaf has one user at a time, and all else
// that is shared is atomic or immutable.
unsafe impl<T: Send> Sync for AppendOnlyQueue<T> {}
impl<T> UnwindSafe for AppendOnlyQueue<T> {}
impl<T> RefUnwindSafe for AppendOnlyQueue<T> {}

impl<T> AppendOnlyQueue<T> {
    const_fn! {
        /// Creates an empty queue. It allocates nothing until the first push.
        ///
        /// ```
        /// let queue = waitless::AppendOnlyQueue::<String>::new();
        /// assert!(queue.is_empty());
        /// ```
        #[must_use]
        pub fn new() -> Self {
            Self { history: History::new() }
        }
    }

    /// Adds an element at the back, in O(log p) steps.
    ///
    /// ```
    /// let queue = waitless::AppendOnlyQueue::new();
    /// queue.push('a');
    /// assert_eq!(queue.len(), 1);
    /// ```
    pub fn push(&self, value: T) {
        let lease = self.history.lease();
        // SAFETY: the next two lines.
        let staged = unsafe { self.history.stage(&lease, &value) };
        mem::forget(value);
        let _ = self.history.enqueue(staged);
    }

    /// Removes the oldest element, in O(log² p + log q) steps. Returns `None` only if the queue was
    /// empty at some moment of the call.
    ///
    /// A pop that finds the queue empty at the outset leaves no history, so polling uses no memory.
    ///
    /// ```
    /// let queue = waitless::AppendOnlyQueue::from_iter(['a', 'b']);
    /// assert_eq!([queue.pop(), queue.pop(), queue.pop()], [Some('a'), Some('b'), None]);
    /// ```
    pub fn pop(&self) -> Option<T> {
        if self.is_empty() {
            return None;
        }
        let slot = self.history.dequeue(&self.history.lease())?;
        // SAFETY: the tree gives each element to one dequeue, and a queue lends none out.
        Some(unsafe { slot.take() })
    }

    /// The number of elements at some moment of the call, in a constant number of steps.
    ///
    /// ```
    /// let queue = waitless::AppendOnlyQueue::from_iter(0..3);
    /// queue.pop();
    /// assert_eq!(queue.len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.history.len()
    }

    /// Whether the queue was empty at some moment of the call.
    ///
    /// ```
    /// let queue = waitless::AppendOnlyQueue::new();
    /// assert!(queue.is_empty());
    /// queue.push(1);
    /// assert!(!queue.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<T> Default for AppendOnlyQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for AppendOnlyQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("AppendOnlyQueue { .. }")
    }
}

impl<T> FromIterator<T> for AppendOnlyQueue<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut queue = Self::new();
        queue.extend(values);
        queue
    }
}

impl<T> Extend<T> for AppendOnlyQueue<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        for value in values {
            self.push(value);
        }
    }
}

impl<T> IntoIterator for AppendOnlyQueue<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    /// Moves the elements out, oldest first, and frees the history at once.
    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.history.into_vec().into_iter())
    }
}
